"""Finds each robot's own errors, by a filter that learns them, and against the truth where there is any."""

from dataclasses import replace
from typing import Any

from relfc_ros.analysis.calibration.fit import Calibration, fitted_disturbance
from relfc_ros.analysis.passes import started_events
from relfc_ros.analysis.rerun import Rerun
from relfc_ros.estimation.blocks.base import Learned
from relfc_ros.logs.events import Log
from relfc_ros.settings.kinds import merged

_SIGHTINGS = 30_000  # that the filter is given
_MOST_CENTRAL = 12  # robots


def fit_hardware(log: Log, *calibrations: Calibration) -> list[Learned]:
    """The errors of the bases and the sensors. The filter runs with the noise that was fitted."""
    scenario, settings = log.scenario, log.scenario.settings
    sensors = list(settings.stated_sensors)
    for each in calibrations:
        noises = {key: value for key, value in each.sensor.items() if key != "range_bias"}
        sensors[each.number] = merged(sensors[each.number], noises)
    kind = "crkf" if len(scenario.names) <= _MOST_CENTRAL else "nrkf"
    changes: dict[str, Any] = (
        {"sensors": dict(zip(settings.sensors, sensors))} if settings.sensors else {"sensor": sensors[0]}
    )
    changes["estimator"] = {"kind": kind, "learn": (*(settings.estimator.learn or ()), "base", "sensor")}
    settings = merged(settings, changes | {"disturbance": fitted_disturbance(calibrations)})
    start, events = started_events(log)
    rerun, left = Rerun(replace(scenario, settings=settings), start), _SIGHTINGS
    for event in events:
        left -= sum(len(batch.targets) for batch in rerun.take(event))
        if left < 0:
            break
    by_truth = [each for calibration in calibrations for each in calibration.by_truth]
    found = {(each.robots, each.name, each.sensor): each for each in (*rerun.learned(), *by_truth)}
    return sorted(found.values(), key=lambda each: (len(each.robots), each.robots))

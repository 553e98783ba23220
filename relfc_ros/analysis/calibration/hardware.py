"""Finds each robot's own errors, by a filter that learns them, and against the truth where there is any."""

from dataclasses import replace

from relfc_ros.analysis.calibration.fit import Calibration
from relfc_ros.analysis.passes import started_events
from relfc_ros.analysis.rerun import Rerun
from relfc_ros.estimation.blocks.base import Learned
from relfc_ros.logs.events import Log

_SIGHTINGS = 30_000  # that the filter is given
_MOST_CENTRAL = 12  # robots


def fit_hardware(log: Log, calibration: Calibration) -> list[Learned]:
    """The errors of the bases and the sensors. The filter runs with the noise that `calibration` fitted."""
    scenario, settings = log.scenario, log.scenario.settings
    noises = {key: value for key, value in calibration.sensor.items() if key != "range_bias"}
    kind = "crkf" if len(scenario.names) <= _MOST_CENTRAL else "nrkf"
    settings = replace(
        settings,
        estimator=replace(
            settings.estimator, kind=kind, learn=(*(settings.estimator.learn or ()), "base", "sensor")
        ),
        sensor=replace(settings.sensor, **noises),  # type: ignore[arg-type]
        disturbance=replace(settings.disturbance, **calibration.disturbance),  # type: ignore[arg-type]
    )
    start, events = started_events(log)
    rerun, left = Rerun(replace(scenario, settings=settings), start), _SIGHTINGS
    for event in events:
        left -= sum(len(batch.targets) for batch in rerun.take(event))
        if left < 0:
            break
    found = {(each.robots, each.name): each for each in (*rerun.learned(), *calibration.by_truth)}
    return sorted(found.values(), key=lambda each: (len(each.robots), each.robots))

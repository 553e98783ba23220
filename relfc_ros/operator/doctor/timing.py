"""Faults of time: a simulator's clock, late sensors, and clocks that disagree."""

import math
import re
from collections import Counter
from collections.abc import Iterator

from relfc_ros.operator.clock_view import USE_SIM_TIME
from relfc_ros.operator.doctor.records import Finding, Observation, Reports, Wiring

_CLOCKS_APART = 0.1  # s
_LONGEST_WINDOW = 10.0  # s: the most that `estimator.window` takes. Older stamps are of another clock.
_SENSOR_OFFSET = re.compile(r"sensor( \w+)? clock offset")
_HEADROOM = 1.2  # times a sensor's delay, in the window that is advised


def standing_clock(seen: Observation) -> Finding:
    return Finding(
        "paused_clock" if seen.clock.is_published else "no_clock",
        f"{seen.clock.stoppage}, so agents on simulated time take no step.",
        "Start or resume the simulator, and bridge its clock. On real time, leave out use_sim_time.",
    )


def clock_findings(seen: Observation, running: list[str]) -> Iterator[tuple[str, Finding]]:
    """The faults of the robots' own clocks, each with its robot."""
    on_real_time = seen.clock.on_real_time(running)
    for name in on_real_time:
        keys = [
            key
            for report in seen.agents.get(name, ())[-1:]
            for key in report
            if _SENSOR_OFFSET.fullmatch(key)
        ]
        offsets = [abs(_offset(seen, name, key.removesuffix(" clock offset"))) for key in keys]
        is_fault = seen.clock.is_used or max(offsets, default=0.0) > _LONGEST_WINDOW
        problem = "its agent keeps real time, and does not follow the simulator's /clock."
        yield name, Finding("real_time", problem, USE_SIM_TIME, is_fault)
    if not seen.clock.followers:
        yield from _clocks_apart(seen, running)


def sensor_findings(wiring: Wiring, seen: Observation) -> Iterator[Finding]:
    """Sensors whose stamps are too old for the robot to use as they are, or are of another clock."""
    settings, name = wiring.settings, wiring.name
    is_simulated = name in (seen.clock.followers or ())
    offsets = [_offset(seen, name, sensor.label) for sensor in wiring.sensors]
    ages = {topic: seen.ages[topic] for topic in wiring.senses if topic in seen.ages}
    # The agent's own figure is the more exact.
    ages |= {
        sensor.topic: offset for sensor, offset in zip(wiring.sensors, offsets) if offset > _CLOCKS_APART
    }
    for topic, age in ages.items():
        if wiring.oldest_usable < age <= _LONGEST_WINDOW:
            needed = min(math.ceil(2 * (_HEADROOM * age + settings.control.period)) / 2, _LONGEST_WINDOW)
            yield _late(topic, age, needed, is_simulated)
    for sensor, offset in zip(wiring.sensors, offsets):
        is_another_clock = offset < -_CLOCKS_APART or offset > _LONGEST_WINDOW
        if is_another_clock and not seen.clock.on_real_time([name]):  # which is named by itself
            yield Finding(
                "sensor_clock",
                f"its {sensor.label}'s stamps are {_apart(offset)} its own clock, so their age is unknown.",
                "Give the sensor's driver use_sim_time too."
                if is_simulated
                else "Synchronise the sensor's computer with chrony. If the sensor has no delay to speak of, "
                "`bridge.stamp: arrival` serves too.",
            )


def _late(topic: str, age: float, needed: float, is_simulated: bool) -> Finding:
    remedy = (
        f"Shorten the driver's delay, or set `estimator.window` and `safety.sensor_timeout` to at least "
        f"{needed:g}, and restart the agent. Stamping on arrival would only hide a delay."
    )
    if not is_simulated:
        remedy += (
            " A clock that is behind looks the same: if another computer stamps the data, first check that "
            "chrony synchronises it."
        )
    return Finding("late_sensor", f"{topic} is {age:.1f} s old when it is used, by its stamps.", remedy)


def _offset(seen: Observation, name: str, source: str) -> float:
    """By how much a sensor's or a neighbour's clock stays behind this robot's, as its agent reports."""
    return min(seen.agents.get(name, Reports()).numbers(f"{source} clock offset"), key=abs, default=0.0)


def _clocks_apart(seen: Observation, running: list[str]) -> Iterator[tuple[str, Finding]]:
    """Name the fewest robots whose clocks explain the offsets that the agents measure by their echoes."""
    behind = {}  # (a, b): by how much a's clock is behind b's
    for name in running:
        for other in running:
            if abs(offset := _offset(seen, name, other)) > _CLOCKS_APART:
                behind[other, name], behind[name, other] = offset, -offset
    while behind:
        [(name, _)] = Counter(first for first, _ in behind).most_common(1)
        other, offset = next((second, behind[first, second]) for first, second in behind if first == name)
        remedy = (
            "Synchronise the robots with chrony, and restart its agent, which keeps the time it began with."
        )
        yield name, Finding("clocks_apart", f"its clock is {_apart(offset)} {other}'s.", remedy)
        behind = {pair: offset for pair, offset in behind.items() if name not in pair}


def _apart(offset: float) -> str:
    return f"{abs(offset):.2f} s {'behind' if offset > 0 else 'ahead of'}"

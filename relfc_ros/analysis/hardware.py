"""Puts the errors that a filter has learned into words, and names the robot whose hardware stands out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

from relfc_ros.estimation.blocks.base import Learned
from relfc_ros.estimation.blocks.base_errors import SPEED_ERROR
from relfc_ros.estimation.blocks.range_errors import RANGE_BIAS
from relfc_ros.estimation.blocks.sensor_errors import BEARING_OFFSET, RANGE_OFFSET, RANGE_SCALE
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.robot_settings import RobotSettings

TRUE_SCALE = "range error against the truth"  # a share

_SURE = 3.0  # sigmas
_USUAL_RANGE = 2.0  # m
# What counts as a fault is well beyond the spread of typical hardware.
_BAD_RADIO, _BAD_SCALE, _BAD_BEARING, _BAD_SPEED = 0.25, 0.1, 0.07, 0.15  # m, a share, rad, a share
_TAG_SIZE = "Check the tag size that its detector is given, and the size of its own tag."


def as_records(learned: Sequence[Learned], scenario: Scenario) -> list[dict[str, Any]]:
    """The values for --json. Only the error of a sensor that has a name says which."""
    records = []
    for each in learned:
        record = each._asdict() | {"robots": [scenario.names[robot] for robot in each.robots]}
        del record["sensor"]
        records.append(
            record | ({"sensor": sensor} if (sensor := sensor_of(each, scenario.settings)) else {})
        )
    return records


def sensor_of(learned: Learned, settings: RobotSettings) -> str:
    """The name of the sensor that has an error, or ""."""
    return "" if learned.sensor is None else settings.sensor_names[learned.sensor]


def owner(learned: Learned, names: Sequence[str]) -> str:
    """The robot or the pair that has an error."""
    return " and ".join(names[robot] for robot in learned.robots)


def suspects(learned: Sequence[Learned], names: Sequence[str]) -> Iterator[str]:
    """A sentence for each piece of hardware that is unlike the rest, and for a scale that all share."""
    of_kind: dict[str, list[Learned]] = defaultdict(list)
    for each in learned:
        of_kind[each.name].append(each)
    yield from _bad_radios([each for each in of_kind[RANGE_BIAS] if each.is_observed], names)
    # At a steady distance, a filter shares a wrong scale out between the scale and the offset.
    scales = of_kind[TRUE_SCALE] or [
        scale._replace(value=scale.value + offset.value / _USUAL_RANGE)
        for scale, offset in zip(of_kind[RANGE_SCALE.name], of_kind[RANGE_OFFSET.name])
    ]
    for name, gap in _odd_ones(scales, _BAD_SCALE, names):
        yield f"{name}'s ranges differ from the others' by {gap:+.0%}. {_TAG_SIZE}"
    for name, gap in _odd_ones(of_kind[BEARING_OFFSET.name], _BAD_BEARING, names):
        yield f"{name}'s bearings differ from the others' by {gap:+.2f} rad. Check its mount and its heading."
    for name, gap in _odd_ones(of_kind[SPEED_ERROR], _BAD_SPEED, names):
        yield f"{name}'s speed differs from the others' by {gap:+.0%}. Check its wheels and its limits."
    scale, speed = (median([each.value for each in some] or [0.0]) for some in (scales, of_kind[SPEED_ERROR]))
    if abs(scale) > _BAD_SCALE:
        yield f"All ranges are off by {scale:+.0%}. Check the tag size that the detectors are given."
    elif abs(speed) > _BAD_SPEED:  # without truth, long ranges look like fast robots
        remedy = ", and the tag size that the detectors are given" * bool(scales and not of_kind[TRUE_SCALE])
        yield f"All robots' speeds seem off by {speed:+.0%}. Check the wheels' radius{remedy}."


def _odd_ones(alike: Sequence[Learned], least: float, names: Sequence[str]) -> Iterator[tuple[str, float]]:
    """Each robot whose error is surely larger than the others' by `least`, with the difference."""
    for each in alike if len(alike) > 1 else ():
        usual = median(other.value for other in alike if other is not each)
        if abs(each.value - usual) > max(least, _SURE * each.sigma) and abs(each.value) > abs(usual):
            yield owner(each, names), each.value - usual


def _bad_radios(biases: Sequence[Learned], names: Sequence[str]) -> Iterator[str]:
    """Name each radio with a bias in all of its pairs. An obstacle would bias only one pair."""
    for robot, name in enumerate(names):
        own = [each for each in biases if robot in each.robots]
        others = [each.value for each in biases if robot not in each.robots]
        if len(own) < 2 or not others:
            continue
        usual, typical = median(others), median(each.value for each in own)
        gap = typical - usual
        is_in_all = all((each.value - usual) / (gap or 1) > 0.5 for each in own)
        if (
            abs(gap) > max(_BAD_RADIO, 2 * median(each.sigma for each in own))
            and is_in_all
            and abs(typical) > abs(usual)
        ):
            yield (
                f"{name}'s radio reads {abs(gap):.2f} m {'longer' if gap > 0 else 'shorter'} than the rest. "
                "Calibrate its antenna delay, and check where its antenna is. "
                "A filter that learns the sensor takes such biases out."
            )

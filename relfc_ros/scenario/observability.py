"""Refuses a swarm whose sensors cannot determine its shape."""

from collections import Counter

from relfc_ros.errors import InputError
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.robot import UNFILTERED


def check_observable(scenario: Scenario) -> None:
    """Raise InputError, with the robot and the reason, unless the robots can estimate every link.

    One sensor on every robot always can, unless it gives bearings alone.
    """
    settings, names = scenario.settings, scenario.names
    if not settings.is_driven or not (settings.sensors_differ or settings.all_sensors[0].kind == "bearing"):
        return
    placed = [_placed_by(scenario, robot) for robot in range(len(names))]
    agree = all if not settings.control.agreement else any
    unknown = [
        (a, b) for a, b in scenario.linked_pairs.tolist() if not agree((b in placed[a], a in placed[b]))
    ]
    if unknown:
        counts = Counter(robot for pair in unknown for robot in pair)
        robot = max(counts, key=lambda robot: (counts[robot], not scenario.robots[robot].carried))
        other = next(sum(pair) - robot for pair in unknown if robot in pair)
        raise InputError(
            f"{scenario.source}: the sensors cannot determine the shape. {names[robot]} cannot be placed "
            f"from {names[other]}: {_reason(scenario, robot, other)}"
        )
    for robot, own in enumerate(scenario.robots):
        if own.carried and not any(scenario.can_sense(robot, other) for other in scenario.neighbours[robot]):
            kind = "radio" if own.laser_sensor is None else "laser"
            raise InputError(
                f"{scenario.source}: {names[robot]} has only a {kind}, and no neighbour has one, so "
                f"it would never report. Give one to a neighbour, or set robots.{names[robot]}.sensors to []."
            )


def _placed_by(scenario: Scenario, owner: int) -> set[int]:
    """The robots that the owner's filter can place, one after another."""
    settings, placed = scenario.settings, {owner}
    takes_others = _takes_others(scenario)
    ranges_place = not settings.heading.shared or settings.prior_sigma

    def can_place(robot: int) -> bool:
        if settings.estimator.kind in UNFILTERED:
            return _gives_vector(scenario, owner, robot, can_combine=False)
        known = placed.intersection(scenario.neighbours[robot]) if takes_others else {owner}
        ranged = sum(_are_ranged(scenario, other, robot) for other in known)
        return bool(
            any(_gives_vector(scenario, other, robot) for other in known)
            or (takes_others and _gives_vector(scenario, robot, owner))
            or sum(
                any(each.gives_directions for each in scenario.sensors_for(other, robot)) for other in known
            )
            > 1
            or (ranges_place and ranged >= min(scenario.dimension, len(placed)))
        )

    while new := set(filter(can_place, set(scenario.neighbours[owner]) - placed)):
        placed |= new
    return placed


def _takes_others(scenario: Scenario) -> bool:
    return scenario.settings.estimator_takes_others or scenario.settings.estimator.kind == "crkf"


def _are_ranged(scenario: Scenario, first: int, second: int) -> bool:
    return any(not sensor.gives_directions for sensor in scenario.sensors_for(first, second))


def _gives_vector(scenario: Scenario, observer: int, target: int, can_combine: bool = True) -> bool:
    """Whether one reading does, or for a filter that `can_combine` them, a bearing and a range."""
    sensors = scenario.sensors_for(observer, target)
    has_bearings = any(sensor.kind == "bearing" for sensor in sensors)
    is_combined = can_combine and has_bearings and _are_ranged(scenario, observer, target)
    return is_combined or any(sensor.gives_vectors for sensor in sensors)


def _reason(scenario: Scenario, robot: int, other: int) -> str:
    settings, around = scenario.settings, scenario.neighbours[robot]
    if not any(scenario.can_sense(robot, each) or scenario.can_sense(each, robot) for each in around):
        return (
            "it senses none of its neighbours, and none senses it. Give it a sensor, or a neighbour a camera."
        )
    if settings.estimator.kind in UNFILTERED:
        return f"{settings.estimator.kind} needs a whole vector in one reading. Use nrkf, or add a sensor."
    if not _takes_others(scenario):
        return f"{settings.estimator.kind} takes no other robot's sightings. Use nrkf, or add a sensor."
    ends = [(a, b) for a in (robot, other) for b in scenario.neighbours[a]]
    if not any(
        _gives_vector(scenario, a, b) or _gives_vector(scenario, b, a) or _are_ranged(scenario, a, b)
        for a, b in ends
    ):
        return "bearings alone give no distance. Add a sensor that gives ranges."
    if _are_ranged(scenario, robot, other) and settings.heading.shared:
        return (
            "ranges give no direction. Set `heading.shared: false`, so that they find each other by driving."
        )
    return (
        "neither senses both the other's direction and its distance, and no robot that is linked to both "
        "makes up for that. Add a sensor, or links."
    )

"""Warns of settings that are each valid, but together may not do what the user expects."""

from collections.abc import Iterator

from scipy.spatial import cKDTree

from relfc_ros.arrays import Array
from relfc_ros.control.limits.speed import SpeedLimit
from relfc_ros.formation.design import Design
from relfc_ros.formation.geometry import closest_distance
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.kinds import SettingError
from relfc_ros.settings.schema import Settings

_LASER_REACH = 3.0  # m


def scenario_warnings(settings: Settings, shapes: dict[str, Array], design: Design) -> Iterator[str]:
    """Yield warnings about the combination of settings, as sentences for the user.

    Raises SettingError for a shape whose robots are closer than collision avoidance allows.
    """
    if settings.estimator.learn and not settings.learned:
        yield f"{settings.estimator.kind} learns nothing. estimator.learn needs jrkf, nrkf or crkf."
    if design.law == "none":
        return
    if not settings.heading.shared:
        yield from _own_heading_warnings(settings)
    control = settings.control
    yield from _rehearsal_warnings(settings)
    yield from _laser_warnings(settings, shapes)
    if not control.safe_distance:
        return
    for name, shape in shapes.items():
        closest = closest_distance(shape)
        if closest <= control.safe_distance:
            problem = f"it forbids the {name} shape, which has robots {closest:.3g} m apart."
            raise SettingError(
                f"{control.safe_distance:g} m: {problem} Lower it, or enlarge the shape.",
                "control",
                "safe_distance",
            )
    limits = [(SpeedLimit(own).speed, own.control.max_speed or 0.0) for own in settings.fleet]
    if lowered := [limit for limit, given in limits if limit < given]:
        yield (
            f"Collision avoidance limits the speed to {min(lowered):.2g} m/s, since unlinked robots are "
            f"sensed only within {settings.nearby_radius:g} m. Raise sensor.nearby_radius if the sensor sees "
            "farther."
        )
    count = len(settings.formation.names)
    tracks_all = settings.chooses_places or 2 * len(design.edges) == count * (count - 1)
    if not (tracks_all or all(own.senses_directions for own in settings.fleet)):
        yield "A robot that senses no direction avoids only those that it is linked to. Consider edges: all."


def robot_notices(scenario: Scenario) -> list[str]:
    """The scenario's notices for physical robots, which leaves out those about its `simulation` section."""
    unwanted = set(_rehearsal_warnings(scenario.settings))
    return [notice for notice in scenario.notices if notice not in unwanted]


def _rehearsal_warnings(settings: Settings) -> Iterator[str]:
    prior, scatter = settings.prior_sigma, settings.simulation.start_sigma
    if settings.ranges_alone and settings.heading.shared and prior and scatter > prior:
        yield (
            f"Simulated starts scatter by {scatter:g} m, but the filter trusts `start` to {prior:g} m, and "
            "ranges cannot make up for that. To rehearse, lower simulation.start_sigma."
        )
    has_obstacles = settings.simulation.posts or settings.simulation.walls
    if has_obstacles and not all(own.reads_laser for own in settings.fleet):
        yield "A robot with no `laser` cannot sense the posts and walls, and drives through them."


def _laser_warnings(settings: Settings, shapes: dict[str, Array]) -> Iterator[str]:
    for name, shape in shapes.items() if all(each.is_laser for each in settings.all_sensors) else ():
        if (gap := cKDTree(shape).query(shape, 2)[0].max()) > _LASER_REACH:
            yield (
                f"In the {name} shape a robot is {gap:.2g} m from the nearest. Few lasers see a robot beyond "
                f"{_LASER_REACH:g} m, and those that lose each other search again. Make the shape smaller."
            )


def _own_heading_warnings(settings: Settings) -> Iterator[str]:
    if settings.estimator.initial_sigma or any(own.heading_offset for own in settings.robots.values()):
        yield "With no shared heading, estimator.initial_sigma and heading_offset do nothing. Remove them."
    is_mute = any(
        sensor.has_blind_side and bridge and not bridge.alive
        for sensor, bridge in zip(settings.all_sensors, settings.bridges)
    )
    if is_mute and any(own.looks_around for own in settings.fleet):
        yield (
            "A robot looks around only while its sensor reports. If the driver is silent when it sees "
            "nobody, give bridge.alive."
        )

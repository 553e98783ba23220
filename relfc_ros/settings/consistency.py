"""The checks that span a scenario's sections. Each section has already checked itself.

Each takes the sections that it compares, and raises SettingError at the first key that contradicts another.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

from relfc_ros.settings.bridge import BridgeSettings
from relfc_ros.settings.formation import NOMINAL, FormationSettings
from relfc_ros.settings.kinds import SettingError, suggestion
from relfc_ros.settings.rehearsal import NOBODY, ROBOT_ORDERS, Fault, Move
from relfc_ros.settings.robot import (
    UNFILTERED,
    ControlSettings,
    DisturbanceSettings,
    EstimatorSettings,
    HeadingSettings,
    SensorSettings,
)

_NOT_OF_A_LASER = {
    **dict.fromkeys(("mount", "tag"), "Give its place in `laser.mount`."),
    "field_of_view": "Give its blind sides in `laser.blind`.",
    **dict.fromkeys(("max_range", "loss", "outliers"), "Remove it."),
}


@contextmanager
def within_sensor(name: str) -> Iterator[None]:
    """Move an error at `sensor` or `bridge` to its place in `sensors`, if the sensor has a name."""
    try:
        yield
    except SettingError as error:
        if name and error.path[0] in ("sensor", "bridge"):
            error.path = ("sensors", name, *error.path[error.path[0] == "sensor" :])
        raise


def check_positions(
    formation: FormationSettings, control: ControlSettings, disturbance: DisturbanceSettings
) -> None:
    """Refuse what needs nominal positions, if the formation has only names."""
    if not formation.has_positions and control.law != "none":
        problem = "names alone give no shape. Give positions or a `shape`, or set `control.law: none`."
        raise SettingError(problem, "formation", "agents")
    if not formation.has_positions and disturbance.correlation_length:
        problem = "it is measured over nominal positions, and there are none. Remove it."
        raise SettingError(problem, "disturbance", "correlation_length")


def check_faults(formation: FormationSettings, faults: Sequence[Fault], sensors: Collection[str]) -> None:
    for index, fault in enumerate(faults):
        if fault.sensor and fault.sensor not in sensors:
            advice = suggestion(fault.sensor, sensors) if sensors else "Remove it."
            raise SettingError(
                f"{fault.sensor!r} is not in `sensors`. {advice}", "simulation", "faults", index, "sensor"
            )
        formation.check_names([fault.robot], "simulation", "faults", index, "robot")
        _check_axes(formation, fault.velocity, "simulation", "faults", index, "velocity")


def check_own_headings(sensor: SensorSettings, bridge: BridgeSettings | None) -> None:
    """Refuse what needs a shared heading."""
    if bridge and bridge.kind == "motion_capture" and sensor.frame != "body":
        problem = "the room's axes are a shared heading. With `heading.shared: false`, set it to body."
        raise SettingError(problem, "sensor", "frame")


def check_sensor(
    formation: FormationSettings, sensor: SensorSettings, control: ControlSettings, nearby_radius: float
) -> None:
    if formation.axes == 3 and sensor.correlation <= -0.5:
        raise SettingError("in 3-D it must be above -0.5 to be a covariance.", "sensor", "correlation")
    if control.safe_distance and nearby_radius < 1.5 * control.safe_distance:
        key = "max_range" if nearby_radius == sensor.max_range else "nearby_radius"
        raise SettingError("too short to avoid collisions. Give 1.5 × safe_distance.", "sensor", key)


def check_laser(
    formation: FormationSettings,
    sensor: SensorSettings,
    bridge: BridgeSettings | None,
    control: ControlSettings,
) -> None:
    """Refuse what does not go with a sensor of kind laser. `sensor` is as the file states it."""
    if formation.axes == 3:
        raise SettingError("a laser sees one plane, so it serves only 2-D formations.", "sensor", "kind")
    if bridge:
        raise SettingError("a laser needs none. Remove it, and name the topic in `topics.scan`.", "bridge")
    if control.obstacle_distance == 0 and control.law != "none":
        problem = "robots that find each other by laser must also keep clear of what it sees. Remove it."
        raise SettingError(problem, "control", "obstacle_distance")
    for key, advice in _NOT_OF_A_LASER.items():
        if getattr(sensor, key) != getattr(SensorSettings(), key):
            raise SettingError(f"a laser does not use it. {advice}", "sensor", key)


def check_mounts(sensor: SensorSettings, mounted: Sequence[str]) -> None:
    """`mounted` names the robots that have a mount of their own."""
    if mounted and sensor.frame != "body" and sensor.kind != "range":
        raise SettingError("a mount needs `sensor.frame: body`.", "robots", mounted[0], "mount")


def check_ranges(
    formation: FormationSettings, heading: HeadingSettings, estimator: EstimatorSettings
) -> None:
    """Refuse what cannot work on ranges alone."""
    if heading.shared and formation.start is None:
        problem = (
            "ranges alone give no direction. Set `heading.shared: false`, so that the robots find each "
            "other by driving, or say where they stand in `formation.start`."
        )
        raise SettingError(problem, "sensor", "kind")
    if estimator.kind in UNFILTERED:
        problem = f"{estimator.kind} cannot place a robot from a range. Use nrkf."
        raise SettingError(problem, "estimator", "kind")


def check_manoeuvre(formation: FormationSettings, manoeuvre: Sequence[Move]) -> None:
    shapes = [NOMINAL, *formation.shapes]
    for index, move in enumerate(manoeuvre):
        if move.shape is not None and move.shape not in shapes:
            problem = f"{move.shape!r} is not a shape. {suggestion(move.shape, shapes)}"
            raise SettingError(problem, "manoeuvre", index, "shape")
        _check_axes(formation, move.velocity, "manoeuvre", index, "velocity")
    left = set(formation.spares)
    for index, move in sorted(enumerate(manoeuvre), key=lambda each: each[1].at):
        for order in ROBOT_ORDERS:
            if (robot := getattr(move, order)) and (order, robot) != ("follow", NOBODY):
                formation.check_names([robot], "manoeuvre", index, order)
        left = (left | {move.leave or ""}) - {move.join}
        if move.follow in left:
            problem = f"{move.follow} is not in the formation then. Let it join first."
            raise SettingError(problem, "manoeuvre", index, "follow")


def _check_axes(formation: FormationSettings, vector: Sequence[float] | None, *path: str | int) -> None:
    if vector is not None and len(vector) != formation.axes:
        raise SettingError(f"give {formation.axes} components, as the formation has.", *path)

"""The checks that span a scenario's sections. Each section has already checked itself."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from relfc_ros.settings.formation import NOMINAL
from relfc_ros.settings.kinds import SettingError, suggestion
from relfc_ros.settings.robot import UNFILTERED

if TYPE_CHECKING:
    from relfc_ros.settings.schema import Settings


def check_consistency(settings: "Settings") -> None:
    """Raise SettingError at the first key that contradicts another section."""
    formation = settings.formation
    if not formation.has_positions and settings.control.law != "none":
        problem = "names alone give no shape. Give positions or a `shape`, or set `control.law: none`."
        raise SettingError(problem, "formation", "agents")
    if not formation.has_positions and settings.disturbance.correlation_length:
        problem = "it is measured over nominal positions, and there are none. Remove it."
        raise SettingError(problem, "disturbance", "correlation_length")
    formation.check_names(settings.robots, "robots")
    _check_fleet(settings)
    for index, fault in enumerate(settings.simulation.faults):
        formation.check_names([fault.robot], "simulation", "faults", index, "robot")
        _check_axes(settings, fault.velocity, "simulation", "faults", index, "velocity")
    if not settings.heading.shared:
        _check_own_headings(settings)
    _check_sensor(settings)
    if settings.bridge:
        formation.check_names(dict.fromkeys(settings.bridge.ids.values()), "bridge", "ids")
        settings.bridge.check_against(settings.sensor, formation.names, formation.axes)
    _check_manoeuvre(settings)


def _check_fleet(settings: "Settings") -> None:
    for name in ("", *settings.robots):
        own, path = settings.individual(name), ("robots", name) if name else ()
        if settings.for_robot(name).control.drive == "differential" and settings.formation.axes == 3:
            raise SettingError("a differential base moves in 2-D only.", *path, "control", "drive")
        for key in own.sensor:
            if (key == "sigma") != (settings.sensor.kind == "position"):
                raise SettingError(f"a {settings.sensor.kind} sensor does not use it.", *path, "sensor", key)
    if len({own.control.max_speed is None for own in settings.fleet}) > 1:
        problem = "some robots have a limit of their own, so the others need one too. Add it."
        raise SettingError(problem, "control", "max_speed")


def _check_own_headings(settings: "Settings") -> None:
    if settings.estimator.kind not in ("nrkf", "crkf"):
        problem = (
            f"{settings.estimator.kind} needs a shared heading. A neighbour's yaw shows in what that "
            "neighbour sees, and only nrkf and crkf use that. Choose one of them."
        )
        raise SettingError(problem, "estimator", "kind")
    if settings.bridge and settings.bridge.kind == "motion_capture" and settings.sensor.frame != "body":
        problem = "the room's axes are a shared heading. With `heading.shared: false`, set it to body."
        raise SettingError(problem, "sensor", "frame")


def _check_sensor(settings: "Settings") -> None:
    sensor = settings.sensor
    if settings.formation.axes == 3 and sensor.correlation <= -0.5:
        raise SettingError("in 3-D it must be above -0.5 to be a covariance.", "sensor", "correlation")
    if settings.control.safe_distance and settings.nearby_radius < 1.5 * settings.control.safe_distance:
        key = "max_range" if settings.nearby_radius == sensor.max_range else "nearby_radius"
        raise SettingError("too short to avoid collisions. Give 1.5 × safe_distance.", "sensor", key)
    for name, own in settings.robots.items():
        if own.mount and sensor.frame != "body" and sensor.kind != "range":
            raise SettingError("a mount needs `sensor.frame: body`.", "robots", name, "mount")
    if sensor.kind == "range" and settings.heading.shared and settings.formation.start is None:
        problem = (
            "ranges alone give no direction. Set `heading.shared: false`, so that the robots find each "
            "other by driving, or say where they stand in `formation.start`."
        )
        raise SettingError(problem, "sensor", "kind")
    if sensor.kind == "range" and settings.estimator.kind in UNFILTERED:
        problem = f"{settings.estimator.kind} cannot place a robot from a range. Use nrkf."
        raise SettingError(problem, "estimator", "kind")


def _check_manoeuvre(settings: "Settings") -> None:
    shapes = [NOMINAL, *settings.formation.shapes]
    for index, move in enumerate(settings.manoeuvre):
        if move.shape is not None and move.shape not in shapes:
            problem = f"{move.shape!r} is not a shape. {suggestion(move.shape, shapes)}"
            raise SettingError(problem, "manoeuvre", index, "shape")
        _check_axes(settings, move.velocity, "manoeuvre", index, "velocity")


def _check_axes(settings: "Settings", vector: Sequence[float] | None, *path: str | int) -> None:
    if vector is not None and len(vector) != settings.formation.axes:
        raise SettingError(f"give {settings.formation.axes} components, as the formation has.", *path)

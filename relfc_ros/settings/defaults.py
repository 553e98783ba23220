"""The defaults that depend on other keys. A file describes hardware, and these choose the method."""

import math
from typing import Any

from relfc_ros.settings.kinds import merged
from relfc_ros.settings.robot import LaserSettings
from relfc_ros.settings.schema import Settings

_MAX_SPEED = 0.25  # m/s
_SAFE_SHARE = 0.4  # of the shortest distance between two places
_LEAST_OBSTACLE_DISTANCE, _OBSTACLE_GAP = 0.3, 0.05  # m from the centre, and from a body's rim
_DRIFT = 0.005  # rad/√s


def with_defaults(stated: Settings, shortest: float) -> Settings:
    """The settings with those defaults filled in. `shortest` is the least distance between two places, in m.

    What the paper's model leaves out stays unset, so that a physical robot gets it even from a designed file.
    """
    settings = with_lasers(stated)
    if stated.simulation.model == "paper":
        defaults: dict[str, Any] = {"estimator": {"kind": "jrkf", "learn": ()}}
    else:
        learn = ("base", "sensor", *["wind"] * bool(stated.disturbance.wind))
        defaults = {
            "control": {
                "max_speed": _MAX_SPEED,
                "safe_distance": _safe_distance(stated, shortest),
                "agreement": True,
            },
            "estimator": {
                "kind": "nrkf",
                "learn": () if stated.estimator.kind else learn,
                "velocity": "odometry",
            },
            "safety": {"checks": True},
        }
    settings = _filled(settings, defaults | {"heading": {"shared": _shares_heading(settings)}})
    return merged(settings, {"heading": {"drift": _drift(settings)}})


def _filled(settings: Settings, defaults: dict[str, dict[str, Any]]) -> Settings:
    unset = {
        section: {
            key: value for key, value in values.items() if getattr(getattr(settings, section), key) is None
        }
        for section, values in defaults.items()
    }
    return merged(settings, unset)


def _safe_distance(stated: Settings, shortest: float) -> float:
    """It allows for the smallest size in the manoeuvre, and for a sensor that does not see far."""
    if stated.control.law == "none":
        return 0.0
    scale = min([1.0, *(move.scale for move in stated.manoeuvre if move.scale)])
    reach = max(
        min(each.nearby_radius or math.inf, each.max_range or math.inf) for each in stated.all_sensors
    )
    return float(f"{min(_SAFE_SHARE * shortest * scale, reach / 2):.6g}")


def with_lasers(stated: Settings) -> Settings:
    """A robot reads a laser if the file describes one: for all, in the robot's own entry, or as a sensor."""
    distance = max(_LEAST_OBSTACLE_DISTANCE, (stated.control.safe_distance or 0.0) / 2 + _OBSTACLE_GAP)
    robots, is_unset = dict(stated.robots), stated.control.obstacle_distance is None
    all_have_one = bool(stated.laser or stated.topics.scan)
    is_usual = all_have_one or stated.laser_sensor is not None
    for name, own in robots.items():
        has_one = own.laser or "scan" in own.topics or stated.for_robot(name).laser_sensor is not None
        if is_unset and not all_have_one and bool(has_one) != is_usual:
            control = {"obstacle_distance": distance * bool(has_one), **own.control}
            robots[name] = merged(own, {"control": control})
    settings = merged(stated, {"robots": robots, "laser": stated.laser or LaserSettings()})
    return _filled(
        settings, {"control": {"obstacle_distance": distance * is_usual}, "topics": {"scan": "scan"}}
    )


def _shares_heading(settings: Settings) -> bool:
    """Robots that need a heading share one only if the file gives their start or a compass."""
    needs_heading = settings.reads_in_body or any(own.turns_to_drive for own in settings.fleet)
    has_room_axes = any(
        bridge and bridge.kind == "motion_capture" and sensor.frame == "common"
        for sensor, bridge in zip(settings.all_sensors, settings.bridges)
    )
    has_compass = settings.heading.source == "imu" or settings.heading.drift == 0 or has_room_axes
    has_offsets = any(own.heading_offset for own in settings.robots.values())
    return not needs_heading or has_compass or has_offsets or settings.formation.start is not None


def _drift(settings: Settings) -> float:
    """Odometry is never a compass. With no heading at all, the axes' drift is an error of the sensor."""
    heading = settings.heading
    if not heading.shared:
        return heading.drift or _DRIFT
    if heading.drift is not None:
        return heading.drift
    if heading.source == "imu":
        return 0.0
    learns_axes = "sensor" in settings.learned and not settings.ranges_alone
    return _DRIFT if learns_axes or any(own.heading_source == "odometry" for own in settings.fleet) else 0.0

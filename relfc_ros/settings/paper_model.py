"""Tells whether settings add anything to the paper's model, whose studies can be batched."""

from relfc_ros.settings.kinds import plain
from relfc_ros.settings.robot import LaserSettings
from relfc_ros.settings.robot_settings import RobotSettings

# The settings that may have any value. One that is added later is thus no part of the model.
_FREE = {
    "control": {"law", "rate", "gain", "leader_gain", "heading", "max_speed", "cmd_vel", "change_speed"},
    "estimator": {"kind", "initial_sigma", "input_decay"},
    "sensor": {"sigma", "correlation", "samples"},
    "topics": {"cmd_vel", "odometry", "imu", "scan"},
    "safety": {"max_uncertainty", "on_lost", "command_timeout"},
    "disturbance": {"sigma", "correlation_length"},
    "simulation": {"model", "duration", "seed", "start_sigma"},
}
# What any other must be, if it is set and is not its section's default.
_NEUTRAL = {
    "control": {"safe_distance": 0, "obstacle_distance": 0, "agreement": False},
    "estimator": {"gate": False, "velocity": "command", "window": 0.5, "learn": []},
    "laser": plain(LaserSettings()),
    "heading": {"shared": True, "drift": 0},
    "safety": {"checks": False, "confirmation_timeout": 15.0},
}


def adds_nothing_to_the_paper(settings: RobotSettings) -> bool:
    """Whether they give no gate, agreement, checks or avoidance, and only white noise."""
    usual = plain(RobotSettings())
    given = plain(RobotSettings(**{name: getattr(settings, name) for name in RobotSettings.__annotations__}))
    if settings.estimator.gate or settings.manoeuvre or settings.sensors:
        return False
    return all(
        key in _FREE.get(section, ())
        or value == (usual.get(section, {}) | _NEUTRAL.get(section, {})).get(key)
        for section, values in given.items()
        for key, value in values.items()
    )

"""Recognises a simulation of the paper's ideal model, which runs the paper's law as it is printed."""

import dataclasses

from relfc_ros.settings.schema import RobotSettings

# The settings that may differ from their defaults. Any that is added later is thus not part of the model.
_FREE = {
    "control": {
        "law",
        "rate",
        "gain",
        "leader_gain",
        "heading",
        "max_speed",
        "cmd_vel",
        "change_speed",
        "agreement",
    },
    "estimator": {"kind", "gate", "initial_sigma", "input_decay"},
    "sensor": {"sigma", "correlation", "samples"},
    "topics": {"cmd_vel", "odometry", "imu", "scan"},
    "safety": {"max_uncertainty", "on_lost", "command_timeout", "checks"},
    "disturbance": {"sigma", "correlation_length"},
    "simulation": {"duration", "seed", "start_sigma"},
}


def is_ideal_model(settings: RobotSettings) -> bool:
    """Whether the settings add nothing to the paper: no gate, no agreement, and only white noise."""
    if settings.estimator.gate or settings.control.agreement:
        return False
    neutral = RobotSettings()
    for section in dataclasses.fields(RobotSettings):
        given, default = getattr(settings, section.name), getattr(neutral, section.name)
        if section.name in _FREE:
            given = dataclasses.replace(given, **{key: getattr(default, key) for key in _FREE[section.name]})
        if given != default:
            return False
    return True


def as_simulated(settings: RobotSettings) -> RobotSettings:
    """The settings of a simulated robot. The ideal model has no lasting error to agree on or to check for."""
    if not is_ideal_model(settings):
        return settings
    control = dataclasses.replace(settings.control, agreement=False)
    return dataclasses.replace(
        settings, control=control, safety=dataclasses.replace(settings.safety, checks=False)
    )

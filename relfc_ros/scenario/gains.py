"""Chooses default control gains that suit the control rate, and refuses unstable ones."""

from relfc_ros.control.place import Gains
from relfc_ros.formation.design import Design
from relfc_ros.settings.kinds import SettingError
from relfc_ros.settings.schema import Settings

_STEP_SHARE = 0.5  # of the fastest mode's error, removed in one step; 2 is the edge of stability
_MAX_BANDWIDTH = 20.0  # 1/s. More would only turn estimation noise into motion.


def choose_gains(settings: Settings, design: Design) -> Gains:
    """Return the control gains: the user's where given, otherwise chosen from the rate, lag and delay.

    Raises SettingError if a given gain is unstable at the control rate.
    """
    control, leaders = settings.control, settings.formation.axes + 1
    bases = [own.control for own in settings.fleet]  # all share the gains, so the most sluggish decides
    lag = max(base.lag for base in bases)
    acceleration = min((base.max_acceleration for base in bases if base.max_acceleration), default=None)
    # A robot knows its own command at once, so the radio's delay weighs less than the base's lag.
    reaction = control.period + lag + (settings.link.delay + settings.link.jitter / 2) / 4
    bandwidth = min(_STEP_SHARE / reaction, _MAX_BANDWIDTH)
    fastest = design.fastest or 1.0
    is_built_in = "control.law" not in settings.classes
    # The leaders form a complete graph, whose largest eigenvalue is their number.
    for key, gain, eigenvalue in (
        ("gain", control.gain, design.fastest),
        ("leader_gain", control.leader_gain, leaders),
    ):
        if gain and is_built_in and gain * eigenvalue * control.period >= 2:
            limit = 2 / (eigenvalue * control.period)
            problem = (
                f"{gain:g} is unstable at {control.rate:g} Hz. Stay well under {limit:.3g}, or remove it."
            )
            raise SettingError(problem, "control", key)
    law = control.gain or bandwidth / fastest
    linear_speed = acceleration and acceleration / max(law * fastest, bandwidth)
    return Gains(
        law, control.leader_gain or bandwidth / leaders, min(law * fastest, bandwidth) / 2, linear_speed
    )


def settling_time(design: Design, gains: Gains) -> float:
    """Return the seconds that the slowest mode takes to fall to 2%, ignoring any speed limit."""
    rates = [gains.law * design.slowest] if design.slowest else []
    return 4 / min(rates + [gains.leader] * bool(design.leaders))

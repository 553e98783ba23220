"""The times and the number of a simulation's steps."""

from relfc_ros.settings.robot_settings import RobotSettings

EPOCH = 1.0  # s: where simulated time starts, since a stamp of zero means that there is none


def step_time(step: int, rate: float) -> float:
    """The time of a step, as a float that a ROS stamp carries exactly."""
    seconds, nanoseconds = divmod(round((EPOCH + step / rate) * 1e9), 10**9)
    return seconds + nanoseconds * 1e-9


def step_count(settings: RobotSettings) -> int:
    return max(round(settings.simulation.duration * settings.control.rate), 1)

"""Says in plain words what a robot is doing, and why."""

from typing import NamedTuple

from relfc_ros.agent.broadcast import State
from relfc_ros.settings.robot_settings import RobotSettings

# Each state's level, which gives its colour, and its meaning.
_STATES = {
    State.WAITING: ("warning", "It stands until it is ready, as before its first sighting."),
    State.DISARMED: ("idle", "It stands until it is armed."),
    State.STOPPED: ("stopped", "It stands until the stop is cleared."),
    State.BLIND: ("fault", "It stands, with no fresh sighting, heading or scan."),
    State.UNCERTAIN: ("warning", "It is not sure enough where its neighbours are."),
    State.FAULT: ("fault", "It stands until it is armed again."),
    State.SHUTDOWN: ("stale", "Its agent has ended."),
    State.JOINING: ("warning", "It is moving back to its place."),
    State.PAUSED: ("warning", "It waits for a lost robot, or for a check."),
    State.DEGRADED: ("warning", "It holds the shape without a lost robot."),
    State.ACTIVE: ("good", "It keeps the formation."),
}


class RobotLine(NamedTuple):
    """One robot's row on the page."""

    name: str
    state: str
    level: str  # good, idle, warning, stopped, fault or stale
    reason: str


def describe(name: str, state: State, details: str, is_parked: bool, is_followed: bool = False) -> RobotLine:
    """`details` are the robot's own failed checks and warnings."""
    level, meaning = _STATES[state]
    if state == State.ACTIVE and is_parked:
        meaning = "It is in its place, and parked."
    if is_followed:
        meaning = "The others follow it." if state >= State.DEGRADED else "The others wait to follow it."
        meaning += " Its agent does not drive it, and STOP does not reach whatever does."
    if not details:
        return RobotLine(name, state.name, level, meaning)
    return RobotLine(
        name,
        state.name,
        "warning" if level == "good" else level,
        f"{meaning} It says: {details.rstrip('.')}.",
    )


def with_sensors(line: RobotLine, settings: RobotSettings) -> RobotLine:
    """The line with what its robot carries, for a swarm in which that differs."""
    names = " and ".join(settings.sensor_names[number] or "the sensor" for number in settings.carried)
    carries = f"It carries {names}." if names else "It has no sensor, and is placed by those that see it."
    return line._replace(reason=f"{line.reason} {carries}")


def describe_silent(name: str, last_state: State | None, silence: float) -> RobotLine:
    """For a robot that has not been heard for `silence` seconds, or, with no `last_state`, ever."""
    if last_state is None:
        return RobotLine(name, "SILENT", "stale", "It has not been heard.")
    if last_state == State.SHUTDOWN:
        return describe(name, last_state, "", False)
    return RobotLine(name, "SILENT", "stale", f"Not heard for {silence:.0f} s. It was {last_state.name}.")


def describe_left(name: str, is_heard: bool) -> RobotLine:
    """For a spare, or a robot that has left."""
    doing = "Its agent does not drive it." if is_heard else "It is not heard."
    return RobotLine(name, "OUT", "idle", f"It is not in the formation. {doing}")


def describe_replayed(name: str, neighbours: int) -> RobotLine:
    """A replay runs only the filters, so all that it knows is how many `neighbours` each has placed."""
    if not neighbours:
        return RobotLine(name, "NO ESTIMATE", "stale", "Its filter has placed nobody, or has ended.")
    return RobotLine(
        name, "REPLAYED", "good", f"It estimates {neighbours} neighbour{'s' * (neighbours > 1)}."
    )

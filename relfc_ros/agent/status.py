"""What an agent says of itself on /diagnostics: its figures, and warnings in words."""

import math
from collections.abc import Iterator

import numpy as np

from relfc_ros.agent.agent import Agent
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.checks.failures import SEES_NOBODY

_CONSISTENT = (0.25, 2.5)
NO_SCAN = "its laser gives no usable scan, so it stands"
CROWDED = "something stays too near its laser. If that is a part of the robot, list it in `laser.blind`"
BLOCKED = "is blocked, and the formation waits. Steer another way, or clear what is before its laser"


def figures(agent: Agent, now: float) -> dict[str, str]:
    """The keys and values of the agent's status."""
    inbox, perception = agent.inbox, agent.inbox.perception
    values = {
        "state": agent.state.name.lower(),
        "parked": str(agent.pilot.parking.is_parked).lower(),
        "blocked": str(agent.helm.is_blocked).lower(),
        "pace": f"{agent.steering.pace:.2f}",
        "fingerprint": f"{agent.plan.fingerprint:016x}",
        "rejected sightings": str(perception.rejected),
        "innovation consistency": f"{perception.consistency:.2f}",
        "sensor clock offset": f"{inbox.sensor_clock.offset:.3f}",
    }
    for name, peer, sighted in zip(agent.plan.neighbours, inbox.peers, perception.last_sighted):
        values[f"{name} sighting age"] = f"{now - sighted:.3f}"
        values[f"{name} message age"] = f"{now - peer.heard:.3f}"
        values[f"{name} clock offset"] = f"{peer.clock.offset:.3f}"
    for name, angle in zip(agent.plan.neighbours, agent.monitor.mutual.heading_differences(now)):
        if not math.isnan(angle):
            values[f"{name} heading difference"] = f"{angle:.3f}"
    for name, yaw in zip(agent.plan.neighbours, agent.formation_frame.yaws):
        values[f"{name} yaw"] = f"{yaw:.3f}"
    if not agent.plan.settings.heading.shared:
        values["looking for"] = ", ".join(agent.plan.neighbours[row] for row in agent.lookout.wanted)
    if inbox.obstacles:
        values["scan age"] = f"{now - inbox.obstacles.last_scan:.3f}"
    if agent.search:
        values["unplaced"] = ", ".join(agent.search.missing)
    for each in perception.learned():
        if each.robots[0] == 0:  # its own, and those of its links
            other = "".join(f"{agent.plan.neighbours[number - 1]} " for number in each.robots[1:])
            values[f"learned: {other}{each.name}"] = each.amount
    return values | {f"dropped: {reason}": str(count) for reason, count in agent.dropped.items()}


def warnings(agent: Agent, now: float) -> Iterator[str]:
    """What the operator should know, beyond the agent's state and its failed checks."""
    if agent.interlock.armed:
        yield from sorted(agent.interlock.node_reasons)
    if agent.sees_nobody():
        yield f"it {SEES_NOBODY}"
    if agent.state == State.PAUSED and agent.is_cut_off(now):
        yield "it hears no neighbour, so it stands"
    if agent.lacks_scan(now) and agent.state != State.WAITING:
        yield NO_SCAN
    if agent.helm.is_crowded:
        yield CROWDED
    if agent.helm.is_blocked:
        yield f"it {BLOCKED}"
    elif blocked := agent.helm.hold.blocked:
        yield f"it waits for {blocked}, which is blocked"
    if agent.monitor.is_displaced:
        yield "it has been moved or turned, and stands until it has found the others again"
    elif agent.state == State.UNCERTAIN and agent.lookout.wanted:
        yield "it is turning to look for its neighbours"
    if unplaced := unplaced_warning(agent):
        yield unplaced
    lost = [name for name, present in zip(agent.plan.neighbours, agent.pilot.present) if not present]
    if lost and agent.state >= State.JOINING:
        yield f"without {', '.join(lost)}"
    if agent.state >= State.JOINING and (ambiguous := ambiguous_neighbours(agent)):
        yield f"ranges leave the direction of {', '.join(ambiguous)} ambiguous"
    is_consistent = _CONSISTENT[0] < agent.inbox.perception.consistency < _CONSISTENT[1]
    if not (is_consistent or agent.failed_checks):
        yield "the noise settings do not match the sensor; try relfc calibrate"


def unplaced_warning(agent: Agent) -> str | None:
    """Whom an armed robot with ranges alone has not placed, if anyone."""
    if not (agent.search and agent.search.missing and agent.interlock.armed):
        return None
    words = f"ranges have not shown it where {', '.join(agent.search.missing)} stand"
    words += "s" * (len(agent.search.missing) == 1)
    if agent.search.has_given_up:
        return f"{words}, and it has given up. Check odometry and antennas, then disarm and arm it"
    return words


def ambiguous_neighbours(agent: Agent) -> list[str]:
    """The neighbours whose direction ranges have left open, so that the filter's linear model fails.

    That is so when the arc over the estimate's longest sigma strays from its tangent by
    half a range sigma, or that sigma is a tenth of the range. A robot that searches mends that itself.
    """
    sensor, (positions, covariances) = agent.plan.settings.sensor, agent.estimate
    if sensor.kind != "range" or agent.plan.settings.starts_from_ranges or not len(positions):
        return []
    variances, ranges = np.linalg.eigvalsh(covariances)[:, -1], np.linalg.norm(positions, axis=1)
    is_open = variances > np.minimum(sensor.range_sigma * ranges, (ranges / 10) ** 2)
    return [name for name, ambiguous in zip(agent.plan.neighbours, is_open) if ambiguous]

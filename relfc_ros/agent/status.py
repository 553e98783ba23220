"""What an agent says of itself on /diagnostics: its figures, and warnings in words."""

import math

import numpy as np

from relfc_ros.agent.agent import Agent
from relfc_ros.agent.broadcast import UNARMED, State
from relfc_ros.agent.safety import reasons
from relfc_ros.agent.safety.checks.failures import SEES_NOBODY

UNSEEN = 5.0  # s without a sighting, after which a robot is said not to see another
_SILENT = 2.0  # s
_CONSISTENT = (0.25, 2.5)
_CROWDED = "something stays too near its laser. If that is a part of the robot, list it in `laser.blind`"
BLOCKED = "is blocked, and the formation waits. Steer another way, or clear its way"


def figures(agent: Agent, now: float) -> dict[str, str]:
    """The keys and values of the agent's status."""
    world, perception, settings = agent.world, agent.perception, agent.plan.settings
    values = {
        "state": agent.state.name.lower(),
        "role": role(agent),
        "parked": "false",
        "blocked": str(not agent.decision.pace).lower(),
        "pace": f"{world.reference.pace:.2f}",
        "fingerprint": f"{agent.plan.fingerprint:016x}",
        "rejected sightings": str(perception.rejected),
        "innovation consistency": f"{perception.consistency:.2f}",
    }
    for number, channel in perception.channels.items():
        values[f"{settings.sensor_label(number)} clock offset"] = f"{channel.clock.offset:.3f}"
    for row, (peer, neighbour) in enumerate(zip(agent.peers, world.neighbours)):
        values[f"{peer.name} sighting age"] = f"{now - world.sight.last_sighted[row]:.3f}"
        values[f"{peer.name} message age"] = f"{now - neighbour.sent:.3f}"
        values[f"{peer.name} clock offset"] = f"{peer.clock.offset:.3f}"
        if not settings.has_compass:
            values[f"{peer.name} yaw"] = f"{world.frame.yaws[row]:.3f}"
    if len(settings.carried) > 1:
        values["failed sensors"] = warnings(agent).get("sensor", "")
    if lateness := world.body.odometer.lateness:
        values["base lateness"] = f"{lateness:.1f}"
    if settings.reads_laser:
        values["scan age"] = f"{now - world.sight.laser.arrival:.3f}"
    for part in (*agent.monitor.checks, *agent.behaviours):
        values |= part.figures(world)
    for each in perception.localiser.filter.learned():
        if each.robots[0] == 0:  # its own, and those of its links
            other = "".join(f"{agent.plan.neighbours[number - 1]} " for number in each.robots[1:])
            sensor = "" if each.sensor is None else settings.sensor_names[each.sensor]
            values[f"learned: {other}{sensor}{' ' * bool(sensor)}{each.name}"] = each.amount
    return values | {f"dropped: {reason}": str(count) for reason, count in agent.inbox.dropped.items()}


def role(agent: Agent) -> str:
    """What the robot is to the formation: a member, followed, left, or waiting for a place."""
    name, world = agent.plan.name, agent.world
    if name in world.members.left:
        return "left"
    return (
        "followed" if name == world.members.followed else "member" if world.targets.has_place else "waiting"
    )


def warnings(agent: Agent) -> dict[str, str]:
    """What the operator should know beyond its state and its failed checks, each under a short key."""
    state, (_, permit, _, pace, _, hold, _) = agent.state, agent.decision
    found = {reason.text: reason.text for reason in sorted(agent.interlock.waits)}
    if role(agent) == "left":
        return found
    if permit.reasons == (reasons.NO_PLACE,):
        found["no place"] = reasons.NO_PLACE.text
    if sees_nobody(agent):
        found["sees nobody"] = f"it {SEES_NOBODY}"
    if state == State.PAUSED and reasons.CUT_OFF in permit.reasons:
        found["cut off"] = reasons.CUT_OFF.text
    if state not in UNARMED and reasons.LATE_RADIO in permit.reasons:
        found["late radio"] = reasons.LATE_RADIO.text
    if state not in UNARMED and reasons.LOSSY_RADIO in permit.reasons:
        found["lossy radio"] = reasons.LOSSY_RADIO.text
    is_starting = state == State.WAITING and agent.world.now - agent.world.sight.since < _SILENT
    if not is_starting and reasons.NO_SCAN in permit.reasons:
        found["no scan"] = reasons.NO_SCAN.text
    if agent.world.body.odometer.lateness:
        found["late base"] = "its base answers late, so it drives more slowly"
    if agent.velocity_filter.is_crowded:
        found["crowded"] = _CROWDED
    if names := agent.perception.surveyor.idle.silent:
        found["silent"] = f"it keeps clear of where {', '.join(names)} fell silent"
    if not pace:
        found["blocked"] = f"it {BLOCKED}"
    elif hold and not hold.size:
        found["waiting"] = f"it waits for {hold.robot}, which is blocked"
    for part in (*agent.behaviours, *agent.monitor.checks):
        found |= part.warnings(agent.world, state)
    if failed := _failed_sensors(agent):
        found["sensor"] = f"it goes on without its {failed}"
    if state >= State.JOINING and (ambiguous := ambiguous_neighbours(agent)):
        found["ambiguous"] = f"ranges leave the direction of {', '.join(ambiguous)} ambiguous"
    # A blob is the mean of its rays, so a near one is far better than a laser's settings must allow for.
    least = _CONSISTENT[0] * (agent.plan.settings.laser_sensor is None)
    if not (least < agent.perception.consistency < _CONSISTENT[1] or agent.failed_checks):
        found["noise"] = "the noise settings do not match the sensor; try relfc calibrate"
    return found


def _failed_sensors(agent: Agent) -> str:
    """The sensors that are silent or frozen while another works, in words."""
    world, settings = agent.world, agent.plan.settings
    reports, longest = world.sight.last_reports, settings.timeout(_SILENT)
    failed = [
        f"{settings.sensor_label(number)}, which is {'silent' if number in reports else 'frozen'}"
        for number in settings.carried
        if number not in reports or world.now - max(reports[number], world.sight.since) > longest
    ]
    return ", and its ".join(failed) if len(failed) < len(settings.carried) else ""


def sees_nobody(agent: Agent) -> bool:
    """Whether the robot has a sensor, and has been running for a while without a sighting of any neighbour.

    One that looks around does so only when it needs to, so it may rightly go long without.
    """
    world, settings = agent.world, agent.plan.settings
    last = max(world.sight.last_sighted)
    if (
        role(agent) == "left"
        or not settings.carried
        or (settings.looks_around and last > -math.inf and all(world.links.usable))
    ):
        return False
    if not settings.published:  # a laser names nobody until they move, and then says whom it lacks
        return False
    limit = settings.confirmation_timeout if settings.looks_around else settings.timeout(UNSEEN)
    return world.now - max(world.sight.since, last) > limit


def ambiguous_neighbours(agent: Agent) -> list[str]:
    """The neighbours whose direction ranges have left open, so that the filter's linear model fails.

    That is so when the arc over the estimate's longest sigma strays from its tangent by
    half a range sigma, or that sigma is a tenth of the range. A robot that searches mends that itself.
    """
    settings, (positions, covariances) = agent.plan.settings, agent.world.sight.estimate
    if not settings.ranges_alone or settings.starts_from_ranges:
        return []
    variances, ranges = np.linalg.eigvalsh(covariances)[:, -1], np.linalg.norm(positions, axis=1)
    is_open = variances > np.minimum(settings.all_sensors[0].range_sigma * ranges, (ranges / 10) ** 2)
    return [name for name, ambiguous in zip(agent.plan.neighbours, is_open) if ambiguous]

"""Turns an observation of a live system into findings. It imports no ROS."""

import dataclasses
import math
from collections.abc import Iterator

from relfc_ros.agent.broadcast import UNARMED, State
from relfc_ros.agent.safety.checks.failures import root_causes
from relfc_ros.agent.safety.reasons import NOT_OBEYED, SHARED_BUS, UNWATCHED
from relfc_ros.agent.status import UNSEEN
from relfc_ros.operator.doctor.bases import base_findings
from relfc_ros.operator.doctor.connections import connection_findings, operator_findings
from relfc_ros.operator.doctor.lasers import laser_findings
from relfc_ros.operator.doctor.records import Finding, Observation, Reports, Wiring
from relfc_ros.operator.doctor.timing import clock_findings, sensor_findings, standing_clock
from relfc_ros.scenario.scenario import Scenario

_TOLERATED = 0.2  # the share of messages that may be late or crowded out, and of steps that may overrun
#: The findings that rest on something not being seen, and so may be wrong in a partial graph.
_ABSENCES = {
    "missing_agent",
    "no_base",
    "silent_sensor",
    "no_scan",
    "no_heading",
    "no_velocity",
    "no_clock",
}

_STATES: dict[int, Finding] = {
    State.STOPPED: Finding(
        "stopped", "a stop is latched.", "When it is safe: relfc stop --clear, and then relfc arm."
    ),
    State.FAULT: Finding(
        "internal_error",
        "stopped by an error: an internal one, or of your own law or estimator.",
        "Read the agent's log. Arm again to go on.",
    ),
    State.UNCERTAIN: Finding(
        "uncertain",
        "no estimate is good and recent enough to move on.",
        "Bring neighbours into view, or raise `safety.max_uncertainty`. With lasers, or with ranges alone "
        "and no shared heading, let it finish its search.",
    ),
    State.PAUSED: Finding(
        "paused",
        "waiting for a lost robot, or for a check.",
        "Mend any lost robot, or see `safety.on_lost`.",
        is_fault=False,
    ),
    State.DEGRADED: Finding(
        "degraded", "holding the shape without a lost robot.", "Mend that robot.", is_fault=False
    ),
    State.DISARMED: Finding("disarmed", "disarmed.", "When all is ready: relfc arm.", is_fault=False),
}
_WITHOUT_SENSING = Finding(
    "blind",
    "standing for want of a fresh sighting, heading or scan.",
    "Check that a neighbour is in view, and that each comes within `safety.sensor_timeout`. "
    "A detector that is silent when it sees nobody needs `bridge.alive`.",
)
#: By what its agent says that it waits for.
_WAITS = {
    UNWATCHED: Finding(
        "unwatched",
        "it cannot be armed until its watchdog hears it.",
        "Start the watchdog with the agent: relfc up --robot does. If it runs, read its log.",
    ),
    SHARED_BUS: Finding(
        "shared_bus",
        "it cannot be armed: another mavros has its `tgt_system`, so two autopilots get its setpoints.",
        "Give each autopilot a system id of its own, and start its mavros with that as `tgt_system`.",
    ),
    NOT_OBEYED: Finding(
        "not_obeyed",
        "it is sent zeros, and waits for its autopilot.",
        "Take off, and switch to OFFBOARD or GUIDED.",
        is_fault=False,
    ),
}
_BLOCKED = Finding(
    "blocked",
    "blocked, so the formation waits.",
    "Steer another way. If nothing is in its way, check the scenario's `laser` section.",
    is_fault=False,
)
_LEFT = Finding("left", "not in the formation.", "relfc join brings it in.", is_fault=False)
_BY_ROLE = {
    "followed": Finding(
        "followed",
        "the others follow it, and the stop does not reach whatever drives it.",
        "relfc follow --off ends that.",
        is_fault=False,
    ),
    "waiting": Finding(
        "no_place",
        "it has no place in the formation.",
        "It takes one once it is armed and has found the others. With stated positions, one must be free.",
        is_fault=False,
    ),
}
_IN_FILE = Finding(
    "in_file",
    "it is in single file, where the shape did not fit.",
    "It forms again where a trip finds room.",
    is_fault=False,
)
_BEHIND = Finding(
    "behind", "it cannot keep up with the followed robot.", "Drive that more slowly.", is_fault=False
)
_LOAD_REMEDIES = {
    "too late": "Check the network and the processor's load, or raise `estimator.window` and, for a slow "
    "sensor, `safety.sensor_timeout`.",
    "queue full": "Lower the sender's rate, or raise `control.rate`.",
    "duplicate": "Check for a driver that repeats its last reading, or a relay that doubles messages.",
}
_CONTENT_REMEDIES = {
    "unknown name": "A measurement may name only the scenario's other robots. Correct the ids.",
    "scan without a valid ray": "Check the laser, `laser.blind` and `laser.nan_is_clear`.",
    "no heading": "Check the heading's topic, and that its stamps are of the same time as the sensor's.",
    "another scenario": "Copy one scenario file to every robot, and restart their agents.",
}


def diagnose(scenario: Scenario, seen: Observation) -> list[Finding]:
    """The faults, and then the notes. One that several robots share is given once."""
    halted = [name for name in scenario.names if seen.clock.stoppage and name in (seen.clock.followers or ())]
    running = [
        name
        for name in scenario.names
        if name in seen.on_network
        and seen.states.get(name, State.SHUTDOWN) != State.SHUTDOWN
        and name not in halted
    ]
    robots: dict[Finding, list[str]] = {finding: [] for finding in operator_findings(seen)}
    if seen.clock.stoppage:
        robots[standing_clock(seen)] = halted
    for check in root_causes(check for name in running for check in seen.failed_checks.get(name, ())):
        robots[Finding(check.cause.name.lower(), check.problem, check.remedy)] = check.suspects
    for name in (name for name in scenario.names if name not in halted):
        wiring = Wiring(scenario, name)
        found = _of_agent(scenario, wiring, seen, running) if name in running else [_absence(name, seen)]
        if name in seen.left:  # so its faults trouble nobody yet, and it may be switched off
            found = [
                _LEFT,
                *(
                    dataclasses.replace(each, is_fault=False)
                    for each in found
                    if name in running and each.code != "disarmed"
                ),
            ]
        for finding in dict.fromkeys(found):
            robots.setdefault(finding, []).append(name)
    for name, finding in clock_findings(seen, running):
        robots.setdefault(finding, []).append(name)
    if strangers := [name for name in seen.on_network if name not in scenario.numbers]:
        remedy = "It obeys the same /formation topics. End it, or give it another ROS_DOMAIN_ID."
        robots[Finding("stranger", "running, but not in this scenario.", remedy, is_fault=False)] = strangers
    if seen.discovery_limits and any(finding.code in _ABSENCES for finding in robots):
        problem = "The doctor may not be seeing the whole graph, so what it misses may yet be there."
        robots[Finding("partial_graph", problem, " ".join(seen.discovery_limits), is_fault=False)] = []
    findings = [dataclasses.replace(finding, robots=tuple(names)) for finding, names in robots.items()]
    return sorted(findings, key=lambda finding: not finding.is_fault)


def _absence(name: str, seen: Observation) -> Finding:
    if name in seen.on_network:
        remedy = "Read its log, and restart it. Beside a slow simulator, give the doctor --use-sim-time."
        return Finding("silent_agent", "its agent is on the network, but sends nothing.", remedy)
    return Finding(
        "missing_agent",
        "no agent is running.",
        "Start it on the robot: relfc up SCENARIO --robot NAME. If it runs, compare ROS_DOMAIN_ID, "
        "ROS_AUTOMATIC_DISCOVERY_RANGE and the firewall on both machines.",
    )


def _of_agent(scenario: Scenario, wiring: Wiring, seen: Observation, running: list[str]) -> list[Finding]:
    name, fingerprint = wiring.name, seen.fingerprints[wiring.name]
    if len(seen.graph[wiring.control_input].publishers) > 1:
        remedy = "End all but one. An agent that was killed lingers here for 20 s."
        return [Finding("duplicate_agent", "several agents run under this name.", remedy)]
    if fingerprint != scenario.fingerprint:
        problem = f"runs another scenario: fingerprint {fingerprint:016x}, not {scenario.fingerprint:016x}."
        return [Finding("another_scenario", problem, _CONTENT_REMEDIES["another scenario"])]
    findings = [*connection_findings(wiring, seen), *sensor_findings(wiring, seen)]
    is_fed = seen.heard.issuperset(wiring.senses)
    peers = [
        other
        for other in wiring.neighbours
        if other in running and seen.fingerprints[other] == scenario.fingerprint
    ]
    if reports := seen.agents.get(name):
        speed = seen.clock.speed if seen.clock.is_used else 1.0
        rate = wiring.settings.control.rate * speed  # steps between two reports
        # What a fault named elsewhere explains is not named again.
        explained = {"no heading": not is_fed, "another scenario": len(peers) < len(wiring.neighbours)}
        findings += _drops(wiring, reports, rate, [reason for reason in explained if explained[reason]])
        findings += _links(wiring, reports, peers, is_fed, seen)
        findings += laser_findings(wiring, reports)
        findings += _overruns(reports, rate)
        findings += base_findings(wiring, reports)
        findings += _failed_sensors(reports, is_fed)
        findings += [_BLOCKED] * all(report.get("blocked") == "true" for report in reports)
        findings += [_BEHIND] * all(report.get("behind") == "true" for report in reports)
        findings += [
            each for role, each in _BY_ROLE.items() if all(report.get("role") == role for report in reports)
        ]
    state = seen.states[name]
    if seen.failed_checks.get(name) and state in (State.FAULT, State.PAUSED):
        return findings  # the failed check is named, and explains the state
    said = reports[-1].get("message", "") if reports else ""
    if waits := [_WAITS[each] for each in _WAITS if each.text in said and each.state == state]:
        findings += waits
    elif state in _STATES:
        findings.append(_STATES[state])
    elif state in (State.WAITING, State.BLIND) and is_fed and _BY_ROLE["waiting"] not in findings:
        findings.append(_WITHOUT_SENSING)
    return findings


def _drops(wiring: Wiring, reports: Reports, step_rate: float, explained: list[str]) -> Iterator[Finding]:
    expected = step_rate * (len(wiring.neighbours) + 1)  # messages a second
    for reason, rate in reports.drops().items():
        if reason not in explained:
            yield Finding(
                "dropped_messages",
                f"it drops {rate:.0f} or more messages a second: {reason}.",
                (_LOAD_REMEDIES | _CONTENT_REMEDIES).get(
                    reason, "Correct what the driver or neighbour sends."
                ),
                is_fault=reason not in _LOAD_REMEDIES
                or (reason != "duplicate" and rate > _TOLERATED * expected),
            )


def _links(
    wiring: Wiring, reports: Reports, peers: list[str], is_fed: bool, seen: Observation
) -> Iterator[Finding]:
    settings = wiring.settings
    silence = settings.timeout(settings.safety.link_timeout)
    if unheard := [name for name in peers if min(reports.numbers(f"{name} message age")) > silence]:
        remedy = "Check the network between them: client isolation on the access point, and firewalls."
        yield Finding("unheard_neighbour", f"it does not hear {', '.join(unheard)}, though we do.", remedy)
    if any(report.get("in file") == "true" for report in reports):  # where most are hidden from each other
        yield _IN_FILE
        return
    ages = {name: min(reports.numbers(f"{name} sighting age")) for name in wiring.neighbours}
    peers = [name for name in peers if seen.left.isdisjoint((name, wiring.name))]
    unseen = [name for name in peers if name in wiring.sensed and ages[name] > settings.timeout(UNSEEN)]
    if settings.looks_around:
        unseen = [name for name in unseen if not _is_bridged(wiring, name, ages[name], seen)]
    if settings.laser_sensor is not None and not settings.published:  # which names nobody until they move
        if unseen and is_fed and seen.states[wiring.name] not in UNARMED:
            problem = f"its laser has not lately named {', '.join(unseen)}."
            remedy = (
                "If they are near and in plain sight, check their collars, and that the lasers are level."
            )
            yield Finding("unseen_neighbour", problem, remedy, is_fault=False)
    elif unseen and is_fed:
        sees_nobody = min(ages.values()) > settings.timeout(UNSEEN)
        may_miss_some = settings.has_blind_side or all(each.max_range for each in settings.carried.values())
        yield Finding(
            "unseen_neighbour",
            f"it {'sees nobody: it ' * sees_nobody}has no recent sighting of {', '.join(unseen)}.",
            "Check their ids, their distance and the line of sight, and that a camera is calibrated.",
            is_fault=(sees_nobody and not settings.looks_around) or not may_miss_some,
        )


def _is_bridged(wiring: Wiring, neighbour: str, age: float, seen: Observation) -> bool:
    """Whether a link between narrow cameras is well enough seen, from either end.

    An active robot looks around by itself when it needs to, so any earlier sighting will do.
    """
    theirs = seen.agents.get(neighbour, Reports()).numbers(f"{wiring.name} sighting age")
    is_active = seen.states[wiring.name] == State.ACTIVE
    return min([age, *theirs]) < (math.inf if is_active else wiring.settings.timeout(UNSEEN))


def _failed_sensors(reports: Reports, is_fed: bool) -> Iterator[Finding]:
    """Those that the agent goes on without. One that sends nothing is named with its wiring."""
    if is_fed and all(report.get("failed sensors") for report in reports):
        remedy = "Restart its driver, and check that nothing covers it."
        yield Finding("failed_sensor", f"{reports[-1]['failed sensors']}.", remedy)


def _overruns(reports: Reports, step_rate: float) -> Iterator[Finding]:
    if reports.growth("loop overruns") > _TOLERATED * step_rate:
        remedy = "Lower `control.rate`, or the processor's load."
        yield Finding("overruns", "its control loop runs late.", remedy, is_fault=False)

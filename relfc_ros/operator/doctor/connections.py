"""Faults in how a robot is connected: its sensors, its base, and the operator's topics."""

from collections.abc import Iterator

from relfc_ros.agent.io import message_types, topics
from relfc_ros.operator.doctor.records import Finding, Observation, Reports, SensorWiring, Wiring
from relfc_ros.sensing.bridge.families import UNEXPECTED_FRAME

_OWN_TF = "Start each detector in its robot's namespace, with -r /tf:=tf."
_OTHER_TOPIC = {
    topics.DRIVE: f"Send a TwistStamped to {topics.STAMPED_DRIVE}.",
    topics.STAMPED_DRIVE: f"Send a Twist to {topics.DRIVE}.",
}


def operator_findings(seen: Observation) -> Iterator[Finding]:
    for topic, expected in message_types.OPERATOR_TOPICS.items():
        yield from _wrong_types(seen, topic, expected, _OTHER_TOPIC.get(topic, "Make it publish that type."))
        yield from _clashes(seen, topic)


def connection_findings(wiring: Wiring, seen: Observation) -> Iterator[Finding]:
    for topic in wiring.topics:
        yield from _clashes(seen, topic)
    for sensor in wiring.sensors:
        yield from _sensor(sensor, seen)
    yield from _attitudes(wiring, seen)
    if wiring.scan and wiring.scan not in seen.heard:
        remedy = "Start its laser's driver, or name the right topic in `topics.scan`."
        yield from _wrong_types(seen, wiring.scan, message_types.SCAN, remedy) or [
            Finding("no_scan", f"it has no scan: {_silence(seen, wiring.scan)}.", remedy)
        ]
    if wiring.settings.control.law != "none":
        yield from _base(wiring, seen)
    if (state := wiring.autopilot_state) and not seen.graph[state].publishers:
        problem = f"nothing publishes {state}, so it cannot wait for its autopilot to obey it."
        yield Finding("no_autopilot_state", problem, "Let mavros load its plugin sys_status.", is_fault=False)


def _clashes(seen: Observation, topic: str) -> Iterator[Finding]:
    found: dict[tuple[str, str], None] = {}
    for publisher, subscriber, reason in seen.graph[topic].clashes:
        if publisher.is_ours or subscriber.is_ours:
            found[(subscriber if publisher.is_ours else publisher).node, reason] = None
    for node, reason in found:
        yield Finding(
            "qos_mismatch",
            f"nothing passes on {topic} to or from {node}, whose QoS does not match: {reason}.",
            "Make its publisher reliable, or its subscription volatile with no deadline or lease.",
            is_fault=not topics.only_listens(node),
        )


def _wrong_types(seen: Observation, topic: str, expected: str, remedy: str) -> list[Finding]:
    return [
        Finding("wrong_type", f"{end.node} publishes {end.type} on {topic}, not {expected}.", remedy)
        for end in seen.graph[topic].publishers
        if end.type != expected
    ]


def _silence(seen: Observation, topic: str) -> str:
    if publishers := seen.graph[topic].publishers:
        return f"{publishers[0].node} advertises {topic}, but sends nothing"
    return f"nothing publishes {topic}"


def _sensor(sensor: SensorWiring, seen: Observation) -> Iterator[Finding]:
    topic, reports = sensor.topic, seen.bridges.get(sensor.reporter, Reports())
    bridge = "bridge" if sensor.label == "sensor" else f"{sensor.label}'s bridge"
    is_heard = topic in seen.heard
    # A sign of life is heard too, and must not hide that no reading comes.
    is_reading = is_heard and not (reports and reports.numbers("readings")[-1] == 0)
    misplaced = list(_misplaced_tags(sensor, seen, reports)) if not is_reading else []
    yield from misplaced
    for reason, rate in reports.drops().items():
        if not (misplaced and reason.startswith(UNEXPECTED_FRAME)):
            yield Finding(
                "dropped_readings",
                f"its {bridge} drops {rate:.0f} or more readings a second: {reason}.",
                f"Add the id to `{sensor.section}.ids`, if it is a robot's."
                if reason == "unknown id"
                else "Check the driver and its tag size, and the bridge's units, `frame` and `max_range`.",
                is_fault=not is_reading,
            )
    has_driver = any(
        end.type == kind for each, kind in sensor.drivers.items() for end in seen.graph[each].publishers
    )
    if misplaced or is_reading or (is_heard and has_driver):
        return
    bridging = "Give the driver another topic, and read that through a `bridge` section."
    mistyped = _wrong_types(seen, topic, message_types.MEASUREMENTS, bridging)
    for driver, expected in sensor.drivers.items():
        mistyped += _wrong_types(seen, driver, expected, "Correct `bridge.type` or `bridge.topic`.")
    yield from mistyped
    problem, remedy = _silence(seen, topic), "Start its driver in the robot's namespace, or add a `bridge`."
    if sensor.drivers and not reports:
        problem, remedy = "no sensor_bridge reports", "Start it with the agent: relfc up --robot does."
    elif sensor.drivers and reports.growth("messages") > 0:
        problem = "its bridge gets messages, but no valid reading of another robot"
        remedy = "Check `bridge.ids` and any `bridge.frame`, and that a neighbour is in view."
    elif sensor.drivers:
        driver = max(sensor.drivers, key=lambda driver: bool(seen.graph[driver].publishers))
        problem, remedy = _silence(seen, driver), "Start the driver, or correct `bridge.topic`."
    elif seen.graph[topic].publishers:
        remedy = "Check the sensor's power and cable, and its driver's log."
    if not mistyped:
        yield Finding("silent_sensor", f"its {sensor.label} is silent: {problem}.", remedy)


def _misplaced_tags(sensor: SensorWiring, seen: Observation, reports: Reports) -> Iterator[Finding]:
    """Robots' tags that its detector may have seen, and that come where its bridge does not look."""
    key, section = f"dropped: {UNEXPECTED_FRAME}", sensor.section
    frames = [each.removeprefix(key) for report in reports[-1:] for each in report if each.startswith(key)]
    if frames:
        problem = f"robots' tags come under the frame {', '.join(frames)}, which is not `{section}.frame`."
        remedy = f"Set `{section}.frame` to its camera's, with {{robot}} for a robot's name."
        if topics.TF in sensor.drivers:
            remedy += f" If all cameras have one frame, also set `{section}.topic: tf`. {_OWN_TF}"
        yield Finding("tag_frame", problem, remedy)
    elif frame := seen.stray_tags.get(sensor.reporter):
        problem = f"robots' tags come on /tf, under the frame {frame}, and not on `{section}.topic`."
        remedy = (
            f"{_OWN_TF} Or, if each camera has a frame of its "
            f"own, set `{section}.topic: /tf`, and put {{robot}} into `{section}.frame`."
        )
        yield Finding("tag_topic", problem, remedy)


def _attitudes(wiring: Wiring, seen: Observation) -> Iterator[Finding]:
    for source, (topic, _, _) in wiring.attitudes.items():
        if topic not in seen.heard:
            remedy = f"Start its driver, or name the right topic in `topics.{source}`."
            what = "heading" if source == wiring.settings.heading_source else "velocity"
            is_needed = what == "heading" or not wiring.settings.is_driven  # otherwise its commands serve
            yield from _wrong_types(seen, topic, wiring.senses[topic], remedy) or [
                Finding(f"no_{what}", f"it has no {what}: {_silence(seen, topic)}.", remedy, is_needed)
            ]


def _base(wiring: Wiring, seen: Observation) -> Iterator[Finding]:
    topic, view = wiring.cmd_vel, seen.graph[wiring.cmd_vel]
    sent = next(
        (end.type for end in view.publishers if end.is_ours),
        message_types.COMMANDS[wiring.settings.control.cmd_vel],
    )
    bases = [end for end in view.subscribers if not topics.only_listens(end.node)]
    if not bases:
        yield Finding(
            "no_base",
            f"no base listens on {topic}.",
            "Start its driver in the robot's namespace, or name its topic in `topics.cmd_vel`.",
        )
    settings = {kind: setting for setting, kind in message_types.COMMANDS.items()}
    for base in bases:
        if (base.node, sent) not in bases:
            yield Finding(
                "twist_type",
                f"{base.node} listens for {base.type} on {topic}, but the agent sends {sent}.",
                f"Set `control.cmd_vel: {settings[base.type]}`, and restart the agent."
                if base.type in settings
                else "Name a topic for Twist or TwistStamped in `topics.cmd_vel`.",
            )
    agents = [end for end in view.publishers if end.node.endswith("/formation_agent")]
    if len(agents) > len(seen.graph[wiring.control_input].publishers):
        remedy = "Give each robot a `topics.cmd_vel` of its own, without a leading /."
        yield Finding("shared_base", f"several agents command {topic}.", remedy)
    for end in view.publishers:
        if not end.is_ours:
            remedy = "End it, or put a multiplexer before the base."
            yield Finding("other_commander", f"{end.node} also publishes {topic}.", remedy, is_fault=False)

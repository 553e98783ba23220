"""Each fault that relfc doctor knows is planted and found; a healthy swarm raises no alarm."""

import json
import sys
import time
from collections import defaultdict

import pytest
from lab import TRIANGLE, Lab
from support import SQUARE, relfc, scenario_file, scenario_of, wait_for

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.safety.checks.failures import Cause, FailedCheck
from relfc_ros.agent.safety.reasons import UNWATCHED
from relfc_ros.operator.doctor.diagnosis import diagnose
from relfc_ros.operator.doctor.records import Endpoint, Observation, Reports, TopicView

# One DDS participant cannot give a topic two types, so this base is a process of its own.
TWIST_BASE = """
import rclpy
from geometry_msgs.msg import Twist
rclpy.init()
node = rclpy.create_node("old_base")
node.create_subscription(Twist, "/a/cmd_vel", print, 10)
node.create_publisher(Twist, "/b/measurements", 10)
rclpy.spin(node)
"""


def live(test):
    return pytest.mark.ros(pytest.mark.slow(test))


def assert_finds(lab, *expected):
    """Exactly these faults, each as its code and robots. A loaded machine gets longer to discover them."""
    for timeout in (5, 15, 40):
        status, printed, _ = lab.run("doctor", lab.path, "--json", "--timeout", timeout)
        faults = [finding for finding in json.loads(printed)["findings"] if finding["is_fault"]]
        found = {" ".join([fault["code"], *fault["robots"]]): fault for fault in faults}
        if found.keys() == set(expected):
            break
    assert (status, found.keys()) == (1, set(expected))
    return {key: f"{fault['problem']} {fault['remedy']}" for key, fault in found.items()}


@live
@pytest.mark.parametrize("mode", [[], ["--lockstep"]], ids=["real time", "lock-step"])
@pytest.mark.wall_clock
def test_a_healthy_simulated_swarm_raises_no_alarm(start, tmp_path, mode):
    control = {"law": "displacement", "rate": 5, "drive": "differential", "cmd_vel": "twist"}
    path = scenario_file(tmp_path, TRIANGLE, control=control, sensor={"frame": "body"})
    swarm = start("up", path, "--duration", "inf", "--no-viz", "--agents-per-process", 3, *mode)
    wait_for(lambda: "formation error" in swarm.stderr, "the swarm to start")
    finished = relfc("doctor", path, "--timeout", 60)
    assert finished.returncode == 0 and "No fault found in 3 robots" in finished.stdout, finished.stdout
    assert swarm.process.poll() is None


@live
@pytest.mark.wall_clock
def test_a_missing_agent_a_silent_sensor_a_missing_base_and_another_scenario_are_found(ros, start, tmp_path):
    lab = Lab(ros, start, tmp_path, SQUARE)
    lab.agent("a")
    lab.base("a")
    lab.agent("b")
    lab.sensor("b")
    lab.agent("c", {"control.rate": 4})
    said = assert_finds(lab, "silent_sensor a", "no_base b", "another_scenario c", "missing_agent d")
    assert "nothing publishes /a/measurements" in said["silent_sensor a"]


@live
@pytest.mark.wall_clock
def test_the_silent_one_of_two_sensors_is_named_and_a_robot_with_none_is_not(ros, start, tmp_path):
    robots = {"b": {"sensors": ["front"]}, "c": {"sensors": []}}
    lab = Lab(ros, start, tmp_path, sensors={"front": {}, "rear": {}}, robots=robots)
    for name in "abc":
        lab.agent(name)
        lab.base(name)
    for name in "ab":
        lab.sensor(name, topic="measurements/front")
    said = assert_finds(lab, "silent_sensor a")["silent_sensor a"]
    assert "its sensor rear is silent: nothing publishes /a/measurements/rear" in said


@live
@pytest.mark.wall_clock
def test_wrong_types_and_qos_mismatches_are_found(ros, start, tmp_path):
    from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
    from std_msgs.msg import Bool

    lab = Lab(ros, start, tmp_path)
    start(prefix=[sys.executable, "-c", TWIST_BASE])
    for name in "abc":
        lab.agent(name)
    lab.sensor("a")
    lab.sensor("c")
    lab.base("b")
    lab.base("c", QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL))
    ros.node.create_publisher(Bool, "/formation/stop", qos_profile_sensor_data)
    said = assert_finds(lab, "twist_type a", "wrong_type b", "qos_mismatch c", "qos_mismatch")
    assert "Set `control.cmd_vel: twist`" in said["twist_type a"]
    assert "/formation/stop" in said["qos_mismatch"] and "/c/cmd_vel" in said["qos_mismatch c"]


@live
@pytest.mark.wall_clock
def test_clocks_apart_are_pinned_on_the_right_robot_and_sensor(ros, start, tmp_path, monkeypatch):
    from relfc_ros.nodes import formation_agent

    lab = Lab(ros, start, tmp_path)
    lab.robot("a")
    lab.agent("b")
    lab.sensor("b", clock_error=-30)
    lab.base("b")
    monkeypatch.setattr(formation_agent, "steady_clock", lambda _: lambda: time.time() + 2)
    lab.agent("c")
    lab.sensor("c", clock_error=2)
    lab.base("c")
    said = assert_finds(lab, "clocks_apart c", "sensor_clock b")
    assert "ahead of" in said["clocks_apart c"] and "behind" in said["sensor_clock b"]


@live
@pytest.mark.wall_clock
def test_no_heading_a_latched_stop_drops_and_a_twin_are_found(ros, start, tmp_path):
    from nav_msgs.msg import Odometry

    lab = Lab(ros, start, tmp_path, SQUARE, sensor={"frame": "body"})
    for name in "abd":
        lab.robot(name)
    lab.agent("c")
    lab.sensor("c", sees=["a", "b"])
    lab.base("c")
    lab.sensor("b", sees=["stranger"])
    for name in "bcd":
        lab.stream(Odometry, f"/{name}/odom", Odometry)
    assert lab.run("stop", lab.path)[0] == 0
    lab.agent("d")
    faults = "no_heading a", "dropped_messages b", "unseen_neighbour c", "duplicate_agent d", "stopped a b c"
    assert "unknown name" in assert_finds(lab, *faults)["dropped_messages b"]


@live
@pytest.mark.wall_clock
def test_a_silent_sensor_is_traced_through_the_bridge(ros, start, tmp_path):
    from rclpy.parameter import Parameter
    from sensor_msgs.msg import Range

    from relfc_ros.nodes.sensor_bridge import SensorBridge

    bridge = {"kind": "range_topics", "topic": "range/{neighbour}"}
    formation = TRIANGLE | {"start": TRIANGLE["agents"]}
    lab = Lab(ros, start, tmp_path, formation, sensor={"kind": "range"}, bridge=bridge)
    for name in "abc":
        lab.agent(name)
        lab.base(name)
    for name in "ab":
        ros.add(
            SensorBridge(namespace=name, parameter_overrides=[Parameter("scenario", value=str(lab.path))])
        )
    lab.stream(Range, "/a/range/b", lambda: Range(range=2000.0))
    said = assert_finds(lab, "dropped_readings a", "silent_sensor a", "silent_sensor b", "silent_sensor c")
    assert "beyond max_range" in said["dropped_readings a"]
    assert "nothing publishes /b/range/a" in said["silent_sensor b"]
    assert "no sensor_bridge" in said["silent_sensor c"]


def healthy(scenario):
    """An observation of a swarm with nothing wrong."""
    seen = Observation(graph=defaultdict(lambda: TopicView([], [], [])), on_network=list(scenario.names))
    for name in scenario.names:
        agent = Endpoint(f"/{name}/formation_agent", "geometry_msgs/msg/TwistStamped")
        seen.graph[f"/{name}/cmd_vel"] = TopicView([agent], [agent._replace(node="/base")], [])
        seen.graph[f"/{name}/control_input"].publishers.append(agent)
        seen.heard.update([f"/{name}/measurements", f"/{name}/odom"])
        seen.fingerprints[name], seen.states[name] = scenario.fingerprint, State.ACTIVE
    return seen


def reporting(key, *values):
    return lambda seen: seen.agents.update(a=Reports({key: str(value)} for value in values))


def failing(state):
    def plant(seen):
        seen.states["a"] = state
        seen.failed_checks = {name: [FailedCheck(Cause.HEADING, "c", 0.54)] for name in "ab"}

    return plant


def unwatched(seen):
    seen.states["a"], seen.agents["a"] = State.DISARMED, Reports([{"message": f"disarmed; {UNWATCHED.text}"}])


def seeing_nobody(seen):
    seen.agents["a"] = Reports([{"b sighting age": "inf", "c sighting age": "50"}] * 3)


def hidden_in_file(seen):
    seen.agents["a"] = Reports([{"b sighting age": "0.1", "c sighting age": "50", "in file": "true"}] * 3)


def commanding(node):
    return lambda seen: seen.graph["/a/cmd_vel"].publishers.append(
        Endpoint(node, "geometry_msgs/msg/TwistStamped")
    )


@pytest.mark.parametrize(
    ("plant", "expected"),
    [
        (lambda seen: seen.states.pop("a"), [("silent_agent", True)]),
        (lambda seen: seen.states.update(a=State.FAULT), [("internal_error", True)]),
        (lambda seen: seen.states.update(a=State.UNCERTAIN), [("uncertain", True)]),
        (lambda seen: seen.states.update(a=State.BLIND), [("blind", True)]),
        (lambda seen: seen.states.update(a=State.DISARMED), [("disarmed", False)]),
        (lambda seen: seen.on_network.append("z"), [("stranger", False)]),
        (reporting("failed sensors", *["it goes on without its sensor uwb"] * 3), [("failed_sensor", True)]),
        (reporting("failed sensors", "", "it goes on without its sensor uwb", ""), []),
        (commanding("/teleop"), [("other_commander", False)]),
        (commanding("/b/formation_agent"), [("shared_base", True)]),
        (lambda seen: seen.states.update(a=State.PAUSED), [("paused", False)]),
        (failing(State.DISARMED), [("heading", True), ("disarmed", False)]),
        (failing(State.FAULT), [("heading", True)]),
        (unwatched, [("unwatched", True)]),
        (hidden_in_file, [("in_file", False)]),
        (seeing_nobody, [("unseen_neighbour", True)]),
        (reporting("b message age", 4, 5, "inf"), [("unheard_neighbour", True)]),
        (reporting("b message age", "inf", 0.1, 0.1), []),
        (reporting("loop overruns", 0, 10, 20), [("overruns", False)]),
        (reporting("dropped: too late", 0, 40, 80), [("dropped_messages", True)]),
        (reporting("dropped: too late", 0, 1, 2), [("dropped_messages", False)]),
        (reporting("dropped: too late", 0, 500, 500), []),
        (lambda seen: seen.heard.remove("/a/odom"), [("no_velocity", False)]),
        (reporting("b clock offset", "text", "nan", ""), []),
    ],
)
def test_lasting_trouble_is_named_and_a_passing_event_is_not(plant, expected):
    scenario = scenario_of(TRIANGLE, control={"law": "displacement"}, sensor={"field_of_view": 1.0})
    seen = healthy(scenario)
    plant(seen)
    assert [(finding.code, finding.is_fault) for finding in diagnose(scenario, seen)] == expected


@live
@pytest.mark.wall_clock
def test_late_sightings_get_a_longer_window_and_timeout_and_not_a_new_stamp(ros, start, tmp_path):
    lab = Lab(ros, start, tmp_path, {"agents": {"a": [0, 0], "b": [2, 0]}})
    lab.robot("a")
    lab.agent("b")
    lab.sensor("b", clock_error=-1)
    lab.base("b")
    said = assert_finds(lab, "late_sensor b")["late_sensor b"]
    assert "/b/measurements is 1.0 s old" in said and "stamp: arrival" not in said
    assert "`estimator.window` and `safety.sensor_timeout` to at least 1.5" in said


@pytest.mark.parametrize(
    ("topic", "age", "offset", "sections", "expected"),
    [
        ("measurements", 0.3, 0, {}, []),
        ("measurements", 1.0, 1.0, {}, ["late_sensor"]),
        ("measurements", 1.0, 0, {"estimator": {"window": 1.5}}, ["late_sensor"]),
        ("measurements", 1.0, 0, {"estimator": {"window": 1.5}, "safety": {"sensor_timeout": 1.5}}, []),
        ("measurements", -1.0, -1.0, {}, ["sensor_clock"]),
        ("measurements", 3600, 3600, {}, ["sensor_clock"]),
        ("odom", 1.0, 0, {}, ["late_sensor"]),
    ],
)
def test_a_late_sensor_is_told_from_another_clock(topic, age, offset, sections, expected):
    scenario = scenario_of(TRIANGLE, control={"law": "displacement"}, sensor={"frame": "body"}, **sections)
    seen = healthy(scenario)
    seen.heard.update(f"/{name}/odom" for name in scenario.names)
    seen.ages[f"/a/{topic}"] = age
    reporting("sensor clock offset", offset, offset, offset)(seen)
    assert [finding.code for finding in diagnose(scenario, seen)] == expected


@pytest.mark.parametrize(
    ("their_age", "expected"), [("0.1", []), ("50", []), ("inf", ["unseen_neighbour"] * 2)]
)
def test_with_narrow_cameras_one_end_of_a_link_is_enough(their_age, expected):
    sensor = {"field_of_view": 1.0, "frame": "body"}
    scenario = scenario_of(
        TRIANGLE, control={"law": "displacement"}, sensor=sensor, heading={"shared": False}
    )
    seen = healthy(scenario)
    seen.heard |= {f"/{name}/odom" for name in "abc"}
    seen.agents.update(a=Reports([{"b sighting age": "inf"}]), b=Reports([{"a sighting age": their_age}]))
    assert [finding.code for finding in diagnose(scenario, seen)] == expected

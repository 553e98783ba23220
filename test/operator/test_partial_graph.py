"""The commands see the whole graph where they can, and say why where they may not."""

import json
import os
import socket
import sys
from pathlib import Path

import pytest
from support import relfc, scenario_file, wait_for

from relfc_ros.errors import RunError
from relfc_ros.launcher.discovery import as_super_client, check_room, describe_network, discovery_limits

PAIR = {"agents": {"a": [0, 0], "b": [2, 0]}}
LOCALHOST = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
UNSEEN = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}  # a node takes its ports, and talks to nobody

# A participant with one of these profiles has sockets on the loopback interface alone.
PROFILE = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<transport_descriptors><transport_descriptor><transport_id>loopback</transport_id><type>UDPv4</type>
<interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList></transport_descriptor>
</transport_descriptors>
<participant profile_name="test" is_default_profile="true"><rtps>{}
<userTransports><transport_id>loopback</transport_id></userTransports>
<useBuiltinTransports>false</useBuiltinTransports></rtps></participant></profiles>"""
SERVER = """<prefix>44.53.00.5f.45.50.52.4f.53.49.4d.41</prefix><builtin>
<discovery_config><discoveryProtocol>SERVER</discoveryProtocol></discovery_config>
<metatrafficUnicastLocatorList><locator><udpv4><address>127.0.0.1</address><port>{}</port></udpv4></locator>
</metatrafficUnicastLocatorList></builtin>"""
IDLE_NODE = (
    "import rclpy; rclpy.init(); node = rclpy.create_node('idle'); print(flush=True); rclpy.spin(node)"
)
HARDWARE = """
import rclpy
from geometry_msgs.msg import TwistStamped
rclpy.init()
node = rclpy.create_node("base")
node.create_subscription(TwistStamped, "/a/cmd_vel", print, 10)
rclpy.spin(node)
"""
CROWD = """
import rclpy, signal
contexts = [rclpy.Context() for _ in range(40)]
for context in contexts:
    context.init()
nodes = [rclpy.create_node("other", context=each, start_parameter_services=False) for each in contexts]
print(flush=True)
signal.pause()
"""


def with_profile(path, text):
    path.write_text(PROFILE.format(text))
    names = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
    return dict.fromkeys(names, str(path)) | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}


@pytest.fixture
def client(start, tmp_path):
    """The environment of a plain client of a Discovery Server, which runs on the loopback interface."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    serving = os.environ | with_profile(tmp_path / "server.xml", SERVER.format(port))
    server = start(prefix=[sys.executable, "-c", IDLE_NODE], env=serving)
    wait_for(lambda: server.stdout, "the server")
    variables = {"ROS_DISCOVERY_SERVER": f"127.0.0.1:{port}", "ROS_SUPER_CLIENT": "False"}
    return os.environ | with_profile(tmp_path / "client.xml", "") | variables


@pytest.mark.ros
@pytest.mark.slow
@pytest.mark.wall_clock
def test_behind_a_discovery_server_robots_and_bases_are_found(client, start, tmp_path):
    path = scenario_file(tmp_path, PAIR, control={"law": "displacement", "rate": 5})
    base = start(prefix=[sys.executable, "-c", HARDWARE], env=client)
    robot = start("up", path, "--robot", "a", env=client)
    wait_for(lambda: "being watched" in robot.stderr, "the agent")
    assert base.process.poll() is None

    doctor = relfc("doctor", path, "--json", "--timeout", 4, env=client)
    findings = {each["code"]: each for each in json.loads(doctor.stdout)["findings"]}
    assert "silent_sensor" in findings and "no_base" not in findings
    assert "Discovery Server 127.0.0.1" in findings["partial_graph"]["remedy"]  # since b is missing

    stop = relfc("stop", env=client)
    assert (stop.returncode, stop.stdout) == (0, "Stopped: a\n") and "may be more robots" in stop.stderr

    simulation = relfc("up", path, "--network", "--no-viz", "--duration", 1, env=client)
    assert simulation.returncode == 1 and "a real robot called a" in simulation.stderr


@pytest.mark.ros
def test_a_command_that_finds_nobody_names_its_range_and_the_domains_in_use(start):
    elsewhere = start(
        prefix=[sys.executable, "-c", IDLE_NODE], env=os.environ | UNSEEN | {"ROS_DOMAIN_ID": "101"}
    )
    wait_for(lambda: elsewhere.stdout, "the node")
    stop = relfc("stop", "--timeout", 0.2)
    assert stop.returncode == 1 and "RANGE=LOCALHOST looks only on this machine" in stop.stderr
    assert "101" in stop.stderr.partition("have ROS_DOMAIN_ID")[2]


@pytest.mark.ros
def test_among_forty_participants_up_says_at_once_why_it_cannot_start(start, tmp_path):
    crowd = start(prefix=[sys.executable, "-c", CROWD], env=os.environ | UNSEEN)
    wait_for(lambda: crowd.stdout, "the crowd")
    up = relfc("up", scenario_file(tmp_path, PAIR), "--no-viz")
    assert up.returncode == 1 and "32 of those places" in up.stderr and "set ROS_DOMAIN_ID=" in up.stderr
    assert "32 of those places" in " ".join(discovery_limits())


@pytest.mark.parametrize(
    ("environment", "where", "limit"),
    [
        ({}, "ROS domain 0", None),
        ({"ROS_DOMAIN_ID": "7", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, "ROS domain 7", None),
        (LOCALHOST, "this machine only", "RANGE=LOCALHOST"),
        (LOCALHOST | {"ROS_STATIC_PEERS": "r1"}, "domain 0", "and ROS_STATIC_PEERS"),
        (LOCALHOST | {"ROS_DISTRO": "humble"}, "domain 0", None),
        (UNSEEN, "this machine only", "hides every other process"),
        ({"ROS_LOCALHOST_ONLY": "1", "ROS_DISTRO": "jazzy"}, "this machine only", "ROS_LOCALHOST_ONLY=1"),
        ({"ROS_LOCALHOST_ONLY": "1", "ROS_DISTRO": "kilted"}, "domain 0", None),
        ({"ROS_DISCOVERY_SERVER": ";127.0.0.1:11811"}, "Server 127.0.0.1:11811", "Check that it runs"),
        (LOCALHOST | {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}, "domain 0", "rmw_zenohd"),
        ({"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp", "CYCLONEDDS_URI": "c.xml"}, "0", "CYCLONEDDS_URI"),
        ({"FASTRTPS_DEFAULT_PROFILES_FILE": "f.xml"}, "domain 0", "FASTRTPS_DEFAULT_PROFILES_FILE"),
    ],
)
def test_each_setting_that_hides_nodes_is_named(environment, where, limit):
    assert describe_network(environment).endswith(where)
    assert [limit in each for each in discovery_limits(environment)] == [True] * bool(limit)


def test_a_profile_that_asks_for_a_plain_client_is_overruled_but_not_changed(monkeypatch, tmp_path):
    profile, text = tmp_path / "client.xml", "<discoveryProtocol>CLIENT</discoveryProtocol>"
    profile.write_text(text)
    monkeypatch.setenv("FASTDDS_DEFAULT_PROFILES_FILE", str(profile))
    monkeypatch.setenv("FASTRTPS_DEFAULT_PROFILES_FILE", str(tmp_path / "absent.xml"))
    before = dict(os.environ)
    with as_super_client():
        assert ">SUPER_CLIENT<" in Path(os.environ["FASTDDS_DEFAULT_PROFILES_FILE"]).read_text()
    assert (os.environ, profile.read_text()) == (before, text)


def test_nodes_that_could_never_meet_are_not_started():
    with pytest.raises(RunError, match="RANGE=OFF"):
        check_room(2, UNSEEN)
    with pytest.raises(RunError, match="--agents-per-process"):
        check_room(40, LOCALHOST)

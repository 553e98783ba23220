"""A simulation or a replay cannot command a base on another machine, however that base looks for it."""

import math
import sys

import pytest
from hosts import NETWORK
from support import RELFC, relfc, scenario_file, wait_for

from relfc_ros.launcher import messages

pytestmark = [pytest.mark.ros, pytest.mark.wall_clock]

PAIR = {"agents": {"r1": [0, 0], "r2": [2, 0]}, "start": {"r1": [0, 0], "r2": [5, 0]}}
CONTROL = {"law": "displacement", "max_speed": 0.2}
#: Prints a line for each command, and for each topic that it finds.
BASE = """
import rclpy
from geometry_msgs.msg import TwistStamped
rclpy.init()
node, known = rclpy.create_node("base"), set()
node.create_subscription(TwistStamped, "/r1/cmd_vel", lambda _: print("command", flush=True), 10)
while True:
    rclpy.spin_once(node, timeout_sec=0.1)
    for topic in {name for name, _ in node.get_topic_names_and_types()} - known:
        known.add(topic)
        print(topic, flush=True)
"""
AGENT = [sys.executable, "-m", "relfc_ros.nodes.formation_agent", "--ros-args", "-r", "__ns:=/r1"]


@pytest.fixture
def scenario(tmp_path):
    messages.generated_folder("relfc_ros")
    return scenario_file(tmp_path, PAIR, control=CONTROL)


@pytest.fixture
def base(hosts, start):
    """A real base on r1's host, which lists the laptop as a static peer. It shares no memory with it."""
    private = ["sh", "-c", 'mount -t tmpfs tmpfs /dev/shm && exec "$@"', "sh"]
    peers = f"ROS_STATIC_PEERS={hosts.addresses['world']}"
    base = start("-c", BASE, prefix=[*hosts.on("r1"), *private, *NETWORK, peers, sys.executable])
    wait_for(lambda: "/r1/cmd_vel" in base.stdout, "the base")
    return base


def on_laptop(hosts, prefix=RELFC):
    """With discovery settings that invite the base."""
    inviting = ["ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", f"ROS_STATIC_PEERS={hosts.addresses['r1']}"]
    return [*hosts.on("world"), "env", *inviting, *prefix]


@pytest.mark.slow
def test_a_base_with_static_peers_gets_no_command(hosts, base, start, scenario, tmp_path):
    assert (
        start("up", scenario, "--duration", 8, "--record", tmp_path / "bag", prefix=on_laptop(hosts)).finish()
        == 0
    )
    assert start("replay", tmp_path / "bag", prefix=on_laptop(hosts)).finish() == 0
    assert "command" not in base.stdout and "control_input" not in base.stdout and "replay" not in base.stdout

    start("up", scenario, "--robot", "r1", prefix=on_laptop(hosts))
    wait_for(lambda: "command" in base.stdout, "a physical agent's zeros, which show that the way was open")


@pytest.mark.slow
def test_nor_from_a_simulated_agent_that_is_started_by_hand(hosts, base, start, scenario):
    parameters = ["-p", f"scenario:={scenario}", "-p", "simulated:=true", "-p", "armed:=true"]
    start(*parameters, prefix=on_laptop(hosts, AGENT))
    local = start("-c", BASE, prefix=on_laptop(hosts, [sys.executable]))
    wait_for(lambda: local.stdout.count("command") > 160, "eight seconds of commands, on the laptop")
    assert "command" not in base.stdout


@pytest.mark.slow
def test_with_network_it_refuses_to_start_beside_a_real_base(hosts, base, start, scenario):
    up = start("up", scenario, "--duration", 5, "--network", prefix=on_laptop(hosts))
    assert up.finish() == 1
    assert "a real robot called r1 may be on the network: /base listens on /r1/cmd_vel" in up.stderr
    assert "command" not in base.stdout


def test_or_beside_a_real_agent(ros, start, scenario):
    start("up", scenario, "--robot", "r2")
    ros.wait_for(lambda: ros.node.count_publishers("/r2/control_input"), "the robot")
    finished = relfc("up", scenario, "--duration", 5, "--network")
    assert finished.returncode == 1 and "a real robot called r2" in finished.stderr


@pytest.mark.slow
def test_and_it_ends_when_a_real_robot_comes_later(ros, start, scenario):
    up = start("up", scenario, "--duration", "inf", "--network")
    ros.wait_for(lambda: ros.node.count_publishers("/swarm/truth"), "the simulator")
    start("up", scenario, "--robot", "r2")
    assert up.finish() == 1 and "a real robot called r2" in up.stderr


@pytest.mark.slow
def test_a_later_listener_on_the_laptop_is_no_base_but_one_on_another_host_is(hosts, start, scenario):
    up = start("up", scenario, "--duration", "inf", "--network", prefix=on_laptop(hosts))
    wait_for(lambda: "\nt " in up.stderr, "the run")
    local = start("-c", BASE, prefix=on_laptop(hosts, [sys.executable]))
    wait_for(lambda: local.stdout.count("command") > 60, "three seconds of commands, on the laptop")
    assert up.process.poll() is None
    start("-c", BASE, prefix=[*hosts.on("r1"), *NETWORK, sys.executable])
    assert up.finish() == 1 and "/base listens on /r1/cmd_vel" in up.stderr


def test_a_program_on_this_machine_still_gets_the_commands(ros, start, scenario):
    from geometry_msgs.msg import TwistStamped

    commands = ros.collect(TwistStamped, "/r1/cmd_vel")
    start("up", scenario, "--duration", "inf", "--no-viz")
    ros.wait_for(lambda: commands and commands[-1].twist.linear.x, "a command")
    linear = commands[-1].twist.linear
    assert math.hypot(linear.x, linear.y) == pytest.approx(0.2)


def test_where_dds_cannot_be_confined_the_commands_take_another_topic(ros, start, scenario, tmp_path):
    """Each node is given a socket such as another RMW would open, as for its router."""
    from geometry_msgs.msg import TwistStamped

    (tmp_path / "sitecustomize.py").write_text(
        "import socket\nrouter = socket.create_server(('127.0.0.1', 0))\n"
    )
    commands = ros.collect(TwistStamped, "/r1/cmd_vel")
    up = start("up", scenario, "--duration", 3, "--no-viz", prefix=["env", f"PYTHONPATH={tmp_path}", *RELFC])
    moving = ros.collect(TwistStamped, "/r1/simulated_cmd_vel")
    ros.wait_for(lambda: up.process.poll() is not None, "the run")
    assert up.process.returncode == 0 and "simulated commands go to simulated_cmd_vel" in up.stderr
    assert any(command.twist.linear.x for command in moving) and not commands


@pytest.mark.parametrize(("address", "expected"), [("127.0.0.1", "True"), ("0.0.0.0", "False")])
def test_a_socket_on_every_interface_is_a_way_out(start, address, expected):
    program = f"""
import socket
from relfc_ros.launcher.isolation import is_confined
used, unused = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
used.bind(({address!r}, 0))
print(is_confined())
"""
    check = start("-c", program, prefix=[sys.executable])
    assert check.finish() == 0 and check.stdout.strip() == expected

"""Each robot on a host of its own: network namespaces on a bridge, with real loss and a real partition."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from faulty import LAB
from hosts import NETWORK, ROBOTS
from support import RELFC, scenario_file, wait_for

from relfc_ros.launcher import messages, progress

pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.wall_clock]

SQUARE = {
    "agents": {"r1": [0, 0], "r2": [3, 0], "r3": [3, 3], "r4": [0, 3]},
    "start": {"r1": [0, 0], "r2": [2, 0], "r3": [2, 1.5], "r4": [0, 2]},
}
SAFE_DISTANCE = 0.3


@pytest.mark.parametrize("loss", [0, 0.2])
def test_the_swarm_forms_across_hosts_and_lives_through_a_partition(hosts, start, tmp_path, loss):
    messages.generated_folder("relfc_ros")
    control = {"law": "affine", "rate": 10, "max_speed": 0.5, "safe_distance": SAFE_DISTANCE}
    scenario = scenario_file(tmp_path, SQUARE, control=control, simulation={"start_sigma": 0.1})

    def lossy():
        hosts.drop(loss, lambda name: [other for other in hosts.addresses if other != name and loss])

    def status():
        return progress.read_status(tmp_path)

    def is_formed():
        return float(status().text.split()[2]) < 0.1

    def pass_time(seconds):
        end = status().elapsed + seconds
        wait_for(lambda: status().elapsed >= end, "time to pass")

    def operator(*arguments):
        return start(*arguments, prefix=[*hosts.on("world"), *NETWORK, *RELFC])

    lossy()
    robots = [
        start("up", scenario, "--robot", name, prefix=[*hosts.on(name), *NETWORK, *RELFC]) for name in ROBOTS
    ]
    parameters = ["-p", f"scenario:={scenario}", "-p", f"results:={tmp_path}", "-p", "endless:=true"]
    simulator = start(
        "-m",
        "relfc_ros.nodes.swarm_sim",
        "--ros-args",
        *parameters,
        prefix=[*hosts.on("world"), *NETWORK, sys.executable],
    )
    wait_for(lambda: status().elapsed, "the physics to start")
    assert not is_formed()
    assert operator("arm", scenario, "--timeout", 120).finish() == 0
    wait_for(is_formed, "the formation")

    # Under way, the robots split into two groups that cannot hear each other. Their sensors still work.
    moves = [{"at": 0, "velocity": [0.2, 0]}, {"at": 1000, "velocity": [0, 0]}]
    tour = scenario_file(tmp_path, SQUARE, "tour.yaml", control=control, manoeuvre=moves)
    operator("steer", tour)
    pass_time(4)
    hosts.drop(1, lambda name: ROBOTS[2:] if name in ROBOTS[:2] else ROBOTS[:2])
    pass_time(5)
    wait_for(lambda: any("without" in robot.stderr for robot in robots), "them to notice")
    lossy()
    pass_time(3)
    wait_for(is_formed, "the formation, again")
    assert operator("stop", scenario, "--timeout", 120).finish() == 0

    simulator.process.send_signal(signal.SIGINT)
    assert simulator.finish() == 0
    result = progress.read_result(tmp_path)
    assert result.min_distance > SAFE_DISTANCE
    assert np.linalg.norm(result.paths[-1].mean(axis=0) - result.paths[0].mean(axis=0)) > 1


#: Prints each robot's state as it changes. "stop" on its input sends one true on /formation/stop.
WITNESS = """
import select, sys, rclpy
from std_msgs.msg import Bool
from relfc_ros.agent.broadcast import State
from relfc_ros.msg import ControlInput
rclpy.init()
node, states = rclpy.create_node("witness"), {}
def note(name, message):
    if states.get(name) != message.state:
        states[name] = message.state
        print(name, State(message.state).name, flush=True)
for name in sys.argv[1:]:
    node.create_subscription(ControlInput, f"/{name}/control_input", lambda m, name=name: note(name, m), 1)
stop = node.create_publisher(Bool, "/formation/stop", 1)
while True:
    rclpy.spin_once(node, timeout_sec=0.05)
    if stop and stop.get_subscription_count() >= 2 and select.select([sys.stdin], [], [], 0)[0]:
        if input() == "stop":
            stop.publish(Bool(data=True))
        else:  # or DDS would resend the stop to the others, when the link returns
            node.destroy_publisher(stop)
            stop = None
            print("button gone", flush=True)
"""


@pytest.mark.parametrize("restarts", [False, True])
def test_an_old_clear_does_not_release_a_stop_that_one_robot_heard_out_of_reach(
    hosts, start, tmp_path, restarts
):
    messages.generated_folder("relfc_ros")
    names = ROBOTS[:3]
    scenario = scenario_file(tmp_path, LAB["formation"], control={"law": "displacement", "rate": 5})

    def on(host, *arguments, prefix=RELFC, **options):
        return start(*arguments, prefix=[*hosts.on(host), *NETWORK, *prefix], **options)

    def witness(host, *robots):
        return on(host, "-c", WITNESS, *robots, prefix=[sys.executable], stdin=subprocess.PIPE)

    def reach(seen, state, *robots):
        def states():
            return dict(line.split() for line in seen.stdout.splitlines())

        wait_for(lambda: all(states().get(name) == state for name in robots), f"{robots} to be {state}")

    robots = {name: on(name, "up", scenario, "--robot", name) for name in names}
    operator, beside_r1 = witness("world", *names), witness("r1", "r1")
    reach(operator, "DISARMED", *names)
    hosts.run("switch", "ip link set r1 nomaster")
    for command in (["stop"], ["stop", "--clear"]):
        assert on("world", *command).finish() == 0
    reach(operator, "DISARMED", "r2", "r3")
    if restarts:
        robots["r1"].process.send_signal(signal.SIGINT)
        robots["r1"].finish()
        reach(beside_r1, "SHUTDOWN", "r1")
        on("r1", "up", scenario, "--robot", "r1")
    reach(beside_r1, "DISARMED", "r1")
    assert "STOPPED" not in beside_r1.stdout
    for order, answer in ((b"stop\n", ("STOPPED", "r1")), (b"end\n", ("gone", "button"))):
        beside_r1.process.stdin.write(order)
        beside_r1.process.stdin.flush()
        reach(beside_r1, *answer)

    hosts.run("switch", "ip link set r1 master hub")
    reach(operator, "STOPPED", *names)
    assert on("world", "arm", scenario, "--timeout", 120).finish() == 1
    assert beside_r1.stdout.endswith("r1 STOPPED\nbutton gone\n") and beside_r1.stdout.count("STOPPED") == 1
    assert on("world", "stop", scenario, "--clear", "--timeout", 120).finish() == 0

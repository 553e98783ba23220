"""Each robot on a host of its own: network namespaces on a bridge, with real loss and a real partition."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from support import RELFC, scenario_file, wait_for

from relfc_ros.launcher import messages, progress

pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.wall_clock]

ROBOTS = ("r1", "r2", "r3", "r4")
SQUARE = {
    "agents": {"r1": [0, 0], "r2": [3, 0], "r3": [3, 3], "r4": [0, 3]},
    "start": {"r1": [0, 0], "r2": [2, 0], "r3": [2, 1.5], "r4": [0, 2]},
}
SAFE_DISTANCE = 0.3
# Fast DDS would otherwise pass messages through shared memory, round the network.
NETWORK = ["env", "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4"]


class Hosts:
    """The robots' hosts, and one for the world: the simulator and the operator. None reaches outside."""

    def __init__(self, stack):
        self._prefix = f"relfc{os.getpid()}"
        self.addresses = {
            name: f"10.77.0.{number}" for number, name in enumerate(("world", *ROBOTS), start=1)
        }
        for name in ("switch", *self.addresses):
            subprocess.run(["ip", "netns", "add", self._prefix + name], check=True, capture_output=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", self._prefix + name], check=False)
        self.run("switch", "ip link add hub up type bridge mcast_snooping 0")
        for name, address in self.addresses.items():
            self.run(
                "switch", f"ip link add {name} up master hub type veth peer eth0 netns {self._prefix + name}"
            )
            self.run(name, f"ip address add {address}/24 dev eth0")
            self.run(name, "ip link set eth0 up")
            self.run(name, "ip link set lo up")
            self.run(name, "ip route add 224.0.0.0/4 dev eth0")

    def on(self, name):
        return ["ip", "netns", "exec", self._prefix + name]

    def run(self, name, command):
        subprocess.run([*self.on(name), *command.split()], check=True, capture_output=True)

    def drop(self, share, sources):
        """Each robot drops this share of the packets from `sources(robot)`."""
        for name in ROBOTS:
            self.run(name, "nft flush ruleset")
            self.run(name, "nft add table ip radio")
            self.run(name, "nft add chain ip radio in { type filter hook input priority 0 ; }")
            for source in sources(name):
                chance = f"numgen random mod 100 < {round(100 * share)}" if share < 1 else ""
                self.run(name, f"nft add rule ip radio in ip saddr {self.addresses[source]} {chance} drop")


@pytest.fixture
def hosts():
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs ip and nft, from iproute2 and nftables")
    with ExitStack() as stack:
        try:
            hosts = Hosts(stack)
            hosts.drop(0.2, lambda _: ["world"])
            hosts.drop(0, lambda _: [])
        except subprocess.CalledProcessError as error:
            pytest.skip(f"no rights to make network namespaces and filters: {error.stderr.decode().strip()}")
        yield hosts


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

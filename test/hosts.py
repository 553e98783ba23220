"""Hosts for tests: network namespaces on a bridge, with real loss and real partitions."""

import os
import subprocess

ROBOTS = ("r1", "r2", "r3", "r4")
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

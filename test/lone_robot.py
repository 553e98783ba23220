"""One physical robot's processes, with the test as its sensor and its base."""

import os
import time

from live import state_of
from support import scenario_file

from relfc_ros.agent.broadcast import State

PAIR = {"agents": {"a": [0, 0], "b": [1, 0]}}
CONTROL = {"law": "displacement", "max_speed": 0.01}  # so slow that a fixed reading stays plausible
PERIOD = 0.05


def lone_scenario(folder, control=CONTROL, **safety):
    """Its neighbour has no agent, so it must go on without hearing one."""
    return scenario_file(folder, PAIR, control=control, safety={"on_silence": "continue", **safety})


class Bench:
    """Robot a's surroundings. It sees b three metres off, where it should be one."""

    def __init__(self, ros):
        from geometry_msgs.msg import TwistStamped
        from std_msgs.msg import Bool

        from relfc_ros.msg import RelativeMeasurements

        self.ros, self.state = ros, state_of(ros, "a")
        self.commands = ros.collect(TwistStamped, "/a/cmd_vel")
        self.sensor = ros.publisher(RelativeMeasurements, "/a/measurements", 1)
        self.reading = RelativeMeasurements(neighbours=["b"], kinds=[0], values=[3.0, 0.0, 0.0])
        self.timer = ros.node.create_timer(PERIOD, self.sense)
        self._arm = ros.publisher(Bool, "/formation/arm", 1), Bool(data=True)

    def stamp(self):
        return self.ros.node.get_clock().now().to_msg()

    def sense(self):
        self.reading.header.stamp = self.stamp()
        self.sensor.publish(self.reading)

    def is_moving(self):
        return bool(self.commands) and self.commands[-1].twist.linear.x > 0

    def arm(self):
        self.ros.wait_for(lambda: self.state() == State.DISARMED, "a disarmed agent")
        assert not any(command.twist.linear.x for command in self.commands)
        self.ros.wait_for(lambda: self._arm[0].publish(self._arm[1]) or self.is_moving(), "it to move")

    def drive_with_watchdog(self, starter):
        """`starter` is the command that runs both."""
        ros = self.ros
        ros.wait_for(lambda: ros.node.count_publishers("/a/cmd_vel") == 2, "the agent and the watchdog")
        self.arm()
        ros.wait_for(lambda: "is being watched" in starter.stdout + starter.stderr, "the watchdog's word")
        first = len(self.commands)
        ros.wait_for(lambda: len(self.commands) > first + 20, "it to drive for a while")

    def time_to_stop(self, pid, how):
        """Send a process a signal, and return the seconds until the base gets a zero."""
        began = time.monotonic()
        os.kill(pid, how)
        self.ros.wait_for(lambda: not self.is_moving(), "a zero")
        print(f"{how.name}: {time.monotonic() - began:.3f} s")
        return time.monotonic() - began

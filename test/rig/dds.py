"""The world as a ROS node, with each agent a process that is started as on a robot.

Import this only once the `ros` fixture is there.
"""

import math
import time
from collections import Counter
from functools import partial

import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from support import PATIENCE

from relfc_ros.msg import ControlInput, RelativeMeasurements
from rig.laser import Laser
from rig.swarm import EPOCH, Swarm

_NUDGE = 3.0  # s of real time, after which the clock moves on without an agent that has missed a tick


def _stamp(seconds, nanoseconds=0):
    sec, nanosec = divmod(round(seconds * 1e9) + nanoseconds, 10**9)
    return Time(sec=sec, nanosec=nanosec)


class OverDds(Swarm):
    """`ros` and `start` are the fixtures. It returns once every agent runs, disarmed.

    The world publishes /clock a control period at a time, and waits for every robot in `awaited` to step,
    so a busy machine cannot make an agent late. It stands still between calls.
    `processes` has each robot's `relfc up`, `heard` its latest ControlInput, and `commands` a count of
    its messages on `cmd_vel`.
    """

    def __init__(self, ros, start, path, hardware=None, starts=None, obstacles=""):
        super().__init__(path, hardware, starts, obstacles)
        self._ros, self._start = ros, start
        self.node = node = ros.add(rclpy.create_node("rig"))
        self.heard, self.awaited, self._commanded = {}, set(), set()
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._odometry, self._sensors, self._lasers, self.commands = {}, {}, {}, Counter()
        twist = Twist if self.scenario.settings.control.cmd_vel == "twist" else TwistStamped
        for name in self.names:
            self._odometry[name] = node.create_publisher(Odometry, f"/{name}/odom", 10)
            kind, topic = RelativeMeasurements, "measurements"
            if self.world.hardware.robots[name].has_laser:  # which is then its only sensor
                self._lasers[name], kind, topic = Laser(self.world, name), LaserScan, "scan"
            self._sensors[name] = node.create_publisher(kind, f"/{name}/{topic}", 10)
            node.create_subscription(twist, f"/{name}/cmd_vel", partial(self._obey, name), 10)
            node.create_subscription(ControlInput, f"/{name}/control_input", partial(self._hear, name), 10)
        self.processes = {name: start("up", path, "--robot", name, "--use-sim-time") for name in self.names}
        self._run_until(self._is_connected, "the agents to start")
        self.awaited.update(self.names)

    def arm(self):
        status, _, stderr = self.relfc("arm", self.path, "--timeout", PATIENCE / 2)
        assert status == 0, stderr

    def relfc(self, *arguments):
        """Run relfc to its end while the world keeps going. Returns its status, stdout and stderr."""
        command = self._start(*arguments)
        self._run_until(lambda: command.process.poll() is not None, f"relfc {arguments[0]} to end")
        assert "Traceback" not in command.stderr, command.stderr
        return command.process.returncode, command.stdout, command.stderr

    def _run_until(self, condition, what):
        """No faster than real time, so that little happens while a process starts."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"timed out waiting for {what}. {self._connections()}"
            due = time.monotonic() + self._period
            self._run_period()
            self._ros.wait_for(lambda due=due: time.monotonic() >= due, "the period to pass")

    def _connections(self):
        """Tells an agent that DDS has not connected from one that has the clock, yet does not step."""
        readers = {name: each.get_subscription_count() for name, each in self._sensors.items()}
        clocks = [
            each.node_namespace + "/" + each.node_name
            for each in self.node.get_subscriptions_info_by_topic("/clock")
        ]
        return f"Heard: {sorted(self.heard)}. Readers of each sensor: {readers}. Of /clock: {sorted(clocks)}."

    def _is_connected(self):
        self._check_running(self.names)
        publishers = [*self._odometry.values(), *self._sensors.values()]
        return len(self.heard) == len(self.names) and all(
            each.get_subscription_count() for each in publishers
        )

    def _check_running(self, names):
        for name in names:
            up = self.processes[name]
            assert up.process.poll() is None, f"{name} has ended:\n{up.stderr}"

    def _run_period(self):
        super()._run_period()
        self._commanded.clear()
        # Exact periods, which the world's time steps may not add up to: a timer skips a tick that is early.
        self._clock.publish(Clock(clock=_stamp(EPOCH, self._periods * math.ceil(self._period * 1e9))))
        nudge = time.monotonic() + _NUDGE
        self._ros.wait_for(
            lambda: all(map(self._has_stepped, self.awaited)) or time.monotonic() > nudge,
            "the agents to step",
        )
        self._check_running(self.awaited)

    def _has_stepped(self, name):
        message = self.heard[name]
        is_current = message.stamp.sec + message.stamp.nanosec * 1e-9 > self.now - self._period / 2
        is_silent = message.state < ControlInput.JOINING or message.calls.followed == name
        return is_current and (name in self._commanded or is_silent)

    def _hear(self, name, message):
        self.heard[name] = message

    def _obey(self, name, message):
        twist = getattr(message, "twist", message)
        self.world.bases[name].command(twist.linear.x, twist.angular.z)
        self._commanded.add(name)
        self.commands[name] += 1

    def _step(self):
        super()._step()
        for name, laser in self._lasers.items():
            if sweep := laser.sweep():
                message = LaserScan(**dict(zip(sweep._fields[1:-1], map(float, sweep[1:-1]))))
                message.header.stamp, message.ranges = _stamp(EPOCH + sweep.time), sweep.ranges.tolist()
                self._sensors[name].publish(message)

    def _send_odometry(self, name, odometry):
        message = Odometry(child_frame_id=f"{name}/base_link")
        message.header.stamp, message.header.frame_id = _stamp(EPOCH + odometry.time), f"{name}/odom"
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y = odometry.x, odometry.y
        pose.orientation.z, pose.orientation.w = math.sin(odometry.yaw / 2), math.cos(odometry.yaw / 2)
        twist.linear.x, twist.angular.z = odometry.speed, odometry.turn_rate
        self._odometry[name].publish(message)

    def _send_reading(self, name, reading):
        message = RelativeMeasurements(
            neighbours=list(reading.seen),
            kinds=[reading.kind] * len(reading.seen),
            values=[value for polar in reading.seen.values() for value in (*polar, 0.0)],
        )
        message.header.stamp, message.header.frame_id = _stamp(EPOCH + reading.time), f"{name}/sensor"
        self._sensors[name].publish(message)

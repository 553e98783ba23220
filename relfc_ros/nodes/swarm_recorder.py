"""The `swarm_recorder` executable, which writes a rosbag2 folder. Messages are stored as they arrive.

Unlike `ros2 bag record`, it misses no step of a lock-step run, and makes no neighbour resend over the radio.
"""

import struct
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from relfc_ros.agent.io import message_types, topics
from relfc_ros.errors import InputError
from relfc_ros.launcher.node_specs import require_bag_libraries
from relfc_ros.logs.recorded_topics import recorded_types
from relfc_ros.nodes.support.message_classes import message_class
from relfc_ros.nodes.support.running import LATCHED, run_process
from relfc_ros.nodes.support.scenario_parameters import scenario_of
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.nodes.support.timing import wall_timer
from relfc_ros.settings.loader import dump_settings
from relfc_ros.simulation.step_times import EPOCH

_DEPTH = 400  # messages of one topic that may wait while the disk is slow
_FROM_THE_START = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_SIMULATED = QoSProfile(depth=_DEPTH)
#: It matches every publisher, and never makes a radio send anything twice.
_UNOBTRUSIVE = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
_FLUSH_PERIOD = 0.25  # s
_QUIET, _LONGEST_DRAIN = 0.2, 8.0  # s


class SwarmRecorder(SwarmNode):
    """Records the scenario and the topics of a simulated swarm, or of one physical robot, to a bag.

    With an empty `bag` parameter it only publishes the scenario, for another recorder to store.
    """

    def __init__(self) -> None:
        super().__init__("swarm_recorder")
        scenario = scenario_of(self)
        path = self.parameter("bag", "", "The new bag folder. Empty: only publish /swarm/scenario.")
        self._robot = self.parameter("robot", "", "Record this physical robot, not a simulated swarm.")
        self._lockstep = self.parameter("lockstep", False, "Miss nothing, and record in simulated time.")
        self._text = dump_settings(scenario.settings)
        self._bag = None
        if not path:
            self.create_publisher(String, topics.SCENARIO, LATCHED).publish(String(data=self._text))
            return
        require_bag_libraries()
        from relfc_ros.logs.bags.writer import BagWriter

        self._types = recorded_types(scenario, self._robot or None)
        self._bag = BagWriter(path)
        self._has_begun = False
        self._last_arrival = 0.0
        self._awaited = [topics.of_robot(name, topics.CONTROL_INPUT) for name in scenario.names]
        self._subscribe_last: Callable[[], None] | None = None
        self._begin()
        wall_timer(self, _FLUSH_PERIOD, self._upkeep)

    def conclude(self) -> None:
        """Record what is still queued, and close the bag.

        A real robot's neighbours never fall quiet, so on one it waits only briefly.
        """
        if self._bag is None:
            return
        try:
            self._last_arrival = now = time.monotonic()
            deadline = now + (_QUIET if self._robot else _LONGEST_DRAIN)
            while self.executor and time.monotonic() < min(self._last_arrival + _QUIET, deadline):
                self.executor.spin_once(timeout_sec=_QUIET / 4)
        finally:
            self._bag.close()

    def _begin(self) -> None:
        """Write the scenario and subscribe, unless the time is to come from a /clock that is still silent."""
        from relfc_ros.logs.encoding import encode

        assert self._bag
        self._time = round(EPOCH * 1e9) if self._lockstep else self.get_clock().now().nanoseconds
        if not self._time:
            return
        self._has_begun, types = True, self._types
        self._bag.add_topic(topics.SCENARIO, types.pop(topics.SCENARIO), latched=True)
        self._bag.write(topics.SCENARIO, self._time, encode(message_types.TEXT, {"data": self._text}))
        if not self._robot:
            self._subscribe_last = partial(self._subscribe, topics.TRUTH, types.pop(topics.TRUTH))
        for topic, kind in types.items():
            self._subscribe(topic, kind)

    def _upkeep(self) -> None:
        """Flush the bag, and subscribe to the truth once every agent has been found.

        That subscription starts the simulator, which is why it waits.
        """
        assert self._bag
        if not self._has_begun:
            self._begin()
        self._bag.flush()
        if self._subscribe_last and all(map(self.count_publishers, self._awaited)):
            self._subscribe_last()
            self._subscribe_last = None

    def _subscribe(self, topic: str, kind: str) -> None:
        from relfc_ros.logs.bags.types import learn_type

        assert self._bag
        try:
            message = message_class(kind)
            learn_type(kind, _definition)
        except (InputError, OSError, LookupError):
            self.get_logger().warning(f"{topic} is not recorded, since {kind} is not installed.")
            return
        is_operators = topic in message_types.OPERATOR_TOPICS
        qos = _FROM_THE_START if self._lockstep else _SIMULATED
        self._bag.add_topic(topic, kind)
        write = partial(self._write, topic, not is_operators and kind != message_types.TWIST)
        self.create_subscription(
            message, topic, write, _UNOBTRUSIVE if self._robot or is_operators else qos, raw=True
        )

    def _write(self, topic: str, is_stamped: bool, data: bytes) -> None:
        """Write one serialised message to the bag, under the ROS time of its arrival.

        In lock-step it goes under its own stamp instead, with which the data begins. A message without a
        stamp goes under the last one seen.
        """
        assert self._bag
        if not self._lockstep:
            self._time = self.get_clock().now().nanoseconds
        elif is_stamped:
            seconds, nanoseconds = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, 4)
            self._time = max(seconds * 10**9 + nanoseconds, 0)
        self._bag.write(topic, self._time, data)
        self._last_arrival = time.monotonic()


def _definition(kind: str) -> str:
    """The text of an installed type, such as pkg/msg/Name."""
    package, name = kind.split("/msg/")
    return Path(get_package_share_directory(package), "msg", f"{name}.msg").read_text(encoding="utf-8")


def main() -> int:
    return run_process("swarm_recorder", lambda: [SwarmRecorder()])


if __name__ == "__main__":
    sys.exit(main())

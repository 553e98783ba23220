"""The `replay_agent` executable, which runs one robot's filter live on a replayed log."""

import math
import sys
from collections import deque
from functools import partial
from itertools import chain
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray, UInt64

from relfc_ros.agent.io import message_types, topics, wire
from relfc_ros.analysis.rerun import Rerun
from relfc_ros.errors import InputError
from relfc_ros.launcher import replaying
from relfc_ros.logs import readers
from relfc_ros.logs.events import Event, Moved, order
from relfc_ros.msg import RelativeEstimates
from relfc_ros.nodes.support.message_classes import message_class
from relfc_ros.nodes.support.running import COMPLETE, refill, run_process, runs_users_code
from relfc_ros.nodes.support.scenario_parameters import scenario_of
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.scenario.classes import import_classes
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.simulation.step_times import EPOCH

_ANY_PLAYER = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
_REWOUND = 2.0  # s by which a message must be old to show that the player has gone back


class ReplayAgent(SwarmNode):
    """Feeds one robot's filter from the replay's topics, and publishes its estimates.

    It predicts with the recorded inputs and commands nothing.
    """

    def __init__(self) -> None:
        super().__init__("replay_agent")
        self.add_class_folders()
        self._scenario = scenario = scenario_of(self)
        import_classes(scenario, with_law=False)
        name = self.parameter("robot", "", "The robot whose filter this is.")
        is_stepped = self.parameter(
            "stepped", True, "Follow replay_player's steps, not the messages' arrival."
        )
        if name not in scenario.numbers:
            raise InputError(f"parameter robot: {name!r} is not an agent of {scenario.source}.")
        self._robot, self._neighbours = scenario.numbers[name], scenario.plan(name).neighbours
        self._rerun = Rerun(scenario, EPOCH, [self._robot])
        self._answered = math.inf  # the last answer's time; the first message finds it in the future
        self._queues: dict[int, deque[list[Event]]] = {}  # by channel
        self._steps: deque[tuple[float, list[int], list[Moved]]] = deque()
        self._message = RelativeEstimates()
        self._message.header.frame_id = topics.estimates_frame(name, scenario.settings)
        self._estimates = self.create_publisher(
            RelativeEstimates, replaying.replayed(name, topics.ESTIMATES), COMPLETE
        )
        self._rejected = self.create_publisher(UInt64, replaying.replayed(name, replaying.REJECTED), COMPLETE)
        self._channels = replaying.channels(scenario, is_stepped)
        for index, channel in enumerate(self._channels):
            if self._needs(channel):
                self._queues[index] = deque()
                self._subscribe(
                    channel, partial(self._hold, index) if is_stepped else self._follow, is_stepped
                )
        if is_stepped:
            self.create_subscription(Float64MultiArray, replaying.STEP, self._hold_step, COMPLETE)

    def _needs(self, channel: replaying.ReplayedTopic) -> bool:
        settings = self._scenario.settings
        is_shared = channel.kind == message_types.CONTROL_INPUT or settings.shares_sightings
        is_heading = channel.kind != message_types.MEASUREMENTS
        is_shared |= is_heading and (settings.has_tags or "base" in settings.learned)
        is_linked = channel.robot in self._scenario.neighbours[self._robot]
        return channel.robot == self._robot or (is_shared and is_linked)

    def _subscribe(self, channel: replaying.ReplayedTopic, deliver: Any, is_stepped: bool) -> None:
        robot = channel.robot
        read = {
            message_types.MEASUREMENTS: readers.measurement_reader(robot, channel.sensor),
            message_types.CONTROL_INPUT: readers.input_reader(robot, self._scenario),
            message_types.IMU: readers.attitude_reader(robot, wire.read_imu),
            message_types.ODOMETRY: readers.attitude_reader(robot, wire.read_odometry),
        }[channel.kind]

        def receive(message: Any) -> None:
            try:
                events = list(read(message, 0.0))
            except Invalid as reason:
                events = []
                self.get_logger().warning(f"{channel.topic}: {reason}", throttle_duration_sec=5)
            deliver(events)

        qos = COMPLETE if is_stepped else _ANY_PLAYER
        self.create_subscription(message_class(channel.kind), channel.topic, receive, qos)

    def _hold(self, channel: int, events: list[Event]) -> None:
        self._queues[channel].append(events)
        self._take_steps()

    def _hold_step(self, message: Float64MultiArray) -> None:
        self._steps.append(
            replaying.unpack_step(message.data.tolist(), len(self._channels), self._scenario.dimension)
        )
        self._take_steps()

    @runs_users_code
    def _take_steps(self) -> None:
        """Run each step whose messages have all come, so that the order of arrival cannot matter."""
        queues = self._queues.items()
        while self._steps and all(len(queue) >= self._steps[0][1][channel] for channel, queue in queues):
            time, counts, inputs = self._steps.popleft()
            taken = [queue.popleft() for channel, queue in queues for _ in range(counts[channel])]
            for event in sorted(chain(inputs, *taken), key=order):
                self._rerun.take(event)
            if math.isnan(time):
                self._rerun.settle()
                self._rejected.publish(UInt64(data=self._rerun.rejected))
            else:
                self._answer(time)

    @runs_users_code
    def _follow(self, events: list[Event]) -> None:
        """Take messages as they come, and answer about once a control period."""
        for event in (event for event in events if event.time):
            if event.time < self._answered - _REWOUND:
                self._rerun, self._answered = Rerun(self._scenario, event.time, [self._robot]), event.time
            self._rerun.take(event)
            if (
                event.robot == self._robot
                and event.time - self._answered > 0.9 * self._scenario.settings.control.period
            ):
                self._answer(event.time)

    def _answer(self, time: float) -> None:
        message, self._answered = self._message, time
        message.header.stamp.sec, message.header.stamp.nanosec = wire.stamp_parts(time)
        poses = self._rerun.poses(self._robot, time)
        heading = self._rerun.readings.heading(self._robot, time)
        self._estimates.publish(refill(message, wire.estimate_fields(self._neighbours, poses, heading)))


def main() -> int:
    return run_process("replay_agent", lambda: [ReplayAgent()])


if __name__ == "__main__":
    sys.exit(main())

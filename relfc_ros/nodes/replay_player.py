"""Plays any log to the replay agents, never faster than they answer, and scores their estimates."""

import json
import math
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray, UInt64

from relfc_ros.agent.broadcast import Broadcast
from relfc_ros.agent.io import message_types, topics
from relfc_ros.analysis import playback
from relfc_ros.control.layouts import Roster
from relfc_ros.control.membership import Calls, merged_calls
from relfc_ros.errors import InputError, RunError
from relfc_ros.launcher import progress, replaying
from relfc_ros.logs import encoding, readers
from relfc_ros.logs.events import Event, Moved, Sensed, Truth, Turned
from relfc_ros.logs.opening import open_log
from relfc_ros.msg import ControlInput, RelativeEstimates, SwarmTruth
from relfc_ros.nodes.support.message_classes import message_class
from relfc_ros.nodes.support.running import COMPLETE, LATCHED, RELIABLE, run_process
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.nodes.support.timing import wall_timer
from relfc_ros.sensing.frames import Attitude
from relfc_ros.simulation.step_times import EPOCH

_AHEAD = 150  # unanswered messages on one topic. With one more step, that stays within the depth of COMPLETE.
_PACE_PERIOD, _WATCH_PERIOD = 0.03, 0.25  # s
_PATIENCE = 180.0  # s for an answer


class ReplayPlayer(SwarmNode):
    """Publishes a log step by step at the requested rate, and scores the estimates that come back."""

    def __init__(self) -> None:
        super().__init__("replay_player")
        text = self.parameter("request", "", "What to play, as relfc replay and replay.launch.py give it.")
        self._results = self.parameter("results", "", "A folder for the status and the result.")
        if not text:
            raise InputError("there is nothing to play. Start it with relfc replay, or replay.launch.py.")
        request = replaying.ReplayRequest(*json.loads(text))
        self._rate = request.rate
        self._log = open_log(request.paths, request.scenario, request.overrides)
        self._scenario = scenario = self._log.scenario
        self._steps = playback.steps(
            playback.events_from(self._log, request.start), scenario.settings.control.period
        )
        self._next = next(self._steps, None)
        self._scorer = playback.ReplayScorer(self._log)
        self._began: float | None = None  # when every agent had first answered
        self._last_answer, self._played = time.monotonic(), 0.0
        self._is_over = False
        self._rejected: list[float] = []
        self._channels: dict[tuple[type, int, int], tuple[int, str, Any]] = {}
        for index, (robot, kind, topic, sensor) in enumerate(replaying.channels(scenario, is_stepped=True)):
            event = Sensed if kind == message_types.MEASUREMENTS else Turned
            publisher = self.create_publisher(message_class(kind), topic, COMPLETE)
            self._channels[event, robot, sensor] = (index, kind, publisher)
        self._step = self.create_publisher(Float64MultiArray, replaying.STEP, COMPLETE)
        self._truth = self.create_publisher(SwarmTruth, replaying.TRUTH, RELIABLE)
        self._members = self.create_publisher(ControlInput, replaying.PREFIX + topics.MEMBERS, LATCHED)
        self._said: dict[int, tuple[Calls, Roster]] = {}  # by each robot, of the members
        for robot, name in enumerate(scenario.names):
            take = partial(self._take_answer, readers.estimates_reader(robot, scenario))
            self.create_subscription(
                RelativeEstimates, replaying.replayed(name, topics.ESTIMATES), take, COMPLETE
            )
            self.create_subscription(
                UInt64, replaying.replayed(name, replaying.REJECTED), self._take_count, COMPLETE
            )
        wall_timer(self, _PACE_PERIOD, self._play)
        wall_timer(self, _WATCH_PERIOD, self._watch)

    def conclude(self) -> None:
        """Write the result to the `results` folder, or log it if there is none.

        After Ctrl-C the result covers what was played, and the agents' rejections are not known.
        """
        self._log.close()
        if not self._scorer.answered:
            return
        summary = self._scorer.summary(self._rejected if self.is_finished else [math.nan])
        if self._results:
            dropped = self._log.dropped + self._scorer.dropped
            Path(self._results, replaying.RESULT).write_text(json.dumps([summary, dropped]))
        else:
            self.get_logger().info(", ".join(f"{key} {value:.4g}" for key, value in summary.items()))

    def _play(self) -> None:
        scorer = self._scorer
        if self._began is None and scorer.answered:
            self._began = time.monotonic()
        if scorer.unanswered > _AHEAD // 3:  # steps that are sent in bursts wake the agents less often
            return
        while self._next and scorer.unanswered < (1 if self._began is None else _AHEAD):
            if self._began and (self._next.time - EPOCH) / self._rate > time.monotonic() - self._began:
                return
            self._send(self._next)
            self._next = next(self._steps, None)
        if not (self._next or scorer.unanswered or self._is_over):
            self._is_over = True
            self._publish_step(math.nan, [])

    def _send(self, step: playback.ReplayStep) -> None:
        if not self._scorer.unanswered:
            self._last_answer = time.monotonic()
        self._scorer.expect(step)
        self._publish_step(step.time, step.events)
        self._played = step.time - EPOCH
        if step.truth and self._truth.get_subscription_count():
            self._publish_truth(step.truth)

    def _publish_step(self, moment: float, events: list[Event]) -> None:
        counts, inputs = [0] * len(self._channels), []
        for event in events:
            key = type(event), event.robot, event.measurement.sensor if isinstance(event, Sensed) else 0
            if isinstance(event, Moved):
                inputs.append(event)
                self._pass_on_members(event)
            elif key in self._channels:
                index, kind, publisher = self._channels[key]
                publisher.publish(self._encoded(event, kind))
                counts[index] += 1
        self._step.publish(Float64MultiArray(data=replaying.pack_step(moment, counts, inputs)))

    def _pass_on_members(self, moved: Moved) -> None:
        """A viewer needs to know who had which place."""
        if moved.members and moved.members != self._said.get(moved.robot):
            self._said[moved.robot] = moved.members
            calls, rosters = zip(*self._said.values())
            message = Broadcast(moved.time, 0, 0, 0, 0, (), calls=merged_calls(calls), roster=max(rosters))
            self._members.publish(encoding.encode_broadcast(message))

    def _encoded(self, event: Event, kind: str) -> bytes:
        name = self._scenario.names[event.robot]
        if isinstance(event, Sensed):
            return encoding.encode_measurement(event.measurement._replace(stamp=event.time), "")
        assert isinstance(event, Turned)
        return encoding.encode_attitude(
            Attitude(event.time, event.rpy, None if kind == message_types.IMU else (0, 0, 0)), name
        )

    def _publish_truth(self, truth: Truth) -> None:
        known = np.isfinite(truth.positions.sum(axis=1))
        names = [name for name, is_known in zip(self._scenario.names, known) if is_known]
        yaws = np.empty(0) if truth.yaws is None else truth.yaws[known]
        self._truth.publish(encoding.encode_truth(truth.time, names, truth.positions[known], yaws))

    def _take_answer(self, read: readers.Reader, message: RelativeEstimates) -> None:
        self._last_answer = time.monotonic()
        self._scorer.take(*read(message, 0.0))  # type: ignore[arg-type]

    def _take_count(self, message: UInt64) -> None:
        self._rejected.append(message.data)
        self.is_finished = len(self._rejected) == len(self._scenario.names)

    def _watch(self) -> None:
        if self.count_publishers(replaying.STEP) > 1:
            raise RunError("another replay is running here. End it, or set another ROS_DOMAIN_ID.")
        if self._scorer.unanswered and time.monotonic() - self._last_answer > _PATIENCE:
            raise RunError("the agents do not answer. Is a firewall blocking DDS on the loopback interface?")
        if self._results:
            status = (
                progress.Status(self._played, "playing")
                if self._began
                else progress.Status(None, "waiting for the agents")
            )
            progress.write_status(Path(self._results), status)


def main() -> int:
    return run_process("replay_player", lambda: [ReplayPlayer()])


if __name__ == "__main__":
    sys.exit(main())

"""The simulator's node: physics and sensors for every robot, in real time or in lock-step."""

import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from geometry_msgs.msg import Twist
from rclpy.utilities import get_rmw_implementation_identifier
from std_msgs.msg import String

from relfc_ros import msg
from relfc_ros.agent.io import topics, wire
from relfc_ros.agent.trip import TripOrder, TripReport
from relfc_ros.errors import RunError
from relfc_ros.launcher import progress
from relfc_ros.metrics.scorekeeper import Belief
from relfc_ros.msg import ControlInput, RelativeEstimates, SwarmTruth
from relfc_ros.nodes.support.namesakes import check_namesakes
from relfc_ros.nodes.support.running import COMPLETE, RELIABLE, STREAM, run_process, stamp
from relfc_ros.nodes.support.scenario_parameters import scenario_of
from relfc_ros.nodes.support.simulated_hardware import SimulatedHardware
from relfc_ros.nodes.support.steering_topics import follow_steering
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.nodes.support.timing import steady_clock, steady_timer, wall_timer
from relfc_ros.nodes.support.trip_publishers import TripPublishers
from relfc_ros.sensing.frames import padded
from relfc_ros.simulation.environment import Environment

_STATUS_PERIOD = 0.25  # s
_SETTLING = 1.5  # s for the agents to discover what the simulator already has
_RIVAL_WATCH = 5.0  # s after its start in which a simulator gives way to one that was there first


class SwarmSim(SwarmNode):
    """Publishes every simulated robot's sensors and the truth, obeys their commands, and scores the run."""

    def __init__(self) -> None:
        super().__init__("swarm_sim")
        self._scenario = scenario = scenario_of(self)
        self._lockstep = self.parameter(
            "lockstep", False, "Advance when every agent has answered, not on a timer."
        )
        self._endless = self.parameter("endless", False, "Run on past the scenario's duration.")
        self._results = self.parameter(
            "results", "", "A folder for the status and the result, as relfc up reads them."
        )
        self._recorded = self.parameter(
            "wait_for_recorder", False, "Start only once a recorder is listening."
        )
        self._network = self.parameter("network", False, "End if a real robot of the same name appears.")
        # Only Fast DDS can be kept on this machine.
        self._may_meet_robots = self._network or "fastrtps" not in get_rmw_implementation_identifier()
        if os.environ.get("ROS_LOCALHOST_ONLY") == "1":
            self.get_logger().info("To see this swarm from another terminal, set ROS_LOCALHOST_ONLY=1 there.")
        self._now = steady_clock(self)
        self._born = self._now()
        self._environment = Environment(scenario, endless=self._endless)
        self._has_started = False
        self._settled = 0.0  # s for which everyone has been there
        self._commanded: set[int] = set()  # at this step, in lock-step
        self._estimates: dict[int, RelativeEstimates] = {}
        self._heard: set[int] = set()  # likewise, where the measures need the robots' roster
        self._reports: dict[int, TripReport] = {}  # likewise, where the manoeuvre needs a planner
        qos = COMPLETE if self._lockstep else STREAM
        self._trips = (
            TripPublishers(self, COMPLETE if self._lockstep else RELIABLE)
            if scenario.settings.simulates_a_planner
            else None
        )
        self._bases = []
        for robot, name in enumerate(scenario.names):
            obey, note = partial(self._obey, robot), partial(self._note_estimates, robot)
            self._bases.append(
                SimulatedHardware(self, name, scenario.settings.for_robot(name), self._lockstep, obey)
            )
            topic = topics.of_robot(name, topics.ESTIMATES)
            self.create_subscription(RelativeEstimates, topic, note, qos)
            if scenario.layouts:
                topic, hear = topics.of_robot(name, topics.CONTROL_INPUT), partial(self._hear, robot)
                self.create_subscription(ControlInput, topic, hear, qos)
            if self._trips:
                topic, hear = topics.of_robot(name, topics.TRIP_REPORT), partial(self._hear_report, robot)
                self.create_subscription(msg.TripReport, topic, hear, qos)
        if not self._lockstep:
            self.create_subscription(msg.TripOrder, topics.TRIP, self._note_order, STREAM)
        self._truth = self.create_publisher(SwarmTruth, topics.TRUTH, COMPLETE)
        follow_steering(
            self,
            lambda: self._environment.steering,
            lambda order, robot: self._environment.membership.obey(order, robot),
            lambda: self._environment.now,
            lambda _: None,
        )
        self.create_subscription(String, topics.REMOVE, partial(self._set_removed, True), RELIABLE)
        self.create_subscription(String, topics.RESTORE, partial(self._set_removed, False), RELIABLE)
        wall_timer(self, _STATUS_PERIOD, self._watch)

    def conclude(self) -> None:
        if not (result := self._environment.result()):
            return
        if self._results:
            progress.write_result(Path(self._results), result)
        else:
            self.get_logger().info(", ".join(f"{key} {value:.4g}" for key, value in result.summary().items()))
            for warning in result.warnings.values():
                self.get_logger().warning(warning)

    def _watch(self) -> None:
        if self._now() - self._born < _RIVAL_WATCH and self.count_publishers(topics.TRUTH) > 1:
            raise RunError("another simulated swarm is running here. End it, or set another ROS_DOMAIN_ID.")
        if self._may_meet_robots:
            check_namesakes(self, self._scenario, simulated=1, with_bases=self._network)
        environment, awaited = self._environment, [] if self._has_started else self._awaited()
        self._settled = 0.0 if awaited else self._settled + _STATUS_PERIOD
        if not self._has_started and self._settled >= _SETTLING:
            self._start()
        if self._results:
            if environment.step:
                status = progress.Status(environment.elapsed, self._status_text())
            else:
                status = progress.Status(None, f"waiting for {', '.join(awaited[:10]) or 'the agents'}")
            progress.write_status(Path(self._results), status)

    def _status_text(self) -> str:
        _, estimation, formation, nees = self._environment.measures
        return (
            f"formation error {formation:.3f} m   drift {self._environment.scorekeeper.drift():.2f} m/min   "
            f"estimation error {estimation:.3f} m   NEES {nees:.2f}"
        )

    def _awaited(self) -> list[str]:
        """In lock-step no message is ever missed, so the first step itself waits for the agents."""
        names = [] if self._lockstep else self._scenario.names
        awaited = [name for robot, name in enumerate(names) if not self._is_there(robot)]
        if not (self._lockstep or self._now()):  # or its first step would leap from zero to the clock's time
            awaited.append("/clock")
        listeners = {info.node_name for info in self.get_subscriptions_info_by_topic(topics.TRUTH)}
        if self._recorded and not any("recorder" in name for name in listeners):
            awaited.append("the recorder")
        return awaited

    def _is_there(self, robot: int) -> bool:
        """Whether its agent commands its base, hears its sensors, and has been found by its neighbours."""
        topic = topics.of_robot(self._scenario.names[robot], topics.CONTROL_INPUT)
        is_found = self.count_subscribers(topic) >= len(self._scenario.neighbours[robot]) + bool(
            self._scenario.layouts
        )
        return self._bases[robot].is_connected() and is_found

    def _start(self) -> None:
        self._has_started = True
        if not self._lockstep:
            self._environment = Environment(self._scenario, start=self._now(), endless=self._endless)
            steady_timer(self, self._scenario.settings.control.period, self._finish_step)
        self._begin_step()

    def _begin_step(self) -> None:
        environment = self._environment
        measurements = iter(environment.sense())
        for base, attitudes, scan in zip(self._bases, environment.attitudes(), environment.scans()):
            base.publish(measurements, attitudes, scan)
        if self._trips:
            self._plan(self._trips)
        truth = SwarmTruth(
            names=list(self._scenario.names),
            positions=padded(environment.world.positions).ravel().tolist(),
            yaws=environment.world.yaws.tolist(),
        )
        truth.header.stamp, truth.header.frame_id = stamp(environment.now), topics.WORLD_FRAME
        self._truth.publish(truth)
        if not self._lockstep:
            environment.score(self._beliefs())

    def _plan(self, publishers: TripPublishers) -> None:
        """The manoeuvre's planner runs here, so that lock-step can wait for it."""
        environment = self._environment
        order = environment.guide()
        if order or self._lockstep:
            publishers.order(order or TripOrder(environment.now))
        publishers.show(environment.trips.planner.trip, environment.now)

    def _note_order(self, message: msg.TripOrder) -> None:
        self._environment.note_order(wire.read_stamped(TripOrder, message))

    def _hear_report(self, robot: int, message: msg.TripReport) -> None:
        self._reports[robot] = wire.read_stamped(TripReport, message)
        self._advance_if_answered()

    def _finish_step(self) -> None:
        environment, settings = self._environment, self._scenario.settings
        for robot in sorted(self._reports):
            environment.trips.hear(self._scenario.names[robot], self._reports.pop(robot), environment.now)
        if self._lockstep:
            environment.score(self._beliefs())
            self._commanded, self._heard, self._estimates = set(), set(), {}
        environment.advance(None if self._lockstep else self._now())
        is_over = (
            environment.step >= environment.steps
            if self._lockstep
            else environment.elapsed >= settings.simulation.duration
        )
        if is_over and not self._endless:
            self.is_finished = True
        else:
            self._begin_step()

    def _obey(self, robot: int, twist: Twist) -> None:
        self._commanded.add(robot)
        if self._has_started:
            if not self._lockstep:
                self._environment.world.move(self._now())
            self._environment.world.obey(
                robot, (twist.linear.x, twist.linear.y, twist.linear.z), twist.angular.z
            )
            self._advance_if_answered()

    def _note_estimates(self, robot: int, message: RelativeEstimates) -> None:
        self._estimates[robot] = message
        self._advance_if_answered()

    def _hear(self, robot: int, message: ControlInput) -> None:
        self._heard.add(robot)
        self._environment.hear(robot, message.state, wire.read_part(message, "roster"))
        self._advance_if_answered()

    def _advance_if_answered(self) -> None:
        is_heard = not self._scenario.layouts or len(self._heard) == len(self._bases)
        is_heard &= not self._trips or len(self._reports) == len(self._bases)
        if self._lockstep and is_heard and len(self._commanded) == len(self._estimates) == len(self._bases):
            self._finish_step()

    def _beliefs(self) -> Iterator[Belief]:
        numbers, lifetime = self._scenario.numbers, self._scenario.settings.base_timeout
        for robot, message in sorted(self._estimates.items()):
            time, (names, (estimate, *_)) = wire.seconds(message.header.stamp), wire.read_estimates(message)
            if abs(self._environment.now - time) <= lifetime and numbers.keys() >= set(names):
                yield Belief(time, robot, np.array([numbers[name] for name in names], dtype=int), estimate)

    def _set_removed(self, removed: bool, name: String) -> None:
        if name.data not in self._scenario.numbers:
            self.get_logger().warning(f"{name.data!r} is not a robot.", throttle_duration_sec=5)
        elif removed:
            self._environment.removed.add(name.data)
        else:
            self._environment.removed.discard(name.data)


def main() -> int:
    return run_process("swarm_sim", lambda: [SwarmSim()])


if __name__ == "__main__":
    sys.exit(main())

"""The `formation_planner` executable, which takes the formation to each goal on /formation/goal_pose."""

import cmath
import sys
import time
from typing import Any

from geometry_msgs.msg import PoseStamped

from relfc_ros.agent.io import topics
from relfc_ros.errors import InputError
from relfc_ros.launcher.messages import tf_messages
from relfc_ros.navigation.goals import Goal
from relfc_ros.navigation.trip import Outcome, Status, Trip
from relfc_ros.nodes.support.planner_link import PlannerLink
from relfc_ros.nodes.support.running import RELIABLE, run_process, take_with_info
from relfc_ros.nodes.support.scenario_parameters import scenario_of
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.nodes.support.timing import wall_timer
from relfc_ros.sensing.quaternions import to_rpy

_PERIOD = 0.1  # s
_LOOKING = 3.0  # s for which it listens for the transform of a goal's frame


class FormationPlanner(SwarmNode):
    """Between trips it costs the robots nothing. It reads /tf only for a goal in a frame that is not ours."""

    def __init__(self, **options: Any) -> None:
        super().__init__("formation_planner", **options)
        self._link = PlannerLink(self, scenario_of(self))
        self._odometry, self._base = map(
            self.frame, (topics.FORMATION_ODOMETRY_FRAME, topics.FORMATION_FRAME)
        )
        self._pending: tuple[str, complex, float] | None = (
            None  # such a goal's frame and place, and when it came
        )
        self._tf: Any = None
        self._trip: Trip | None = None  # until its end has been logged
        self.create_subscription(PoseStamped, topics.GOAL, self._take_goal, RELIABLE)
        wall_timer(self, _PERIOD, self._watch)

    def conclude(self) -> None:
        self._link.close()

    def _take_goal(self, message: PoseStamped) -> None:
        frame, place = (
            message.header.frame_id.lstrip("/"),
            complex(message.pose.position.x, message.pose.position.y),
        )
        self._pending = None
        if frame in (self._base, topics.FORMATION_FRAME):
            self._go(Goal(place))
        elif frame in (self._odometry, topics.FORMATION_ODOMETRY_FRAME):
            self._go(Goal(place, is_relative=False))
        else:
            self._pending = frame, place, time.monotonic()
            self._tf = self._tf or self.create_polled_subscription(tf_messages().TFMessage, "/tf", 100)

    def _watch(self) -> None:
        if self._pending:
            self._look_up(*self._pending)
        elif self._tf:
            self.destroy_subscription(self._tf)
            self._tf = None
        if self._trip and self._trip.status.outcome:
            self.get_logger().info(f"The trip is over: {self._trip.status.text}.")
            self._trip = None

    def _look_up(self, frame: str, place: complex, came: float) -> None:
        links = [
            each.transform
            for message, _ in take_with_info(self._tf)
            for each in message.transforms
            if (each.header.frame_id, each.child_frame_id) == (frame, self._odometry)
        ]
        if links:
            shift, turn = links[-1].translation, links[-1].rotation
            yaw = to_rpy((turn.x, turn.y, turn.z, turn.w))[2]
            self._pending = None
            self._go(Goal((place - complex(shift.x, shift.y)) * cmath.rect(1, -yaw), is_relative=False))
        elif time.monotonic() - came > _LOOKING:
            self._pending = None
            self._refuse(f"its frame {frame[:60]!r} is unknown. Give it in {self._odometry} or {self._base}")

    def _go(self, goal: Goal) -> None:
        try:
            self._trip = self._link.go(goal)
        except InputError as error:
            self._refuse(str(error))

    def _refuse(self, reason: str) -> None:
        self._link.publishers.tell(Status(Outcome.ENDED, f"a goal was refused: {reason}"))
        self.get_logger().warning(f"A goal was refused: {reason}.")


def main() -> int:
    return run_process("formation_planner", lambda: [FormationPlanner()])


if __name__ == "__main__":
    sys.exit(main())

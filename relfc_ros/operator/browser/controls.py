"""Carries out the page's requests, on the topics that `relfc arm`, `stop`, `steer` and the like use."""

import cmath
import math
import time
from collections.abc import Hashable
from typing import Any

from geometry_msgs.msg import PoseStamped

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.io import topics
from relfc_ros.control.limits.speed import SpeedLimit
from relfc_ros.control.membership import merged_calls
from relfc_ros.control.steering import CRUISE_SHARE
from relfc_ros.nodes.support.running import RELIABLE
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.operator import arm_stop
from relfc_ros.operator.operator_node import RollCall
from relfc_ros.operator.steering_publisher import PERIOD, SteeringPublisher
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.rehearsal import NOBODY, ROBOT_ORDERS
from relfc_ros.view.held_keys import HeldKeys
from relfc_ros.view.requests import Request
from relfc_ros.view.trip import Pose

_PATIENCE = 10.0  # s for which an order is repeated to robots that do not confirm it
_ARMING = 1.5  # s for which arming is, since it must not outlast the operator's attention
_OLDEST = 2.0  # s after which a request that could start a motion is no longer what the operator wants
_SPEED, _TURN_RATE = 1.0, 0.5  # the most that the page asks for, in m/s and rad/s


class Controls:
    """All its publishers exist from the start, so that a stop does not wait for DDS to connect them."""

    def __init__(self, node: SwarmNode, scenario: Scenario, roll: RollCall) -> None:
        self._node, self._roll, self._shapes = node, roll, scenario.shape_set.names
        self._steering, self._keys = SteeringPublisher(node), HeldKeys()
        self._goals = node.create_publisher(PoseStamped, topics.GOAL, RELIABLE)
        self.formation: Pose | None = None  # in the picture that the page has
        self._calls = {order: arm_stop.Call(order) for order in ROBOT_ORDERS}
        self._orders = {
            "stop": arm_stop.StopAll(),
            "clear": arm_stop.Clear(time.monotonic()),
            "arm": arm_stop.Arm(),
            "disarm": arm_stop.disarm(),
            **self._calls,
        }
        for order in self._orders.values():
            order.prepare(node)
            order.listen(node)
        self._action = ""  # the last order, until it is settled
        self._is_repeating = False
        self._given = self._doubted = 0.0  # when it was given, and when a robot last had not obeyed it
        self._confirmed: set[str] = set()
        slowest = min(SpeedLimit(own).speed for own in scenario.settings.fleet)
        self.top_speed = min(CRUISE_SHARE * slowest, _SPEED)
        self._top_turn_rate = min(self.top_speed / (scenario.shape_set.radii[0] or math.inf), _TURN_RATE)

    def obey(self, page: Hashable, request: Request) -> None:
        action, value, made = request
        now = time.monotonic()
        if action not in ("stop", "disarm") and abs(now - made) > _OLDEST:
            self._keys.release(page)
        elif action == "drive":
            self._keys.hold(page, value, min(made, now))
        elif action == "goal":
            self._send_goal(complex(*value))
        elif action == "scale":
            self._steering.set_scale(float(value))
        elif action == "shape":
            if value in self._shapes:
                self._steering.set_shape(value)
        elif action in self._calls:
            is_known = value in self._roll.states or (action, value) == ("follow", NOBODY)
            if is_known and not self._is_stopping:
                self._calls[action].robot = value
                self._give(action, now, now)
        elif action == "stop" or not self._is_stopping:  # nothing may cut a stop short
            self._give(action, min(made, now), now)

    def forget(self, page: Hashable) -> None:
        self._keys.release(page)

    def tick(self) -> None:
        now = time.monotonic()
        if self._action:
            self._follow_order(now)
        if (direction := self._keys.to_send(now)) is not None:
            velocity = [self.top_speed * share for share in direction[:3]]
            self._steering.drive(velocity, self._top_turn_rate * direction[3], now)

    def finish(self) -> None:
        """End any steering, and see a stop through, before the process ends."""
        self._keys.release_all()
        if self._steering.is_driving:
            self._steering.let_go()
        while self._is_stopping and time.monotonic() - self._given < _OLDEST:
            self._orders["stop"].send()
            time.sleep(PERIOD)

    def status(self) -> dict[str, Any]:
        """Who has confirmed the last order, or any stop that holds, and whether the swarm can be steered."""
        self._orders["stop"].watch(self._roll)
        states = self._roll.states
        is_stopped = State.STOPPED in states.values()
        action = self._action or ("stop" if is_stopped else "")
        order, calls = self._orders[action or "arm"], merged_calls(self._roll.calls.values())
        missing = order.awaited(self._roll)
        return {
            "order": action,
            "is_repeating": self._is_repeating,
            "confirmed": [name for name in order.concerned(self._roll) if name not in missing],
            "missing": missing,
            "is_stopped": is_stopped,
            "is_armed": self._roll.is_any_armed,
            "left": sorted(calls.left),
            "followed": calls.followed,
            "top_speed": self.top_speed,
        }

    @property
    def _is_stopping(self) -> bool:
        return self._action == "stop" and self._is_repeating

    def _send_goal(self, place: complex) -> None:
        if pose := self.formation:
            goal, relative = PoseStamped(), (place - pose.origin) * cmath.rect(1, -pose.yaw)
            goal.header.frame_id = self._node.frame(topics.FORMATION_FRAME)
            goal.pose.position.x, goal.pose.position.y = relative.real, relative.imag
            self._goals.publish(goal)

    def _give(self, action: str, made: float, now: float) -> None:
        self._keys.release_all()
        self._orders[action].begin(made)
        self._action, self._is_repeating, self._given, self._doubted = action, True, now, now
        self._follow_order(now)

    def _follow_order(self, now: float) -> None:
        """Repeat it until all have obeyed. If some never do, show that until the others' states change."""
        order, before = self._orders[self._action], self._confirmed
        order.watch(self._roll)
        awaited = order.awaited(self._roll)
        self._confirmed = order.concerned(self._roll).keys() - awaited
        if awaited:
            self._doubted = now
        is_obeyed = now - self._doubted > arm_stop.STEADY
        patience = _ARMING if self._action in ("arm", "join") else _PATIENCE
        if not self._is_repeating:
            self._action = "" if is_obeyed or before - self._confirmed else self._action
        elif is_obeyed or order.is_overruled or now - self._given > patience:
            self._is_repeating = False
            self._action = "" if is_obeyed or order.is_overruled else self._action
            order.conclude(self._node, self._roll)
        else:
            order.send()

"""The operator's orders. Each is repeated until the robots' own messages show that it has been obeyed."""

import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Bool, String

from relfc_ros.agent.broadcast import UNARMED, State
from relfc_ros.agent.io import topics
from relfc_ros.agent.swarm.stops import Stop
from relfc_ros.nodes.support.running import RELIABLE, STREAM, spin_until
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.operator.operator_node import RollCall, operator_node, robots_on_network
from relfc_ros.operator.sim_clock import SimClock

_REPEAT = 0.05  # s
STEADY = 0.3  # s for which all must agree, since a stop that is still spreading can undo an order
_DISCOVERY = 3.0  # s without a new robot, after which a swarm of unknown names is taken to be complete


class Order:
    """A message for every robot, and the states that show that it has been obeyed."""

    obeyed: Collection[State]
    #: Whether a stop or a fault has overruled it. It is then never sent again, or it would undo that.
    is_overruled = False

    def prepare(self, node: Node) -> None:
        """Create its publishers and subscriptions."""

    def listen(self, node: Node) -> None:
        """Create the subscriptions that can wait until it is on its way."""

    def begin(self, now: float) -> None:
        """Start over, so that it can be given again on the same publishers. `now` is by `time.monotonic`."""

    def send(self) -> None:
        """Send it once more. The topics are volatile, so a robot that is found late needs a later copy."""

    def call(self, node: Node, roll: RollCall) -> None:
        """Add the robots that it has reached to those that must answer."""
        roll.include(robots_on_network(node))

    def watch(self, roll: RollCall) -> None:
        """Look at the robots' answers so far."""

    def concerned(self, roll: RollCall) -> dict[str, State | None]:
        """The states of those that must obey. One that has left may be switched off."""
        members = roll.members
        return {name: state for name, state in roll.states.items() if name in members or state is not None}

    def awaited(self, roll: RollCall) -> list[str]:
        """Those of them that have yet to."""
        return [name for name, state in self.concerned(roll).items() if state not in self.obeyed]

    def conclude(self, node: Node, roll: RollCall) -> None:
        """Do any last work, once it is no longer being sent."""

    def flush(self) -> None:
        """Wait briefly for what `conclude` sent to arrive, before the process ends."""


class _Flag(Order):
    def __init__(self, topic: str, value: bool, obeyed: Collection[State]) -> None:
        self._topic, self._message, self.obeyed = topic, Bool(data=value), obeyed

    def prepare(self, node: Node) -> None:
        self._publisher = node.create_publisher(Bool, self._topic, RELIABLE)

    def send(self) -> None:
        self._publisher.publish(self._message)


class StopAll(_Flag):
    """Stops the swarm, and any other under a namespace within its own, since a stop must not miss.

    Agents report their state only when they step. While /clock stands, their record of stops answers.
    """

    def __init__(self) -> None:
        super().__init__(topics.STOP, True, UNARMED - {State.DISARMED})
        self._issued: dict[tuple[str, int], int] = {}  # each node's count of stops, when first heard
        self._latched: set[str] = set()  # the robots whose count has grown since, as it does at each repeat
        self.nested: dict[str, Any] = {}  # the publisher for each of those namespaces

    def listen(self, node: Node) -> None:
        from relfc_ros.msg import Stops

        node.create_subscription(Stops, topics.STOPS, self._hear, STREAM)

    def begin(self, now: float) -> None:
        self._issued, self._latched = {}, set()

    def send(self) -> None:
        for publisher in (self._publisher, *self.nested.values()):
            publisher.publish(self._message)

    def call(self, node: Node, roll: RollCall) -> None:
        for robot in robots_on_network(node, nested=True):
            outer = robot.rpartition("/")[0]
            if outer and not node.count_subscribers(topic := f"/{outer}{topics.STOP}"):
                continue  # as in a replay
            if outer and outer not in self.nested:  # a new dict, as another thread reads it
                self.nested = self.nested | {outer: node.create_publisher(Bool, topic, RELIABLE)}
            roll.include([robot])

    def watch(self, roll: RollCall) -> None:
        if roll.clock.stoppage:
            roll.states |= dict.fromkeys(self._latched & roll.states.keys(), State.STOPPED)

    def _hear(self, message: Any) -> None:
        for entry in message.stops:
            first = self._issued.setdefault((entry.robot, entry.boot_id), entry.issued)
            if entry.issued > max(first, entry.cleared):
                self._latched.add(entry.robot)
            elif entry.issued <= entry.cleared and entry.issued > first:
                self._latched.discard(entry.robot)


def disarm() -> Order:
    return _Flag(topics.ARM, False, UNARMED)


class Arm(_Flag):
    """Arming clears faults, so it is not repeated to a robot that was armed and has since been disarmed."""

    def __init__(self) -> None:
        super().__init__(topics.ARM, True, set(State) - UNARMED)
        self._armed: set[str] = set()

    def begin(self, now: float) -> None:
        self.is_overruled, self._armed = False, set()

    def watch(self, roll: RollCall) -> None:
        self._armed.update(roll.who(lambda state: state in self.obeyed))
        has_lapsed = not self._armed.isdisjoint(roll.who(lambda state: state in UNARMED))
        self.is_overruled |= has_lapsed or State.STOPPED in roll.states.values()

    def concerned(self, roll: RollCall) -> dict[str, State | None]:
        return roll.members


class Call(Order):
    """One of `ROBOT_ORDERS`, for a `robot`. To join also arms, so that is not repeated over a fault."""

    def __init__(self, order: str, robot: str = "") -> None:
        self._order, self.robot = order, robot
        self.begin(0.0)

    def prepare(self, node: Node) -> None:
        self._publisher = node.create_publisher(String, topics.ROBOT_ORDERS[self._order], RELIABLE)

    def begin(self, now: float) -> None:
        self.is_overruled = self._was_armed = False

    def send(self) -> None:
        self._publisher.publish(String(data=self.robot))

    def watch(self, roll: RollCall) -> None:
        if self._order == "join":
            is_armed = self._is_armed(roll)
            self.is_overruled |= self._was_armed and not is_armed
            self._was_armed |= is_armed
        elif self._order == "follow":
            self.is_overruled |= self.robot in roll.left

    def concerned(self, roll: RollCall) -> dict[str, State | None]:
        """Its robot, and all that are heard. The others learn of it from those."""
        return {
            name: state for name, state in roll.states.items() if state is not None or name == self.robot
        } or roll.states

    def awaited(self, roll: RollCall) -> list[str]:
        may_be_armed = roll.is_any_armed or None in roll.members.values()
        must_arm = self._order == "join" and may_be_armed and not self._is_armed(roll)
        return [
            name
            for name, state in self.concerned(roll).items()
            if state is None
            or not roll.calls[name].has_taken(self._order, self.robot)
            or (must_arm and name == self.robot)
        ]

    def _is_armed(self, roll: RollCall) -> bool:
        return self.robot in roll.who(lambda state: state is not None and state not in UNARMED)


class Clear(Order):
    """Names the stops that some robot knew of before `began`, by `time.monotonic`, and no others."""

    obeyed = set(State) - {State.STOPPED}

    def __init__(self, began: float) -> None:
        self.begin(began)

    def begin(self, now: float) -> None:
        self._began = now
        self._named: dict[tuple, Stop] = {}
        self._later: set[tuple] = set()  # stops that no robot is yet known to have had before

    @property
    def has_newer(self) -> bool:
        """Whether a stop has come that it must not release."""
        return bool(self._later)

    def prepare(self, node: Node) -> None:
        from relfc_ros.msg import Stops  # not before: it may need building, and a stop cannot wait

        self._publisher = node.create_publisher(Stops, topics.STOPS, RELIABLE)
        self._flag = node.create_publisher(Bool, topics.STOP, RELIABLE)
        node.create_subscription(Stops, topics.STOPS, self._hear, STREAM)

    def send(self) -> None:
        from relfc_ros.nodes.support.stop_relay import stops_message

        if named := self._named:
            self._publisher.publish(stops_message(named.values()))

    def conclude(self, node: Node, roll: RollCall) -> None:
        """Other programs that listen on /formation/stop get one false, if nothing is left to release."""
        listeners = [end.node_name for end in node.get_subscriptions_info_by_topic(topics.STOP)]
        others = [name for name in listeners if name not in ("formation_agent", "watchdog")]
        is_released = roll.states and not self._later and not self.awaited(roll)
        if is_released and not all(map(topics.only_listens, others)):
            self._flag.publish(Bool(data=False))

    def flush(self) -> None:
        self._flag.wait_for_all_acked(Duration(seconds=STEADY))

    def _hear(self, message: Any) -> None:
        from relfc_ros.nodes.support.stop_relay import read_stop

        now = time.monotonic()
        for entry in message.stops:
            found = read_stop(entry)
            key = found[:3]
            if found.issued <= found.cleared or now - entry.known_for <= self._began:
                self._named = self._named | {key: found.as_cleared}  # a new one, as another thread reads it
                self._later.discard(key)
            elif key not in self._named:
                self._later.add(key)


def give(order: Order, roster: Callable[[], Sequence[str]], timeout: float, use_sim_time: bool) -> RollCall:
    """Repeat `order` until all obey or `timeout` passes. Returns the robots in `roster()` or on the network.

    The order is on its way before `roster` is called, so a slow or broken scenario cannot hold it up.
    """
    with operator_node("order") as node:
        order.prepare(node)
        with _repeating(order):
            roll = _await_answers(node, order, roster(), timeout, use_sim_time)
        order.conclude(node, roll)
        order.flush()
        return roll


def _await_answers(
    node: SwarmNode, order: Order, names: Sequence[str], timeout: float, use_sim_time: bool
) -> RollCall:
    roll, clock = RollCall(node, names), SimClock(node, use_sim_time)
    order.listen(node)
    is_late, changed, patience = clock.deadline(timeout), time.monotonic(), STEADY if names else _DISCOVERY
    while not is_late() and not (roll.states and time.monotonic() - changed > patience):
        roll.clock = clock.look()
        known = len(roll.states)
        order.call(node, roll)
        spin_until(node, lambda: order.watch(roll), 2 * _REPEAT)
        awaited = order.awaited(roll) and not order.is_overruled
        if len(roll.states) > known or awaited:
            changed = time.monotonic()
    return roll


@contextmanager
def _repeating(order: Order) -> Iterator[None]:
    is_over = threading.Event()

    def repeat() -> None:
        while not (is_over.is_set() or order.is_overruled):
            order.send()
            is_over.wait(_REPEAT)

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    except Exception:  # it cannot be confirmed, but it must still have time to arrive
        time.sleep(_DISCOVERY)
        raise
    finally:
        is_over.set()
        thread.join()

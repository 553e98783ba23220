"""Arming and stopping: an order is repeated until the robots' own messages show that it has been obeyed."""

import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from rclpy.node import Node
from std_msgs.msg import Bool

from relfc_ros.agent import topics
from relfc_ros.agent.broadcast import State
from relfc_ros.nodes.support.running import RELIABLE, spin_until
from relfc_ros.operator.operator_node import RollCall, operator_node, robots_on_network

_REPEAT = 0.05  # s
_STEADY = 0.3  # s for which all must agree, since a neighbour's gossip can still undo an order
_DISCOVERY = 3.0  # s without a new robot, after which a swarm of unknown names is taken to be complete

UNARMED = frozenset({State.DISARMED, State.STOPPED, State.FAULT, State.SHUTDOWN})


@dataclass(frozen=True)
class Order:
    """A message for every robot, and the states that show that it has been obeyed."""

    topic: str
    value: bool
    obeyed: Collection[State]
    refused: Collection[State] = ()  # states in which repeating it cannot help


ARM = Order(topics.ARM, True, set(State) - UNARMED, refused={State.STOPPED})
DISARM = Order(topics.ARM, False, UNARMED)
STOP = Order(topics.STOP, True, UNARMED - {State.DISARMED})
CLEAR = Order(topics.STOP, False, set(State) - {State.STOPPED})


def give(order: Order, roster: Callable[[], Sequence[str]], timeout: float) -> RollCall:
    """Repeat `order` until all obey or `timeout` passes. Returns the robots in `roster()` or on the network.

    The order is on its way before `roster` is called, so a slow or broken scenario cannot hold it up.
    """
    with operator_node("order") as node, _repeating(node, order):
        names = roster()
        roll = RollCall(node, names)
        changed = time.monotonic()
        deadline, patience = changed + timeout, _STEADY if names else _DISCOVERY
        while time.monotonic() < deadline and not (roll.states and time.monotonic() - changed > patience):
            known = len(roll.states)
            roll.include(robots_on_network(node))
            spin_until(node, lambda: False, 2 * _REPEAT)
            if len(roll.states) > known or roll.who(
                lambda state: state not in {*order.obeyed, *order.refused}
            ):
                changed = time.monotonic()
        return roll


@contextmanager
def _repeating(node: Node, order: Order) -> Iterator[None]:
    """The topics are volatile, so a robot that is discovered late gets only a later copy."""
    publisher, is_over = node.create_publisher(Bool, order.topic, RELIABLE), threading.Event()

    def repeat() -> None:
        while not is_over.is_set():
            publisher.publish(Bool(data=order.value))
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

"""What every node's process shares: parameters, quality of service, the executor, and a clean end."""

import contextlib
import gc
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from pathlib import Path
from typing import Any

import rclpy
from builtin_interfaces.msg import Time
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from relfc_ros.agent.io.wire import stamp_parts
from relfc_ros.errors import ClassError, InputError, RunError
from relfc_ros.launcher import last_words

#: For subscriptions to streams. It matches every publisher, and never waits for an old message.
STREAM = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For publishers, whom it lets serve both kinds of subscription, and for the operator's commands.
RELIABLE = QoSProfile(depth=10)
#: For both ends where nothing may be missed, not even before discovery: lock-step and replay.
COMPLETE = QoSProfile(depth=200, durability=DurabilityPolicy.TRANSIENT_LOCAL)
#: For both ends of a fact that is said once, and that a latecomer must get too.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_class_errors: list[ClassError] = []  # for `run_process`


class RelfcNode(Node):
    """The base class of the package's nodes, with read-only parameters and polled subscriptions.

    A node ends its process by setting `is_finished`, and does any last work in `conclude`.
    """

    is_finished = False

    def parameter(self, name: str, default: Any, description: str) -> Any:
        """Declare a read-only parameter, and return its value. A float also takes a whole number."""
        is_number = isinstance(default, float)
        descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=is_number)
        try:
            value = self.declare_parameter(name, default, descriptor).value
            return float(value) if is_number else value
        except (InvalidParameterTypeException, TypeError, ValueError):
            raise InputError(f"parameter {name}: expected a value like {default!r}. {description}") from None

    def add_class_folders(self) -> None:
        """Declare the parameter `class_folders`, and let the user's classes be imported from those."""
        folders = self.parameter("class_folders", [""], "Where a law or an estimator is, if not installed.")
        sys.path += [folder for folder in folders if folder and folder not in sys.path]

    def create_polled_subscription(
        self, kind: type, topic: str, depth: int, is_reliable: bool = False
    ) -> Subscription:
        """A subscription that is read with `take_with_info`, in the node's own time.

        Its last `depth` messages wait in DDS. None of them wakes Python, so they cost less,
        and no flood of them can hold up a timer.
        """
        reliability = ReliabilityPolicy.RELIABLE if is_reliable else ReliabilityPolicy.BEST_EFFORT
        return self.create_subscription(
            kind, topic, _polled, QoSProfile(depth=depth, reliability=reliability)
        )

    @property
    def subscriptions(self) -> Iterator[Subscription]:
        """The subscriptions that an executor is to serve, which leaves out the polled ones."""
        return (each for each in super().subscriptions if each.callback is not _polled)

    def conclude(self) -> None:
        """Called once before the process ends, while it can still publish."""


def runs_users_code(callback: Callable[..., None]) -> Callable[..., None]:
    """Mark a callback whose ClassError ends the process. The executor would log it first, as a crash."""

    @wraps(callback)
    def guarded(*arguments: Any) -> None:
        try:
            callback(*arguments)
        except ClassError as error:
            _class_errors.append(error)

    return guarded


def _polled(_: object) -> None:
    """The callback that marks a subscription as polled. It is never called."""


def take_with_info(subscription: Any) -> list[tuple[Any, dict[str, Any]]]:
    """Take a polled subscription's waiting messages, each with all that the RMW knows of it.

    Its `received_timestamp` is the system time in ns at which DDS got it. Its `publication_sequence_number`
    is its publisher's count of messages, which Humble does not give.
    """
    handle, kind, messages = subscription.handle, subscription.msg_type, []
    with handle:
        for _ in range(subscription.qos_profile.depth):  # a flood must not keep us here
            if (taken := handle.take_message(kind, False)) is None:
                break
            messages.append(taken)
    return messages


def stamp(seconds: float) -> Time:
    """Convert a time in seconds to a ROS Time message."""
    sec, nanosec = stamp_parts(seconds)
    return Time(sec=sec, nanosec=nanosec)


def stamped(kind: type, fields: Any) -> Any:
    """A message of this kind from a named tuple of its fields, as `wire.read_stamped` gives."""
    return kind(**fields._asdict() | {"stamp": stamp(fields.stamp)})


def refill(message: Any, fields: dict[str, Any]) -> Any:
    """Set these fields of a message, and return it. That costs less than building a new one."""
    for name, value in fields.items():
        setattr(message, name, value)
    return message


def new_executor() -> Any:
    """Return an EventsExecutor, which takes a third of the CPU, or else a SingleThreadedExecutor.

    The latter is for versions of rclpy that lack the former.
    """
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


def spin_until(node: Node, is_done: Callable[[], object], timeout: float) -> bool:
    """Spin `node` until `is_done()` or for `timeout` seconds, and return whether it was done in time.

    It is for a command that needs a node only briefly.
    """
    deadline = time.monotonic() + timeout
    while not is_done() and time.monotonic() < deadline:
        rclpy.spin_once(node, timeout_sec=0.02)
    return bool(is_done())


def run_process(name: str, build: Callable[[], Sequence[RelfcNode]]) -> int:
    """Spin the nodes until a signal comes or one of them is finished. Returns the exit status.

    rclpy's own signal handler shuts the context down from another thread, which would race
    with a robot's last zero command. So ours only sets a flag.
    """
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    with contextlib.suppress(OSError):
        Path("/proc/self/comm").write_text(name)  # what ps and top show
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    nodes: Sequence[RelfcNode] = []
    try:
        nodes, executor = build(), new_executor()
        for node in nodes:
            executor.add_node(node)
        gc.freeze()  # or each full collection walks all that was imported, and makes a step late
        while not signals and not nodes[0].is_finished:
            executor.spin_once(timeout_sec=0.1)
            if _class_errors:
                raise _class_errors[0]
    except (InputError, RunError) as error:
        if not (isinstance(error, ClassError) and last_words.leave(error)):
            print(f"{name}: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    finally:
        for node in nodes:
            node.conclude()
        for node in nodes:
            node.destroy_node()
        rclpy.try_shutdown()
    return 0

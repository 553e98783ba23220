"""The operator's steering topics, from the sending end."""

import time
from collections.abc import Callable, Sequence

from geometry_msgs.msg import Twist
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64, String

from relfc_ros.agent import topics
from relfc_ros.agent.broadcast import UNARMED, State
from relfc_ros.control.script import Script
from relfc_ros.errors import RunError
from relfc_ros.nodes.support.running import RELIABLE, spin_until
from relfc_ros.operator.operator_node import RollCall, operator_node
from relfc_ros.settings.schema import Settings

_PERIOD = 0.05  # s between commands, at most
_LAST_ZEROS = 3  # the agents listen best-effort


class SteeringPublisher:
    """What `Script` steers."""

    def __init__(self, node: Node) -> None:
        self._drive = node.create_publisher(Twist, topics.DRIVE, RELIABLE)
        self._scale = node.create_publisher(Float64, topics.SCALE, RELIABLE)
        self._shape = node.create_publisher(String, topics.SHAPE, RELIABLE)

    @property
    def listeners(self) -> int:
        return min(each.get_subscription_count() for each in (self._drive, self._scale, self._shape))

    def drive(self, velocity: Sequence[float], turn_rate: float, now: float) -> None:
        twist = Twist()
        twist.linear.x, twist.linear.y, twist.linear.z = [*velocity, 0.0][:3]
        twist.angular.z = turn_rate
        self._drive.publish(twist)

    def set_scale(self, scale: float) -> None:
        self._scale.publish(Float64(data=scale))

    def set_shape(self, name: str) -> None:
        self._shape.publish(String(data=name))

    def let_go(self) -> None:
        for _ in range(_LAST_ZEROS):
            self._drive.publish(Twist())
            time.sleep(_PERIOD)
        for publisher in (self._drive, self._scale, self._shape):
            publisher.wait_for_all_acked(Duration(seconds=1))


def play(
    settings: Settings,
    timeout: float,
    on_start: Callable[[dict[str, State | None]], None],
    on_blocked: Callable[[str], None],
) -> None:
    """Play the manoeuvre, once the robots are found.

    `on_start` is told of those that will not follow it, and `on_blocked` once of each that is blocked.

    A velocity that the manoeuvre never ends is held until `simulation.duration`, as in a rehearsal.
    """
    script, names = Script(settings.manoeuvre), settings.formation.names
    end = max(settings.simulation.duration, *(move.at for move in settings.manoeuvre))
    period = min(_PERIOD, settings.safety.command_timeout / 3)
    with operator_node("steer") as node:
        steering_publisher, roll = SteeringPublisher(node), RollCall(node, names)
        spin_until(
            node,
            lambda: None not in roll.states.values() and steering_publisher.listeners >= len(names),
            timeout,
        )
        on_start(roll.who(lambda state: state is None or state in UNARMED))
        started, elapsed = time.monotonic(), 0.0
        named: set[str] = set()
        try:
            while not script.is_over and elapsed <= end:
                if State.STOPPED in roll.states.values():
                    raise RunError(
                        f"the swarm was stopped {elapsed:.1f} s into the manoeuvre, which ends it."
                    )
                for name in sorted(roll.blocked - named):
                    on_blocked(name)
                named |= roll.blocked
                elapsed = time.monotonic() - started
                script.play(elapsed, elapsed, steering_publisher)
                spin_until(node, lambda: False, period)
        finally:
            steering_publisher.let_go()

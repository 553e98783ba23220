"""An agent's three publishers. Each keeps one message and refills it, since building one costs more."""

from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile

from relfc_ros.agent import topics, wire
from relfc_ros.agent.agent import Step
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.msg import ControlInput, FailedCheck, RelativeEstimates


class AgentPublishers:
    """Publishes an agent's `cmd_vel`, `control_input` and `estimates`.

    `estimates` goes out only while it has a subscriber, unless `always_estimates`. An agent that only
    estimates has no `cmd_vel` (`drives` is false), since another node commands its base.
    """

    def __init__(
        self, node: Node, plan: AgentPlan, qos: QoSProfile, always_estimates: bool, drives: bool
    ) -> None:
        self._neighbours, self._always_estimates = plan.neighbours, always_estimates
        self._stamped = TwistStamped()
        self._stamped.header.frame_id = topics.body_frame(plan.name)
        self._command = (
            self._stamped if plan.settings.control.cmd_vel == "twist_stamped" else self._stamped.twist
        )
        self._input, self._estimates = ControlInput(), RelativeEstimates()
        self._estimates.header.frame_id = topics.COMMON_FRAME
        self._estimates.header.stamp = self._input.stamp  # one object, set once a step

        def publisher(message: object, topic: str) -> Any:
            return node.create_publisher(type(message), topics.of_robot(plan.name, topic), qos)

        self._commands = publisher(self._command, plan.settings.topics.cmd_vel) if drives else None
        self._inputs = publisher(self._input, topics.CONTROL_INPUT)
        self._estimates_publisher = publisher(self._estimates, topics.ESTIMATES)

    def publish(self, step: Step, base_time: float) -> None:
        """Publish one step. `base_time` stamps the command, since a base checks it against the ROS clock."""
        twist: Twist = self._stamped.twist
        twist.linear.x, twist.linear.y, twist.linear.z = [*step.command.linear, 0.0][:3]
        twist.angular.z = step.command.turn_rate
        self._stamped.header.stamp.sec, self._stamped.header.stamp.nanosec = wire.stamp_parts(base_time)
        if self._commands:
            self._commands.publish(self._command)

        self._input.stamp.sec, self._input.stamp.nanosec = wire.stamp_parts(step.broadcast.stamp)
        fields = wire.broadcast_fields(step.broadcast)
        fields["failed_checks"] = [FailedCheck(**check) for check in fields["failed_checks"]]
        for name, value in fields.items():
            setattr(self._input, name, value)
        self._inputs.publish(self._input)

        if self._always_estimates or self._estimates_publisher.get_subscription_count():
            for name, value in wire.estimate_fields(self._neighbours, step.estimate).items():
                setattr(self._estimates, name, value)
            self._estimates_publisher.publish(self._estimates)

    def flush(self) -> None:
        """Wait briefly until the base has the last command."""
        if self._commands:
            self._commands.wait_for_all_acked(Duration(seconds=0.3))

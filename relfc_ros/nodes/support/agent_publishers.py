"""An agent's three publishers. Each keeps one message and refills it, since building one costs more."""

from functools import lru_cache
from typing import Any

from rclpy.node import Node

from relfc_ros.agent import topics, wire
from relfc_ros.agent.agent import Step
from relfc_ros.agent.broadcast import UNARMED, Broadcast, FrameClaim
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.msg import ControlInput, FailedCheck, FormationFrame, RelativeEstimates
from relfc_ros.nodes.support.base_publisher import BasePublisher
from relfc_ros.nodes.support.running import COMPLETE, RELIABLE, refill

_LAST_ZEROS = 5  # since a base may listen best-effort
_DISCOVERY = 3.0  # s for which they wait for a base, which an agent that died may have left driving


def control_input_fields(broadcast: Broadcast) -> dict[str, Any]:
    """The fields of a ControlInput, but for its stamp, with the sub-messages built."""
    fields = wire.broadcast_fields(broadcast)
    fields["failed_checks"] = [FailedCheck(**check) for check in fields["failed_checks"]]
    fields["formation_frame"] = _formation_frame(broadcast.formation_frame)
    return fields


@lru_cache(maxsize=1)  # with a shared heading it never changes
def _formation_frame(claim: FrameClaim) -> FormationFrame:
    return FormationFrame(**claim._asdict())


class AgentPublishers:
    """Publishes an agent's `control_input`, `cmd_vel` and `estimates`.

    An agent that is not armed sends a few zeros, and then leaves the base to others. `estimates` goes out
    only while it has a subscriber. In `lockstep` all three go out at every step, as the simulator waits for
    them. `cmd_vel` is the topic for commands, or None for an agent that only estimates.
    """

    def __init__(self, node: Node, plan: AgentPlan, cmd_vel: str | None, lockstep: bool) -> None:
        qos = COMPLETE if lockstep else RELIABLE
        self._neighbours, self._lockstep = plan.neighbours, lockstep
        self._input, self._estimates = ControlInput(), RelativeEstimates()
        self._estimates.header.frame_id = topics.estimates_frame(plan.name, plan.settings)
        self._estimates.header.stamp = self._input.stamp  # one object, set once a step
        self._zeros_left = _LAST_ZEROS
        self._waits_left = round(_DISCOVERY * plan.settings.control.rate)

        def publisher(message: object, topic: str) -> Any:
            return node.create_publisher(type(message), topics.of_robot(plan.name, topic), qos)

        self._base = BasePublisher(node, plan.name, plan.settings, qos, cmd_vel) if cmd_vel else None
        self._inputs = publisher(self._input, topics.CONTROL_INPUT)
        self._estimates_publisher = publisher(self._estimates, topics.ESTIMATES)

    def publish(self, step: Step, base_time: float) -> None:
        """Publish one step. `base_time` is by the ROS clock.

        The broadcast goes first, so that the watchdog knows of every command that a base has had.
        """
        self._input.stamp.sec, self._input.stamp.nanosec = wire.stamp_parts(step.broadcast.stamp)
        self._inputs.publish(refill(self._input, control_input_fields(step.broadcast)))

        if self._base and self._is_command_due(self._base, step):
            self._base.publish(step.command.linear, step.command.turn_rate, base_time)

        if self._lockstep or self._estimates_publisher.get_subscription_count():
            fields = wire.estimate_fields(self._neighbours, step.estimate, step.heading, step.forward)
            self._estimates_publisher.publish(refill(self._estimates, fields))

    def flush(self) -> None:
        """Wait briefly until the base has the last command."""
        if self._base:
            self._base.flush()

    def _is_command_due(self, base: BasePublisher, step: Step) -> bool:
        if self._lockstep or step.broadcast.state not in UNARMED:
            self._zeros_left = _LAST_ZEROS
            return True
        if not self._zeros_left:
            return False
        if self._waits_left and not base.is_heard:
            self._waits_left -= 1
        else:
            self._zeros_left -= 1
        return True

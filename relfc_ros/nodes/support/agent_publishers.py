"""An agent's publishers. It keeps a message for each topic and refills it, since building one costs more."""

from typing import Any

from relfc_ros import msg
from relfc_ros.agent.agent import Step
from relfc_ros.agent.broadcast import UNARMED, Broadcast
from relfc_ros.agent.io import topics, wire
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.trip import TripReport
from relfc_ros.msg import ControlInput, Neighbour, Notice, RelativeEstimates, SharedSighting
from relfc_ros.nodes.support.base_publisher import BasePublisher
from relfc_ros.nodes.support.formation_odometry import FormationOdometry
from relfc_ros.nodes.support.running import COMPLETE, RELIABLE, refill, stamped
from relfc_ros.nodes.support.swarm_node import SwarmNode

_PARTS = ("orders", "formation_frame", *wire.PLAIN_PARTS)
_LISTS = {"neighbours": Neighbour, "sightings": SharedSighting, "notices": Notice}
_LAST_ZEROS = 5  # since a base may listen best-effort
_DISCOVERY = 3.0  # s for which they wait for a base, which an agent that died may have left driving


class ControlInputBuilder:
    """Fills one ControlInput again and again, with all its sub-messages."""

    def __init__(self) -> None:
        self.message = ControlInput()
        self._spares: dict[str, list[Any]] = {field: [] for field in _LISTS}

    def filled(self, broadcast: Broadcast) -> ControlInput:
        message, fields = self.message, wire.broadcast_fields(broadcast)
        message.stamp.sec, message.stamp.nanosec = wire.stamp_parts(broadcast.stamp)
        for field in _PARTS:
            refill(getattr(message, field), fields.pop(field))
        for field, spares in self._spares.items():
            spares += [_LISTS[field]() for _ in range(len(fields[field]) - len(spares))]
            fields[field] = list(map(refill, spares, fields[field]))
        return refill(message, fields)


class AgentPublishers:
    """Publishes an agent's `control_input`, `cmd_vel`, `estimates`, any `trip_report` and /formation/odom.

    One that is not armed, or is followed, sends a few zeros, and then leaves the base to others. `estimates`
    goes out only while it has a subscriber. In `lockstep` they go out at every step, as the simulator
    waits for them. `cmd_vel` is the topic for commands, or None for an agent that only estimates.
    """

    def __init__(self, node: SwarmNode, plan: AgentPlan, cmd_vel: str | None, lockstep: bool) -> None:
        qos = COMPLETE if lockstep else RELIABLE
        self._neighbours, self._lockstep = plan.neighbours, lockstep
        self._input, self._estimates = ControlInputBuilder(), RelativeEstimates()
        self._estimates.header.frame_id = topics.estimates_frame(plan.name, plan.settings)
        self._estimates.header.stamp = self._input.message.stamp  # one object, set once a step
        self._zeros_left = _LAST_ZEROS
        self._waits_left = round(_DISCOVERY * plan.settings.control.rate)

        def publisher(message: object, topic: str) -> Any:
            return node.create_publisher(type(message), topics.of_robot(plan.name, topic), qos)

        self._base = BasePublisher(node, plan.name, plan.settings, qos, cmd_vel) if cmd_vel else None
        self._inputs = publisher(self._input.message, topics.CONTROL_INPUT)
        self._estimates_publisher = publisher(self._estimates, topics.ESTIMATES)
        self._reports = publisher(msg.TripReport(), topics.TRIP_REPORT)
        self._always_reports = lockstep and plan.settings.simulates_a_planner
        self._formation = FormationOdometry(node) if plan.settings.holds_centre else None

    def publish(self, step: Step, base_time: float, keeps_base: bool = False) -> None:
        """Publish one step. `base_time` is by the ROS clock. One that `keeps_base` does so even unarmed.

        The broadcast goes first, so that the watchdog knows of every command that a base has had.
        """
        self._inputs.publish(self._input.filled(step.broadcast))

        if self._base and self._is_command_due(self._base, step, keeps_base):
            self._base.publish(step.command.linear, step.command.turn_rate, base_time)

        if self._lockstep or self._estimates_publisher.get_subscription_count():
            fields = wire.estimate_fields(self._neighbours, step.poses, step.heading, step.forward)
            self._estimates_publisher.publish(refill(self._estimates, fields))

        if step.report or self._always_reports:
            self._reports.publish(stamped(msg.TripReport, step.report or TripReport(step.broadcast.stamp)))
        if self._formation and step.formation:
            self._formation.publish(step.formation, base_time)

    def flush(self) -> None:
        """Wait briefly until the base has the last command."""
        if self._base:
            self._base.flush()

    def _is_command_due(self, base: BasePublisher, step: Step, keeps_base: bool) -> bool:
        if self._lockstep or ((keeps_base or step.broadcast.state not in UNARMED) and not step.is_released):
            self._zeros_left = _LAST_ZEROS
            return True
        if not self._zeros_left:
            return False
        if self._waits_left and not base.is_heard:
            self._waits_left -= 1
        else:
            self._zeros_left -= 1
        return True

"""Writes a robot's `control_input`."""

import math
from collections.abc import Sequence
from typing import Any

from relfc_ros.agent.broadcast import MAX_SHARED, Broadcast, FrameClaim, Report, SharedSighting
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.swarm.members import MemberKeeper
from relfc_ros.agent.swarm.stops import StopRecord
from relfc_ros.agent.world import Decision, World
from relfc_ros.control.steering import Steering
from relfc_ros.estimation.tags import tag_offsets


class Outbox:
    """Numbers and fills a robot's messages. The agent counts its `fresh_starts` here."""

    def __init__(
        self, plan: AgentPlan, boot_id: int, stops: StopRecord, steering: Steering, members: MemberKeeper
    ) -> None:
        self._plan, self._boot_id, self._stops, self._steering = plan, boot_id, stops, steering
        self._members = members
        self.sequence = self.fresh_starts = 0

    def brief(self, now: float, decision: Decision, travelled: Sequence[float], **more: Any) -> Broadcast:
        """A message with only what does not rest on the robot's senses."""
        self.sequence += 1
        return Broadcast(
            now,
            self.sequence,
            self._boot_id,
            self._plan.fingerprint,
            int(decision.state),
            decision.command.velocity,
            travelled=travelled,
            fresh_starts=self.fresh_starts,
            stops_version=self._stops.version,
            orders=self._steering.orders(),
            notices=decision.notices,
            calls=self._members.membership.calls,
            roster=self._members.roster,
            **more,
        )

    def full(
        self,
        world: World,
        decision: Decision,
        claim: FrameClaim,
        wind: Sequence[float],
        shares_sightings: bool,
    ) -> Broadcast:
        """The message of a whole step. `wind` is the part of the command that makes up for the wind."""
        settings, body = self._plan.settings, world.body
        attitude, is_measured = body.attitude, settings.estimator.velocity == "odometry"
        return self.brief(
            world.now,
            decision,
            body.odometer.travelled,
            measured_velocity=body.next_velocity(decision.command) if is_measured else (),
            wind_command=wind,
            tag=tag_offsets(settings, attitude),
            heading=attitude[2] if attitude else math.nan,
            neighbours=_reports(world, bool(settings.control.agreement), bool(wind)),
            sightings=_shared_sightings(world) if shares_sightings else (),
            formation_frame=claim,
            centre=world.centre.claim,
            laser=world.sight.laser.report,
            presence=self._members.presence,
        )


def _reports(world: World, agrees: bool, tells_winds: bool) -> dict[str, Report]:
    now, sight, own, result = world.now, world.sight, world.links.alone, {}
    winds = sight.winds.tolist() if tells_winds and sight.winds is not None else None
    for row, (neighbour, last, yaw) in enumerate(zip(world.neighbours, sight.last_vectors, world.frame.yaws)):
        is_offered = agrees and own.usable[row] and row not in sight.tentative
        result[neighbour.name] = Report(
            neighbour.echo[0],
            neighbour.echo[1],
            own.vectors[row] if is_offered else (),
            max(own.variances[row], 1e-12) if is_offered else 0.0,
            last.value if last else (),
            last.variance if last else 0.0,
            now - last.time if last and now > last.time else 0.0,
            yaw,
            winds[row] if winds else (),
        )
    return result


def _shared_sightings(world: World) -> list[SharedSighting]:
    shared = []
    for time, batch in world.sight.sighted:
        _, targets, values, covariances = batch.in_common_frame
        rows = zip(targets, values.tolist(), covariances.reshape(len(targets), -1).tolist())
        shared += [
            SharedSighting(
                world.neighbours[target - 1].name, world.now - time, value, covariance, batch.sensor
            )
            for target, value, covariance in rows
        ]
    return shared[-MAX_SHARED:]

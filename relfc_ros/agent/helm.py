"""Drives one robot among the others and the obstacles, and tells the swarm when it is held back."""

import math
from collections.abc import Sequence

import numpy as np

from relfc_ros.agent.holds import NO_HOLD, Hold, passed_on, strictest
from relfc_ros.agent.inbox import Inbox
from relfc_ros.agent.peers import Peer
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.arrays import Array
from relfc_ros.control.bases.base import Command
from relfc_ros.control.drive import Drive
from relfc_ros.control.headway import Aim
from relfc_ros.control.laws import Demand
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.control.steering import Steering
from relfc_ros.estimation.base import Estimate
from relfc_ros.sensing.frames import yaw_rotation

_UNHEARD_AGE = 0.2  # s: the age given to the velocity of a robot that is sensed but not linked


class Helm:
    """Turns a wanted velocity into a safe command, and keeps the swarm's pace.

    At each step call `command` or `stop`, and then `agree_on_pace`.
    """

    def __init__(self, plan: AgentPlan, steering: Steering) -> None:
        self._steering = steering
        self._plan, self._others = plan, plan.roster - {plan.name}
        self._drive = Drive(plan.settings, plan.dimension, plan.name, plan.heading_offset)
        self._still = [0.0] * plan.dimension
        self.hold = NO_HOLD  # the strictest in the swarm, as far as this robot has heard

    @property
    def is_blocked(self) -> bool:
        """Whether this robot cannot go where the formation wants it."""
        return not self._drive.pace

    @property
    def is_crowded(self) -> bool:
        return self._drive.is_crowded

    def aim(self, demand: Demand | None, turn: float) -> Aim | None:
        """Where the law wants the robot, turned onto its own axes; None if nothing can hold it back."""
        settings = self._plan.settings
        if demand is None or not (
            settings.reads_laser or (settings.nearby_radius and demand.travel is not None)
        ):
            return None
        rotation = yaw_rotation(turn, self._plan.dimension)
        return Aim(rotation @ demand.error, None if demand.travel is None else rotation @ demand.travel)

    def surroundings(
        self, now: float, inbox: Inbox, neighbours: Estimate, peers: Sequence[Peer], turn: float
    ) -> Surroundings:
        """All that the robot must keep clear of. `peers` are those whom `neighbours` places.

        A robot that is sensed but not linked is never heard, and is taken to move with the formation, whose
        axes are `turn` from this robot's.
        """
        known = Surroundings(inbox.perception.with_bystanders(neighbours, now))
        is_steered, cruise = self._steering.is_steered, self._steering.velocity(turn)
        if self._plan.settings.control.safe_distance and (is_steered or inbox.obstacles):
            unheard = len(known.robots.positions) - len(peers)
            velocities = [
                peer.velocity if peer.is_heard(now) and peer.turn is not None else self._still
                for peer in peers
            ]
            known = known._replace(
                velocities=np.reshape(velocities + [cruise or self._still] * unheard, (-1, len(self._still))),
                ages=np.array([max(now - peer.heard, 0.0) for peer in peers] + [_UNHEARD_AGE] * unheard),
                is_steered=is_steered,
            )
        return inbox.obstacles.around(known) if inbox.obstacles else known

    def command(
        self, wanted: Array | None, yaw: float, around: Surroundings, turn_rate: float | None, aim: Aim | None
    ) -> Command:
        """As `Drive.command`. Raises FloatingPointError rather than give one that is not finite."""
        command = self._drive.command(wanted, yaw, around, turn_rate, aim)
        if not math.isfinite(sum(command.linear) + command.turn_rate):
            raise FloatingPointError("the command is not finite")
        return command

    def stop(self) -> Command:
        return self._drive.stop()

    def agree_on_pace(self, now: float, peers: Sequence[Peer]) -> None:
        """Update `hold` from the robot's own and its neighbours', and steer at its pace."""
        drive, farthest = self._drive, self._plan.reach
        heard = [peer.hold for peer in peers if peer.hold.robot and peer.is_heard(now)]
        holds = passed_on(heard, self._others, farthest) if heard else []
        if drive.pace < 1 or drive.gives_way:
            holds.append(Hold(self._plan.name, drive.pace, farthest))
        self.hold = strictest(holds) if holds else NO_HOLD
        self._steering.pace = self.hold.pace if holds else 1.0

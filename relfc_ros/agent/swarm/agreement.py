"""Joins what a robot senses with what its neighbours say, into the snapshot that later stages read."""

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.interlock import Interlock
from relfc_ros.agent.swarm import notices
from relfc_ros.agent.swarm.centre import CentreKeeper
from relfc_ros.agent.swarm.frame import FormationFrame
from relfc_ros.agent.swarm.lead import Lead
from relfc_ros.agent.swarm.links import LinkKeeper
from relfc_ros.agent.swarm.members import MemberKeeper
from relfc_ros.agent.swarm.notices import Cause
from relfc_ros.agent.world import Decision, Senses, World
from relfc_ros.control.reference import Reference
from relfc_ros.control.steering import Steering
from relfc_ros.control.targets import Targets
from relfc_ros.estimation.localiser import Localiser


class Agreement:
    """Agrees in turn on the reference, the places, the axes, the links, who takes part, and the centre."""

    def __init__(
        self, plan: AgentPlan, boot_id: int, steering: Steering, members: MemberKeeper, localiser: Localiser
    ) -> None:
        self._plan, self._steering, self._members = plan, steering, members
        self._links, self.frame = LinkKeeper(plan, localiser), FormationFrame(plan, boot_id)
        self._targets = Targets(plan.place, steering.reference.shares)
        self._centre: CentreKeeper | None = None
        self._lead: Lead | None = None

    def world(self, senses: Senses, interlock: Interlock, last: Decision) -> World:
        """This step's snapshot. `last` is what the robot decided at the step before."""
        neighbours, is_armed = senses.neighbours, interlock.armed
        reference = self._advance_reference(senses, interlock, last)
        members, place = self._members.now(self._steering.shape)
        if reference.shares is not self._targets.shares or place is not self._targets.place:
            self._targets = Targets(place, reference.shares)
        targets, frame = self._targets, self.frame.agree_on_axes(senses, is_armed, last.state)
        links = self._links.update(senses, frame.turns, is_armed)
        received = [notice for each in neighbours if each.is_heard for notice in each.message.notices]
        heeded = notices.heeded(received, self._plan) if received else []
        # With no radio and `on_silence: continue`, a robot keeps its place by its sensor, unheeded.
        # It never follows one of another scenario: each would chase the other for ever.
        has_radio = any(each.is_expected for each in neighbours)
        present = [
            good and each.state >= State.PAUSED and (each.is_expected if has_radio else not each.is_foreign)
            for good, each in zip(self._members.sharing(links.usable, neighbours), neighbours)
        ]
        is_whole = has_radio and not targets.missing(present) and not notices.first(heeded, Cause.LOST)
        world = World(
            *senses, is_armed, last, reference, members, targets, frame, links, present, is_whole, heeded
        )
        world = self._with_centre(self.frame.with_fit(world))
        self._members.update(world, self._steering.shape)
        self._steer_if_followed(world)
        return world

    def _advance_reference(self, senses: Senses, interlock: Interlock, last: Decision) -> Reference:
        """The reference keeps in step with a swarm that moves, even if this robot cannot. Else it waits."""
        is_moving = last.state >= State.DEGRADED or any(
            each.state >= State.DEGRADED and each.is_heard for each in senses.neighbours
        )
        if interlock.stopped:
            is_moving = takes_commands = False
        else:
            takes_commands = interlock.armed or is_moving
        pace, is_led = last.hold.size if last.hold else 1.0, bool(self._members.membership.followed)
        return self._steering.advance(senses.now, is_moving, takes_commands, pace, is_led)

    def _with_centre(self, world: World) -> World:
        if not (self._plan.settings.holds_centre and world.targets.has_place):
            self._centre = None
            return world
        self._centre = self._centre or CentreKeeper(self._plan)
        return world._replace(centre=self._centre.update(world))

    def _steer_if_followed(self, world: World) -> None:
        if world.members.followed != self._plan.name or not world.targets.has_place:
            self._lead = None
        elif world.last.state >= State.DEGRADED:
            self._lead = self._lead or Lead(self._plan, self._steering)
            self._lead.steer(world)

"""Who is in the formation, and where: the operator's calls, and the roster where places are chosen."""

from collections.abc import Sequence

from relfc_ros.agent.broadcast import Broadcast, PresenceClaim
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.swarm.peers import Neighbour
from relfc_ros.agent.swarm.roster import RosterKeeper
from relfc_ros.agent.world import Members, World
from relfc_ros.control.layouts import Roster
from relfc_ros.control.membership import Membership
from relfc_ros.control.place import Place


class MemberKeeper:
    """Gives a robot its `Place`. It outlives the robot's dropping all estimates."""

    def __init__(self, plan: AgentPlan) -> None:
        self._plan, self.membership = plan, Membership(plan.robots, plan.spares)
        self._keeper = plan.layouts and RosterKeeper(plan, plan.layouts)
        self._made_for: tuple[object, ...] = ()
        self._members, self._place = Members(), plan.place
        self._are_members: list[bool] = []  # of the neighbours

    @property
    def roster(self) -> Roster:
        return self._keeper.roster if self._keeper else Roster()

    @property
    def presence(self) -> PresenceClaim:
        return self._keeper.presence.claim if self._keeper else PresenceClaim()

    def check(self, message: Broadcast) -> None:
        """Raise Invalid unless all that a neighbour says of the members is sound."""
        self.membership.check(message.calls)
        if self._keeper:
            self._keeper.check(message)

    def merge(self, message: Broadcast, now: float) -> None:
        self.membership.merge(message.calls)
        if self._keeper:
            self._keeper.merge(message, now)

    def now(self, shape: int) -> tuple[Members, Place]:
        """The members, and this robot's share while this `shape` is commanded. Both last until a change."""
        plan, roster, left = self._plan, self.roster, self.membership.left
        if (made_for := (roster, left, self.membership.followed, plan.layouts and shape)) != self._made_for:
            robots = (plan.name, *plan.neighbours)
            if plan.layouts:
                self._place = plan.layouts.place(roster, shape, robots, left)
            else:
                self._place = plan.place.without(robots, left)
            first = next((name for name in roster.robots or plan.robots if name not in left), "")
            self._members = Members(left, self.membership.followed, first)
            self._made_for, self._are_members = made_for, self._place.is_member[1:].tolist()
        return self._members, self._place

    def sharing(self, usable: Sequence[bool], neighbours: Sequence[Neighbour]) -> list[bool]:
        """Which of the `usable` links are to members that go by the same places as this robot."""
        keeper = self._keeper
        return [
            good and is_member and (not keeper or keeper.is_shared_by(each))
            for good, is_member, each in zip(usable, self._are_members, neighbours)
        ]

    def update(self, world: World, shape: int) -> None:
        """End the step's agreement."""
        if self._keeper:
            self._keeper.update(world, self.membership.left, shape)

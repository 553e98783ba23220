"""The immutable snapshot of one step, which the checks, the permit and the behaviours all read.

Vectors are along the robot's own axes, which with a shared heading are the common frame's.
A sequence with a row for each neighbour is in the order of `AgentPlan.neighbours`.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from relfc_ros.agent.broadcast import CentreClaim, FrameClaim, State
from relfc_ros.agent.perception.laser.scanner import View
from relfc_ros.agent.perception.odometry import Body
from relfc_ros.agent.perception.own_sightings import STALE_RANGE, Sighting
from relfc_ros.agent.safety.reasons import Permit
from relfc_ros.agent.swarm.notices import Notice
from relfc_ros.agent.swarm.peers import Neighbour
from relfc_ros.arrays import Array
from relfc_ros.control.bases.base import Command
from relfc_ros.control.reference import Reference
from relfc_ros.control.targets import Targets
from relfc_ros.estimation.base import Estimate, Poses
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.sensing.frames import rotated


class Sight(NamedTuple):
    """What a robot's sensors and its filter say of its neighbours. A time is -inf if there is none."""

    poses: Poses
    winds: Array | None  # (M, D): at each, less the robot's own, in m/s; None unless they are learned
    sighted: Sequence[tuple[float, RawSightings]]  # its own new sightings, with their times
    new: Sequence[tuple[int, Sighting]]  # the same one by one, with their rows, if it checks or searches
    latest: Mapping[int, Sequence[Sighting | None]]  # of each neighbour by each sensor, likewise
    last_vectors: Sequence[Sighting | None]  # the newest of those that give a whole vector
    hidden: Sequence[bool]  # whether a robot or an obstacle is in the way
    tentative: Sequence[int]  # the rows of those that a single sighting has only just placed
    last_sighted: Sequence[float]  # by an own sighting that was accepted
    last_confirmed: Sequence[float]  # by sightings that tie it to this robot, perhaps through others
    last_overruled: float  # when sightings last showed one of its links to be far off
    last_direction: float  # when it last sensed the direction of any
    last_watched: float  # when any last sensed this robot's direction
    last_reports: Mapping[int, float]  # of each sensor that it trusts, even if that saw nobody
    laser: View
    since: float  # when it began to listen, or last dropped all that it knew

    @property
    def estimate(self) -> Estimate:
        return self.poses.estimate

    def is_ranged(self, row: int, now: float) -> bool:
        """Whether it has lately had a range alone of this neighbour."""
        lasts = (latest[row] for latest in self.latest.values())
        return any(last and len(last.value) == 1 and now - last.time < STALE_RANGE for last in lasts)


class Senses(NamedTuple):
    """What a robot knows before it has agreed on anything."""

    now: float
    body: Body
    sight: Sight
    neighbours: Sequence[Neighbour]


class Frame(NamedTuple):
    """How the formation and the neighbours' axes lie."""

    claim: FrameClaim
    yaws: Sequence[float]  # of each neighbour's axes, by the robot's own filter; NaN where unknown
    turns: Sequence[float | None]  # the same as both robots agree on it; None while they do not


class Links(NamedTuple):
    """A robot's links, each as neighbour minus self."""

    vectors: list[list[float]]  # M of (D,), in m
    variances: list[float]  # each one's expected squared error, in m²
    usable: list[bool]  # whether either end has a good and recently confirmed estimate
    own: "Links | None" = None  # the same by the robot's own estimates alone, if that differs

    @property
    def alone(self) -> "Links":
        return self.own or self

    @property
    def own_vectors(self) -> list[list[float]]:
        """By the robot's own estimate where that is usable, and otherwise as `vectors`."""
        own = self.alone
        return [ours if good else agreed for ours, good, agreed in zip(own.vectors, own.usable, self.vectors)]


class Centre(NamedTuple):
    """The formation's centre, as complex numbers along the formation's axes."""

    claim: CentreClaim = CentreClaim()
    position: complex | None = None  # from where it was at the first arming, in m
    error: complex = 0j  # from it to where the steering has it, by the mean of all who are heard


class Members(NamedTuple):
    """Who has a special part. Who has which place is in the `Targets`."""

    left: frozenset[str] = frozenset()
    followed: str = ""
    first: str = ""  # of the members, in the scenario's order


class Waypoint(NamedTuple):
    """Where a planner sends a robot in single file."""

    way: complex  # from the robot, in m
    speed: float  # in m/s


class Decision(NamedTuple):
    """What came of one step."""

    state: State
    permit: Permit
    command: Command  # or, while it leaves its base to others, its motion
    pace: float = 1.0  # the share of the steered motion that this robot can follow
    notices: Sequence[Notice] = ()  # that it sent
    hold: Notice | None = None  # of the robot that holds the formation back most, or gives way
    has_formed: bool = False  # whether it has ever been permitted to form


class World(NamedTuple):
    """The `Senses`, and what the robot has agreed on with its neighbours."""

    now: float
    body: Body
    sight: Sight
    neighbours: Sequence[Neighbour]
    is_armed: bool
    last: Decision
    reference: Reference
    members: Members
    targets: Targets
    frame: Frame
    links: Links
    present: Sequence[bool]  # whether each neighbour takes part in the formation
    is_whole: bool  # whether every member of the swarm does
    notices: list[Notice]  # that it has heard
    centre: Centre = Centre()
    waypoint: Waypoint | None = None  # unless no planner guides it

    @property
    def is_as_designed(self) -> bool:
        """Whether the law itself can serve, and not only its fallback."""
        return self.is_whole and self.targets.place.is_designed and not self.members.followed

    def on_formation_axes(self, vectors: list[list[float]]) -> list[list[float]]:
        angle = self.frame.claim.yaw
        return [rotated(vector, -angle) for vector in vectors] if angle else vectors

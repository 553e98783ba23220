"""What a robot knows of its neighbours."""

import math
from collections.abc import Sequence

import numpy as np

from relfc_ros.agent.bystanders import Bystanders
from relfc_ros.agent.intake import Intake
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate, Estimator, Verdict
from relfc_ros.estimation.building import build_filter, build_tracker, input_history
from relfc_ros.estimation.gate import threshold
from relfc_ros.estimation.joint import JointFilter
from relfc_ros.estimation.learning.wind import WIND
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.state import Learned
from relfc_ros.sensing.frames import rotated
from relfc_ros.sensing.sightings import Measurement, Sightings
from relfc_ros.sensing.vectors import difference

_CONFIRMATION_WAIT = 1.0  # s for which a robot waits for a second sighting before it trusts a first


class Perception:
    """A robot's sensor, filter and timeline together. All times are on one clock, the robot's own.

    `estimator` replaces the scenario's.
    """

    def __init__(self, plan: AgentPlan, start: float, estimator: type[Estimator] | None = None) -> None:
        settings = plan.settings
        chosen = estimator(plan.model) if estimator else build_filter(plan.model, settings, plan.team)
        self._plan, self._latest, self._intake = plan, chosen, Intake(plan)
        self._inputs = [input_history(settings, plan.dimension) for _ in plan.model.start]
        self.tracker = build_tracker(chosen, settings, start, self._judge, self._inputs)
        self._bystanders = (
            Bystanders(settings, plan.dimension, self._inputs[0]) if settings.nearby_radius else None
        )
        self.attitudes = self._intake.attitudes
        self.shares_sightings = chosen.uses_shared_sightings
        self.last_sighted = [-math.inf] * len(plan.neighbours)  # by an own sighting that was accepted
        #: When sightings last tied each neighbour to this robot, directly or through other neighbours.
        self.last_confirmed = [-math.inf] * len(plan.neighbours)
        self._first_sighted: dict[int, float] = {}  # of those that only one sighting has placed so far
        is_lost = (
            settings.sensor.kind == "range" and settings.heading.shared and plan.model.initial_sigma is None
        )
        #: The numbers of the neighbours that ranges alone cannot place.
        self.awaits_placing = set(range(1, len(plan.neighbours) + 1) if is_lost else ())
        self.rejected = 0
        self.last_overruled = -math.inf  # when sightings last showed one of its links to be far off
        self.consistency = 1.0  # a running mean of the scores; 1 when the noise settings are right

    def sense(self, measurement: Measurement, time: float) -> list[RawSightings]:
        """Take in all of a measurement, or none and raise Invalid. Returns its sightings of neighbours."""
        batches, mixed = self._intake.read(measurement, time)
        for names, batch in mixed:
            if self._bystanders and batch.model.gives_vectors:
                for name, _, target, vector, covariance in zip(names, *batch.in_common_frame):
                    if not target:
                        self._bystanders.sight(name, time, vector, covariance)
        for batch in batches:
            self.tracker.add_sightings(time, batch)
        return batches

    def place_by_neighbour(self, number: int, time: float, vector: Sequence[float], variance: float) -> None:
        """Start from robot `number`'s estimate of this one, if there are only ranges and no start.

        `vector` is this robot minus that one, in m, and `variance` its expected squared error.
        """
        if number in self.awaits_placing:
            size = self._plan.dimension
            sighting = Sightings((number,), (0,), np.array([vector]), variance * np.eye(size)[None])
            self.tracker.add_sightings(time, from_common_frame(sighting, size))
            self.awaits_placing.remove(number)

    def estimate(self, now: float) -> Estimate:
        """The neighbours at `now`, from all data so far."""
        self._latest = self.tracker.at(now)
        return self._latest.estimate()

    def learned(self) -> list[Learned]:
        """The lasting errors that the filter estimates, as of the last `estimate`."""
        return self._latest.learned()

    def winds(self) -> Array | None:
        """The (M, D) wind at each neighbour less the robot's own, likewise; None if it is not learned."""
        if isinstance(self._latest, JointFilter) and WIND in self._latest.state.layout.rows:
            return self._latest.state.mean_of(WIND).reshape(-1, self._plan.dimension)
        return None

    def relative_motion(self, number: int, start: float, end: float, turn: float) -> list[float]:
        """How far robot `number` moved relative to this one between two recent times, by their commands.

        `turn` is the angle from this robot's axes to that one's.
        """
        theirs, _ = self._inputs[number].displacement(start, end)
        ours, _ = self._inputs[0].displacement(start, end)
        return difference(rotated(theirs, turn) if turn else theirs, ours)

    def tentative(self, now: float) -> list[int]:
        """The robots placed by a single recent sighting, which the gate had nothing to check against."""
        if not (self._first_sighted and self._plan.model.gate):
            return []
        return [number for number, time in self._first_sighted.items() if now - time < _CONFIRMATION_WAIT]

    def with_bystanders(self, neighbours: Estimate, now: float) -> Estimate:
        """`neighbours`, followed by the unlinked robots that are nearby."""
        nearby = self._bystanders.estimates(now) if self._bystanders else []
        return Estimate(*map(np.concatenate, zip(neighbours, *nearby))) if nearby else neighbours

    def _judge(self, time: float, sightings: RawSightings, verdict: Verdict) -> None:
        gate = self._plan.model.gate
        bound = threshold(gate, sightings.values.shape[1]) if gate else math.inf
        for observer, target, score, accepted in zip(sightings.observers, sightings.targets, *verdict):
            if accepted:
                self._confirm(observer, target, time)
                if score > bound and not (observer and target):
                    self.last_overruled = max(self.last_overruled, time)
            if observer:
                continue
            if not accepted:
                self.rejected += 1
            elif time > self.last_sighted[target - 1]:
                if self.last_sighted[target - 1] == -math.inf:
                    self._first_sighted[target] = time
                elif self._first_sighted:
                    self._first_sighted.pop(target, None)
                self.last_sighted[target - 1] = time
            if score >= 0:  # not NaN. The cap keeps an outlier from swamping the mean.
                self.consistency += 0.01 * ((score if score < 10.0 else 10.0) - self.consistency)

    def _confirm(self, observer: int, target: int, time: float) -> None:
        """A sighting confirms each of its ends as recently as the other end is confirmed."""
        confirmed = self.last_confirmed
        if observer and target:
            latest = min(time, max(confirmed[observer - 1], confirmed[target - 1]))
            ends: tuple[int, ...] = (observer, target)
        else:
            latest, ends = time, (observer or target,)
        for end in ends:
            if latest > confirmed[end - 1]:
                confirmed[end - 1] = latest

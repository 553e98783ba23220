"""The vector that both ends of a link agree on.

A law's commands cancel over the swarm only if x̂ᵢⱼ = -x̂ⱼᵢ on every link. Real headings and sensors never
quite agree, and any lasting difference becomes a lasting common velocity. So both ends act on

    x̄ᵢⱼ = (vⱼ x̂ᵢⱼ - vᵢ x̂ⱼᵢ) / (vᵢ + vⱼ)

where vᵢ is the variance of robot i's estimate. Then the difference only bends the shape a little.
"""

import math
from collections.abc import Sequence
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.peers import Peer
from relfc_ros.agent.perception import Perception
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.estimation.base import Estimate
from relfc_ros.sensing.frames import rotated
from relfc_ros.sensing.sightings import SAME_TIME
from relfc_ros.sensing.vectors import added, difference


class Links(NamedTuple):
    """A robot's links at one moment, each as neighbour minus self in the common frame."""

    vectors: list[list[float]]  # M of (D,), in m
    variances: list[float]  # each one's expected squared error, in m²
    usable: list[bool]  # whether either end has a good and recently confirmed estimate
    own: "Links | None" = None  # the same by the robot's own estimates alone, if that differs

    @property
    def own_vectors(self) -> list[list[float]]:
        """By the robot's own estimate where that is usable, and otherwise as `vectors`."""
        own = self.own or self
        return [ours if good else agreed for ours, good, agreed in zip(own.vectors, own.usable, self.vectors)]

    def turned(self, angle: float) -> "Links":
        """The same with every vector rotated about z."""
        if not angle:
            return self
        vectors = [rotated(each, angle) for each in self.vectors]
        return Links(vectors, self.variances, self.usable, self.own and self.own.turned(angle))


class LinkKeeper:
    """Works out a robot's links from its own estimates and its neighbours' estimates of it."""

    def __init__(self, plan: AgentPlan, perception: Perception, peers: Sequence[Peer]) -> None:
        settings, safety = plan.settings, plan.settings.safety
        self._perception, self._peers = perception, peers
        self._shares_heading = settings.heading.shared
        self._agrees = settings.control.agreement is not False
        self._largest_variance = safety.max_uncertainty**2
        self._confirmation_timeout = settings.timeout(max(safety.confirmation_timeout, safety.sensor_timeout))
        self._window = settings.timeout(settings.estimator.window)
        self._differences: dict[int, list[float]] = {}  # by row: the neighbour's estimate less ours
        self._awaits_arming = plan.model.initial_sigma is not None
        self._start_confirmed = -math.inf
        self._own = self._agreed = Links([], [], [])

    def update(self, now: float, estimate: Estimate, is_armed: bool) -> Links:
        """The links at `now`. Raises FloatingPointError if the robot's own `estimate` is not finite."""
        vectors, variances = estimate.positions.tolist(), estimate.variances.tolist()
        if not math.isfinite(sum(chain(variances, *vectors))):
            raise FloatingPointError("the estimate is not finite")
        if is_armed and self._awaits_arming:  # by arming, the operator vouches for `formation.start`
            self._awaits_arming, self._start_confirmed = False, now
        timeout = self._confirmation_timeout
        is_vouched_for = now - self._start_confirmed <= timeout
        usable = [
            variance <= self._largest_variance and (is_vouched_for or now - time <= timeout)
            for variance, time in zip(variances, self._perception.last_confirmed)
        ]
        self._own = Links(vectors, variances, usable)
        self._agreed = self._agree(now) if self._agrees else self._own
        if self._shares_heading:
            return self._agreed
        # Two robots that disagree on the formation's axes would chase each other.
        usable = [good and peer.turn is not None for good, peer in zip(self._agreed.usable, self._peers)]
        return self._agreed._replace(usable=usable)

    def fields(self, now: float) -> tuple[list[float], list[float]]:
        """ControlInput's `estimates` and `estimate_variances`."""
        if not self._agrees:
            return [], []
        vectors, variances, usable, _ = self._own
        offered = [max(variance, 1e-12) if good else math.inf for variance, good in zip(variances, usable)]
        for number in self._perception.tentative(now) if offered else ():
            offered[number - 1] = math.inf
        return [*chain(*vectors)], offered

    def to_keep_clear_of(self, estimate: Estimate) -> tuple[Estimate, Sequence[Peer]]:
        """The neighbours to avoid: by the robot's own `estimate`, or by theirs where only that is usable."""
        if all(self._own.usable):
            return estimate, self._peers
        positions, covariances = estimate.positions.copy(), estimate.covariances.copy()
        identity, agreed = np.eye(positions.shape[1]), self._agreed
        for row, (ours, either) in enumerate(zip(self._own.usable, agreed.usable)):
            if either and not ours:
                positions[row], covariances[row] = (
                    agreed.vectors[row],
                    agreed.variances[row] * identity / len(identity),
                )
        known = np.array(agreed.variances) <= self._largest_variance
        return Estimate(positions[known], covariances[known]), list(compress(self._peers, known))

    def _agree(self, now: float) -> Links:
        """Average the two ends' estimates. Where only one is usable, both ends take that one.

        A neighbour's estimate is older than ours, so it is first carried to `now` by both robots' commands.
        Commands are kept only for `estimator.window`. After that, the last difference is taken to hold.
        """
        own = self._own
        vectors, variances, usable = own.vectors.copy(), own.variances.copy(), own.usable.copy()
        for row, peer in enumerate(self._peers):
            if peer.estimate_of_us is None or peer.turn is None or not peer.is_heard(now):
                continue
            (theirs, variance), ours = peer.estimate_of_us, vectors[row]
            if now - peer.heard <= self._window + SAME_TIME or row not in self._differences:
                motion = self._perception.relative_motion(row + 1, peer.heard, now, peer.turn)
                theirs = rotated(theirs, peer.turn) if peer.turn else theirs
                self._differences[row] = difference(difference(motion, theirs), ours)
            share = variances[row] / (variances[row] + variance) if usable[row] else 1.0
            vectors[row] = added(ours, self._differences[row], share)
            variances[row], usable[row] = share * variance, True
        return Links(vectors, variances, usable, own)

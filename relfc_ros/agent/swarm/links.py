"""The vector that both ends of a link agree on.

A law's commands cancel over the swarm only if x̂ᵢⱼ = -x̂ⱼᵢ on every link. Real headings and sensors never
quite agree, and any lasting difference becomes a lasting common velocity. So both ends act on

    x̄ᵢⱼ = (vⱼ x̂ᵢⱼ - vᵢ x̂ⱼᵢ) / (vᵢ + vⱼ)

where vᵢ is the variance of robot i's estimate. Then the difference only bends the shape a little.
"""

import math
from collections.abc import Sequence
from itertools import chain

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.world import Links, Senses
from relfc_ros.estimation.localiser import Localiser
from relfc_ros.sensing.frames import rotated
from relfc_ros.sensing.sightings import SAME_TIME
from relfc_ros.sensing.vectors import added, difference

_TRUSTED = 0.25  # of its length, or of a metre: the RMS error up to which odometry carries a link


class LinkKeeper:
    """Works out a robot's links from its own estimates and its neighbours' estimates of it."""

    def __init__(self, plan: AgentPlan, localiser: Localiser) -> None:
        settings, safety = plan.settings, plan.settings.safety
        self._name, self._localiser = plan.name, localiser
        self._agrees = settings.control.agreement
        self._largest_variance = safety.max_uncertainty**2
        self._confirmation_timeout = settings.confirmation_timeout
        self._trusts_odometry = settings.estimator.velocity == "odometry" and not safety.confirmation_timeout
        self._window, self._freshness = settings.radio_window, settings.sensor_window
        self._differences: dict[int, list[float]] = {}  # by row: the neighbour's estimate less ours
        self._awaits_arming = plan.model.initial_sigma is not None
        self._start_confirmed = -math.inf

    def update(self, senses: Senses, turns: Sequence[float | None], is_armed: bool) -> Links:
        """This step's links, given `Frame.turns`. Raises FloatingPointError for a NaN in the estimate."""
        now, estimate = senses.now, senses.sight.estimate
        vectors, variances = estimate.positions.tolist(), estimate.variances.tolist()
        if not math.isfinite(sum(chain(variances, *vectors))):
            raise FloatingPointError("the estimate is not finite")
        if is_armed and self._awaits_arming:  # by arming, the operator vouches for `formation.start`
            self._awaits_arming, self._start_confirmed = False, now
        timeout = self._confirmation_timeout
        is_vouched_for = now - self._start_confirmed <= timeout
        usable = [
            variance <= self._largest_variance and (is_vouched_for or now - time <= timeout)
            for variance, time in zip(variances, senses.sight.last_confirmed)
        ]
        if self._trusts_odometry and not all(usable):
            for row, time in enumerate(senses.sight.last_confirmed):
                allowed = min((_TRUSTED * max(math.hypot(*vectors[row]), 1.0)) ** 2, self._largest_variance)
                usable[row] |= time > -math.inf and variances[row] <= allowed
        own = Links(vectors, variances, usable)
        links = self._agreed(own, senses, turns) if self._agrees else own
        if None not in turns:
            return links
        # Two robots that disagree on the formation's axes would chase each other.
        return links._replace(
            usable=[good and turn is not None for good, turn in zip(links.usable, turns)], own=own
        )

    def _agreed(self, own: Links, senses: Senses, turns: Sequence[float | None]) -> Links:
        """Average the two ends' estimates. Where only one is usable, both ends take that one.

        A neighbour's estimate is older than ours, so it is first carried to `now` by both robots' commands.
        Once the neighbour's have had to be guessed for a while, the last difference is taken to hold.
        """
        now, displacement = senses.now, self._localiser.displacement
        since, our_way = math.nan, [0.0]  # which serves all neighbours that spoke at one time
        vectors, variances, usable = own.vectors.copy(), own.variances.copy(), own.usable.copy()
        for row, (each, turn) in enumerate(zip(senses.neighbours, turns)):
            theirs, variance, ours = each.report.estimate, each.report.estimate_variance, vectors[row]
            if not (theirs and each.is_heard) or turn is None:
                continue
            is_fresh = (
                now - each.sent <= self._window + SAME_TIME and now - each.last_timely < self._freshness
            )
            if is_fresh or row not in self._differences:
                their_way = displacement(each.name, each.sent, now)
                if each.sent != since:
                    since, our_way = each.sent, displacement(self._name, each.sent, now)
                if turn:
                    theirs, their_way = rotated(theirs, turn), rotated(their_way, turn)
                self._differences[row] = difference(difference(difference(their_way, our_way), theirs), ours)
            share = variances[row] / (variances[row] + variance) if usable[row] else 1.0
            vectors[row] = added(ours, self._differences[row], share)
            variances[row], usable[row] = share * variance, True
        return Links(vectors, variances, usable, own)

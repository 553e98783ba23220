"""The gate for ranges between robots that share no heading."""

from dataclasses import dataclass, replace

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.range_errors import PairErrors
from relfc_ros.estimation.gates.base import Gate, Ruling, damped
from relfc_ros.estimation.lifecycle import Loss, Tracks
from relfc_ros.estimation.models.base import Linearised, RawSightings
from relfc_ros.estimation.state import POSITIONS, State

_FAR_OFF = 9.0  # a score
_MEMORY, _CONTRADICTED = 0.08, 0.7  # the weight of a range in a pair's share of far-off ones, and its limit
_VAGUE = 0.4  # m, and rad: an estimate that is off by both cannot be mended by a linear filter


@dataclass(frozen=True)
class MisfitGate(Gate):
    """Damps ranges that fit badly, and counts a robot as lost that they contradict or leave vague.

    An obstacle makes one pair's ranges too long, but never too short, and seldom most of a robot's.
    """

    probability: float | None
    links: PairErrors  # any block over the P pairs that are ranged
    misfits: Array  # (P,): the recent share of far-off ranges; negative if they were too short

    def judge(
        self, sightings: RawSightings, linearised: Linearised, scores: list[float]
    ) -> tuple[Gate, Ruling]:
        if not self.links.covers(sightings):
            return self, damped(self.probability, scores, 1)
        misfits, pairs = self.misfits.copy(), self.links.pairs_of(sightings)
        np.multiply.at(misfits, pairs, 1 - _MEMORY)
        np.add.at(
            misfits, pairs, _MEMORY * np.sign(linearised.residuals[:, 0]) * (np.array(scores) > _FAR_OFF)
        )
        return MisfitGate(self.probability, self.links, misfits), damped(self.probability, scores, 1)

    def loss(self, state: State, tracks: Tracks) -> Loss | None:
        is_placed, pairs = tracks.is_placed, self.links.robots
        squares = (state.mean_of(POSITIONS).reshape(len(is_placed) - 1, -1) ** 2).sum(axis=1)
        variances = state.covariance_of(POSITIONS).diagonal().reshape(len(squares), -1).sum(axis=1)
        if (is_vague := is_placed[1:] & (variances > _VAGUE**2 * (4 + squares))).any():
            return tracks.loss_of(int(is_vague.argmax()) + 1)
        if not (is_bad := abs(self.misfits) > _CONTRADICTED).any():
            return None
        bad, live = (
            np.bincount(pairs[chosen].ravel(), minlength=len(is_placed))
            for chosen in (is_bad, is_placed[pairs].all(axis=1))
        )
        shares = bad / np.maximum(live, 1)
        if shares.max() <= 0.5 and self.misfits.min() >= -_CONTRADICTED:
            return None
        culprit = len(shares) - 1 - int(shares[::-1].argmax())  # the owner only if no other is as likely
        return tracks.loss_of(culprit)._replace(was_wrong=True)

    def without(self, robots: Array) -> Gate:
        return replace(self, misfits=self.misfits * ~robots[self.links.robots].any(axis=1))

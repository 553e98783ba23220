"""Finds wheels that slip, where a laser shows the room to have moved by less than odometry says."""

from collections import deque
from statistics import median

import numpy as np

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.safety.checks.sweep_pairs import BETTER, GOOD, LEAST_TURN, SweepPair, SweepPairs
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.agent.world import World

_TURNS, _WAYS = np.linspace(0, 1, 41), np.linspace(0, 1, 6)  # the shares of odometry's that are tried
_SLIPPING = 0.8  # a turn or a way of which less is made. The filters learn what is missing of the rest.
_SLIPS, _OUT_OF = 3, 5  # pairs of sweeps, of those with a turn or of those without


class Slipping(Check):
    """It stops only its own robot. A hand that holds that back spoils a pair of sweeps or two, not three."""

    is_lasting = True  # since slipping makes a robot drop its estimates

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._pairs = SweepPairs()
        self._shares: dict[bool, deque[float]] = {turns: deque(maxlen=_OUT_OF) for turns in (False, True)}

    def run(self, world: World) -> list[Notice]:
        if not (pair := self._pairs.next(world)):
            return []
        shares = self._shares[abs(pair.turn) >= LEAST_TURN]
        shares.append(_share_made(pair))
        if len(slips := [share for share in shares if share < _SLIPPING]) < _SLIPS:
            return []
        shares.clear()
        return [Notice(Cause.SLIPPING, self._plan.name, median(slips))]


def _share_made(pair: SweepPair) -> float:
    """Of the turn, or without one of the way, at which two sweeps fit much better than as stated. Else 1."""
    if not pair.is_off:
        return 1.0
    has_turned = abs(pair.turn) >= LEAST_TURN
    turns = _TURNS if has_turned else np.ones(1)
    swung = np.exp(1j * (turns - 1) * pair.turn)[:, None, None] * (pair.points - pair.later.position)
    fits = pair.fits(swung + pair.earlier.position + _WAYS[:, None] * pair.way)
    if fits.max() <= max(GOOD, pair.stated + BETTER):
        return 1.0
    turn, way = np.argwhere(fits == fits.max())[-1]
    return float(turns[turn] if has_turned else _WAYS[way])

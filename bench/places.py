"""Chosen places against fixed ones: TurtleBots with cameras on typical hardware, from random starts.

A swarm has formed when its formation error falls under 0.1 m for good, and a run that has not by its end
counts as having taken all of it. The robots agree from when all hold one roster that has been issued.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from bench.seeds import over_seeds
from relfc_ros.scenario.resolve import resolve
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

SEEDS = 20
_FORMED, _FOR_GOOD, _LONGEST = 0.1, 2.0, 25.0  # m, s and s
_SHAPES = {6: "circle", 12: "grid"}
_SCENARIO = """
formation: {{shape: {shape}, count: {count}, spacing: 1.0, edges: all, places: {places}}}
control: {{law: displacement, rate: 10, drive: differential, max_speed: 0.22, lag: 0.25, safe_distance: 0.35}}
sensor: {{kind: range_bearing, frame: body, range_sigma: 0.05, bearing_sigma: 0.02}}
link: {{loss: {loss}}}
simulation: {{hardware: typical, start_sigma: {scatter}, duration: {duration}, seed: {seed}}}
"""


class Trial(NamedTuple):
    formed: float  # s
    closest: float  # m
    first_agreed: float  # s
    longest_dispute: float  # s for which the rosters ever differed
    rosters: int


def trial(count: int, places: str, loss: float, seed: int, duration: float = _LONGEST) -> Trial:
    scatter = round(math.sqrt(count) / 3, 2)  # as `relfc init` has it
    swarm = Swarm(
        resolve(parse_settings(_SCENARIO.format(shape=_SHAPES[count], **locals()), "bench"), "bench")
    )
    environment, formed, first_agreed, agreed, dispute = swarm.environment, 0.0, math.inf, 0.0, 0.0
    while (now := environment.elapsed) < min(formed + _FOR_GOOD, duration):
        rosters = [step.broadcast.roster for step in swarm.step().steps]
        formed = formed if environment.measures[2] < _FORMED else now
        if all(roster == rosters[0] for roster in rosters):
            agreed, first_agreed = now, min(first_agreed, now if rosters[0].version else math.inf)
        dispute = max(dispute, now - agreed)
    return Trial(formed, environment.scorekeeper.min_distance, first_agreed, dispute, max(rosters).version)


def measure() -> list[tuple[str, str]]:
    cases = [(count, places, 0.3) for count in _SHAPES for places in ("fixed", "chosen")]
    cases += [(count, "chosen", 0.7) for count in _SHAPES]
    rows = []
    for (count, places, loss), trials in over_seeds({c: partial(trial, *c) for c in cases}, SEEDS).items():
        formed, closest, first, dispute, rosters = np.array(trials).T
        figure = (
            f"{np.count_nonzero(formed < _LONGEST - 1)} of {SEEDS} form, in {np.median(formed):.1f} s (mean "
            f"{formed.mean():.1f}, most {formed.max():.1f}); closest {np.median(closest):.3f} m (least "
            f"{closest.min():.3f})"
        )
        if places == "chosen":
            figure += (
                f"; one roster within {first.max():.1f} s, never apart for over {dispute.max():.1f} s, "
                f"{np.median(rosters):g} issued (most {rosters.max():g})"
            )
        rows.append((f"{count} robots, {places}, {loss:.0%} lost", figure))
    return rows

"""Repeats trials over seeds on all cores, for the tables of faults and errors.

Those topics print the manual's rows: the label is a row's first cell, and `cells` makes the rest.
"""

from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

SEEDS = 10  # the fewest on which a table may rest

Case = TypeVar("Case", bound=Hashable)
Outcome = TypeVar("Outcome")


def over_seeds(trials: Mapping[Case, Callable[[int], Outcome]], count: int) -> dict[Case, list[Outcome]]:
    """Call each trial with the seeds 0 to `count` - 1. All are queued at once, so that no core waits."""
    with ProcessPoolExecutor() as pool:
        pending = {case: pool.map(trial, range(count)) for case, trial in trials.items()}
        return {case: list(outcomes) for case, outcomes in pending.items()}


def cells(*values: object) -> str:
    return " | ".join(map(str, values))

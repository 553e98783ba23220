"""Repairs weights that were rounded, as in a paper, so that they form an exact stress again."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.formation.barrier import MOST_LINKS, nearest_stress
from relfc_ros.formation.stress import Framework, certify
from relfc_ros.formation.weights import find_stress

_SLIGHT = 0.02  # of the largest weight: a change this small needs no explanation
_RECOGNISABLE = 0.4  # of the weights' norm: beyond this, rounding has left too little to repair


def repair(framework: Framework, given: Array, leaders: Array) -> Array | None:
    """Return the certified weights (M,) nearest to `given`, or None if rounding cannot explain the fault."""
    if certify(framework, given, leaders).in_equilibrium:
        return None  # rounding would have upset the equilibrium
    step = _last_decimal(given)
    weights = framework.balanced(given)
    if not _is_near(weights, given, step):
        return None
    # Rounding also shifts the small eigenvalues, perhaps to zero or below, where projection leaves them.
    sigma = float(np.sqrt(np.mean((weights - given) ** 2)))
    certificate = certify(framework, weights, leaders)
    if certificate.ratio * certificate.largest < sigma and len(given) <= MOST_LINKS:
        start = find_stress(framework, leaders, gap=0.5)
        if certify(framework, start, leaders).fault is None:
            scale = np.linalg.norm(given) / np.linalg.norm(start)
            weights = scale * nearest_stress(framework, given / scale, sigma / scale, start)
    certified = certify(framework, weights, leaders).fault is None
    return weights if certified and _is_near(weights, given, step) else None


def _last_decimal(weights: Array) -> float:
    """Return the decimal step to which the weights seem rounded: at most 0.01, or 0 if they are not."""
    return next((10.0**-d for d in range(2, 13) if np.array_equal(weights.round(d), weights)), 0.0)


def _is_near(weights: Array, given: Array, step: float) -> bool:
    change = weights - given
    explained = min(step / 2 * np.sqrt(len(given)), _RECOGNISABLE * float(np.linalg.norm(given)))
    return bool(np.linalg.norm(change) <= explained or np.abs(change).max() <= _SLIGHT * np.abs(given).max())

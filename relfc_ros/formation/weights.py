"""Finds the stress with the best eigenvalue ratio on given links."""

import warnings

import numpy as np
from scipy.linalg import null_space

from relfc_ros.arrays import Array
from relfc_ros.formation.barrier import MOST_LINKS, conditioned_stress
from relfc_ros.formation.cliques import clique_stress
from relfc_ros.formation.stress import Framework, certify

GAP = 0.02  # how far below the best ratio the barrier method may stop
_SOLVER_AGENTS = 30  # a step of the general solver costs N⁶


def find_stress(framework: Framework, leaders: Array, gap: float = GAP) -> Array:
    """Find stress weights (M,) without CVXPY, by the method that suits the number of links.

    The caller must certify them. If they fail and M ≤ MOST_LINKS, so would any other weights.
    """
    if framework.rank == 0:
        return np.zeros(len(framework.links))
    if _is_complete(framework):
        return framework.affine_projector[tuple(framework.links.T)]  # Ω = I - Q Qᵀ, whose ratio is 1
    if len(framework.links) <= MOST_LINKS:
        return conditioned_stress(framework, gap)
    return clique_stress(framework, leaders)


def polish(framework: Framework, weights: Array, leaders: Array) -> Array:
    """Replace certified weights with the optimal ones from CVXPY, if the swarm is small enough.

    Raises ImportError if CVXPY is needed and is not installed.
    """
    choices = len(framework.links) - framework.equilibrium.shape[1] if len(weights) <= MOST_LINKS else 0
    if len(framework.points) > _SOLVER_AGENTS or _is_complete(framework) or choices < 2:
        return weights
    candidates = [weights, *_solve_semidefinite(framework)]
    return max(candidates, key=lambda candidate: certify(framework, candidate, leaders).ratio)


def _is_complete(framework: Framework) -> bool:
    count = len(framework.points)
    return len(framework.links) == count * (count - 1) // 2


def _solve_semidefinite(framework: Framework) -> list[Array]:
    """Maximise t subject to t I ⪯ Vᵀ Ω V ⪯ I and equilibrium, where V spans the complement of Q.

    The list is empty if the solver fails.
    """
    import cvxpy

    first, second = framework.links.T
    complement = null_space(framework.basis.T)
    along = complement[first] - complement[second]
    rank = framework.rank
    weights, ratio = cvxpy.Variable(len(along)), cvxpy.Variable()
    per_link = np.einsum("li,lj->ijl", along, along).reshape(rank * rank, -1)
    reduced = cvxpy.reshape(per_link @ weights, (rank, rank), order="C")
    constraints = [
        framework.equilibrium.T @ weights == 0,
        reduced >> ratio * np.eye(rank),
        reduced << np.eye(rank),
    ]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the certificate judges the accuracy
            cvxpy.Problem(cvxpy.Maximize(ratio), constraints).solve(solver=cvxpy.CLARABEL)
    except cvxpy.SolverError:
        return []
    return [] if weights.value is None else [framework.balanced(np.asarray(weights.value))]

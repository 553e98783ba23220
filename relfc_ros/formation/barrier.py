"""Finds stresses by Newton's method on a log-determinant barrier, using only SciPy.

Each link adds a matrix of rank one to Ω, so a Newton step is one factorisation of size M. That is cheap
enough to try many sets of links, and to serve swarms that are too large for a general solver.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from relfc_ros.arrays import Array
from relfc_ros.formation.stress import Framework

MOST_LINKS = 2500  # a step costs M³
_RESOLUTION = 1e-7  # the search for a stress ends when no ratio above this is possible
_SHRINK = 0.2  # of the barrier's weight, from one centring to the next
_NEWTON_STEPS = 50
_CENTRED = 0.05  # squared Newton decrement
_STEP_SIZES = 0.5 ** np.arange(30)


def conditioned_stress(framework: Framework, gap: float) -> Array:
    """Find weights (M,) whose eigenvalue ratio is within the fraction `gap` of the best on these links.

    Maximises t/μ + log det(Ω - t Π + Q Qᵀ) + log det(I - Ω) in equilibrium, with Π = I - Q Qᵀ, for falling μ.
    The best ratio is at most t + 2 μ (N - D - 1). If no stress holds the shape, the result fails to certify.
    """
    identity = np.eye(len(framework.points))
    flexing = identity - framework.affine_projector

    def slacks(state: Array) -> tuple[Array, Array]:
        matrix = framework.matrix(state[:-1])
        return matrix - state[-1] * flexing + framework.affine_projector, identity - matrix

    def cost(state: Array) -> float:
        return -state[-1] / softness + sum(map(_barrier, slacks(state)))

    def derivatives(state: Array) -> tuple[Array, Array]:
        lower, upper = map(np.linalg.inv, slacks(state))
        below, above = _between_links(lower, framework.links), _between_links(upper, framework.links)
        resisted = flexing @ lower
        gradient = np.append(above.diagonal() - below.diagonal(), resisted.trace() - 1 / softness)
        first, second = framework.links.T
        mixed = -np.sum((resisted[first] - resisted[second]) ** 2, axis=1, keepdims=True)
        return gradient, np.block([[below**2 + above**2, mixed], [mixed.T, np.sum(resisted**2)]])

    constraints = np.pad(framework.equilibrium, ((0, 1), (0, 0)))
    state = np.append(np.zeros(len(framework.links)), -1.0)
    softness = 1 / framework.rank
    while 2 * framework.rank * softness > max(gap * state[-1], _RESOLUTION):
        softness *= _SHRINK
        state = _minimise(cost, derivatives, state, constraints)
    return framework.balanced(state[:-1])


def nearest_stress(framework: Framework, target: Array, sigma: float, start: Array) -> Array:
    """Find the weights (M,) nearest to `target` that hold the shape, from any `start` that holds it.

    Minimises |w - target|² / 2σ² - log det(Ω + Q Qᵀ) in equilibrium. The barrier keeps the result clear of
    the singular stresses, at the price of moving each weight by less than about σ.
    """

    def slack(weights: Array) -> Array:
        return framework.matrix(weights) + framework.affine_projector

    def cost(weights: Array) -> float:
        return np.sum((weights - target) ** 2) / (2 * variance) + _barrier(slack(weights))

    def derivatives(weights: Array) -> tuple[Array, Array]:
        coupling = _between_links(np.linalg.inv(slack(weights)), framework.links)
        gradient = (weights - target) / variance - coupling.diagonal()
        return gradient, coupling**2 + np.eye(len(weights)) / variance

    weights, variance = start, np.inf
    while variance > sigma**2:
        variance = max(sigma**2, min(variance * _SHRINK, np.mean((start - target) ** 2)))
        weights = _minimise(cost, derivatives, weights, framework.equilibrium)
    return framework.balanced(weights)


def _barrier(matrix: Array) -> float:
    """Return -log det of the matrix, or infinity if it is not positive definite."""
    try:
        return -2 * np.log(np.linalg.cholesky(matrix).diagonal()).sum()
    except LinAlgError:
        return np.inf


def _between_links(matrix: Array, links: Array) -> Array:
    """Return B X Bᵀ (M, M), where X is `matrix` (N, N) and B is the links' incidence matrix."""
    first, second = links.T
    half = (matrix[first] - matrix[second]).T.copy()
    return half[first] - half[second]


def _minimise(
    cost: Callable[[Array], float],
    derivatives: Callable[[Array], tuple[Array, Array]],
    state: Array,
    constraints: Array,
) -> Array:
    """Minimise `cost` by damped Newton steps that are orthogonal to the columns of `constraints`.

    It stops once the state is centred (the Newton decrement is small), or precision runs out.
    """
    for _ in range(_NEWTON_STEPS):
        try:
            gradient, hessian = derivatives(state)
            factor = cho_factor(hessian, check_finite=False)
            solved = cho_solve(factor, np.column_stack([gradient, constraints]), check_finite=False)
            reactions = constraints.T @ solved
            step = solved[:, 1:] @ np.linalg.solve(reactions[:, 1:], reactions[:, 0]) - solved[:, 0]
        except LinAlgError:
            break
        step -= constraints @ (constraints.T @ step)
        decrement, now = -gradient @ step, cost(state)
        size = next((s for s in _STEP_SIZES if cost(state + s * step) < now - 0.2 * s * decrement), None)
        if size is None:
            break
        state = state + size * step
        if decrement < _CENTRED:
            break
    return state

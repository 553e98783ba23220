"""Computes the filters' errors in many runs at once, where every edge is sighted at every step.

The commands are known exactly, so the error e = estimate - truth does not depend on them:

    predict   e ← e - Bᵀ w                 w: the robots' disturbance
    update    e ← e + K (v - H e)          v: the sightings' noise

Along the principal axes of R the D axes are independent filters, each with a scalar noise r.
Covariances are kept in units of r. They depend on no data, so all runs share them.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import UNPLACED
from relfc_ros.estimation.matrices import relative_to_owner
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.robot import UNFILTERED

# The covariance recursion rests once a step changes it by less than this share, which is rounding,
# and for as long as the steps' lengths differ by less than this one.
_SETTLED, _EVEN_STEPS = 1e-13, 1e-10


class Block(NamedTuple):
    """The random disturbance and sensor noise of B consecutive steps in R runs, along the principal axes.

    N counts the robots, E the directed edges and D the dimensions.
    """

    durations: Array  # (B,): since the step before; 0 at a run's first step
    drift: Array  # (N, B, D, R): the disturbance over that time, in m
    noise: Array  # (E, B, D, R): that of each directed edge's mean sighting, in m
    sampled: list[int]  # the steps that are measured


class Errors(Protocol):
    """The interface of one estimator's error recursion, which advances a `Block` at a time."""

    def advance(self, block: Block) -> tuple[Array, list[Array]]:
        """Run the block's steps, and return the (E, B, D, R) errors in m and their variances.

        The variances are in units of r, with one (E, D) array for each sampled step.
        """


def errors_of(kind: str, scenario: Scenario, starts: Array, noise: Array) -> Errors:
    """Build the error recursion of the estimator named `kind`.

    `starts` is (N, D, R): the true starts less the assumed ones. `noise` is r on each axis, (D,).
    """
    if kind in UNFILTERED:
        return _Unfiltered(scenario.settings.sensor.samples if kind == "raw" else 1)
    if kind == "rkf":
        return _PerEdge(scenario, starts, noise)
    return _Joint(kind, scenario, starts, noise)


def applied(matrix: sparse.spmatrix, array: Array) -> Array:
    """Return matrix @ array, taken along the array's first axis. Its other axes are kept."""
    return (matrix @ array.reshape(len(array), -1)).reshape(-1, *array.shape[1:])


def differences(observers: Array, targets: Array, robots: int) -> sparse.csr_matrix:
    """Return the sparse (pairs, robots) matrix whose rows each take a target minus its observer."""
    each = sparse.identity(robots, format="csr")
    return each[targets] - each[observers]


def _prior(scenario: Scenario) -> float:
    sigma = scenario.settings.prior_sigma
    return UNPLACED if sigma is None else sigma**2


class _Unfiltered:
    """The errors of raw and mle, which are the sighting's own, with a variance of `variance` times r."""

    def __init__(self, variance: float) -> None:
        self._variance = variance

    def advance(self, block: Block) -> tuple[Array, list[Array]]:
        errors = block.noise if self._variance == 1 else math.sqrt(self._variance) * block.noise
        return errors, [np.full(errors.shape[::2], self._variance)] * len(block.sampled)


class _PerEdge:
    """The errors of the RKF, which is a scalar filter for each edge and axis."""

    def __init__(self, scenario: Scenario, starts: Array, noise: Array) -> None:
        observers, targets = scenario.directed_edges
        self._edges = differences(observers, targets, len(starts))
        rates = scenario.model().disturbance
        relative = rates[targets, targets] + rates[observers, observers] - 2 * rates[targets, observers]
        self._rate = relative[:, None] / noise
        self._variance = np.full(self._rate.shape, 2 * _prior(scenario)) / noise
        self._error = -applied(self._edges, starts)

    def advance(self, block: Block) -> tuple[Array, list[Array]]:
        errors, variances = applied(self._edges, block.drift), []
        for step, duration in enumerate(block.durations.tolist()):
            predicted = self._variance + duration * self._rate
            kept = 1 / (1 + predicted)
            self._variance = predicted * kept
            noise, error = block.noise[:, step], self._error
            error -= errors[:, step]
            error -= noise
            error *= kept[:, :, None]
            error += noise
            errors[:, step] = error
            if step in block.sampled:
                variances.append(self._variance)
        return errors, variances


class _Sighted(NamedTuple):
    """Sightings that each of G filters takes in together."""

    gather: sparse.csr_matrix  # (G·M, E): each filter's Hᵀ
    information: Array  # (G, M, M): each filter's Hᵀ H


class _Joint:
    """The errors of G joint filters, padded to M tracked robots: the CRKF's one, or one for each agent.

    nrkf hears its neighbours' sightings a step late, and applies them at their own time. That is
    a second update, after the step's estimate has been used and before the next prediction.
    """

    def __init__(self, kind: str, scenario: Scenario, starts: Array, noise: Array) -> None:
        count, (observers, targets) = len(starts), scenario.directed_edges
        if kind == "crkf":
            groups, owners = [list(range(count))], np.zeros_like(observers)
        else:
            groups, owners = [[agent, *others] for agent, others in enumerate(scenario.neighbours)], observers
        size = max(map(len, groups)) - 1
        slots = np.full((len(groups), count), -1)  # each robot's number in each filter
        prior, rate = np.zeros((2, len(groups), 1, size, size))
        for number, robots in enumerate(groups):
            slots[number, robots], used = range(len(robots)), slice(len(robots) - 1)
            prior[number, 0, used, used] = relative_to_owner(_prior(scenario) * np.eye(len(robots)))
            rate[number, 0, used, used] = relative_to_owner(scenario.model(robots).disturbance)
        self._covariance, self._rate = prior / noise[:, None, None], rate / noise[:, None, None]
        self._identity = np.eye(size)

        padded = np.array([robots + robots[:1] * (size + 1 - len(robots)) for robots in groups])
        self._tracked = differences(padded[:, 0].repeat(size), padded[:, 1:].ravel(), count)
        self._error = -self._by_filter(self._tracked, starts)  # (G, M, D, R)
        self._ends = (owners, slots[owners, observers], slots[owners, targets])

        ends = slots[:, observers], slots[:, targets]
        is_own = owners == np.arange(len(groups))[:, None]
        self._updates = [_sighted(*ends, is_own, size)]
        self._edges = self._updates[0].gather.T.tocsr()
        if kind == "nrkf":
            self._updates.append(_sighted(*ends, (ends[0] > 0) & (ends[1] >= 0), size))
        self._gains: list[Array] = []  # (G, D, M, M): Σ after each of the last step's updates
        self._is_settled = False

    def advance(self, block: Block) -> tuple[Array, list[Array]]:
        is_steady = self._is_settled and np.ptp(block.durations) < _EVEN_STEPS * block.durations[0]
        errors, variances, before = self._by_filter(self._tracked, block.drift), [], self._covariance
        noises = [self._by_filter(update.gather, block.noise) for update in self._updates]
        for step, duration in enumerate(block.durations.tolist()):
            if not is_steady:
                self._step_covariance(duration)
            self._error -= errors[:, :, step]
            self._correct(0, noises[0][:, :, step])
            errors[:, :, step] = self._error
            for later in range(1, len(noises)):
                self._correct(later, noises[later][:, :, step])
            if step in block.sampled:
                variances.append(self._edge_variances())
        change = abs(self._covariance - before).max() / len(block.durations)
        self._is_settled = change < _SETTLED * before.max()
        return applied(self._edges, errors.reshape(-1, *errors.shape[2:])), variances

    def _by_filter(self, matrix: sparse.spmatrix, array: Array) -> Array:
        return applied(matrix, array).reshape(len(self._rate), -1, *array.shape[1:])

    def _step_covariance(self, duration: float) -> None:
        """Σ ← Σ + Δt Q, then for each update Σ ← (I + Σ HᵀH)⁻¹ Σ."""
        covariance: Array = self._covariance + duration * self._rate
        self._gains = []
        for _, information in self._updates:
            covariance = np.linalg.solve(covariance @ information[:, None] + self._identity, covariance)
            self._gains.append(covariance)
        self._covariance = covariance

    def _correct(self, update: int, noise: Array) -> None:
        """e ← e + Σ (Hᵀ v - HᵀH e), where `noise` is Hᵀ v."""
        error, information = self._error, self._updates[update].information
        residual = (information @ error.reshape(*error.shape[:2], -1)).reshape(error.shape)
        np.subtract(noise, residual, out=residual)
        correction = np.empty_like(error)
        np.matmul(self._gains[update], residual.swapaxes(1, 2), out=correction.swapaxes(1, 2))
        error += correction

    def _edge_variances(self) -> Array:
        groups, axes, size, _ = self._covariance.shape
        joint = np.zeros((groups, axes, size + 1, size + 1))
        joint[:, :, 1:, 1:] = self._gains[0]
        owner, first, second = self._ends
        cross = joint[owner, :, first, second]
        return joint[owner, :, first, first] + joint[owner, :, second, second] - 2 * cross


def _sighted(observers: Array, targets: Array, used: Array, size: int) -> _Sighted:
    """Build the matrices of one update for G filters of `size` tracked robots.

    The arrays are (G, E): the edges' ends as each filter numbers them, and whether it uses each edge.
    """
    gathers = []
    for first, second, chosen in zip(observers, targets, used):
        matrix = differences(first * chosen, second * chosen, size + 1)  # a row of zeros if unused
        gathers.append(matrix[:, 1:].T)
    information = np.array([(gather @ gather.T).toarray() for gather in gathers])
    return _Sighted(sparse.vstack(gathers, format="csr"), information)

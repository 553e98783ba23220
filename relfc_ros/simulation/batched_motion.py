"""Simulates the true motion of many swarms at once, under `control.laws` and with every robot present."""

import numpy as np
from scipy import sparse

from relfc_ros.arrays import Array
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import yaw_rotation
from relfc_ros.simulation.batched_filters import applied, differences


class Motion:
    """Moves one swarm for each of K estimators in each of R runs.

    `starts` is (N, D, R), in m along the columns of `axes`. `min_distances`, (K, R), holds the smallest
    distance between two robots so far in each swarm.

    A law reads few *terms* of the estimates: one weighted sum for each robot, and the L vectors
    between leaders that hold their distances. Each term is its true value plus its error.
    """

    def __init__(self, scenario: Scenario, starts: Array, axes: Array, estimators: int) -> None:
        control, count = scenario.settings.control, len(starts)
        observers, targets = scenario.directed_edges
        weights, holds_distance = _edge_weights(scenario)
        each_edge = sparse.identity(len(observers), format="csr")
        sums = sparse.csr_matrix((weights, (observers, range(len(weights)))), (count, len(weights)))
        self._terms = sparse.vstack([sums, each_edge[np.flatnonzero(holds_distance)]], format="csr")
        self._of_positions = (self._terms @ differences(observers, targets, count)).toarray()
        pulled = np.eye(count)[:, observers[holds_distance]]
        self._to_commands = np.hstack([np.eye(count), scenario.gains.leader * pulled])

        turned = scenario.nominal @ yaw_rotation(control.heading or 0.0, scenario.dimension).T
        wanted = self._of_positions @ turned @ axes
        self._distances = np.linalg.norm(wanted[count:], axis=1)[:, None]
        # The paper's law subtracts no offsets, which is what leaves the rotation free.
        self._offsets = None if holds_distance.any() else wanted[:, :, None, None]
        self._max_speed = control.max_speed
        self._positions = starts[:, :, None].repeat(estimators, axis=2)
        self._commands = np.zeros_like(self._positions)
        self._pairs = np.triu_indices(count, 1)
        self.min_distances = np.full((estimators, starts.shape[2]), np.inf)

    def advance(self, durations: Array, drift: Array, errors: list[Array]) -> Array:
        """Run B steps on each estimator's (E, B, D, R) errors, and return the (B, N, D, K, R) positions.

        `durations` and `drift` are those of a `Block`.
        """
        terms = np.empty((len(durations), self._terms.shape[0], *self._positions.shape[1:]))
        for number, error in enumerate(errors):
            terms[:, :, :, number] = applied(self._terms, error).swapaxes(0, 1)
        if self._offsets is not None:
            terms -= self._offsets
        paths = np.empty((len(durations), *self._positions.shape))
        for step, duration in enumerate(durations.tolist()):
            self._commands *= duration
            self._commands += drift[:, step, :, None]
            self._positions = np.add(self._positions, self._commands, out=paths[step])
            self._command(terms[step].reshape(*terms.shape[1:3], -1))
        self._note_closest(paths)
        return paths

    def _command(self, terms: Array) -> None:
        """Compute the robots' next commands. `terms`, (N + L, D, K·R), holds the terms' errors on entry."""
        count, flat = len(self._positions), terms.reshape(len(terms), -1)
        flat += self._of_positions @ self._positions.reshape(count, -1)
        vectors = terms[count:]
        vectors *= (1 - self._distances / (_lengths(vectors) + 1e-12))[:, None]
        np.matmul(self._to_commands, flat, out=self._commands.reshape(count, -1))
        if self._max_speed:
            commands = self._commands.reshape(count, *terms.shape[1:])
            commands *= (self._max_speed / np.maximum(_lengths(commands), self._max_speed))[:, None]

    def _note_closest(self, paths: Array) -> None:
        """Update `min_distances` from the (B, N, D, K, R) positions.

        Only the pairs that have moved enough to set a record are followed step by step.
        """
        first, second = self._pairs
        low, high = paths.min(axis=0), paths.max(axis=0)
        centres, reach = (low + high) / 2, _lengths(high - low) / 2
        least = _lengths(centres[first] - centres[second]) - reach[first] - reach[second]
        pairs, estimators, runs = np.nonzero(least < self.min_distances)
        gaps = paths[:, first[pairs], :, estimators, runs] - paths[:, second[pairs], :, estimators, runs]
        np.minimum.at(self.min_distances, (estimators, runs), np.sqrt((gaps**2).sum(axis=2).min(axis=1)))


def _lengths(vectors: Array) -> Array:
    """The Euclidean lengths of vectors that lie along axis 1."""
    return np.sqrt(np.einsum("nd...,nd...->n...", vectors, vectors))


def _edge_weights(scenario: Scenario) -> tuple[Array, Array]:
    """For each directed edge: its gain in its observer's sum, and whether it holds a distance instead."""
    control, gains = scenario.settings.control, scenario.gains
    count = scenario.directed_edges.shape[1]
    if control.law != "affine":
        return np.full(count, 0.0 if control.law == "none" else gains.law), np.zeros(count, dtype=bool)
    places = [scenario.plan(name).place for name in scenario.names]
    weights = gains.law * np.concatenate([place.weights[0] * ~place.leaders[0] for place in places])
    joins_leaders = np.concatenate([place.leaders[1:] & place.leaders[0] for place in places])
    if control.heading is None:
        return weights, joins_leaders
    return weights + gains.leader * joins_leaders, np.zeros(count, dtype=bool)

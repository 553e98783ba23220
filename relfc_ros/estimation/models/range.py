"""Sightings of a range alone, as plain UWB gives them."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import UNPLACED
from relfc_ros.estimation.blocks.yaws import YAWS, turns_of
from relfc_ros.estimation.matrices import incidence
from relfc_ros.estimation.models.arcs import turned_along
from relfc_ros.estimation.models.base import Linearised, LinearisedModel, RawSightings, Viewpoints
from relfc_ros.estimation.state import POSITIONS, State
from relfc_ros.sensing.planar import as_complex, as_vectors


class RangeModel(LinearisedModel):
    """h(x) = |x| plus the range bias, in m. It is linearised at the estimate, so it needs a prior."""

    gives_ranges = True

    def to_common_frame(self, sightings: RawSightings) -> tuple[Array, Array]:
        return sightings.values - _biases(sightings.viewpoints), sightings.covariances

    def linearise(self, sightings: RawSightings, state: State) -> Linearised:
        size, viewpoints = self.dimension, sightings.viewpoints
        positions, covariance = state.mean_of(POSITIONS).reshape(-1, size), state.covariance_of(POSITIONS)
        ends = incidence(sightings.observers, sightings.targets, len(positions), 1)
        vectors = ends @ positions
        by_yaws: dict[str, Array] = {}
        if sightings.antennas is not None:
            vectors, by_yaws = _between_antennas(vectors, sightings, sightings.antennas, state)
        lengths = _lengths(vectors)
        matrix = (ends[:, :, None] * (vectors / lengths)[:, None, :size]).reshape(len(vectors), -1)
        # A sideways error e lengthens a range r by e²/2r, which has variance σ⁴/2r².
        summed = sum(covariance[axis::size, axis::size] for axis in range(size))
        along = ((matrix @ covariance) * matrix).sum(axis=1)
        sideways = np.maximum(((ends @ summed) * ends).sum(axis=1) - along, 0.0)
        remainder = sideways**2 / (2 * lengths[:, 0] ** 2 + sideways)
        remainder[sideways > UNPLACED / 100] = UNPLACED**2  # with no direction, a range says nothing
        residuals = sightings.values - (lengths + _biases(viewpoints))
        return Linearised(residuals, {POSITIONS: matrix, **by_yaws}, sightings.covariances, size, remainder)

    def carried(self, prior: State, posterior: State) -> State:
        """A state with yaws is carried along arcs already, by its block of yaws."""
        return posterior if YAWS in prior.layout.rows else turned_along(prior, posterior, self.dimension)


def _between_antennas(
    centres: Array, sightings: RawSightings, antennas: Array, state: State
) -> tuple[Array, dict[str, Array]]:
    """The (n, 3) vectors between antennas, and the Jacobian of their lengths by any yaws in the state."""
    count, size = centres.shape
    robots = 1 + len(state.mean_of(POSITIONS)) // size
    ends, level = np.array([sightings.observers, sightings.targets]).T, as_complex(antennas) * (-1, 1)
    vectors = as_vectors((turns_of(state, robots)[ends] * level).sum(axis=1), 3)
    vectors[:, 2] = antennas[:, 1, 2] - antennas[:, 0, 2]
    vectors[:, :size] += centres
    if YAWS not in state.layout.rows:
        return vectors, {}
    columns = np.zeros((count, robots), dtype=complex)
    columns[np.arange(count)[:, None], ends] = as_complex(vectors / _lengths(vectors))[:, None] * level.conj()
    return vectors, {YAWS: as_vectors(columns[:, 1:]).reshape(count, -1)}


def _lengths(vectors: Array) -> Array:
    """The (n, 1) lengths of (n, D) vectors. They are never quite zero, so it is safe to divide by them."""
    return np.sqrt((vectors**2).sum(axis=1, keepdims=True) + 1e-18)


def _biases(viewpoints: Viewpoints | None) -> Array | float:
    return viewpoints.range_biases[:, None] if viewpoints else 0.0

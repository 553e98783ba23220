"""How each robot's camera misjudges a target at range r and bearing β.

    range = r (1 + e + f β²) + g        bearing = β + h

Sightings are corrected by the estimated errors, and what may be left of those enters the Jacobian.
"""

from dataclasses import replace

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation import kalman
from relfc_ros.estimation.blocks.base import Learned
from relfc_ros.estimation.blocks.robot_errors import Parameter, RobotErrors, in_columns_of
from relfc_ros.estimation.lifecycle import Tracks
from relfc_ros.estimation.models.base import Linearised, RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.models.own_axes import SHARP
from relfc_ros.estimation.state import POSITIONS, State
from relfc_ros.sensing.frames import yaw_rotations
from relfc_ros.sensing.planar import as_complex, as_vectors

RANGE_SCALE, BEARING_OFFSET = Parameter("range scale error", 0.03), Parameter("bearing offset", 0.02, "rad")
RANGE_OFFSET = Parameter("range offset", 0.05, "m")
_ALWAYS = (RANGE_SCALE, RANGE_OFFSET, BEARING_OFFSET)
_SHARED_SCALE = 0.02  # the sigma of a further scale error that all share, as from one tag size
_EDGE_SIGMA = 0.2  # of f β² at the edge of the view


class SensorErrors(RobotErrors):
    """Each sensor's range scale e, range offset g and bearing offset h. A `field_of_view` adds f.

    `camera_yaws` is (M + 1,): the yaw of each robot's mount of this `sensor`, and NaN if it has none.
    One sensor of a swarm `sets_scale`. One that has no `distances` has only h.
    """

    def __init__(
        self,
        camera_yaws: Array,
        field_of_view: float | None,
        sensor: int = 0,
        sets_scale: bool = True,
        distances: bool = True,
    ) -> None:
        self.name, self._sensor, self._sets_scale = f"errors of sensor {sensor}", sensor, sets_scale
        self._has_distances = distances
        self._carriers = np.flatnonzero(np.isfinite(camera_yaws))
        edge = (
            [Parameter("range error off axis", _EDGE_SIGMA / (field_of_view / 2) ** 2, "1/rad²")]
            if field_of_view
            else []
        )
        super().__init__(len(self._carriers), [*_ALWAYS, *edge] if distances else [BEARING_OFFSET])
        self.robots = self._carriers[self.robots]
        is_scale = np.array([each == RANGE_SCALE for each in self._parameters] * self._count)
        self.prior_covariance = self.prior_covariance + _SHARED_SCALE**2 * np.outer(is_scale, is_scale)
        self._less_mean_scale = is_scale / -self._count
        self._camera_yaws, self._half_view = camera_yaws, (field_of_view or 0.0) / 2

    def corrected(self, sightings: RawSightings, state: State) -> RawSightings:
        """The vectors that sensors without the estimated errors would have given."""
        if not sightings.model.gives_vectors or sightings.sensor != self._sensor:
            return sightings
        observers, _, vectors, covariances = sightings.in_common_frame
        errors = self._values(state)[self._carriers.searchsorted(observers)].T
        scales, offsets, bearings, *edge = errors if self._has_distances else np.pad(errors, ((2, 0), (0, 0)))
        if edge:
            scales = scales + edge[0] * self._off_axis(sightings, vectors)
        lengths = np.sqrt((vectors**2).sum(axis=1)) + 1e-12
        shares = np.maximum(1 - offsets / lengths, 0.1) / np.maximum(1 + scales, 0.1)
        back = yaw_rotations(-bearings, vectors.shape[1])
        seen = sightings.in_common_frame._replace(
            values=shares[:, None] * (back @ vectors[:, :, None])[:, :, 0],
            covariances=back @ covariances @ back.transpose(0, 2, 1),
        )
        plain = from_common_frame(seen, vectors.shape[1], self._sensor)
        return replace(plain, tags=sightings.tags, headings=sightings.headings)

    def explained(self, sightings: RawSightings, linearised: Linearised, state: State) -> Linearised:
        if linearised.vectors is None or sightings.sensor != self._sensor:
            return linearised
        columns = self.jacobian(sightings, linearised.vectors, linearised.turns)
        return linearised._replace(jacobians={**linearised.jacobians, self.name: columns})

    def constrained(self, prior: State, posterior: State, tracks: Tracks) -> tuple[State, Tracks]:
        """Carry the covariance along with the positions' correction Δx, by taking Δx mean(δe) from δx.

        No sighting tells a larger swarm from sensors that all read long. Without this, the estimate's own
        noise seems to, and a swarm that stands shrinks by a hundredth a minute.
        """
        if not self._sets_scale:
            return posterior, tracks
        before, after = (
            each.mean_of(POSITIONS).reshape(len(self._camera_yaws) - 1, -1) for each in (prior, posterior)
        )
        variances = prior.covariance_of(POSITIONS).diagonal().reshape(before.shape).sum(axis=1)
        # A vague robot's sightings were linearised at the readings, and so need no carrying.
        shift = (after - before) * (variances < SHARP**2 * (before**2).sum(axis=1))[:, None]
        slopes = {(POSITIONS, self.name): np.outer(shift, self._less_mean_scale)}
        return posterior._replace(covariance=kalman.transformed(posterior, [slopes])), tracks

    def jacobian(self, sightings: RawSightings, vectors: Array, turns: Array | None = None) -> Array:
        """The derivative of corrected sightings by the errors, at (n, D) `vectors` along the observers' axes.

        `vectors` and `turns` are as in `Linearised`.
        """
        lengths = np.sqrt((vectors**2).sum(axis=1, keepdims=True)) + 1e-12
        columns = [vectors, vectors / lengths, as_vectors(1j * as_complex(vectors), vectors.shape[1])]
        if self._half_view:
            columns.append(vectors * self._off_axis(sightings, sightings.values)[:, None])
        blocks = np.stack(columns if self._has_distances else columns[2:3], axis=-1)
        slots = self._carriers.searchsorted(sightings.observers).tolist()
        return in_columns_of(slots, blocks if turns is None else turns @ blocks, self._count)

    def learned(self, state: State) -> list[Learned]:
        return [
            each._replace(robots=(int(self._carriers[each.robots[0]]),), sensor=self._sensor)
            for each in super().learned(state)
        ]

    def _off_axis(self, sightings: RawSightings, vectors: Array) -> Array:
        """(n,): β², or 0 where the observer's heading is unknown."""
        if sightings.headings is None:
            return np.zeros(len(vectors))
        axes = sightings.headings + self._camera_yaws[list(sightings.observers)]
        bearings = np.angle(as_complex(vectors) * np.exp(-1j * axes))
        bearings[np.isnan(bearings)] = 0.0
        return np.minimum(abs(bearings), 1.2 * self._half_view) ** 2

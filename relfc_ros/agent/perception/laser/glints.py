"""Takes a glint for the wall that it is. Glass and gloss answer only the rays that meet them head-on."""

from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.sensing.sweep import Sweep

_NEAR = 1.2  # m
_SAME, _SLID, _BEYOND = 0.04, 0.08, 0.12  # m
_WALL = np.linspace(-0.8, 0.8, 17)  # m to either side. A robot would try to get round anything shorter.
_LASTING, _CALM = 3.0, 0.06  # s, and rad in one sweep


class _Faces(NamedTuple):
    """Recent blobs nearby. Places and vectors are complex numbers."""

    places: Array
    sights: Array  # from the laser to each
    times: Array
    is_glint: Array


class Glints:
    """A post always answers, and from one place. A glint comes and goes, or slides along with the robot."""

    def __init__(self) -> None:
        self.faces = _Faces(np.empty(0, complex), np.empty(0, complex), np.empty(0), np.empty(0, bool))

    def add(self, sweep: Sweep, last: Sweep) -> None:
        old, blobs = self.faces, sweep.blobs
        blobs = blobs.select((blobs.rays > 1) & (abs(blobs.sights) < _NEAR))
        if not (len(blobs.faces) or len(old.places)):
            return
        normals = blobs.sights / abs(blobs.sights)
        moves, turns = (
            (blobs.faces - old.places[:, None]) / normals,
            (blobs.sights - old.sights[:, None]) / normals,
        )
        was_head_on = (abs(moves.real) < _SAME) & (abs(turns.imag) < _SAME / 2)  # to the same plane
        was_missed = last.reach(blobs.faces) > abs(blobs.faces - last.origin) + _BEYOND
        was_missed &= abs(last.turn_rate) * last.returns.duration < _CALM  # a turn leaves a gap in a sweep
        has_slid = (was_head_on & (abs(moves.imag) > _SLID)).sum(axis=0) > 1
        has_come_back = was_missed & (was_head_on.sum(axis=0) > 1)
        is_glint = has_slid | has_come_back | (was_head_on & old.is_glint[:, None]).any(axis=0)
        is_kept, new = sweep.time - old.times < _LASTING, (blobs.faces, blobs.sights, blobs.times, is_glint)
        self.faces = _Faces(*(np.concatenate([kept[is_kept], more]) for kept, more in zip(old, new)))

    def drop(self, is_other: Array) -> None:
        """Drop those of `faces` that are something else."""
        self.faces = _Faces(*(each[~is_other] for each in self.faces))

    @property
    def walls(self) -> Array:
        places, sights = self.faces.places[self.faces.is_glint], self.faces.sights[self.faces.is_glint]
        return (places[:, None] + 1j * (sights / abs(sights))[:, None] * _WALL).ravel()

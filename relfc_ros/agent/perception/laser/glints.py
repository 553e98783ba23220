"""Takes a glint for the wall that it is. Glass and gloss answer only the rays that meet them head-on."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.sensing.sweep import Sweep

_NEAR, _NARROW = 1.2, 0.09  # m and rad
_ON_THE_LINE, _ALONG_IT, _BEYOND = 0.04, 0.3, 0.12  # m
_WALL = np.linspace(-0.8, 0.8, 17)  # m to either side. A robot would try to get round anything shorter.
_LASTING = 3.0  # s


class Glints:
    """A post always answers, and from one place. A glint comes and goes, or slides along with the robot."""

    def __init__(self) -> None:
        self.places, self._normals, self.times = np.empty(0, complex), np.empty(0, complex), np.empty(0)

    def add(self, sweep: Sweep, last: Sweep, missed: Array) -> None:
        """`missed` are earlier returns that the `last` sweep lacked."""
        blobs = sweep.blobs
        is_narrow = (blobs.rays > 1) & (blobs.rays * sweep.returns.increment < _NARROW)
        blobs = blobs.select(is_narrow & (abs(blobs.sights) < _NEAR))
        if not (len(blobs.faces) or len(self.places)):
            return
        normals = blobs.sights / abs(blobs.sights)
        missed = missed[last.reach(missed) > abs(missed - last.origin) + _BEYOND]  # so nothing hid them
        offsets = (missed[:, None] - blobs.faces) / normals
        was_missed = last.reach(blobs.faces) > abs(blobs.faces - last.origin) + _BEYOND
        is_beside = (abs(offsets.real) < _ON_THE_LINE) & (abs(offsets.imag) < _ALONG_IT)
        is_glint = (is_beside & (was_missed | (abs(offsets.imag) > _BEYOND))).any(axis=0)
        is_kept = sweep.time - self.times < _LASTING
        self.places = np.concatenate([self.places[is_kept], blobs.faces[is_glint]])
        self._normals = np.concatenate([self._normals[is_kept], normals[is_glint]])
        self.times = np.concatenate([self.times[is_kept], blobs.times[is_glint]])

    def drop(self, is_other: Array) -> None:
        """Drop those of `places` that are something else."""
        self.places, self._normals, self.times = (
            each[~is_other] for each in (self.places, self._normals, self.times)
        )

    @property
    def walls(self) -> Array:
        return (self.places[:, None] + 1j * self._normals[:, None] * _WALL).ravel()

"""Runs an `Estimator` of the public interface in place of the block filter, and guards a user's."""

import copy
from typing import Any

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate, Estimator, Model, Poses, Verdict
from relfc_ros.estimation.blocks.base import Learned
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.state import Motion
from relfc_ros.plugins.blame import checked, guarded, refusal
from relfc_ros.sensing.sightings import Sightings


class GuardedEstimator(Estimator):
    """Runs a user's estimator on copies, and raises ClassError if it fails or its estimate is unsound."""

    def __init__(self, kind: type[Estimator], model: Model) -> None:
        super().__init__(model)
        self._kind, self._estimator = kind, guarded(kind, "__init__", kind, copy.deepcopy(model))
        self.uses_shared_sightings = self._estimator.uses_shared_sightings

    def predict(self, duration: float, motion: Array, doubt: Array | None = None) -> None:
        self._call("predict", duration, motion, copy.copy(doubt))

    def update(self, sightings: Sightings) -> Verdict | None:
        verdict = self._call("update", Sightings._make(map(copy.copy, sightings)))
        return verdict if isinstance(verdict, Verdict) else None

    def estimate(self) -> Estimate:
        kind, result, (count, size) = self._kind, self._call("estimate"), self.model.start[1:].shape
        if not (isinstance(result, tuple) and len(result) == 2):
            raise refusal(kind, "estimate", f"{result!r:.60}, and not Estimate(positions, covariances)")
        positions = checked(kind, "estimate", result[0], (count, size), "positions")
        covariances = checked(kind, "estimate", result[1], (count, size, size), "covariances")
        covariances = (covariances + np.swapaxes(covariances, 1, 2)) / 2
        if not (np.linalg.eigvalsh(covariances) > 0).all():
            raise refusal(kind, "estimate", "a covariance that is not positive definite")
        return Estimate(positions, covariances)

    def copy(self) -> "GuardedEstimator":
        twin = copy.copy(self)
        twin._estimator = self._call("copy")
        return twin

    def _call(self, method: str, *arguments: Any) -> Any:
        return guarded(self._kind, method, getattr(self._estimator, method), *arguments)


class EstimatorAdapter:
    """Gives it relative motions, and sightings in the common frame. `BlockFilter` describes the methods."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self.uses_shared_sightings = estimator, estimator.uses_shared_sightings

    def predict(self, motion: Motion) -> None:
        moves = motion.displacements
        self._estimator.predict(motion.duration, moves[1:] - moves[0], motion.variances)

    def update(self, sightings: RawSightings) -> Verdict:
        if not (sightings.model.gives_vectors or sightings.model.gives_ranges):
            return Verdict.unscored(len(sightings.targets), False)
        verdict = self._estimator.update(sightings.in_common_frame)
        return verdict or Verdict.unscored(len(sightings.targets), True)

    def restart(self, robot: int) -> None:
        """An estimator is not told."""

    def forget(self, robot: int) -> None:
        """Nor of this."""

    def unlearn(self) -> None:
        """Nor of this."""

    def poses(self) -> Poses:
        return Poses(self._estimator.estimate())

    def learned(self) -> list[Learned]:
        return []

    def copy(self) -> "EstimatorAdapter":
        return EstimatorAdapter(self._estimator.copy())

"""Runs an `Estimator` of the public interface in place of the block filter."""

from relfc_ros.estimation.base import Estimator, Poses, Verdict
from relfc_ros.estimation.blocks.base import Learned
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.state import Motion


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

"""The errors of UWB ranges: a constant bias for each pair of radios, and a part that lasts for seconds."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.base import Block, Learned
from relfc_ros.estimation.lifecycle import Loss
from relfc_ros.estimation.models.base import Linearised, RawSightings
from relfc_ros.estimation.state import Change, Motion, State
from relfc_ros.settings.robot import SensorSettings

RANGE_BIAS = "range bias"
#: The sigmas of a bias's parts, in m: one that all pairs share, one for each radio, and the pair's own.
SHARED_SIGMA, RADIO_SIGMA, PAIR_SIGMA = 0.35, 0.15, 0.08
UNCALIBRATED = 0.25  # m by which radios usually read long
LASTING_TIME = 3.0  # s
_LASTING_SIGMAS = (0.005, 0.3)  # m
_TUNING_TIME = 15.0  # s with one pair, and less with more


def least_lasting(sensor: SensorSettings) -> float:
    """The sigma of the lasting errors, in m, unless ranges show them to be larger."""
    return max(0.3 * sensor.range_sigma, 0.02)


class PairErrors(Block):
    """One number for each of `pairs` of robots, which adds to the ranges of one `sensor` from either end."""

    def __init__(self, name: str, pairs: Sequence[tuple[int, int]], sensor: int) -> None:
        self.name, self.sensor = f"{name} of sensor {sensor}", sensor
        self.pairs, self.robots = pairs, np.array(pairs).reshape(-1, 2)
        self._rows = {ends: row for row, pair in enumerate(pairs) for ends in (pair, pair[::-1])}
        self.prior_mean = np.zeros(len(pairs))

    def covers(self, sightings: RawSightings) -> bool:
        return sightings.sensor == self.sensor and sightings.model.gives_ranges

    def pairs_of(self, sightings: RawSightings) -> Array:
        """(n,): the index of each sighting's pair."""
        return np.array([self._rows[ends] for ends in zip(sightings.observers, sightings.targets)])

    def explained(self, sightings: RawSightings, linearised: Linearised, state: State) -> Linearised:
        if not self.covers(sightings):
            return linearised
        matrix = np.zeros((len(sightings.targets), len(self.pairs)))
        rows = self.pairs_of(sightings)
        matrix[np.arange(len(rows)), rows] = 1.0
        residuals = linearised.residuals - state.mean_of(self.name)[rows, None]
        return linearised._replace(residuals=residuals, jacobians={**linearised.jacobians, self.name: matrix})


class PairBiases(PairErrors):
    """The constant bias of each pair's ranges, beyond `sensor.range_bias`. Antenna delays cause most of it.

    `usual` is its prior mean, in m.
    """

    may_be_absent = True

    def __init__(self, pairs: Sequence[tuple[int, int]], usual: float = 0.0, sensor: int = 0) -> None:
        super().__init__("pair biases", pairs, sensor)
        self.prior_mean = np.full(len(pairs), usual)
        ends = self.robots
        shared_radios: Array = (ends[:, None, :, None] == ends[None, :, None, :]).sum(axis=(2, 3))
        self.prior_covariance = (
            SHARED_SIGMA**2 + RADIO_SIGMA**2 * shared_radios + PAIR_SIGMA**2 * np.eye(len(pairs))
        )

    def forgotten(self, state: State, loss: Loss) -> State:
        """Biases that were learned along with a wrong position are wrong too."""
        return self.at_prior(state, loss.robots) if loss.was_wrong else state

    def learned(self, state: State) -> list[Learned]:
        sigmas = (
            np.sqrt(each.diagonal()).tolist()
            for each in (state.covariance_of(self.name), self.prior_covariance)
        )
        rows = zip(self.pairs, state.mean_of(self.name).tolist(), *sigmas)
        return [
            Learned(pair, RANGE_BIAS, value, sigma, prior, "m", self.sensor)
            for pair, value, sigma, prior in rows
        ]


class LastingErrors(PairErrors):
    """The slowly changing error from reflections and antenna patterns, as a Gauss-Markov process.

    Its sigma depends on the room, so it begins at `sigma`, in m, and is then tuned: upward while the
    estimated errors are larger than the filter expects its estimates to be, and downward otherwise.
    """

    def __init__(self, pairs: Sequence[tuple[int, int]], sigma: float, sensor: int = 0) -> None:
        super().__init__("lasting range errors", pairs, sensor)
        self._identity = np.eye(len(pairs))
        self.prior_covariance = sigma**2 * self._identity
        self.variance = self._reached = sigma**2  # the errors' own variance follows a change only in time

    def change(self, state: State, motion: Motion) -> Change:
        kept = math.exp(-motion.duration / LASTING_TIME)
        noise = (1 - kept**2) * self.variance * self._identity
        return Change({}, {(self.name, self.name): noise}, None, {self.name: kept})

    def adapted(self, state: State, duration: float) -> "LastingErrors":
        errors, tuned = state.mean_of(self.name), copy.copy(self)
        expected = len(errors) * self._reached - state.covariance_of(self.name).trace()
        tuned._reached -= math.expm1(-2 * duration / LASTING_TIME) * (self.variance - self._reached)
        if expected > 1e-3 * self._reached:
            rate = min(errors @ errors / expected - 1, 3.0) * math.sqrt(min(len(errors), 25)) / _TUNING_TIME
            least, most = _LASTING_SIGMAS
            tuned.variance = min(max(self.variance * math.exp(rate * min(duration, 1.0)), least**2), most**2)
        return tuned

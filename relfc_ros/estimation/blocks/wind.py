"""The wind on each other robot, less that on the owner: the kriged Kalman filter that the paper suggests."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.base import Block, Learned, rows_for_others
from relfc_ros.estimation.matrices import on_each_axis, relative_to_owner, spatial_kernel
from relfc_ros.estimation.state import POSITIONS, Change, Motion, State
from relfc_ros.settings.robot import WindSettings

WIND = "wind"  # (MD,), in m/s


class Wind(Block):
    """Gauss-Markov in time, with the prior Bᵀ K B for the kernel K over the (M + 1, D) nominal `places`."""

    name = WIND

    def __init__(self, places: Array, wind: WindSettings) -> None:
        self._time, self._dimension = wind.correlation_time, places.shape[1]
        self.robots = rows_for_others(len(places) - 1, self._dimension)
        length = wind.correlation_length if places.any() else 0.0  # robots with no shape are independent
        kernel = wind.sigma**2 * spatial_kernel(places, length)
        self.prior_covariance = on_each_axis(relative_to_owner(kernel), self._dimension)
        self.prior_mean = np.zeros(len(self.prior_covariance))
        self._identity = np.eye(len(self.prior_mean))

    def change(self, state: State, motion: Motion) -> Change:
        """The exact step of a Gauss-Markov velocity and its integral."""
        time, share, prior = self._time, motion.duration / self._time, self.prior_covariance
        lost = -math.expm1(-share)
        # The closed form cancels to nothing for a short step.
        spread = 2 * share**3 / 3 if share < 1e-3 else 2 * (share - lost) - lost**2
        cross = time * lost**2 * prior
        noises = {
            (POSITIONS, POSITIONS): time**2 * spread * prior,
            (POSITIONS, WIND): cross,
            (WIND, POSITIONS): cross,
            (WIND, WIND): lost * (2 - lost) * prior,
        }
        shifts, slopes = {POSITIONS: time * lost * state.mean_of(WIND)}, time * lost * self._identity
        return Change(shifts, noises, {(POSITIONS, WIND): slopes}, {WIND: 1 - lost})

    def learned(self, state: State) -> list[Learned]:
        size = self._dimension
        sigmas = (
            np.sqrt(each.diagonal()).tolist() for each in (state.covariance_of(WIND), self.prior_covariance)
        )
        return [
            Learned((0, 1 + row // size), f"wind {'xyz'[row % size]}", value, sigma, prior, "m/s")
            for row, (value, sigma, prior) in enumerate(zip(state.mean_of(WIND).tolist(), *sigmas))
        ]

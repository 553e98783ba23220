"""The random numbers of a run. Each purpose has its own stream, so every estimator meets the same ones."""

from enum import IntEnum

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.scenario.scenario import Scenario

MAX_CORRELATED = 4000  # agents; their disturbance takes a dense factor


class Purpose(IntEnum):
    """What a stream of random numbers is used for."""

    START = 0
    HEADING = 1
    DISTURBANCE = 2
    SENSOR = 3
    NEARBY = 4
    FAULTS = 5
    HARDWARE = 6
    LONG_RANGES = 7


def stream(scenario: Scenario, run: int, purpose: Purpose) -> np.random.Generator:
    """The random numbers for one purpose in one run. They depend only on those and on the seed."""
    return np.random.default_rng([int(purpose), run, scenario.settings.simulation.seed])


def draw_starts(scenario: Scenario, run: int) -> Array:
    """Draw the (N, D) true starts around `formation.start`, at least 1.5 safe distances apart."""
    settings, random = scenario.settings, stream(scenario, run, Purpose.START)
    sigma, apart = settings.simulation.start_sigma, 1.5 * (settings.control.safe_distance or 0.0)
    positions = scenario.start + sigma * random.standard_normal(scenario.start.shape)
    for robot in range(1, len(positions) if apart else 0):
        spread = sigma
        while np.linalg.norm(positions[:robot] - positions[robot], axis=1).min() < apart:
            spread += 0.02 * max(spread, apart)
            positions[robot] = scenario.start[robot] + spread * random.standard_normal(scenario.dimension)
    return positions


def disturbance_factor(scenario: Scenario) -> Array | None:
    """L with L Lᵀ the robots' process covariance per second, or None where they are independent."""
    disturbance, count = scenario.settings.disturbance, len(scenario.names)
    if not (disturbance.correlation_length and disturbance.sigma):
        return None
    if count > MAX_CORRELATED:
        raise InputError(
            f"{scenario.source}: disturbance.correlation_length: the simulator correlates at most "
            f"{MAX_CORRELATED} agents, not {count}. Set it to 0."
        )
    covariance = scenario.model().disturbance
    covariance.flat[:: count + 1] *= 1 + 1e-10  # the kernel is singular to rounding
    return np.linalg.cholesky(covariance)

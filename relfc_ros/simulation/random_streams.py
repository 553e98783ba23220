"""The random numbers of a run. Each purpose has its own stream, so every estimator meets the same ones."""

from enum import IntEnum

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.estimation.matrices import spatial_kernel
from relfc_ros.scenario.scenario import Scenario

MAX_CORRELATED = 4000  # agents; their disturbance takes a dense factor
_CLEAR = 0.1  # m from a start to an obstacle, at the least
_MOST_DRAWS = 500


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
    WIND = 8
    LASER = 9


def stream(scenario: Scenario, run: int, purpose: Purpose) -> np.random.Generator:
    """The random numbers for one purpose in one run. They depend only on those and on the seed."""
    return np.random.default_rng([int(purpose), run, scenario.settings.simulation.seed])


def draw_starts(scenario: Scenario, run: int, least: float = 0.0) -> Array:
    """Draw the (N, D) true starts around `formation.start`.

    They are clear of the obstacles, on their own side of any wall, and unless they are stated exactly, at
    least 1.5 safe distances apart, and `least` m.
    """
    settings, room, random = scenario.settings, scenario.room, stream(scenario, run, Purpose.START)
    sigma, apart = settings.simulation.start_sigma, max(1.5 * (settings.control.safe_distance or 0.0), least)
    if settings.formation.start and not sigma:
        apart = 0.0
    clear = max(_CLEAR, *(own.control.obstacle_distance or 0.0 for own in settings.fleet))
    positions = scenario.start + sigma * random.standard_normal(scenario.start.shape)

    def is_free(robot: int) -> bool:
        own, stated = positions[[robot]], scenario.start[[robot]]
        if room and room.clearances(own)[0] < clear:
            return False
        if room and room.clearances(stated)[0] > 0 and room.separates(stated, own)[0]:
            return False
        return bool(np.linalg.norm(positions[:robot] - own, axis=1).min(initial=np.inf) >= apart)

    for robot in range(len(positions) if apart or room else 0):
        # With no start, the earlier robots crowd round the origin.
        crowd = 0.0 if settings.formation.start else apart * robot ** (1 / scenario.dimension) / 3
        spread, draws = max(sigma, crowd), 0
        while not is_free(robot):
            if (draws := draws + 1) > _MOST_DRAWS:
                raise InputError(
                    f"{scenario.source}: formation.start: the obstacles leave {scenario.names[robot]} no "
                    "room to start in. Move it, or lower simulation.start_sigma."
                )
            spread += 0.02 * max(spread, apart or clear)
            positions[robot] = scenario.start[robot] + spread * random.standard_normal(scenario.dimension)
    return positions


def disturbance_factor(scenario: Scenario) -> Array | None:
    """L with L Lᵀ the robots' process covariance per second, or None where they are independent."""
    disturbance = scenario.settings.disturbance
    if not (disturbance.correlation_length and disturbance.sigma):
        return None
    return disturbance.sigma * spatial_factor(scenario, disturbance.correlation_length, "disturbance")


def spatial_factor(scenario: Scenario, length: float, section: str) -> Array:
    """L with L Lᵀ the robots' correlations, for the `correlation_length` in this section of the scenario."""
    if (count := len(scenario.names)) > MAX_CORRELATED:
        raise InputError(
            f"{scenario.source}: {section}.correlation_length: the simulator correlates at most "
            f"{MAX_CORRELATED} agents, not {count}. Set it to 0."
        )
    kernel = spatial_kernel(scenario.homes, length)
    kernel.flat[:: count + 1] *= 1 + 1e-10  # it is singular to rounding
    return np.linalg.cholesky(kernel)

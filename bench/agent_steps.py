"""Times one agent's steps inside simulated swarms, without the simulator's share."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from relfc_ros.garbage import collecting_rarely
from relfc_ros.simulation.swarm import Swarm

#: Seven robots, so that each has six neighbours.
RING = {f"r{n}": [2 * math.cos(n * math.tau / 7), 2 * math.sin(n * math.tau / 7)] for n in range(7)}
_STEPS = 20  # in a round


@collecting_rarely()
def step_times(swarms: Sequence[Swarm], rounds: int, warm_up: int = 0) -> list[float]:
    """The CPU seconds of a step of each swarm's first agent: the median of rounds in which all take turns."""
    spent = np.zeros(len(swarms))

    def timed(index: int, work: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            start = time.process_time()
            result = work(*arguments)
            spent[index] += time.process_time() - start
            return result

        return run

    for index, swarm in enumerate(swarms):
        agent = swarm.robots[0].agent
        agent.sense, agent.step = timed(index, agent.sense), timed(index, agent.step)
    means = []
    for _ in range(warm_up + rounds):
        spent[:] = 0.0
        for swarm in swarms:
            for _ in range(_STEPS):
                swarm.step()
        means.append(spent / _STEPS)
    return np.median(means[warm_up:], axis=0).tolist()

"""A million agent steps with every kind of fault: memory stays flat, and covariances positive definite."""

import os
from pathlib import Path

import numpy as np

from relfc_ros.scenario.resolve import resolve
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

_SCENARIO = """
formation: {shape: circle, count: 4, spacing: 2}
control: {max_speed: 1, safe_distance: 0.3}
estimator: {kind: nrkf}
sensor: {loss: 0.3, outliers: 0.05}
link: {loss: 0.3, delay: 0.05, jitter: 0.05, duplicates: 0.1, reordering: 0.1}
simulation: {duration: 12510}
"""
_FAULT_EVERY = 500  # s


def _resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def measure() -> list[tuple[str, str]]:
    kinds = ("freeze", "vanish", "restart")
    faults = [
        {"robot": f"r{n % 4 + 1}", "kind": kinds[n % 3], "at": n * _FAULT_EVERY, "duration": 20}
        for n in range(1, 25)
    ]
    swarm = Swarm(resolve(parse_settings(_SCENARIO, "soak", {"simulation.faults": faults}), "soak"))
    environment, memory, least = swarm.environment, [], np.inf
    while environment.step < environment.steps:
        swarm.step()
        joint = np.array([robot.agent.perception.localiser.filter.state.covariance for robot in swarm.robots])
        least = min(least, np.linalg.eigvalsh(joint).min())
        if environment.step % (environment.steps // 10) == 0:
            memory.append(_resident_megabytes())
    return [
        ("agent steps", f"{environment.step * len(swarm.robots):,}"),
        ("memory at the end over that after a tenth", f"{memory[-1] / memory[0]:.3f} ({memory[-1]:.0f} MB)"),
        ("least eigenvalue of any joint covariance", f"{least:.1e} m²"),
    ]

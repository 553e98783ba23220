"""How an agent's step and the simulator's memory grow with the swarm, and what nrkf costs."""

import resource
import time

from relfc_ros.scenario.resolve import load_scenario, resolve
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

_GRID = "formation: {{shape: grid, count: {}}}\ndisturbance: {{correlation_length: 2}}"


def step_costs(swarms: list[Swarm], rounds: int, agent_steps: int) -> list[float]:
    """CPU seconds for each agent and step, physics included. The swarms take turns."""
    totals = [0.0] * len(swarms)
    for _ in range(rounds):
        for index, swarm in enumerate(swarms):
            start = time.process_time()
            for _ in range(agent_steps // len(swarm.robots)):
                swarm.step()
            totals[index] += time.process_time() - start
    return [total / (rounds * agent_steps) for total in totals]


def measure() -> list[tuple[str, str]]:
    grids = [Swarm(resolve(parse_settings(_GRID.format(count), "grid"), "grid")) for count in (100, 1000)]
    small, large = step_costs(grids, rounds=20, agent_steps=2000)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    demos = [Swarm(load_scenario("demo", {"estimator.kind": kind})) for kind in ("jrkf", "nrkf")]
    joint, shared = step_costs(demos, rounds=20, agent_steps=300)
    return [
        (
            "agent step among 1,000 over one among 100",
            f"{large / small:.2f} ({large * 1e6:.0f} and {small * 1e6:.0f} µs)",
        ),
        ("peak memory with both, correlated noise", f"{peak:.0f} MB"),
        ("agent step with nrkf over one with jrkf", f"{shared / joint:.2f}"),
    ]

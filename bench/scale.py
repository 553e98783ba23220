"""How an agent's step and the simulator's memory grow with the swarm, and what nrkf costs."""

import resource
import time

from relfc_ros.garbage import collecting_rarely
from relfc_ros.scenario.resolve import load_scenario, resolve
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

_GRID = "formation: {{shape: grid, count: {}}}\ndisturbance: {{correlation_length: 2}}"
_GRID += "\nsimulation: {{model: paper}}"
_SETTLING = 10  # steps that are not timed, since first sightings take the slower, general update
_HEADINGS = {
    "": "",
    ", with no shared heading": "\nheading: {shared: false}\nsensor: {frame: body}\nestimator: {kind: nrkf}",
}


@collecting_rarely()
def step_costs(swarms: list[Swarm], rounds: int) -> list[float]:
    """CPU seconds for each agent and step, physics included. The swarms take turns."""
    totals = [0.0] * len(swarms)
    for _ in range(rounds):
        for index, swarm in enumerate(swarms):
            start = time.process_time()
            swarm.step()
            totals[index] += time.process_time() - start
    return [total / (rounds * len(swarm.robots)) for total, swarm in zip(totals, swarms)]


def _growth(extra: str) -> str:
    """A step among 1,000 over one among 100. Both swarms are timed over the same steps of their runs."""
    grids = [
        Swarm(resolve(parse_settings(_GRID.format(count) + extra, "grid"), "grid")) for count in (100, 1000)
    ]
    step_costs(grids, rounds=_SETTLING)
    small, large = step_costs(grids, rounds=22)
    return f"{large / small:.2f} ({large * 1e6:.0f} and {small * 1e6:.0f} µs)"


def measure() -> list[tuple[str, str]]:
    rows = [
        (f"agent step among 1,000 over one among 100{name}", _growth(extra))
        for name, extra in _HEADINGS.items()
    ]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    demos = [Swarm(load_scenario("demo", {"estimator.kind": kind})) for kind in ("jrkf", "nrkf")]
    joint, shared = step_costs(demos, rounds=300)
    return [
        *rows,
        ("peak memory of those, correlated noise", f"{peak:.0f} MB"),
        ("agent step with nrkf over one with jrkf", f"{shared / joint:.2f}"),
    ]

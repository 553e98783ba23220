"""False alarms: how many healthy runs of a bundled scenario fail a check, or are said to wander.

`paper` runs for 2 s at 100 Hz, since at 1 kHz each late message would rerun 300 steps.
"""

from functools import partial

from bench.seeds import cells, over_seeds
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.swarm import Moment, Swarm

RUNS = 30  # alarms are rare, and ten runs can miss one
WITH_ERRORS = ("turtlebots", "room", "no_compass")  # in their simulated hardware
BAD_RADIO = {"sensor.loss": 0.5, "link.loss": 0.5, "link.delay": 0.3}
GOOD = {name: {} for name in WITH_ERRORS}
BAD = dict.fromkeys((*WITH_ERRORS, "zhao7", "cube8", "demo", "uwb"), BAD_RADIO)
BAD["paper"] = BAD_RADIO | {"control.rate": 100, "simulation.duration": 2}


def alarms(name: str, overrides: dict, run: int) -> tuple[bool, bool]:
    """Whether any check failed, and whether the swarm is said to have wandered."""
    failed = []

    def watch(moment: Moment) -> None:
        failed.extend(check for step in moment.steps for check in step.broadcast.failed_checks)

    result = Swarm(load_scenario(name, overrides), run).run(watch)
    return bool(failed), "wandered" in result.warnings


def row(cases: dict[str, dict]) -> str:
    """The number of runs, and by scenario those with each kind of alarm."""
    found = over_seeds({name: partial(alarms, name, changes) for name, changes in cases.items()}, RUNS)

    def counted(kind: int) -> str:
        counts = {name: sum(run[kind] for run in runs) for name, runs in found.items()}
        return ", ".join(f"{count} of `{name}`" for name, count in counts.items() if count) or "none"

    return cells(f"{RUNS} of each", counted(0), counted(1))


def measure() -> list[tuple[str, str]]:
    return [("good", row(GOOD)), ("50% sensor loss, 50% link loss and 0.3 s of delay", row(BAD))]

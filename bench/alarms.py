"""False alarms: how many of 30 healthy runs of a bundled scenario fail a check or are said to wander.

`paper` is left out of the clean runs, since its ideal model has no checks. With the bad radio it runs
for 2 s at 100 Hz, since at 1 kHz each late message would rerun 300 steps.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.swarm import Moment, Swarm

RUNS = 30
BAD_RADIO = {"sensor.loss": 0.5, "link.loss": 0.5, "link.delay": 0.3}


def has_alarm(name: str, overrides: dict, run: int) -> bool:
    failed = []

    def watch(moment: Moment) -> None:
        failed.extend(check for step in moment.steps for check in step.broadcast.failed_checks)

    result = Swarm(load_scenario(name, overrides), run).run(watch)
    return bool(failed) or "wandered" in result.warnings


def measure() -> list[tuple[str, str]]:
    cases = {
        f"{name}, {label}": (name, overrides)
        for name in ("turtlebots", "zhao7", "cube8", "demo", "uwb", "room")
        for label, overrides in {"clean": {}, "bad radio": BAD_RADIO}.items()
    }
    cases["paper, bad radio"] = ("paper", BAD_RADIO | {"control.rate": 100, "simulation.duration": 2})
    rows = []
    with ProcessPoolExecutor() as pool:
        for label, case in cases.items():
            alarms = pool.map(partial(has_alarm, *case), range(RUNS))
            rows.append((label, f"{sum(alarms)} of {RUNS} runs"))
    return rows

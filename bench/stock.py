"""Every file of `relfc init` beside stand-ins for the stock drivers, over DDS. It takes ten minutes."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle, permutations
from pathlib import Path
from typing import Any

from relfc_ros.agent.broadcast import State
from relfc_ros.launcher.isolation import isolated_environment
from relfc_ros.scenario.starter.text import combinations

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

_DELAYS, _RUNS = (3, 10, 30), 10  # s from arming to OFFBOARD
_FORMED = 0.1  # the share of the spacing by which any distance may be off


@contextmanager
def _lab(*arguments: Any) -> Iterator[Any]:
    from stock.lab import open_lab

    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(isolated_environment(private=True), ROS_HOME=folder)
        with open_lab(Path(folder), *arguments) as lab:
            yield lab


def _holds(lab: Any) -> bool:
    settings = lab.scenario.settings
    has_formed = lab.until_formed(_FORMED * settings.formation.spacing, within=150)
    has_faulted = any(State.FAULT in states for states in lab.states.values())
    return has_formed and not has_faulted and lab.closest > settings.control.safe_distance


def as_written(base: str, sensor: str) -> str:
    """What is wrong, if anything."""
    with _lab(base, sensor, 4 if sensor == "uwb" else 3) as lab:
        if faults := lab.faults(20):
            return str(faults)
        lab.arm()
        lab.run(1)
        for each in lab.bases:
            each.asks = True
        return "" if _holds(lab) else f"not formed: {lab.error():.2f} m off, {lab.faults(5)}"


def offboard(seed: int, sensor: str, delays: tuple[int, ...]) -> tuple[bool, float]:
    from stock.lab import offboard_in_turn

    with _lab("mavros", sensor, len(delays), seed) as lab:
        return offboard_in_turn(lab, delays) and _holds(lab), lab.closest


def measure() -> list[tuple[str, str]]:
    cases = zip(range(_RUNS), cycle(("uvdar", "motion_capture")), cycle(permutations(_DELAYS)))
    good, closest = zip(*(offboard(*case) for case in cases))
    rows = [
        ("OFFBOARD after 3, 10 and 30 s", f"{sum(good)} of {_RUNS} form up; closest {min(closest):.1f} m")
    ]
    faults = {pair: as_written(*pair) for pair in dict.fromkeys(each[:2] for each in combinations())}
    working = sum(not fault for fault in faults.values())
    rows.append(("init's files", f"{working} of {len(faults)} pass the doctor, and form up"))
    return rows + [(f"  {base} with {sensor}", fault) for (base, sensor), fault in faults.items() if fault]

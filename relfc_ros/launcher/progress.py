"""The status and the result that swarm_sim leaves in a folder for `relfc up`. It imports no ROS."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from relfc_ros.metrics.result import Result


class Status(NamedTuple):
    """What the status line shows."""

    elapsed: float | None  # s; None until the physics starts
    text: str


def write_status(folder: Path, status: Status) -> None:
    (folder / "status.new").write_text(json.dumps(status))
    (folder / "status.new").replace(folder / "status.json")


def read_status(folder: Path) -> Status:
    path = folder / "status.json"
    return Status(*json.loads(path.read_text())) if path.exists() else Status(None, "starting the nodes")


def write_result(folder: Path, result: Result) -> None:
    """Save the result of one run, so that a reader never finds half of it."""
    arrays: dict[str, Any] = {"times": result.times, "measures": result.sums, "paths": result.paths}
    arrays |= {"is_leader": result.is_leader, "links": result.links}
    rest = {"min_distance": result.min_distance, "drift": result.drift, "warnings": result.warnings}
    np.savez(folder / "result.new.npz", rest=json.dumps(rest), **arrays)
    (folder / "result.new.npz").replace(folder / "result.npz")


def read_result(folder: Path) -> Result | None:
    """The result that `write_result` saved, or None if there is none."""
    if not (folder / "result.npz").exists():
        return None
    with np.load(folder / "result.npz") as saved:
        measures, rest = saved["measures"], json.loads(str(saved["rest"]))
        rest |= {key: saved[key] for key in ("paths", "is_leader", "links")}
        return Result(saved["times"], 1, measures, measures**2, **rest)

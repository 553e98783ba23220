"""The status and the result that swarm_sim leaves in a folder for `relfc up`. It imports no ROS."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from relfc_ros.metrics.result import Result


class Status(NamedTuple):
    elapsed: float | None  # s; None until the physics starts
    text: str


def write_status(folder: Path, status: Status) -> None:
    (folder / "status.new").write_text(json.dumps(status))
    (folder / "status.new").replace(folder / "status.json")


def read_status(folder: Path) -> Status:
    path = folder / "status.json"
    return Status(*json.loads(path.read_text())) if path.exists() else Status(None, "starting the nodes")


def write_result(folder: Path, result: Result) -> None:
    arrays = {"times": result.times, "measures": result.sums, "paths": result.paths}
    np.savez(folder / "result.new.npz", min_distance=result.min_distance, **arrays)  # type: ignore[arg-type]
    (folder / "result.new.npz").replace(folder / "result.npz")


def read_result(folder: Path) -> Result | None:
    if not (folder / "result.npz").exists():
        return None
    with np.load(folder / "result.npz") as saved:
        measures = saved["measures"]
        return Result(saved["times"], 1, measures, measures**2, float(saved["min_distance"]), saved["paths"])

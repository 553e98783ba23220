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
    arrays: dict[str, Any] = {
        key: value for key, value in vars(result).items() if isinstance(value, np.ndarray)
    }
    np.savez(folder / "result.new.npz", warnings=json.dumps(result.warnings), **arrays)
    (folder / "result.new.npz").replace(folder / "result.npz")


def read_result(folder: Path) -> Result | None:
    """The result that `write_result` saved, or None if there is none."""
    if not (folder / "result.npz").exists():
        return None
    with np.load(folder / "result.npz") as saved:
        return Result(**dict(saved) | {"warnings": json.loads(str(saved["warnings"]))})

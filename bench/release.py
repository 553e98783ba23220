"""The speed of whole commands, against the same commands of an earlier commit.

`python -m bench.release [COMMIT] [--only NAME]` compares with the newest release unless a commit is given.
"""

import argparse
import compileall
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np

NEWEST_RELEASE = "5e64b03"
ROOT = Path(__file__).absolute().parent.parent
COMMANDS = {
    "analyze": ["analyze", str(ROOT.parent / "shared/data/mrclam6"), "--estimators", "jrkf,nrkf"],
    "simulate demo": ["simulate", "demo"],
    "simulate no_compass": ["simulate", "no_compass"],
}
ROUNDS = 3

# An installed relfc_ros could answer for a module that a tree lacks, so each one's origin is checked.
_RELFC = """
import os, sys
from relfc_ros.cli.main import main
assert main(sys.argv[1:]) == 0
for name, module in sys.modules.items():
    if name.startswith("relfc_ros"):
        assert module.__file__.startswith(os.getcwd() + os.sep), module
"""


def _unpack(commit: str, folder: Path) -> None:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)


def _clocks() -> np.ndarray:
    """The CPU seconds of all the finished child processes, with their own children, and the wall clock."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return np.array([usage.ru_utime + usage.ru_stime, time.perf_counter()])


def _cost(tree: Path, command: str) -> np.ndarray:
    """The CPU and wall seconds of a command on the code in `tree`, start-up included."""
    before = _clocks()
    finished = subprocess.run(
        [sys.executable, "-c", _RELFC, *COMMANDS[command]],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree.resolve())},
        capture_output=True,
        text=True,
        check=False,
    )
    if finished.returncode:
        raise RuntimeError(f"relfc {command} failed in {tree}: {finished.stderr}")
    return _clocks() - before


def measure(commit: str = NEWEST_RELEASE, commands: Iterable[str] = COMMANDS) -> list[tuple[str, str]]:
    """The two trees take turns, and each figure is from the medians of their rounds."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        trees = Path(folder), ROOT
        _unpack(commit, trees[0])
        for tree in trees:
            compileall.compile_dir(tree / "relfc_ros", quiet=1)
        for command in commands:
            then, now = np.median([[_cost(tree, command) for tree in trees] for _ in range(ROUNDS)], axis=0)
            for clock, old, new in zip(("CPU", "wall"), then, now):
                figure = f"{old / new:.2f} times as fast as {commit} ({new:.1f} s against {old:.1f} s)"
                rows.append((f"relfc {command}: {clock} time", figure))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.release", description="Time whole commands.")
    parser.add_argument(
        "commit", nargs="?", default=NEWEST_RELEASE, help="to compare with (default: %(default)s)"
    )
    parser.add_argument("--only", action="append", choices=COMMANDS, help="time this command alone")
    arguments = parser.parse_args()
    for row in measure(arguments.commit, arguments.only or COMMANDS):
        print(*row, sep=": ")


if __name__ == "__main__":
    main()

"""How the time and memory of `relfc analyze` grow with a bag, and how its speed compares with real time."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from relfc_ros.logs.simulation_bag import record_simulation
from relfc_ros.scenario.resolve import load_scenario

SHORT, LONG = 15.0, 150.0  # s of the demo: 10 robots at 20 Hz

# The command in a fresh process. VmHWM is its own peak, where ru_maxrss would start at its parent's size.
_COMMAND = """
import json, re, sys, time
from pathlib import Path
from relfc_ros.cli.main import main
assert main(["analyze", sys.argv[1]]) == 0
peak = re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())
print(json.dumps([time.process_time(), int(peak[1]) / 1024]))
"""


def _cost(folder: Path, duration: float) -> list[float]:
    """CPU seconds and peak resident megabytes, start-up included."""
    bag = folder / f"demo_{duration:g}"
    record_simulation(load_scenario("demo", {"simulation.duration": duration}), bag)
    finished = subprocess.run(
        [sys.executable, "-c", _COMMAND, bag], capture_output=True, text=True, check=True
    )
    return json.loads(finished.stdout.splitlines()[-1])


def measure() -> list[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        (short_time, short_memory), (long_time, long_memory) = (
            _cost(Path(folder), span) for span in (SHORT, LONG)
        )
    return [
        ("analysing a bag ten times as long: CPU time", f"{long_time / short_time:.1f} times"),
        (
            "analysing a bag ten times as long: memory",
            f"{long_memory / short_memory:.2f} times ({long_memory:.0f} MB)",
        ),
        ("analysing 10 robots at 20 Hz", f"{LONG / long_time:.1f} times as fast as recorded"),
    ]

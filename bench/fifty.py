"""Fifty agents form up over DDS in lock-step."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from relfc_ros.launcher.isolation import isolated_environment

_SCENARIO = "formation: {shape: grid, count: 50}\nsimulation: {model: paper, duration: 20}"


def measure() -> list[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fifty.yaml").write_text(_SCENARIO)
        command = [
            sys.executable,
            "-m",
            "relfc_ros.cli.main",
            "up",
            f"{folder}/fifty.yaml",
            "--lockstep",
            "--json",
        ]
        start = time.monotonic()
        output = subprocess.check_output(
            [*command, "--no-viz"], env=os.environ | isolated_environment(private=True)
        )
    error, seconds = json.loads(output)["estimators"]["jrkf"]["formation_error"], time.monotonic() - start
    return [
        ("50 agents over DDS in lock-step, after 20 s", f"formation error {error:.3f} m, in {seconds:.0f} s")
    ]

"""Differential robots in MuJoCo, to try real agents on physics and sensors that are not the project's own.

Nothing here shares code with the simulator, its measures, or the agent's handling of frames.
A test begins with `pytest.importorskip("mujoco")`, and then takes `in_process.InProcess` or `dds.OverDds`.
"""

import os
from pathlib import Path

os.environ.setdefault("MUJOCO_GL", "disable")

SQUARE = Path(__file__).with_name("square.yaml")
NAMES = ("r1", "r2", "r3", "r4")  # its robots

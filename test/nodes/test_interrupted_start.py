"""Ctrl-C while a node is still importing ends it without a word."""

import signal
import sys
from pathlib import Path

import pytest
from support import ROOT, wait_for

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("is_installed", [False, True], ids=["python -m", "installed script"])
def test_ctrl_c_during_the_imports_gives_no_traceback(start, tmp_path, is_installed):
    script = tmp_path / "formation_agent"
    template = (ROOT / "cmake" / "executable.in").read_text()
    script.write_text(template.replace("@module@", "nodes.formation_agent"))
    node = start(
        *([script] if is_installed else ["-m", "relfc_ros.nodes.formation_agent"]),
        prefix=[sys.executable],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    maps = Path(f"/proc/{node.process.pid}/maps")
    wait_for(lambda: "_multiarray_umath" in maps.read_text(), "NumPy to begin loading")
    node.process.send_signal(signal.SIGINT)
    assert (node.finish(), node.stderr) == (0, "")

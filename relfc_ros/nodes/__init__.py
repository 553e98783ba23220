"""The ROS 2 nodes, one module for each executable.

Outside this package, only `operator` and the launch actions import ROS.
"""

import os
import signal
import sys


def _is_starting_a_node() -> bool:
    """Whether this import comes from `python -m`, or from an installed script with a node's name."""
    program = os.path.basename(sys.argv[0])
    return program == "-m" or os.path.exists(os.path.join(os.path.dirname(__file__), f"{program}.py"))


os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads: its threads only add latency here

if _is_starting_a_node():
    # The imports take seconds, and `run_process` takes the signal over only after them. Until then there is
    # nothing to put away. An exception would not do: a compiled module turns it into an ImportError.
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))

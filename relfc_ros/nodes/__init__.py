"""The ROS 2 nodes, one module for each executable.

Outside this package, only `operator` and the launch actions import ROS.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads: its threads only add latency here

"""The ROS 2 nodes. No other package imports ROS."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads: its threads only add latency here

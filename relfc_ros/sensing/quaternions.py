"""Converts between quaternions, in ROS's order (x, y, z, w), and roll, pitch and yaw.

It uses tf_transformations where that is installed, and otherwise the transforms3d that it wraps.
"""

from collections.abc import Sequence
from typing import Any

try:
    from tf_transformations import euler_from_quaternion, quaternion_from_euler
except ImportError:
    from transforms3d.euler import euler2quat, quat2euler

    def euler_from_quaternion(quaternion: Sequence[float]) -> Any:  # type: ignore[no-redef]
        return quat2euler([quaternion[3], *quaternion[:3]])

    def quaternion_from_euler(roll: float, pitch: float, yaw: float) -> Any:  # type: ignore[no-redef]
        return euler2quat(roll, pitch, yaw)[[1, 2, 3, 0]]


def to_rpy(quaternion: Sequence[float]) -> tuple[float, float, float]:
    """Convert a quaternion to roll, pitch and yaw about fixed axes, in rad.

    All three are NaN if it is far from a unit quaternion, as when a message leaves it unset.
    """
    if not 0.5 < sum(part * part for part in quaternion) < 2:
        return (float("nan"),) * 3
    roll, pitch, yaw = euler_from_quaternion(quaternion)
    return float(roll), float(pitch), float(yaw)


def from_rpy(roll: float, pitch: float, yaw: float) -> tuple[float, float, float, float]:
    x, y, z, w = map(float, quaternion_from_euler(roll, pitch, yaw))
    return x, y, z, w

"""Converts messages to the agent's types and back, without importing ROS.

The readers take any object with the message's fields, so they serve rclpy and bags alike.
The writers give every field but the stamp, as plain lists.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from relfc_ros.agent import message_types, topics
from relfc_ros.agent.broadcast import Broadcast, FrameClaim
from relfc_ros.agent.checks.failures import read_failed_checks
from relfc_ros.estimation.base import Estimate, PoseEstimate
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.quaternions import to_rpy
from relfc_ros.sensing.sightings import Measurement
from relfc_ros.settings.schema import RobotSettings


def seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def stamp_parts(time: float) -> tuple[int, int]:
    """Split a time in seconds into a stamp's `sec` and `nanosec`."""
    whole = int(time // 1)
    carry, nanoseconds = divmod(round((time - whole) * 1e9), 10**9)
    return whole + carry, nanoseconds


def read_measurement(message: Any) -> Measurement:
    """Read a RelativeMeasurements. Sizes and values are not checked here: `ReadingChecker` does that."""
    covariances = np.asarray(message.covariances) if len(message.covariances) else None
    stamp, values = seconds(message.header.stamp), np.asarray(message.values)
    return Measurement(stamp, message.neighbours, message.kinds.tolist(), values, covariances)


def measurement_fields(measurement: Measurement) -> dict[str, Any]:
    covariances = measurement.covariances
    return {
        "neighbours": list(measurement.neighbours),
        "kinds": [int(kind) for kind in measurement.kinds],
        "values": measurement.values.ravel().tolist(),
        "covariances": [] if covariances is None else covariances.ravel().tolist(),
    }


def read_broadcast(message: Any) -> Broadcast:
    claim = message.formation_frame
    return Broadcast(
        seconds(message.stamp),
        message.sequence,
        message.boot_id,
        message.fingerprint,
        message.state,
        message.velocity.tolist(),
        message.measured_velocity.tolist(),
        message.echoes.tolist(),
        message.sightings.tolist(),
        message.steering.tolist(),
        message.alarm,
        message.frame.tolist(),
        message.estimates.tolist(),
        message.estimate_variances.tolist(),
        message.last_sightings.tolist(),
        message.sighting_variances.tolist(),
        message.sighting_ages.tolist(),
        message.travelled.tolist(),
        message.reshaping,
        read_failed_checks(message),
        message.tag.tolist(),
        message.yaws.tolist(),
        FrameClaim(claim.root, claim.yaw, claim.is_settled, claim.support),
        message.heading,
        message.fresh_starts,
        message.winds.tolist(),
        message.wind_command.tolist(),
        message.held_robot,
        message.held_pace,
        message.held_hops,
    )


def broadcast_fields(broadcast: Broadcast) -> dict[str, Any]:
    """The fields of a ControlInput. Each sub-message is a dict of its own fields."""
    checks = [
        check._asdict() | {"cause": int(check.cause), "text": check.text} for check in broadcast.failed_checks
    ]
    fields = dict(zip(Broadcast._fields[1:], broadcast[1:]))
    return fields | {"failed_checks": checks, "formation_frame": broadcast.formation_frame._asdict()}


def read_estimates(message: Any) -> tuple[list[str], Estimate]:
    """The neighbours' names, and the estimate of each. Raises ValueError if the sizes disagree."""
    names, size = list(message.neighbours), message.dimension
    positions = np.asarray(message.positions).reshape(len(names), size)
    estimate = Estimate(positions, np.asarray(message.covariances).reshape(len(names), size, size))
    if not len(message.yaws):
        return names, estimate
    yaws = (np.asarray(field).reshape(len(names)) for field in (message.yaws, message.yaw_variances))
    return names, PoseEstimate(*estimate, *yaws)


def estimate_fields(
    neighbours: Sequence[str], estimate: Estimate, heading: float = math.nan, forward: float = math.nan
) -> dict[str, Any]:
    """The fields of a RelativeEstimates, but for its header."""
    placed = estimate.placed
    known = estimate if placed.all() else estimate.select(placed)
    fields = {
        "dimension": known.positions.shape[1],
        "neighbours": [name for name, is_placed in zip(neighbours, placed.tolist()) if is_placed],
        "positions": known.positions.ravel().tolist(),
        "covariances": known.covariances.ravel().tolist(),
    }
    if isinstance(known, PoseEstimate):
        fields |= {"yaws": known.yaws.tolist(), "yaw_variances": known.yaw_variances.tolist()}
        fields |= {"heading": heading, "forward": forward}
    return fields


def read_odometry(message: Any) -> Attitude:
    velocity = message.twist.twist.linear
    rpy = _read_rpy(message.pose.pose.orientation)
    return Attitude(seconds(message.header.stamp), rpy, (velocity.x, velocity.y, velocity.z))


def read_imu(message: Any) -> Attitude:
    """Read an Imu. One that has no orientation, which a covariance of -1 marks, gives NaN."""
    has_orientation = message.orientation_covariance[0] != -1
    rpy = _read_rpy(message.orientation) if has_orientation else (np.nan, np.nan, np.nan)
    return Attitude(seconds(message.header.stamp), rpy)


def read_scan(message: Any) -> Scan:
    numbers = (float(getattr(message, name)) for name in Scan._fields[1:-1])
    return Scan._make((seconds(message.header.stamp), *numbers, np.array(message.ranges, dtype=float)))


def scan_fields(scan: Scan) -> dict[str, Any]:
    """The fields of a LaserScan, but for its header."""
    last = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    return dict(zip(Scan._fields[1:], scan[1:])) | {"angle_max": last, "ranges": scan.ranges.tolist()}


class AttitudeTopic(NamedTuple):
    """Where a robot's orientation comes from, and how to read it."""

    topic: str  # its full name
    type: str
    read: Callable[[Any], Attitude]


def attitude_topics(robot: str, settings: RobotSettings) -> dict[str, AttitudeTopic]:
    """The topic of each source, "imu" or "odometry", that a robot with these settings listens to."""
    known = {
        "imu": AttitudeTopic(topics.of_robot(robot, settings.topics.imu), message_types.IMU, read_imu),
        "odometry": AttitudeTopic(
            topics.of_robot(robot, settings.topics.odometry), message_types.ODOMETRY, read_odometry
        ),
    }
    return {source: known[source] for source in settings.attitude_sources}


def _read_rpy(quaternion: Any) -> tuple[float, float, float]:
    return to_rpy((quaternion.x, quaternion.y, quaternion.z, quaternion.w))

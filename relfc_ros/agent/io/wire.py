"""Converts messages to the agent's types and back, without importing ROS.

The readers take any object with the message's fields, so they serve rclpy and bags alike.
The writers give every field but the stamp, as plain lists.
"""

import array
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from relfc_ros.agent.broadcast import (
    Broadcast,
    CentreClaim,
    FrameClaim,
    LaserReport,
    PresenceClaim,
    Report,
    SharedSighting,
)
from relfc_ros.agent.io import message_types, topics
from relfc_ros.agent.safety.checks.failures import FailedCheck
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.control.layouts import Roster
from relfc_ros.control.membership import Calls
from relfc_ros.control.reference import Orders
from relfc_ros.control.targets import ShapeFit
from relfc_ros.estimation.base import Estimate, Poses
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.quaternions import to_rpy
from relfc_ros.sensing.sightings import Measurement
from relfc_ros.settings.robot_settings import RobotSettings

_ARRAYS = (array.array, np.ndarray)  # of rclpy, and of bags
_CAUSES = {cause.name.lower(): cause for cause in Cause}
#: The sub-messages of a ControlInput whose fields are just those of their named tuples.
PLAIN_PARTS: dict[str, Any] = {
    "centre": CentreClaim,
    "laser": LaserReport,
    "calls": Calls,
    "roster": Roster,
    "presence": PresenceClaim,
}


def seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def stamp_parts(time: float) -> tuple[int, int]:
    """Split a time in seconds into a stamp's `sec` and `nanosec`."""
    whole = int(time // 1)
    carry, nanoseconds = divmod(round((time - whole) * 1e9), 10**9)
    return whole + carry, nanoseconds


def read_measurement(message: Any, sensor: int = 0) -> Measurement:
    """Read a RelativeMeasurements. Sizes and values are not checked here: `ReadingChecker` does that."""
    covariances = np.asarray(message.covariances) if len(message.covariances) else None
    stamp, values = seconds(message.header.stamp), np.asarray(message.values)
    return Measurement(stamp, message.neighbours, message.kinds.tolist(), values, covariances, None, sensor)


def measurement_fields(measurement: Measurement) -> dict[str, Any]:
    covariances = measurement.covariances
    return {
        "neighbours": list(measurement.neighbours),
        "kinds": [int(kind) for kind in measurement.kinds],
        "values": measurement.values.ravel().tolist(),
        "covariances": [] if covariances is None else covariances.ravel().tolist(),
    }


def read_broadcast(message: Any) -> Broadcast:
    frame = message.formation_frame
    fit = ShapeFit(frame.misfit, frame.is_mirrored, tuple(frame.rotation)) if len(frame.rotation) else None
    return _read(
        Broadcast,
        message,
        stamp=seconds(message.stamp),
        neighbours={each.robot: _read(Report, each) for each in message.neighbours},
        sightings=[_read(SharedSighting, each) for each in message.sightings],
        orders=_read(Orders, message.orders),
        formation_frame=_read(FrameClaim, frame, fit=fit),
        notices=read_notices(message),
        **{name: read_part(message, name) for name in PLAIN_PARTS},
    )


def read_stamped(kind: Any, message: Any) -> Any:
    """Read a message whose fields are just those of a named tuple that begins with a `stamp`."""
    return _read(kind, message, stamp=seconds(message.stamp))


def read_part(message: Any, name: str) -> Any:
    """Read one of the `PLAIN_PARTS` of a ControlInput."""
    return _read(PLAIN_PARTS[name], getattr(message, name))


def read_notices(message: Any) -> list[Notice]:
    """Read those of a ControlInput. One whose cause is unknown to this release is left out."""
    return [
        Notice(_CAUSES[each.cause], each.robot, each.size, each.other, each.hops)
        for each in message.notices
        if each.cause in _CAUSES
    ]


def broadcast_fields(broadcast: Broadcast) -> dict[str, Any]:
    """The fields of a ControlInput. Each sub-message is a dict of its own fields."""
    *axes, fit = broadcast.formation_frame
    return dict(zip(Broadcast._fields[1:], broadcast[1:])) | {
        "neighbours": [{"robot": name} | each._asdict() for name, each in broadcast.neighbours.items()],
        "sightings": [each._asdict() for each in broadcast.sightings],
        "orders": broadcast.orders._asdict() | {"source": int(broadcast.orders.source)},
        "formation_frame": dict(zip(FrameClaim._fields, axes)) | (fit or ShapeFit(0.0, False, ()))._asdict(),
        **{name: getattr(broadcast, name)._asdict() for name in PLAIN_PARTS},
        "notices": [
            each._asdict()
            | {"cause": each.cause.name.lower(), "text": FailedCheck(*each).text if each.is_failure else ""}
            for each in broadcast.notices
        ],
    }


def read_estimates(message: Any) -> tuple[list[str], Poses]:
    """The neighbours' names, and their poses. Raises ValueError if the sizes disagree."""
    names, size = list(message.neighbours), message.dimension
    positions = np.asarray(message.positions).reshape(len(names), size)
    estimate = Estimate(positions, np.asarray(message.covariances).reshape(len(names), size, size))
    if not len(message.yaws):
        return names, Poses(estimate)
    angles, variances = (np.reshape(field, len(names)) for field in (message.yaws, message.yaw_variances))
    return names, Poses(estimate, angles, variances)


def estimate_fields(
    neighbours: Sequence[str], poses: Poses, heading: float = math.nan, forward: float = math.nan
) -> dict[str, Any]:
    """The fields of a RelativeEstimates, but for its header."""
    placed = poses.estimate.placed
    (positions, covariances), yaws, yaw_variances, _ = poses if placed.all() else poses.select(placed)
    fields = {
        "dimension": positions.shape[1],
        "neighbours": [name for name, is_placed in zip(neighbours, placed.tolist()) if is_placed],
        "positions": positions.ravel().tolist(),
        "covariances": covariances.ravel().tolist(),
    }
    if yaws is not None and yaw_variances is not None:
        fields |= {"yaws": yaws.tolist(), "yaw_variances": yaw_variances.tolist()}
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


def _read(kind: Any, message: Any, **given: Any) -> Any:
    """A named tuple of a message's fields of the same names, but for those `given`. Arrays become lists."""
    values = [given[name] if name in given else getattr(message, name) for name in kind._fields]
    return kind._make([value.tolist() if isinstance(value, _ARRAYS) else value for value in values])


def _read_rpy(quaternion: Any) -> tuple[float, float, float]:
    return to_rpy((quaternion.x, quaternion.y, quaternion.z, quaternion.w))

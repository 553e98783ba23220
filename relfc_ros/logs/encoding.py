"""Serialises the agent's types as ROS messages, without ROS. `agent.io.wire` reads them back."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from relfc_ros.agent.agent import Step
from relfc_ros.agent.broadcast import Broadcast
from relfc_ros.agent.io import message_types, topics, wire
from relfc_ros.arrays import Array
from relfc_ros.control.bases.base import Command
from relfc_ros.logs.bags.building import build_message
from relfc_ros.logs.bags.types import typestore
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.quaternions import from_rpy
from relfc_ros.sensing.sightings import Measurement


def encode(kind: str, fields: Mapping[str, Any]) -> bytes:
    """Serialise nested dicts and lists as a CDR message of type `kind`. Omitted fields are zero or empty."""
    return bytes(typestore().serialize_cdr(build_message(kind, fields), kind))


def encode_measurement(measurement: Measurement, frame: str) -> bytes:
    header = _header(measurement.stamp, frame)
    return encode(message_types.MEASUREMENTS, header | wire.measurement_fields(measurement))


def encode_broadcast(broadcast: Broadcast) -> bytes:
    return encode(
        message_types.CONTROL_INPUT, {"stamp": _stamp(broadcast.stamp)} | wire.broadcast_fields(broadcast)
    )


def encode_estimates(step: Step, neighbours: Sequence[str], frame: str) -> bytes:
    fields = wire.estimate_fields(neighbours, step.poses, step.heading, step.forward)
    return encode(message_types.ESTIMATES, _header(step.broadcast.stamp, frame) | fields)


def encode_command(kind: str, time: float, frame: str, command: Command) -> bytes:
    """Serialise a velocity command as a Twist or a TwistStamped, whichever type `kind` names."""
    twist = {"linear": dict(zip("xyz", command.linear)), "angular": {"z": command.turn_rate}}
    stamped = _header(time, frame) | {"twist": twist}
    return encode(kind, twist if kind == message_types.TWIST else stamped)


def encode_attitude(attitude: Attitude, robot: str) -> bytes:
    """Serialise an attitude as an Imu message, or as an Odometry message if it has a velocity."""
    orientation = {"orientation": dict(zip("xyzw", from_rpy(*attitude.rpy)))}
    if attitude.velocity is None:
        return encode(message_types.IMU, _header(attitude.stamp, topics.body_frame(robot)) | orientation)
    fields = {
        "child_frame_id": topics.body_frame(robot),
        "pose": {"pose": orientation},
        "twist": {"twist": {"linear": dict(zip("xyz", attitude.velocity))}},
    }
    return encode(message_types.ODOMETRY, _header(attitude.stamp, topics.odometry_frame(robot)) | fields)


def encode_scan(scan: Scan, robot: str) -> bytes:
    return encode(message_types.SCAN, _header(scan.stamp, topics.laser_frame(robot)) | wire.scan_fields(scan))


def encode_truth(time: float, names: Sequence[str], positions: Array, yaws: Array) -> bytes:
    """Serialise the swarm's true `positions` (N, D), in m, and `yaws` (N,), in rad."""
    spatial = np.zeros((len(names), 3))
    spatial[:, : positions.shape[1]] = positions
    fields = {"names": list(names), "positions": spatial.ravel(), "yaws": yaws}
    return encode(message_types.TRUTH, _header(time, topics.WORLD_FRAME) | fields)


def _stamp(time: float) -> dict[str, int]:
    return dict(zip(("sec", "nanosec"), wire.stamp_parts(time)))


def _header(time: float, frame: str) -> dict[str, Any]:
    return {"header": {"stamp": _stamp(time), "frame_id": frame}}

"""Readers that turn messages, from a bag or from rclpy, into events timed by the messages' own stamps."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from relfc_ros.agent.io import wire
from relfc_ros.arrays import Array
from relfc_ros.logs.events import Estimated, Event, Moved, Raw, Sensed, Truth, Turned
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.bridge.base import Bridge
from relfc_ros.sensing.frames import Attitude, rotation
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.sightings import Invalid

#: Turns a message and its receive time, in s, into events. Raises Invalid for one that cannot be used.
Reader = Callable[[Any, float], Iterable[Event]]

_HUGE = 1e6


def measurement_reader(robot: int, sensor: int = 0, default: Array | None = None) -> Reader:
    """Return a reader that turns the messages of one of a robot's sensors into `Sensed` events.

    If a message's covariances all equal `default` (3, 3), they are dropped, so the scenario's apply.
    """

    def read(message: Any, _: float) -> list[Event]:
        measurement = wire.read_measurement(message, sensor)
        given = measurement.covariances
        is_comparable = default is not None and given is not None and given.size % 9 == 0
        if is_comparable and np.allclose(given.reshape(-1, 3, 3), default, rtol=1e-12, atol=0):  # type: ignore
            measurement = measurement._replace(covariances=None)
        return [Sensed(measurement.stamp, robot, measurement)]

    return read


def driver_reader(robot: int, bridge: Bridge, topic: str) -> Reader:
    """Return a reader that uses `bridge` to turn a sensor driver's messages into `Sensed` events."""

    def read(message: Any, received: float) -> list[Event]:
        measurement = bridge.convert(topic, message, received)
        return [Sensed(measurement.stamp, robot, measurement)] if measurement else []

    return read


def input_reader(
    robot: int, scenario: Scenario, unnamed: Mapping[int, Sequence[str]] | None = None
) -> Reader:
    """Return a reader that turns a robot's control inputs into `Moved` events.

    A message of an earlier release does not name its neighbours. `unnamed` has them, by scenario fingerprint.
    """
    dimension, numbers = scenario.dimension, scenario.numbers

    def read(message: Any, _: float) -> list[Event]:
        velocity = message.measured_velocity.tolist() or message.velocity.tolist()
        if len(velocity) != dimension:
            raise Invalid(f"not {dimension}-D, as the scenario is")
        if not math.hypot(*velocity) < _HUGE:
            raise Invalid("NaN or huge value")
        names = [each.robot for each in message.neighbours]
        if not all(names):
            names = list((unnamed or {}).get(message.fingerprint, ()))
        echoes = [
            (numbers[name], each.echo_stamp, each.echo_arrival)
            for name, each in zip(names, message.neighbours)
            if name in numbers and each.echo_stamp and math.isfinite(each.echo_stamp + each.echo_arrival)
        ]
        stamp = wire.seconds(message.stamp)
        members = None
        if message.roster.version or len(message.calls.robots):
            members = wire.read_part(message, "calls"), wire.read_part(message, "roster")
        return [Moved(stamp, robot, velocity, message.sequence or None, message.state, echoes, None, members)]

    return read


def attitude_reader(robot: int, read_attitude: Callable[[Any], Attitude]) -> Reader:
    """Return a reader that turns the messages of a robot's heading source into `Turned` events."""

    def read(message: Any, _: float) -> list[Event]:
        attitude = _checked(read_attitude(message))
        return [Turned(attitude.stamp, robot, attitude.rpy)]

    return read


def raw_reader(robot: int, read_message: Callable[[Any], Scan | Attitude]) -> Reader:
    """Return a reader that passes a robot's scans or attitudes on as `Raw` events."""

    def read(message: Any, _: float) -> list[Event]:
        raw = read_message(message)
        return [Raw(raw.stamp, robot, raw)]

    return read


def odometry_reader(robot: int, dimension: int, heading_offset: float) -> Reader:
    """Return a reader that turns odometry into `Moved` events, as the input of a robot that ran no agent."""

    def read(message: Any, _: float) -> list[Event]:
        stamp, (roll, pitch, yaw), velocity = _checked(wire.read_odometry(message))
        turned = rotation((roll, pitch, yaw + heading_offset)) @ np.array(velocity)
        return [Moved(stamp, robot, turned[:dimension].tolist(), heading=yaw + heading_offset)]

    return read


def estimates_reader(robot: int, scenario: Scenario) -> Reader:
    """Return a reader that turns a robot's published estimates into `Estimated` events."""

    def read(message: Any, received: float) -> list[Event]:
        try:
            names, (estimate, *_) = wire.read_estimates(message)
        except ValueError:
            raise Invalid("arrays of unequal length") from None
        if names and message.dimension != scenario.dimension:
            raise Invalid(f"not {scenario.dimension}-D, as the scenario is")
        if not math.isfinite(estimate.positions.sum() + estimate.covariances.sum()):
            raise Invalid("NaN or huge value")
        targets = tuple([scenario.numbers.get(name, -1) for name in names])
        return [Estimated(wire.seconds(message.header.stamp), robot, targets, estimate)]

    return read


def swarm_truth_reader(scenario: Scenario) -> Reader:
    """Return a reader that turns the whole swarm's ground-truth messages into `Truth` events."""

    def read(message: Any, _: float) -> list[Event]:
        if len(message.positions) != 3 * len(message.names):
            raise Invalid("arrays of unequal length")
        rows = [scenario.numbers.get(name, -1) for name in message.names]
        positions = np.full((len(scenario.names) + 1, 3), math.nan)  # the last row takes unknown names
        positions[rows] = np.reshape(message.positions, (-1, 3))
        yaws = np.full(len(positions), math.nan)
        if len(message.yaws) == len(rows):
            yaws[rows] = message.yaws
        return [Truth(wire.seconds(message.header.stamp), 0, positions[:-1, : scenario.dimension], yaws[:-1])]

    return read


def _checked(attitude: Attitude) -> Attitude:
    if not math.hypot(*attitude.rpy, *(attitude.velocity or ())) < _HUGE:
        raise Invalid("no valid orientation")
    return attitude

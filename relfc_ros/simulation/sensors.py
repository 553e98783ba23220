"""What each simulated robot's sensors report."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from relfc_ros.arrays import Array
from relfc_ros.metrics.drift import ROBOT_DIAMETER
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import padded, rotation, turned
from relfc_ros.sensing.polar import to_polar
from relfc_ros.sensing.sensor import sample_covariance
from relfc_ros.sensing.sightings import Kind, Measurement
from relfc_ros.settings.rehearsal import Fault
from relfc_ros.simulation.hardware import is_blocked
from relfc_ros.simulation.random_streams import Purpose, stream
from relfc_ros.simulation.world import World

_OUTLIER_SIZE = (2.0, 10.0)  # m
_DETOUR = (0.3, 2.0)  # m by which a range is too long when the signal took a reflected path


def reading_covariance(scenario: Scenario, robot: str = "", number: int = 0) -> Array:
    """The (3, 3) covariance R/T of a reading, the mean of T samples. `raw` is given one sample."""
    settings = scenario.settings
    sensor = (
        scenario.robots[scenario.numbers[robot]].all_sensors[number]
        if robot
        else settings.all_sensors[number]
    )
    samples = 1 if settings.estimator.kind == "raw" else sensor.samples
    return sample_covariance(sensor, Kind[sensor.reading.upper()], scenario.dimension) / samples


class Sensors:
    """Every robot's relative sensors in one run."""

    def __init__(self, scenario: Scenario, run: int) -> None:
        purposes = (Purpose.SENSOR, Purpose.NEARBY, Purpose.FAULTS, Purpose.LONG_RANGES)
        streams = [stream(scenario, run, purpose) for purpose in purposes]
        self._carried = scenario.published
        sensors = enumerate(scenario.settings.all_sensors)
        self._sensors = {
            number: _Sensor(scenario, number, streams) for number, each in sensors if not each.is_laser
        }

    def read(self, world: World, stamp: float, present: Array) -> list[Measurement]:
        """One measurement for each of `Scenario.published`. Robots not `present` neither see nor are seen."""
        readings = {number: sensor.read(world, stamp, present) for number, sensor in self._sensors.items()}
        return [readings[sensor][robot] for robot, sensor in self._carried]


class _Sensor:
    """The sensor of one number on every robot, with its noise, its lasting errors and its faults."""

    def __init__(self, scenario: Scenario, number: int, streams: Sequence[np.random.Generator]) -> None:
        self._scenario, self._number = scenario, number
        self._sensor = scenario.settings.all_sensors[number]
        self._kind = Kind[self._sensor.kind.upper()]
        self._covariances = np.array([reading_covariance(scenario, name, number) for name in scenario.names])
        size = 1 if self._kind == Kind.RANGE else scenario.dimension
        self._factors = np.zeros((len(scenario.names), 3, scenario.dimension))
        self._factors[:, :size, :size] = np.linalg.cholesky(self._covariances[:, :size, :size])
        sensors = [own.all_sensors[number] for own in scenario.robots]
        self._is_carried = np.array([own.carried for own in sensors])
        mounts = [own.mount for own in sensors]
        self._mount_rotations = np.array([rotation(mount.rpy) for mount in mounts])
        self._mount_positions = np.array([padded(mount.position) for mount in mounts])
        self._tags = np.array([padded(own.seen_at or (0.0, 0.0)) for own in sensors])
        self._errors = scenario.settings.errors_of(self._sensor)
        self._last: list[Measurement] = []
        self._linked = {tuple(edge) for edge in scenario.directed_edges.T.tolist()}
        self._noise, self._nearby_noise, self._faults, self._detours = streams

    def read(self, world: World, stamp: float, present: Array) -> list[Measurement]:
        """One measurement for each robot, whether it carries the sensor or not."""
        scenario = self._scenario
        edges, nearby = scenario.directed_edges, self._unlinked_nearby(world.positions)
        values, seen = self._sight(world, present, edges, self._noise, self._faults)
        if nearby.size:
            more_values, more_seen = self._sight(
                world, present, nearby, self._nearby_noise, self._nearby_noise
            )
            edges = np.concatenate([edges, nearby], axis=1)
            order = np.argsort(edges[0], kind="stable")
            edges = edges[:, order]
            values, seen = (
                np.concatenate([values, more_values])[order],
                np.concatenate([seen, more_seen])[order],
            )
        answers, sees = present.copy(), present.copy()
        sees[[robot for robot, _ in self._faults_of(world, "covered")]] = False
        if self._kind == Kind.RANGE or self._errors.long_ranges:  # a radio needs power, where a tag does not
            answers[[robot for robot, _ in world.faults("dead") + self._faults_of(world, "dead_sensor")]] = (
                False
            )
        if self._kind == Kind.RANGE:
            answers &= self._is_carried & sees
        seen &= (answers & sees)[edges[0]] & answers[edges[1]]
        (observers, targets), values = edges[:, seen], values[seen]
        names = [scenario.names[target] for target in targets.tolist()]
        ends = np.searchsorted(observers, np.arange(len(scenario.names) + 1)).tolist()
        covariances = self._covariances[observers]
        measurements = [
            Measurement(
                stamp,
                names[a:b],
                [int(self._kind)] * (b - a),
                values[a:b],
                covariances[a:b],
                None,
                self._number,
            )
            for a, b in pairwise(ends)
        ]
        for robot, _ in self._faults_of(world, "frozen_driver") if self._last else ():
            measurements[robot] = self._last[robot]._replace(stamp=stamp)
        self._last = measurements
        return measurements

    def _faults_of(self, world: World, kind: str) -> list[tuple[int, Fault]]:
        name = self._scenario.settings.sensor_names[self._number]
        return [(robot, fault) for robot, fault in world.faults(kind) if fault.sensor in (None, name)]

    def _unlinked_nearby(self, positions: Array) -> Array:
        radius = self._scenario.settings.nearby_radius
        pairs = sorted(cKDTree(positions).query_pairs(radius) - self._linked) if radius else []
        return np.array(pairs + [(second, first) for first, second in pairs], dtype=int).T

    def _sight(
        self,
        world: World,
        present: Array,
        edges: Array,
        noise: np.random.Generator,
        faults: np.random.Generator,
    ) -> tuple[Array, Array]:
        """(n, 3) readings along `edges`, and which of them are made."""
        sensor, (observers, targets) = self._sensor, edges
        count, dimension = len(observers), self._scenario.dimension
        true = padded(world.positions[targets] - world.positions[observers])
        if self._tags.any():
            tags = turned(self._tags, world.yaws)
            true += tags[targets] - (tags[observers] if self._kind == Kind.RANGE else 0.0)
        seen = np.linalg.norm(true, axis=1) <= sensor.max_range if sensor.max_range else np.ones(count, bool)
        values = turned(true, world.heading_errors[observers])
        if sensor.frame == "body" or sensor.has_blind_side:
            in_body = turned(true, -world.yaws[observers]) - self._mount_positions[observers]
            in_sensor = np.einsum("nji,nj->ni", self._mount_rotations[observers], in_body)
            off_axis = np.arctan2(np.hypot(in_sensor[:, 1], in_sensor[:, 2]), in_sensor[:, 0])
            seen &= off_axis <= (sensor.field_of_view or 7.0) / 2
            values = in_sensor if sensor.frame == "body" and self._kind != Kind.RANGE else values
        blocked = np.zeros(count, bool)
        if self._errors.occlusion or self._errors.blocked_long_ranges:
            standing = np.where(present[:, None], world.positions, np.nan)
            blocked = is_blocked(standing, edges, ROBOT_DIAMETER / 2)
            if room := self._scenario.room:
                blocked |= room.separates(world.positions[observers], world.positions[targets])
        if self._errors.occlusion:
            seen &= ~blocked
        values = values * self._scales(world, edges, values, blocked)[:, None]
        if sensor.loss:
            seen &= faults.random(count) >= sensor.loss
        if sensor.outliers:
            values = values + self._outliers(values, faults)
        errors = np.einsum("nij,nj->ni", self._factors[observers], noise.standard_normal((count, dimension)))
        if self._kind == Kind.POSITION:
            return values + errors, seen
        values = to_polar(values) + errors
        values[:, 0] = np.maximum(values[:, 0] + sensor.range_bias, 0.0)
        has_angles = self._kind != Kind.RANGE
        return values * (self._kind != Kind.BEARING, has_angles, has_angles), seen

    def _scales(self, world: World, edges: Array, vectors: Array, blocked: Array) -> Array:
        """For each edge, the distance that is read over the true one, before noise."""
        errors, factors = self._errors, world.hardware.range_factors[self._number].copy()
        for robot, fault in self._faults_of(world, "range_scale"):
            factors[robot] *= fault.size
        extra = (
            world.hardware.pair_biases(edges, self._number) if errors.pair_bias else np.zeros(len(vectors))
        )
        if errors.long_ranges or errors.blocked_long_ranges:
            usual = errors.long_ranges or 0.0
            chances = np.where(blocked, max(errors.blocked_long_ranges or 0.0, usual), usual)
            extra += self._detours.uniform(*_DETOUR, len(extra)) * (
                self._detours.random(len(extra)) < chances
            )
        return factors[edges[0]] + extra / (np.linalg.norm(vectors, axis=1) + 1e-12)

    def _outliers(self, vectors: Array, random: np.random.Generator) -> Array:
        """Errors of metres for some of `vectors`: too long for a range, otherwise in any direction."""
        count = len(vectors)
        sizes = random.uniform(*_OUTLIER_SIZE, count) * (random.random(count) < self._sensor.outliers)
        directions = random.standard_normal((count, 3)) * (np.arange(3) < self._scenario.dimension)
        directions = vectors if self._kind == Kind.RANGE else directions
        return directions * (sizes / (np.linalg.norm(directions, axis=1) + 1e-12))[:, None]

"""The robots' true motion: the single integrators of (1) and (6), behind bases that may lag."""

import math
from collections.abc import Sequence

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import Attitude, rotated, turned, wrap
from relfc_ros.sensing.planar import as_complex
from relfc_ros.settings.rehearsal import Fault, faults_at
from relfc_ros.settings.robot import SensorSettings
from relfc_ros.simulation.gusts import Gusts
from relfc_ros.simulation.hardware import Hardware
from relfc_ros.simulation.people import Walker
from relfc_ros.simulation.random_streams import Purpose, disturbance_factor, draw_starts, stream


class World:
    """Where the robots truly are and face. `positions` and `yaws` are replaced, never changed in place."""

    def __init__(self, scenario: Scenario, run: int, start: float) -> None:
        self._settings = settings = scenario.settings
        self._numbers = scenario.numbers
        count, self._dimension = scenario.start.shape
        robots = scenario.robots
        self._controls = [own.control for own in robots]
        self._has_heading = np.array([own.heading_source != "none" for own in robots])
        self._has_wheels = np.array([control.drive == "differential" for control in self._controls])
        lag = settings.simulation.lag
        self._lags = np.array([[control.lag if lag is None else lag] for control in self._controls])
        self._factor = disturbance_factor(scenario)
        self._random = stream(scenario, run, Purpose.DISTURBANCE)
        wind = settings.disturbance.wind
        self.gusts = Gusts(scenario, run, wind) if wind else None
        self.hardware = Hardware(scenario, run)
        self._offsets = np.array([settings.individual(name).heading_offset for name in scenario.names])
        headings = stream(scenario, run, Purpose.HEADING)
        self._heading_errors = settings.simulation.heading_error * headings.standard_normal((count,))
        self._heading_errors += self.hardware.placement_errors
        self.yaws: Array = headings.uniform(-math.pi, math.pi, (count,))
        if settings.heading.shared and settings.hardware.placement_error is not None:
            self.yaws = self._offsets - self._heading_errors  # put down as stated, with odometry at zero
        self.positions = draw_starts(scenario, run)
        if settings.simulation.facing_centre:
            inward = self.positions.mean(axis=0) - self.positions
            mounts = [max(own.all_sensors, key=_looks_ahead).mount.rpy[2] for own in robots]
            self.yaws = np.arctan2(inward[:, 1], inward[:, 0]) - mounts
        if not settings.heading.shared and settings.simulation.placement_error is not None:
            self.yaws = self.hardware.placement_errors.copy()
        if not settings.heading.shared:  # odometry starts at zero, whichever way the robot faces
            self._heading_errors = self._offsets - self.yaws
        #: The direction of the formation's x axis at the start.
        self.forward = 0.0 if settings.heading.shared else float(self.yaws[0])
        self._start = self._time = self._disturbed = start
        # A row is a body-frame velocity, then a turn rate.
        self._commands, self._twists = np.zeros((2, count, self._dimension + 1))
        self.velocities: Array = np.zeros_like(self.positions)  # over the last move, in m/s
        self._expiries = np.full(count, start)
        self._resets = [fault for fault in settings.simulation.faults if fault.kind == "odometry_reset"]
        self._walkers = [Walker(person, scenario.room) for person in settings.simulation.people]
        self._update_headings()

    @property
    def legs(self) -> Array:
        """Where the people's are, as complex numbers."""
        return np.ravel([walker.legs for walker in self._walkers])

    def faults(self, kind: str) -> list[tuple[int, Fault]]:
        """The faults of one kind that are in effect now, each with its robot's number."""
        present = faults_at(self._settings.simulation.faults, self._time - self._start)
        return [(self._numbers[fault.robot], fault) for fault in present if fault.kind == kind]

    def obey(self, robot: int, linear: Sequence[float], turn_rate: float) -> None:
        """Give a base its command, which holds from the present time until the next or the timeout."""
        command, control = [*linear[: self._dimension], turn_rate], self._controls[robot]
        if control.resolution:
            command = (np.trunc(np.divide(command, control.resolution)) * control.resolution).tolist()
        if control.cmd_vel_frame == "odometry":
            command = rotated(command, -self._odometry_yaw(robot))
        if control.drive == "differential":
            command[1] = 0.0
        if not control.reverse:
            command[0] = max(command[0], 0.0)
        self._commands[robot] = command if math.hypot(*command) < 1e6 else 0.0
        self._expiries[robot] = self._time + self._settings.base_timeout

    def move(self, until: float) -> None:
        """Advance the robots to the time `until`, in s, without the disturbance."""
        duration = until - self._time
        if duration <= 0:
            return
        obeyed = np.clip((self._expiries - self._time) / duration, 0.0, 1.0)
        mean = target = self._commands * (self._settings.simulation.speed_scale * obeyed)[:, None]
        if self._lags.any():
            remaining = np.exp(-duration / (self._lags + 1e-300))
            mean = target + (self._twists - target) * (1 - remaining) * self._lags / duration
            target = target + (self._twists - target) * remaining
        for robot, _ in self.faults("stall"):
            mean[robot] = target[robot] = 0.0
        hardware, turn = self.hardware, mean[:, -1] * duration
        velocities = turned(mean[:, :-1] * hardware.speed_factors[:, None], self.yaws + turn / 2)
        for robot, fault in self.faults("pushed"):
            velocities[robot] += fault.velocity
        for robot, fault in self.faults("carried"):
            velocities[robot] = fault.velocity
            self._turn_unawares(robot, (fault.turn_rate or 0.0) * duration)
        self.positions, self.velocities = self.positions + velocities * duration, velocities
        self.yaws, self._twists, self._time = self.yaws + turn, target, until
        self._heading_errors += hardware.yaw_drifts * duration + hardware.turn_errors * turn
        self._update_headings()

    def disturb(self) -> None:
        """Add the process noise, the wind and the people's steps of the time since the last call."""
        for walker in self._walkers:
            walker.walk(self._time - self._start, self._time - self._disturbed, as_complex(self.positions))
        noise = self._random.standard_normal(self.positions.shape)
        noise = self._settings.disturbance.sigma * noise if self._factor is None else self._factor @ noise
        if self._has_wheels.any():  # wheels that stand do not slip
            noise = noise * (self._commands.any(axis=1) | ~self._has_wheels)[:, None]
        self.positions = self.positions + math.sqrt(self._time - self._disturbed) * noise
        if self.gusts:
            self.positions = self.positions + self.gusts.blow(self._time - self._disturbed)
        self._disturbed = self._time

    def attitude(self, robot: int) -> Attitude:
        """What the robot's odometry says now."""
        x, y, z = [*self._twists[robot, :-1].tolist(), 0.0][:3]
        return Attitude(self._time, (0.0, 0.0, self._odometry_yaw(robot)), (x, y, z))

    def _odometry_yaw(self, robot: int) -> float:
        return wrap(float(self.yaws[robot] + self.heading_errors[robot] - self._offsets[robot]))

    def _turn_unawares(self, robot: int, angle: float) -> None:
        self.yaws = self.yaws + angle * (np.arange(len(self.yaws)) == robot)
        self._heading_errors[robot] -= angle

    def _update_headings(self) -> None:
        """Apply the faults that change what a robot believes its heading to be."""
        for robot, fault in self.faults("odometry_reset"):
            if fault in self._resets:
                self._resets.remove(fault)
                self._heading_errors[robot] = self._offsets[robot] - self.yaws[robot]
        #: How much more than its true yaw each robot believes it has, in rad.
        self.heading_errors: Array = self._heading_errors.copy()
        for robot, fault in self.faults("heading_error"):
            self.heading_errors[robot] += fault.size
        # A body with no heading keeps to what it takes for the common axes.
        self.yaws = np.where(self._has_heading, self.yaws, -self.heading_errors)


def _looks_ahead(sensor: SensorSettings) -> tuple[bool, bool]:
    return sensor.carried, sensor.has_blind_side

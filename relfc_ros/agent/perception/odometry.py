"""A robot's own orientation and motion, as it commanded them and as its odometry or IMU reports them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.agent.perception.answers import AnswerTimer
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.control.bases.base import Command
from relfc_ros.sensing.clocks import ForeignClock
from relfc_ros.sensing.frames import Attitude, AttitudeHistory, rotation, wrap
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.sensing.vectors import added

_JUMP = 0.3  # rad in one step, beyond what any turn explains
_LEVEL = (0.0, 0.0, 0.0)


class Odometer(NamedTuple):
    """A robot's own motion since it started: what it commanded, and what its own sensors reported."""

    travelled: list[float]  # (D,): commanded, in the common frame, in m
    turned: float = 0.0  # commanded, in rad
    total_turn: float = 0.0  # the same, with turns to either side added up
    measured_displacement: list[float] | None = None  # (D,): by odometry; None while there is none
    heading: float = 0.0  # by its heading's source, in rad, and not wrapped
    heading_rate: float = 0.0  # over the last step, in rad/s
    position: complex = 0j  # x and y in the common frame: by odometry, or without that as commanded, in m
    lateness: float = (
        0.0  # by which its base answers later than `control.lag` says, in s; 0 unless that is plain
    )


class Body(NamedTuple):
    """A robot's own body at one step."""

    odometer: Odometer
    attitude: Sequence[float] | None = None  # roll, pitch and yaw; None while that is stale
    measured_velocity: Sequence[float] = ()  # (D,): by odometry, in the common frame; empty while stale
    has_lost_axes: bool = False  # its odometry has jumped, and it has no compass that could outlast that
    coasting: Sequence[float] = ()  # (D,): `next_velocity` under a zero command, in m/s; empty if unknown
    response: float = 1.0  # the share of a new command that its base makes in the first step

    @property
    def yaw(self) -> float | None:
        return self.attitude[2] if self.attitude and not self.has_lost_axes else None

    def motion(self, still: Command) -> Command:
        """The command that it seems to obey, while something else drives it."""
        velocity = list(self.measured_velocity or still.velocity)
        return still._replace(velocity=velocity, turn_rate=self.odometer.heading_rate)

    def next_velocity(self, command: Command) -> Sequence[float]:
        """The velocity that filters are to take for the coming step; empty if odometry does not tell.

        Odometry knows only the past. So this is what the base should make of the command, plus what the last
        such guess missed. Summed up it is the measured way, and it is never a step late.
        """
        return self.coasting and added(self.coasting, command.velocity, self.response)


def attitude_history(plan: AgentPlan) -> AttitudeHistory:
    """An empty history of a robot's orientations."""
    return AttitudeHistory(plan.heading_offset, plan.settings.timeout(plan.settings.safety.sensor_timeout))


class Odometry:
    """Keeps `body`, going on from an `odometer`. At each step, `take` the new readings and then `advance`."""

    def __init__(self, plan: AgentPlan, odometer: Odometer) -> None:
        self._settings = settings = plan.settings
        self._source, self._base_timeout = settings.heading_source, settings.base_timeout
        self._window = settings.sensor_window
        self._clocks = {source: ForeignClock(self._window) for source in ("imu", "odometry")}
        self._velocity: tuple[float, list[float]] = (-math.inf, [])  # with its time
        self._has_measured = any(odometer.measured_displacement or ())  # any motion
        self._yaw: float | None = None  # the last that was known
        # A base nears a new velocity exponentially. These give its mean over a step.
        steps = settings.control.lag / settings.control.period
        reached = -math.expm1(-1 / steps) if steps else 1.0
        self._response = 1 - steps * reached  # from the command
        self._end_weight = self._response / reached  # from the velocity at the step's end
        self._answers = AnswerTimer(settings.control, odometer.lateness)
        self.attitudes = attitude_history(plan)
        self.body = Body(odometer)

    def take(self, attitude: Attitude, arrival: float, now: float) -> None:
        """Take a reading of the IMU or the odometry, or raise Invalid."""
        if not math.hypot(*attitude.rpy, *(attitude.velocity or ())) < 1e6:
            raise Invalid("NaN or huge value")
        source = "imu" if attitude.velocity is None else "odometry"
        time = self._clocks[source].timely(attitude.stamp, arrival, now)
        if source == self._source:
            self.attitudes.add(time, attitude.rpy)
        if attitude.velocity is not None:
            is_turned = self._source == "none" and self._settings.control.cmd_vel_frame == "odometry"
            body = attitude.rpy if is_turned else self.attitudes.at(time) or _LEVEL
            velocity = rotation(body).dot(attitude.velocity)
            self._velocity = (time, velocity[: len(self.body.odometer.travelled)].tolist())

    def advance(self, now: float, elapsed: float, command: Command) -> Body:
        """Add the `elapsed` seconds since the last step, which gave this command."""
        duration, last = min(elapsed, self._base_timeout), self.body.odometer
        attitude = _LEVEL if self._source == "none" else self.attitudes.at(now)
        velocity = self._velocity[1] if now - self._velocity[0] <= self._window else []
        turn = wrap(attitude[2] - self._yaw) if attitude and self._yaw is not None else 0.0
        fastest = 2 * max(abs(last.heading_rate), abs(command.turn_rate), 1.0)  # rad/s
        has_lost_axes = abs(turn) > _JUMP + fastest * duration and not self._settings.has_compass
        self._yaw = attitude[2] if attitude else self._yaw
        if velocity:
            self._answers.add(now, duration, command, velocity, None if self._source == "none" else turn)
        odometer = Odometer(
            added(last.travelled, command.velocity, duration),
            last.turned + command.turn_rate * duration,
            last.total_turn + abs(command.turn_rate) * duration,
            added(last.measured_displacement or [0.0] * len(velocity), velocity, duration)
            if velocity
            else None,
            last.heading + turn,
            turn / duration if duration else 0.0,
            last.position + self._mean_velocity(velocity, command) * duration,
            self._answers.lateness,
        )
        # Some sources of Odometry leave its velocity at zero, so it counts only once it has shown any.
        coasting = self._coasting(velocity, command) if any(odometer.measured_displacement or ()) else ()
        self.body = Body(odometer, attitude, velocity, has_lost_axes, coasting, self._response)
        return self.body

    def _mean_velocity(self, velocity: Sequence[float], command: Command) -> complex:
        """Over the last step, which gave this command and ended at this `velocity`."""
        self._has_measured |= any(velocity)
        if not (self._has_measured and velocity):
            return complex(*command.velocity[:2])
        earlier = complex(*(self.body.measured_velocity or velocity)[:2])
        return earlier + self._end_weight * (complex(*velocity[:2]) - earlier)

    def _coasting(self, velocity: Sequence[float], command: Command) -> list[float]:
        """`Body.coasting`, for a base that has this `velocity` after a step under this command."""
        kept, weight = 1 - self._response, self._end_weight
        earlier = self.body.measured_velocity if self.body.coasting else [0.0] * len(velocity)
        return [
            kept * now + (then + weight * (now - then)) - (kept * then + self._response * told)
            for now, then, told in zip(velocity, earlier, command.velocity)
        ]

"""An agent in a simulated robot: behind the scenario's radio, with its manoeuvre and its faults."""

import math
from functools import partial

from relfc_ros.agent.agent import Agent, Step
from relfc_ros.agent.broadcast import Broadcast, State
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.trip import TripOrder
from relfc_ros.agent.world import Senses
from relfc_ros.control.script import Script
from relfc_ros.errors import ClassError
from relfc_ros.sensing.frames import Attitude, rotated
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.sightings import SAME_TIME, Measurement
from relfc_ros.settings.rehearsal import OUTAGES, Fault, faults_at
from relfc_ros.simulation import lasers
from relfc_ros.simulation.radio import Radio


class SimulatedRobot:
    """Wraps an agent in what a simulated robot does to its inputs: the radio, a late sensor, and outages.

    The in-process simulator and the simulated nodes both use it, so they give one result.
    The times of the manoeuvre and the faults count from the first reading of its hardware.
    """

    def __init__(self, plan: AgentPlan, boot_id: int, armed: bool, run: int = 0) -> None:
        self._plan, self._boot_id, self._armed = plan, boot_id, armed
        self._faults = [fault for fault in plan.settings.simulation.faults if fault.kind in OUTAGES]
        self._latency = plan.settings.hardware.sensor_latency or 0.0
        self._errors = {
            number: plan.settings.errors_of(each) for number, each in plan.settings.published.items()
        }
        self._late: list[tuple[Measurement | Scan, float]] = []  # with their times of arrival
        self._next_scan = -math.inf
        self._own_faults = [fault for fault in plan.settings.simulation.faults if fault.robot == plan.name]
        self._radio: Radio[Broadcast | TripOrder] = Radio(plan.settings, plan.name, run)
        self._start: float | None = None
        self._down: list[Fault] = []
        self._boot()

    def receive_measurement(self, measurement: Measurement, now: float) -> None:
        self._start = now if self._start is None else self._start
        errors, name = self._errors[measurement.sensor], self._plan.settings.sensor_names[measurement.sensor]
        is_silent = (errors.silent_when_empty and not measurement.neighbours) or self._is_dead(
            "dead_sensor", now, name
        )
        if self._is_up(now) and not is_silent:
            self._late.append((measurement, now + (errors.sensor_latency or 0.0)))

    def receive_attitude(self, attitude: Attitude, now: float) -> None:
        self._start = now if self._start is None else self._start
        if self._is_up(now):
            self.agent.receive_attitude(attitude, now)

    def receive_scan(self, scan: Scan, now: float) -> None:
        """The simulator scans at every step, as lock-step needs. Only a real laser's share gets through."""
        if now >= self._next_scan - SAME_TIME and self._is_up(now):
            self._next_scan = max(self._next_scan + 1 / lasers.RATE, now + 0.5 / lasers.RATE)
            if not self._is_dead("dead_laser", now):
                self._late.append((lasers.as_stamped(scan, self._plan.settings), now + self._latency))

    def receive_broadcast(self, sender: str, broadcast: Broadcast, now: float) -> None:
        if not self._faults or not (self._faults_of(sender, now) or self._faults_of(self._plan.name, now)):
            self._radio.send(sender, broadcast, broadcast.sequence, now)

    def receive_trip_order(self, order: TripOrder, now: float) -> None:
        if order.trip and self._is_up(now):
            self._radio.send("", order, order.sequence, now)

    def sense(self, now: float) -> Senses | None:
        """As `Agent.sense`. It is None for a robot that is down."""
        self._deliver(now)
        return None if self._down else self.agent.sense(now)

    def step(self, now: float, senses: Senses | None = None) -> Step:
        """As `Agent.step`. A robot that is down answers with zeros, or lock-step would stall.

        Raises ClassError if the user's class has failed, since the rest of the run would say nothing of it.
        """
        if senses is None:
            self._deliver(now)
        step = self.agent.shut_down(now) if self._down else self._driven_by_hand(self.agent.step(now, senses))
        if isinstance(error := self.agent.interlock.error, ClassError):
            elapsed = 0.0 if self._start is None else now - self._start
            raise ClassError(f"{self._plan.name} stopped at {elapsed:.3f} s: {error}") from error
        return step

    def _driven_by_hand(self, step: Step) -> Step:
        """While it is followed, the manoeuvre's velocity is along its own axes, as teleop would give it."""
        velocity, turn_rate = self._script.twist
        if not (step.is_released and step.broadcast.state >= State.PAUSED and (any(velocity) or turn_rate)):
            return step
        linear = [*velocity[: self._plan.dimension]]
        if self._plan.settings.control.cmd_vel_frame == "odometry":
            linear = rotated(linear, (self.agent.world.body.yaw or 0.0) - self._plan.heading_offset)
        return step._replace(
            command=step.command._replace(linear=linear, turn_rate=turn_rate), is_released=False
        )

    def _deliver(self, now: float) -> None:
        """Give the agent all that has reached it, unless the robot is down."""
        if not self._is_up(now):
            return
        waiting, self._late = self._late, []
        for reading, arrival in waiting:
            if arrival > now + SAME_TIME:
                self._late.append((reading, arrival))
            elif isinstance(reading, Scan):
                self.agent.receive_scan(reading, arrival)
            else:
                self.agent.receive_measurement(reading, arrival)
        for arrival, sender, message in self._radio.deliver(now):
            if isinstance(message, TripOrder):
                self.agent.receive_trip_order(message, arrival)
            else:
                self.agent.receive_broadcast(sender, message, arrival)
        if self._start is not None:
            self._script.play(now - self._start, now, self.agent.steering, partial(self.agent.obey, now=now))

    def _is_up(self, now: float) -> bool:
        """Whether it runs at `now`. It boots afresh here when a restart is over."""
        if not self._faults:
            return True
        self._down = self._faults_of(self._plan.name, now)
        self._needs_boot |= any(fault.kind == "restart" for fault in self._down)
        if self._needs_boot and not self._down:
            self._boot()
        return not self._down

    def _is_dead(self, kind: str, now: float, sensor: str = "") -> bool:
        faults = faults_at(self._own_faults, 0.0 if self._start is None else now - self._start)
        return any(fault.kind == kind and fault.sensor in (None, sensor) for fault in faults)

    def _boot(self) -> None:
        self._boot_id += 1
        self._needs_boot: bool = False
        self._script = Script(self._plan.settings.manoeuvre)
        self.agent = Agent(self._plan, self._boot_id, self._armed)

    def _faults_of(self, name: str, now: float) -> list[Fault]:
        if self._start is None:
            return []
        return [fault for fault in faults_at(self._faults, now - self._start) if fault.robot == name]

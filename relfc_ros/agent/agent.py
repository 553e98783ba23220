"""One robot's whole behaviour. It takes time as an argument and does no I/O."""

import math
import traceback
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.broadcast import Broadcast, State, pack_sightings
from relfc_ros.agent.inbox import Inbox, Mailboxes
from relfc_ros.agent.interlock import Interlock, Sensing
from relfc_ros.agent.pilot import Pilot
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.control.bases.base import Command
from relfc_ros.control.drive import Drive
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.control.steering import Steering
from relfc_ros.estimation.base import Estimate, Estimator
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.sightings import Measurement


class Step(NamedTuple):
    """What one control step sends out."""

    command: Command
    broadcast: Broadcast
    estimate: Estimate


class Agent:
    """Give it what arrives, with the time of arrival, and call `step` at the control rate.

    `boot_id` must differ from one start to the next. `estimator` replaces the scenario's.
    """

    def __init__(
        self, plan: AgentPlan, boot_id: int, armed: bool = False, estimator: type[Estimator] | None = None
    ) -> None:
        settings = plan.settings
        self.plan = plan
        self.state = State.WAITING
        self.interlock = Interlock(armed)
        self.dropped: Counter[str] = Counter()  # messages, by reason
        self.steering = Steering(plan.shape_set, settings, plan.dimension)
        self.pilot = Pilot(plan)
        self.inbox = Inbox(plan, self.steering, self.interlock, self.dropped, 0.0, estimator)
        self._boot_id, self._estimator = boot_id, estimator
        self._mailboxes = Mailboxes(plan, self.dropped)
        self._drive = Drive(settings, plan.dimension, plan.name)
        self._sensor_timeout = settings.timeout(settings.safety.sensor_timeout)
        self._needs_heading = settings.heading_source != "none"
        self._estimate = self.inbox.perception.estimate(0.0)
        self._sequence = 0
        self._time = math.inf  # of the last step; the first step finds it in the future, and starts afresh

    def receive_measurement(self, measurement: Measurement, now: float) -> None:
        self._mailboxes.put(self._mailboxes.measurements, measurement, now)

    def receive_attitude(self, attitude: Attitude, now: float) -> None:
        self._mailboxes.put(self._mailboxes.attitudes, attitude, now)

    def receive_broadcast(self, sender: str, broadcast: Broadcast, now: float) -> None:
        self._mailboxes.put(self._mailboxes.broadcasts[sender], broadcast, now)

    def arm(self, armed: bool) -> None:
        """Obey a message on /formation/arm."""
        self.interlock.arm(armed)

    def stop(self, stopped: bool) -> None:
        """Obey a message on /formation/stop."""
        self.interlock.stop(stopped)

    def fail(self) -> None:
        """Stop because of the exception now being handled, and start afresh when armed again."""
        self.interlock.fail(traceback.format_exc())
        self._time = math.inf

    def step(self, now: float) -> Step:
        self.take_in(now)
        return self.act(now)

    def take_in(self, now: float) -> None:
        """The first half of `step`. A central filter runs between the halves."""
        try:
            if now < self._time:  # the first step, or a bag has looped: nothing known still holds
                self.inbox = Inbox(
                    self.plan, self.steering, self.interlock, self.dropped, now, self._estimator
                )
                self.pilot.rest()
            elif now > (
                expiry := self._time + self.plan.settings.base_timeout
            ):  # we stalled; the base stopped
                self.inbox.perception.tracker.add_input(0, expiry, [0.0] * self.plan.dimension)
            self._time = now
            self.inbox.drain(self._mailboxes, now)
            self.steering.advance(now, self.interlock.stopped)
            self._estimate = self.inbox.perception.estimate(now)
        except Exception:
            self.fail()

    def act(self, now: float, estimate: Estimate | None = None) -> Step:
        """The second half of `step`. `estimate` replaces the robot's own."""
        self._estimate = estimate or self._estimate
        return self._conclude(now, self._decide)

    def shut_down(self, now: float) -> Step:
        """The last message: a zero command."""
        self.inbox.sighted = []
        return self._conclude(now, lambda _: (State.SHUTDOWN, None))

    def ambiguous_neighbours(self) -> list[str]:
        """Those whose direction ranges have left open, so that the filter's straight-line model fails.

        That is so when the arc over the estimate's longest sigma strays from its tangent by
        half a range sigma, or that sigma is a tenth of the range.
        """
        sensor, (positions, covariances) = self.plan.settings.sensor, self._estimate
        if sensor.kind != "range" or not len(positions):
            return []
        variances, ranges = np.linalg.eigvalsh(covariances)[:, -1], np.linalg.norm(positions, axis=1)
        is_open = variances > np.minimum(sensor.range_sigma * ranges, (ranges / 10) ** 2)
        return [name for name, ambiguous in zip(self.plan.neighbours, is_open) if ambiguous]

    def _conclude(self, now: float, decide: Callable[[float], tuple[State, Command | None]]) -> Step:
        try:
            self.state, command = decide(now)
        except Exception:
            self.fail()
            self.state, command = State.FAULT, None
        if self.state < State.JOINING:
            self.pilot.rest()
        if self.interlock.error:
            self._estimate = Estimate(*(array[:0] for array in self._estimate))
        command = command or self._drive.stop()
        return Step(command, self._broadcast(now, command), self._estimate)

    def _decide(self, now: float) -> tuple[State, Command | None]:
        perception, settings = self.inbox.perception, self.plan.settings
        positions, covariances = estimate = self._estimate
        variances = estimate.variances.tolist()
        if not self.interlock.error and not math.isfinite(sum(variances) + positions.sum()):
            raise FloatingPointError("the estimate is not finite")
        # A sensor with a blind side may rightly see nobody for a while.
        sensed = self.inbox.last_report if settings.sensor.has_blind_side else max(perception.last_sighted)
        attitude = perception.attitudes.at(now) if self._needs_heading else (0.0, 0.0, 0.0)
        seen = [variance <= settings.safety.max_uncertainty**2 for variance in variances]
        is_fresh = attitude is not None and now - sensed <= self._sensor_timeout
        reason = self.interlock.reason_to_stand(Sensing(sensed > -math.inf, is_fresh, any(seen)))
        if reason is not None:
            return reason, None
        assert attitude is not None
        if settings.control.law == "none":
            return State.ACTIVE, None
        state, wanted = self.pilot.fly(now, positions, seen, self.inbox.peers, self.steering)
        if wanted is None or perception.is_tentative(now):
            return state, None
        if not all(seen):
            estimate = Estimate(positions[np.array(seen)], covariances[np.array(seen)])
        command = self._drive.command(
            wanted, attitude[2], Surroundings(perception.with_bystanders(estimate, now))
        )
        if not math.isfinite(sum(command.linear) + command.turn_rate):
            raise FloatingPointError("the command is not finite")
        return state, command

    def _broadcast(self, now: float, command: Command) -> Broadcast:
        inbox, frame = self.inbox, self.pilot.frame
        measured = [] if self.state == State.SHUTDOWN else inbox.measured_velocity
        shared = inbox.sighted if inbox.perception.shares_sightings else []
        self._sequence += 1
        inbox.perception.tracker.add_input(0, now, measured or command.velocity)
        return Broadcast(
            stamp=now,
            sequence=self._sequence,
            boot_id=self._boot_id,
            fingerprint=self.plan.fingerprint,
            state=int(self.state),
            velocity=command.velocity,
            measured_velocity=measured,
            echoes=[time for peer in inbox.peers for time in peer.echo],
            sightings=pack_sightings([(time, batch.in_common_frame) for time, batch in shared], now),
            steering=self.interlock.pack() + self.steering.pack(),
            alarm=self.pilot.alarm,
            frame=[frame.misfit, *frame.matrix] if frame else [],
        )

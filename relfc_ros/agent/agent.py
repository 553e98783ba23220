"""One robot's whole behaviour. It takes time as an argument and does no I/O."""

import math
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.broadcast import Broadcast, State, pack_sightings
from relfc_ros.agent.checks.failures import FailedCheck, root_causes
from relfc_ros.agent.checks.monitor import Monitor
from relfc_ros.agent.formation_frame import FormationFrame
from relfc_ros.agent.inbox import Inbox, Mailboxes
from relfc_ros.agent.interlock import Interlock, Sensing
from relfc_ros.agent.links import LinkKeeper, Links
from relfc_ros.agent.lookout import Lookout
from relfc_ros.agent.odometer import MotionTotals
from relfc_ros.agent.pilot import Pilot
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.stops import StopRecord
from relfc_ros.arrays import Array
from relfc_ros.control.bases.base import Command
from relfc_ros.control.drive import Drive
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.control.steering import Steering
from relfc_ros.estimation.base import Estimate, Estimator
from relfc_ros.estimation.tags import tag_offset
from relfc_ros.sensing.frames import Attitude, rotated, wrap
from relfc_ros.sensing.sightings import Measurement

UNSEEN = 5.0  # s without a sighting, after which a robot is said not to see another


class Step(NamedTuple):
    """What one control step sends out."""

    command: Command
    broadcast: Broadcast
    estimate: Estimate
    heading: float = math.nan  # this and `forward` are as in RelativeEstimates.msg
    forward: float = math.nan


class Agent:
    """One robot. Give it each message with its time of arrival, in s, and call `step` at the control rate.

    `boot_id` must differ from one start to the next. `estimator` replaces the scenario's.
    """

    def __init__(
        self, plan: AgentPlan, boot_id: int, armed: bool = False, estimator: type[Estimator] | None = None
    ) -> None:
        settings = plan.settings
        self.plan = plan
        self.state = State.WAITING
        self.stops = StopRecord(plan.name, boot_id)  # the caller passes it on to the other robots
        self.interlock = Interlock(self.stops, armed)
        self.dropped: Counter[str] = Counter()  # messages, by reason
        self.steering = Steering(plan.shape_set, settings, plan.dimension)
        self.steering.takes_commands = armed
        self.pilot = Pilot(plan)
        self._boot_id, self._estimator = boot_id, estimator
        self._mailboxes = Mailboxes(plan, self.dropped)
        self._drive = Drive(settings, plan.dimension, plan.name)
        self._motion = MotionTotals(plan.dimension, settings.base_timeout)
        self._sensor_timeout = settings.timeout(settings.safety.sensor_timeout)
        self._needs_heading = settings.heading_source != "none"
        self._link_timeout = settings.timeout(settings.safety.link_timeout)
        self._needs_radio = settings.safety.on_silence == "stand" and settings.control.law != "none"
        self._started_armed = armed
        self._trusts_start = plan.model.initial_sigma is not None
        self._start_afresh(0.0)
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

    def step(self, now: float) -> Step:
        """Take in all that has arrived, and decide on this step's command."""
        self.take_in(now)
        return self.act(now)

    def take_in(self, now: float) -> None:
        """The first half of `step`. A central filter runs between the halves."""
        try:
            expiry = self._time + self.plan.settings.base_timeout
            if now < self._time or self.monitor.is_start_mended:  # as at the first step, or when a bag loops
                self._start_afresh(now)
            elif now > expiry:  # we stalled, and the base stopped
                self.inbox.perception.tracker.add_input(0, expiry, [0.0] * self.plan.dimension)
            self._time = now
            self.inbox.drain(self._mailboxes, now)
            if self._trusts_start and self._has_joined_late():
                self._trusts_start = False
                self._start_afresh(now)
            self._advance_steering(now)
            self._estimate = self.inbox.perception.estimate(now)
        except Exception:
            self._fail()

    def act(self, now: float, estimate: Estimate | None = None) -> Step:
        """The second half of `step`. `estimate` replaces the robot's own."""
        self._estimate = estimate or self._estimate
        return self._conclude(now, self._decide)

    def shut_down(self, now: float) -> Step:
        """Return the last step, whose command is zero."""
        self.inbox.sighted = []
        return self._conclude(now, lambda _: (State.SHUTDOWN, None))

    @property
    def failed_checks(self) -> list[FailedCheck]:
        """What this robot has found wrong or heard of, without what is only a symptom of the rest."""
        return root_causes([*self.monitor.found, *self.interlock.latched, *self.monitor.heard])

    def sees_nobody(self) -> bool:
        """Whether the robot has been running for a while without a sighting of any neighbour."""
        last = max(self._started, *self.inbox.perception.last_sighted)
        settings = self.plan.settings
        limit = settings.safety.confirmation_timeout if settings.looks_around else UNSEEN
        return math.inf > self._time - last > settings.timeout(limit)

    def ambiguous_neighbours(self) -> list[str]:
        """The neighbours whose direction ranges have left open, so that the filter's linear model fails.

        That is so when the arc over the estimate's longest sigma strays from its tangent by
        half a range sigma, or that sigma is a tenth of the range.
        """
        sensor, (positions, covariances) = self.plan.settings.sensor, self._estimate
        if sensor.kind != "range" or not len(positions):
            return []
        variances, ranges = np.linalg.eigvalsh(covariances)[:, -1], np.linalg.norm(positions, axis=1)
        is_open = variances > np.minimum(sensor.range_sigma * ranges, (ranges / 10) ** 2)
        return [name for name, ambiguous in zip(self.plan.neighbours, is_open) if ambiguous]

    def is_cut_off(self, now: float) -> bool:
        """Whether it must stand because it hears no neighbour. One that starts armed gets time to listen."""
        last = max([peer.last_word for peer in self.inbox.peers])
        if self._started_armed:
            last = max(last, self._started)
        return self._needs_radio and now - last > self._link_timeout

    def _start_afresh(self, now: float) -> None:
        """Forget all that is known of the neighbours."""
        plan = self.plan if self._trusts_start else self.plan.unplaced()
        self._started = now
        self.inbox = Inbox(plan, self.steering, self.interlock, self.dropped, now, self._estimator)
        self._links = LinkKeeper(plan, self.inbox.perception, self.inbox.peers)
        self.monitor = Monitor(plan)
        self.formation_frame = FormationFrame(plan, self._boot_id)
        self.lookout = Lookout(plan)
        self._attitude: Sequence[float] | None = None
        self.pilot.rest()

    def _has_joined_late(self) -> bool:
        """Whether the swarm was on the move before this agent started, so that it has left its start."""
        head_start = (self.inbox.steps_of_moved_peer - self._sequence) * self.plan.settings.control.period
        return head_start > self._link_timeout and not any(self._motion.odometer.travelled)

    def _advance_steering(self, now: float) -> None:
        """Steering keeps in step with a swarm that moves, even if this robot cannot. Otherwise it waits."""
        is_moving = self.state >= State.DEGRADED or any(
            peer.state >= State.DEGRADED and peer.is_heard(now) for peer in self.inbox.peers
        )
        self.steering.takes_commands = (self.interlock.armed or is_moving) and not self.interlock.stopped
        self.steering.advance(now, is_moving and not self.interlock.stopped)

    def _fail(self) -> None:
        """Stop because of the exception now being handled, and start unplaced when armed again."""
        self.interlock.fail(traceback.format_exc())
        self._time, self._trusts_start = math.inf, False

    def _conclude(self, now: float, decide: Callable[[float], tuple[State, Command | None]]) -> Step:
        try:
            self.state, command = decide(now)
        except Exception:
            self._fail()
            self.state, command = State.FAULT, None
        if self.state < State.JOINING:
            self.pilot.rest()
        if self.interlock.error:
            self._estimate = self._estimate.select(slice(0))
        self._motion.command = command = command or self._drive.stop()
        heading, claim = self._attitude[2] if self._attitude else math.nan, self.formation_frame.claim
        forward = wrap(claim.yaw + self.steering.heading) if claim.root else math.nan
        return Step(command, self._broadcast(now, command), self._estimate, wrap(heading), forward)

    def _decide(self, now: float) -> tuple[State, Command | None]:
        inbox, perception, settings = self.inbox, self.inbox.perception, self.plan.settings
        self._attitude = perception.attitudes.at(now) if self._needs_heading else (0.0, 0.0, 0.0)
        yaw = self._attitude[2] if self._attitude else None
        self._motion.advance(now, yaw, inbox.measured_velocity)
        if self.interlock.error:
            return State.FAULT, None
        if self._motion.has_heading_jumped and not settings.heading.shared:
            self._time, yaw = math.inf, None  # its axes are gone, so it stands, and then starts afresh
        is_armed = self.interlock.armed
        self.formation_frame.update(now, self._estimate, inbox.peers, yaw if is_armed else None, self.state)
        links = self._links.update(now, self._estimate, is_armed)
        is_left_alone = self.state >= State.JOINING and not self.steering.is_steered
        self.monitor.run(now, inbox, links, self._motion, is_left_alone)
        self.interlock.latch(self.monitor.found)
        # A sensor with a blind side may rightly see nobody for a while.
        sensed = inbox.last_report if settings.sensor.has_blind_side else max(perception.last_sighted)
        is_fresh = yaw is not None and now - sensed <= self._sensor_timeout
        is_certain = any(links.usable) and not self.monitor.is_displaced
        sensing = Sensing(sensed > -math.inf, is_fresh, is_certain, self.is_cut_off(now))
        reason = self.interlock.reason_to_stand(sensing, is_halted=bool(self.monitor.heard))
        if settings.control.law == "none":
            return State.ACTIVE if reason is None else reason, None
        state, wanted = self._fly(now, links, reason)
        is_halted = sensing.is_cut_off or self.monitor.heard or self.monitor.is_undecided
        if yaw is None or reason not in (None, State.UNCERTAIN) or is_halted:
            self.lookout.rest()
            return state, None
        return state, self._command(now, yaw, None if perception.tentative(now) else wanted)

    def _fly(self, now: float, links: Links, reason: State | None) -> tuple[State, Array | None]:
        """The state and the wanted velocity, unless there is a `reason` to stand.

        The pilot works along the formation's axes. The velocity comes back along the robot's own.
        """
        frame, peers = self.formation_frame, self.inbox.peers
        angle = frame.claim.yaw
        links = links.turned(-angle)
        state, wanted = self.pilot.fly(now, links, peers, self.steering) if reason is None else (reason, None)
        if frame.claim.is_settled and wanted is None:
            frame.hold(self.pilot.turn_of_formation(links, peers, self.steering))
        return state, np.array(rotated(wanted.tolist(), angle)) if angle and wanted is not None else wanted

    def _command(self, now: float, yaw: float, wanted: Array | None) -> Command | None:
        """The command for a robot that may move: the velocity that it wants, or a turn to look around."""
        perception = self.inbox.perception
        turn_rate = self.lookout.turn_rate(now, yaw, self._estimate, self.inbox.peers, perception)
        if wanted is None and turn_rate is None:
            return None
        robots = perception.with_bystanders(self._links.to_keep_clear_of(self._estimate), now)
        command = self._drive.command(wanted, yaw, Surroundings(robots), turn_rate)
        if not math.isfinite(sum(command.linear) + command.turn_rate):
            raise FloatingPointError("the command is not finite")
        return command

    def _broadcast(self, now: float, command: Command) -> Broadcast:
        inbox, frame, monitor = self.inbox, self.pilot.frame, self.monitor
        is_running = self.state != State.SHUTDOWN and not self.interlock.error
        is_measured = self.state != State.SHUTDOWN and self.plan.settings.estimator.velocity == "odometry"
        measured = inbox.measured_velocity if is_measured else []
        shared = inbox.sighted if inbox.perception.shares_sightings else []
        self._sequence += 1
        inbox.perception.tracker.add_input(0, now, measured or command.velocity)
        tag = tag_offset(self.plan.settings.sensor.tag, self._attitude, self.plan.dimension)
        inbox.perception.tracker.tags.add(0, now, tag)
        return Broadcast(
            now,
            self._sequence,
            self._boot_id,
            self.plan.fingerprint,
            int(self.state),
            command.velocity,
            measured,
            [time for peer in inbox.peers for time in peer.echo],
            pack_sightings([(time, batch.in_common_frame) for time, batch in shared], now),
            self.interlock.pack() + self.steering.pack(),
            self.pilot.alarm,
            [frame.misfit, *frame.matrix] if frame else [],
            *(self._links.fields(now) if is_running else ([], [])),
            *monitor.sightings.fields(now, self.plan.dimension),
            self._motion.odometer.travelled,
            monitor.wandering.reshaping,
            monitor.to_pass_on(self.interlock.latched),
            tag,
            self.formation_frame.yaws,
            self.formation_frame.claim,
        )

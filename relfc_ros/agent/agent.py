"""One robot's whole behaviour. It takes time as an argument and does no I/O."""

import math
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from relfc_ros.agent.broadcast import Broadcast, State, pack_sightings
from relfc_ros.agent.checks.failures import FailedCheck, root_causes
from relfc_ros.agent.checks.monitor import Monitor
from relfc_ros.agent.formation_frame import FormationFrame
from relfc_ros.agent.guidance import Guidance
from relfc_ros.agent.helm import Helm
from relfc_ros.agent.inbox import Inbox, Mailboxes
from relfc_ros.agent.interlock import Interlock, Sensing
from relfc_ros.agent.links import LinkKeeper
from relfc_ros.agent.lookout import Lookout
from relfc_ros.agent.odometer import MotionTotals
from relfc_ros.agent.pilot import Pilot
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.search import Search, has_faded
from relfc_ros.agent.stops import StopRecord
from relfc_ros.arrays import Array
from relfc_ros.control.bases.base import Command
from relfc_ros.control.headway import Aim
from relfc_ros.control.steering import Steering
from relfc_ros.estimation.base import Estimate, Estimator
from relfc_ros.estimation.learning.motion_history import Heading
from relfc_ros.estimation.tags import tag_offset
from relfc_ros.sensing.frames import Attitude, wrap
from relfc_ros.sensing.laser import Scan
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
        self.steering = Steering(plan.shape_set, settings, plan.dimension, plan.top_speed)
        self.steering.takes_commands = armed
        self.pilot = Pilot(plan)
        self._boot_id, self._estimator = boot_id, estimator
        self._mailboxes = Mailboxes(plan, self.dropped)
        self.helm = Helm(plan, self.steering)
        self._motion = MotionTotals(plan.dimension, settings.base_timeout)
        self._sensor_timeout = settings.timeout(settings.safety.sensor_timeout)
        self._needs_heading = settings.heading_source != "none"
        self._link_timeout = settings.timeout(settings.safety.link_timeout)
        self._needs_radio = settings.safety.on_silence == "stand" and settings.control.law != "none"
        self._started_armed = armed
        self._trusts_start = plan.model.initial_sigma is not None
        self._fresh_starts = 0
        self._start_afresh(0.0)
        self.estimate = self.inbox.perception.estimate(0.0)
        self._sequence = 0
        self._time = math.inf  # of the last step; the first step finds it in the future, and starts afresh

    def receive_measurement(self, measurement: Measurement, now: float) -> None:
        self._mailboxes.put(self._mailboxes.measurements, measurement, now)

    def receive_attitude(self, attitude: Attitude, now: float) -> None:
        self._mailboxes.put(self._mailboxes.attitudes, attitude, now)

    def receive_scan(self, scan: Scan, now: float) -> None:
        self._mailboxes.scans.append((scan, now))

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
            self.inbox.drain(self._mailboxes, now, self._motion.command.velocity)
            if self._trusts_start and self._has_joined_late():
                self._trusts_start = False
                self._start_afresh(now)
            self._advance_steering(now)
            self.estimate = self.inbox.perception.estimate(now)
        except Exception:
            self._fail()

    def act(self, now: float, estimate: Estimate | None = None) -> Step:
        """The second half of `step`. `estimate` replaces the robot's own."""
        self.estimate = estimate or self.estimate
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

    def lacks_scan(self, now: float) -> bool:
        """Whether it must stand because its laser has given no usable scan lately."""
        return bool(self.inbox.obstacles and now - self.inbox.obstacles.last_scan > self._sensor_timeout)

    def is_cut_off(self, now: float) -> bool:
        """Whether it must stand because it hears no neighbour. One that starts armed gets time to listen."""
        last = max([peer.last_word for peer in self.inbox.peers])
        if self._started_armed:
            last = max(last, self._started)
        return self._needs_radio and now - last > self._link_timeout

    def _start_afresh(self, now: float) -> None:
        """Forget all that is known of the neighbours."""
        plan = self.plan if self._trusts_start else self.plan.unplaced()
        self._started, self._fresh_starts = now, self._fresh_starts + 1
        self.inbox = Inbox(plan, self.steering, self.interlock, self.dropped, now, self._estimator)
        self._links = LinkKeeper(plan, self.inbox.perception, self.inbox.peers)
        self.monitor = Monitor(plan)
        self.formation_frame = FormationFrame(plan, self._boot_id)
        self.lookout = Lookout(plan)
        is_driven = plan.settings.control.law != "none"
        self.search = Search(plan) if plan.settings.starts_from_ranges and is_driven else None
        self._guidance = Guidance(plan, self.pilot, self.steering, self.formation_frame, self.inbox)
        self._attitude: Sequence[float] | None = None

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
            self._guidance.rest()
        if self.interlock.error:
            self.estimate = self.estimate.select(slice(0))
        self._motion.command = command = command or self.helm.stop()
        self.helm.agree_on_pace(now, self.inbox.peers)
        heading, claim = self._attitude[2] if self._attitude else math.nan, self.formation_frame.claim
        forward = wrap(claim.yaw + self.steering.heading) if claim.root else math.nan
        return Step(command, self._broadcast(now, command, heading), self.estimate, wrap(heading), forward)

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
        self.formation_frame.update(now, self.estimate, inbox.peers, yaw if is_armed else None, self.state)
        links = self._links.update(now, self.estimate, is_armed)
        is_left_alone = self.state >= State.JOINING and not self.steering.is_steered
        self.monitor.run(now, inbox, links, self._motion, is_left_alone, bool(self.helm.hold.robot))
        self.interlock.latch(self.monitor.found)
        # A sensor with a blind side, or among obstacles, may rightly see nobody for a while.
        may_see_nobody = settings.sensor.has_blind_side or settings.reads_laser
        sensed = inbox.last_report if may_see_nobody else max(perception.last_sighted)
        is_fresh = yaw is not None and now - sensed <= self._sensor_timeout and not self.lacks_scan(now)
        is_certain = any(links.usable) and not self.monitor.is_displaced
        if self.search:
            self.search.update(now, inbox, self.estimate, links, self._motion.command, is_armed)
            is_certain &= self.search.is_over
        sensing = Sensing(sensed > -math.inf, is_fresh, is_certain, self.is_cut_off(now))
        reason = self.interlock.reason_to_stand(sensing, is_halted=bool(self.monitor.heard))
        if settings.control.law == "none":
            return State.ACTIVE if reason is None else reason, None
        state, wanted = self._guidance.fly(now, links, reason, bool(self.monitor.wandering.reshaping))
        is_halted = sensing.is_cut_off or self.monitor.heard or self.monitor.is_undecided
        if yaw is None or reason not in (None, State.UNCERTAIN) or is_halted:
            self.lookout.rest()
            if self.search:
                self.search.rest()
            return state, None
        if self.search:
            is_alone = not any(peer.state == State.JOINING and peer.is_heard(now) for peer in inbox.peers)
            state, wanted = self.search.move(
                now, yaw, state, wanted, has_faded(self.estimate), is_alone and not self.steering.is_steered
            )
        if perception.tentative(now):
            return state, self._command(now, yaw, None, None)
        aim = self.helm.aim(self.pilot.demand if reason is None else None, self.formation_frame.claim.yaw)
        return state, self._command(now, yaw, wanted, aim)

    def _command(self, now: float, yaw: float, wanted: Array | None, aim: Aim | None) -> Command | None:
        """The command for a robot that may move: the velocity that it wants, or a turn to look around."""
        inbox, turn = self.inbox, self.formation_frame.claim.yaw
        turn_rate = self.lookout.turn_rate(now, yaw, self.estimate, inbox.peers, inbox.perception)
        if wanted is None and turn_rate is None and aim is None:
            return None
        around = self.helm.surroundings(now, inbox, *self._links.to_keep_clear_of(self.estimate), turn)
        return self.helm.command(wanted, yaw, around, turn_rate, aim)

    def _broadcast(self, now: float, command: Command, heading: float) -> Broadcast:
        """This step's message to the neighbours. The robot's own filter gets the same motion."""
        inbox, frame, monitor = self.inbox, self.pilot.frame, self.monitor
        is_running = self.state != State.SHUTDOWN and not self.interlock.error
        is_measured = self.state != State.SHUTDOWN and self.plan.settings.estimator.velocity == "odometry"
        measured = inbox.measured_velocity if is_measured else []
        shared = inbox.sighted if inbox.perception.shares_sightings else []
        self._sequence += 1
        inbox.perception.tracker.add_input(0, now, measured or command.velocity, heading=Heading(heading))
        tag = tag_offset(self.plan.settings.sensor, self._attitude, self.plan.dimension)
        inbox.perception.tracker.tags.add(0, now, tag)
        estimates, estimate_variances = self._links.fields(now) if is_running else ([], [])
        last_sightings, sighting_variances, sighting_ages = monitor.sightings.fields(now, self.plan.dimension)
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
            estimates=estimates,
            estimate_variances=estimate_variances,
            last_sightings=last_sightings,
            sighting_variances=sighting_variances,
            sighting_ages=sighting_ages,
            travelled=self._motion.odometer.travelled,
            reshaping=monitor.wandering.reshaping,
            failed_checks=monitor.to_pass_on(self.interlock.latched),
            tag=tag,
            yaws=self.formation_frame.yaws,
            formation_frame=self.formation_frame.claim,
            heading=heading,
            fresh_starts=self._fresh_starts,
            winds=self._guidance.wind.winds,
            wind_command=self._guidance.wind.command,
            held_robot=self.helm.hold.robot,
            held_pace=self.helm.hold.pace,
            held_hops=self.helm.hold.hops,
        )

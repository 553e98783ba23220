"""One robot's whole behaviour. It takes time as an argument and does no I/O."""

import math
import traceback
from typing import NamedTuple

from relfc_ros.agent.behaviours.base import Intent
from relfc_ros.agent.behaviours.priorities import behaviours_for, propose
from relfc_ros.agent.broadcast import Broadcast, State
from relfc_ros.agent.io.inbox import Inbox
from relfc_ros.agent.io.outbox import Outbox
from relfc_ros.agent.perception.answers import promptness
from relfc_ros.agent.perception.odometry import Odometer
from relfc_ros.agent.perception.perception import Perception, take_motion
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety import reasons
from relfc_ros.agent.safety.checks.failures import FailedCheck, failed_checks, root_causes
from relfc_ros.agent.safety.checks.monitor import Monitor
from relfc_ros.agent.safety.interlock import Interlock
from relfc_ros.agent.safety.joining import JoinOrder
from relfc_ros.agent.safety.permit import Permits
from relfc_ros.agent.safety.reasons import Permit, Reason, Scope
from relfc_ros.agent.safety.velocity_filter import Filtered, VelocityFilter
from relfc_ros.agent.swarm import notices
from relfc_ros.agent.swarm.agreement import Agreement
from relfc_ros.agent.swarm.centre import FormationPose, pose_to_publish
from relfc_ros.agent.swarm.members import MemberKeeper
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.agent.swarm.peers import Neighbour, Peer
from relfc_ros.agent.swarm.stops import StopRecord
from relfc_ros.agent.swarm.trips import TripKeeper
from relfc_ros.agent.trip import TripOrder, TripReport
from relfc_ros.agent.world import Decision, Senses, World
from relfc_ros.control.bases.base import Command
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.control.steering import Steering
from relfc_ros.errors import ClassError, RunError
from relfc_ros.estimation.base import Estimate, Poses
from relfc_ros.sensing.frames import Attitude, wrap
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.sightings import Measurement


class Step(NamedTuple):
    """What one control step sends out."""

    command: Command
    broadcast: Broadcast
    poses: Poses
    heading: float = math.nan  # this and `forward` are as in RelativeEstimates.msg
    forward: float = math.nan
    formation: FormationPose | None = None  # where that is, if this robot speaks for the swarm
    is_released: bool = False  # whether it leaves its base to others, since it has left or is followed
    report: TripReport | None = None  # for a planner

    @property
    def estimate(self) -> Estimate:
        return self.poses.estimate


class Agent:
    """One robot. Give it each message with its time of arrival, in s, and call `step` at the control rate.

    `boot_id` must differ from one start to the next.
    After a step, `world` is what it knew and `decision` what it made of that.
    """

    def __init__(self, plan: AgentPlan, boot_id: int, armed: bool = False) -> None:
        self.plan, self._boot_id = plan, boot_id
        self.inbox = Inbox(plan)
        self.stops = StopRecord(plan.name, boot_id)  # the caller passes it on to the other robots
        self.interlock = Interlock(self.stops, armed)
        self.steering = Steering(plan.shape_set, plan.settings, plan.dimension, plan.top_speed, armed)
        self.members, self._join_order = MemberKeeper(plan), JoinOrder(plan.settings)
        self.interlock.note_left(plan.name in plan.spares)
        self._trips = TripKeeper(plan, self.steering, self.interlock)
        self.velocity_filter = VelocityFilter(plan)
        self._permits = Permits(plan, self.interlock, armed)
        self._trusts_start = bool(plan.model.initial_sigma or plan.model.facing_sigma)
        self._outbox = Outbox(plan, boot_id, self.stops, self.steering, self.members)
        self.monitor = Monitor(plan)
        self._start_afresh(0.0, Odometer([0.0] * plan.dimension))  # which only gives `world` a value
        self._must_start_afresh, self._time = True, math.inf
        permit = Permit.given(reasons.NOTHING_SENSED)
        self.decision = Decision(permit.state, permit, self.velocity_filter.stop().command)
        senses = Senses(0.0, self.perception.odometry.body, self.perception.sight(0.0), self._neighbours(0.0))
        self.world = self._agreement.world(senses, self.interlock, self.decision)

    def receive_measurement(self, measurement: Measurement, now: float) -> None:
        self.inbox.put(self.inbox.measurements[measurement.sensor], measurement, now)

    def receive_attitude(self, attitude: Attitude, now: float) -> None:
        self.inbox.put(self.inbox.attitudes, attitude, now)

    def receive_scan(self, scan: Scan, now: float) -> None:
        self.inbox.scans.append((scan, now))

    def receive_broadcast(self, sender: str, broadcast: Broadcast, now: float) -> None:
        self.inbox.put(self.inbox.broadcasts[sender], broadcast, now)

    def receive_trip_order(self, order: TripOrder, now: float) -> None:
        self.inbox.put(self.inbox.trip_orders, order, now)

    def arm(self, armed: bool) -> None:
        """Obey a message on /formation/arm."""
        self._join_order.cancel()
        self.interlock.arm(armed)

    def obey(self, order: str, robot: str, now: float | None = None) -> None:
        """Obey a message on /formation/leave, /formation/join or /formation/follow, or raise Invalid.

        An order for this robot to join also arms it, if it is new, and so comes with its time `now`.
        """
        self.members.membership.obey(order, robot)
        self.interlock.note_left(self.plan.name in self.members.membership.left)
        if (order, robot) == ("join", self.plan.name) and now is not None:
            self._join_order.give(now)

    def step(self, now: float, senses: Senses | None = None) -> Step:
        """Take one control step, or the rest of it after `sense`."""
        try:
            senses = senses or self._sense(now)
            self.world = world = self._trips.update(
                self._agreement.world(senses, self.interlock, self.decision)
            )
            doubts = self._check(world)
            permit = self._permits.issue(world, doubts)
            intent = propose(self.behaviours, world, permit)
            intent = Intent(intent.state, notices=intent.notices) if self._is_released else intent
            around = self.perception.surveyor.surroundings(world)
            if lateness := world.body.odometer.lateness:
                around = around._replace(promptness=promptness(self.plan.settings.control, lateness))
            filtered = self.velocity_filter.apply(intent, permit.scope, world.body.yaw, around)
            step = self._publish(world, permit, intent, filtered, around)
            take_motion(self.perception.localiser, self.plan.name, step.broadcast, now)
            return step
        except Exception as error:
            self._fail(error)
            return self._halt(now, reasons.INTERNAL_ERROR)

    def sense(self, now: float) -> Senses | None:
        """A step's first stage alone, for a simulator. An error gives None, and disarms the robot."""
        try:
            return self._sense(now)
        except Exception as error:
            self._fail(error)
            return None

    def shut_down(self, now: float) -> Step:
        """Return the last step, whose command is zero. A simulated robot may go on later."""
        step = self._halt(now, reasons.SHUTTING_DOWN)
        take_motion(self.perception.localiser, self.plan.name, step.broadcast, now)
        return step

    @property
    def state(self) -> State:
        return self.decision.state

    @property
    def failed_checks(self) -> list[FailedCheck]:
        """What this robot has found wrong or heard of, without what is only a symptom of the rest."""
        known = [*self.monitor.notices, *self.interlock.latched, *self.world.notices]
        return root_causes(failed_checks(known))

    @property
    def _is_released(self) -> bool:
        membership = self.members.membership
        return self.plan.name == membership.followed or self.plan.name in membership.left

    @property
    def _odometer(self) -> Odometer:
        return self.perception.odometry.body.odometer

    def _start_afresh(self, now: float, odometer: Odometer) -> None:
        """Forget all that is known of the neighbours."""
        plan = self.plan if self._trusts_start else self.plan.unplaced()
        self._must_start_afresh = False
        self._outbox.fresh_starts += 1
        self._trips.start_afresh(now)
        self.peers = [Peer(plan, row, now) for row in range(len(plan.neighbours))]
        self.perception = Perception(plan, self.inbox, now, odometer)
        self._agreement = Agreement(
            plan, self._boot_id, self.steering, self.members, self.perception.localiser
        )
        self.monitor, self.behaviours = Monitor(plan, self.monitor.checks), behaviours_for(plan)

    def _sense(self, now: float) -> Senses:
        """Take in all that has arrived."""
        if self._must_start_afresh or now < self._time:  # time goes back when a bag loops
            self._start_afresh(now, self._odometer)
        elapsed, self._time = max(now - self._time, 0.0), now
        for peer, turn in zip(self.peers, self._agreement.frame.turns):
            self.inbox.drain(self.inbox.broadcasts[peer.name], now, self._hear, peer, turn or 0.0)
        self.inbox.drain(self.inbox.trip_orders, now, self._trips.take)
        if self._trusts_start and self._has_joined_late():
            self._trusts_start = False
            self._start_afresh(now, self._odometer)
        sight = self.perception.sense(now, elapsed, self.decision.command)
        neighbours = self._neighbours(now)
        self.interlock.note_left(self.plan.name in self.members.membership.left)
        if self._join_order.is_due(now, neighbours, self.stops.version):
            self.arm(True)
        return Senses(now, self.perception.odometry.body, sight, neighbours)

    def _hear(self, message: Broadcast, arrival: float, now: float, peer: Peer, turn: float) -> None:
        """Take a neighbour's message whole, or raise Invalid."""
        sightings = peer.check(message, self.perception.shares_sightings)
        self.steering.check(message.orders)
        self.members.check(message)
        self.interlock.compare(message.stops_version)  # however late it is
        self.members.merge(message, now)
        heard = peer.take(message, sightings, arrival, now, turn)
        self.steering.merge(message.orders, heard.sent)
        cruise = self.steering.reference.velocity(message.formation_frame.yaw)
        self.perception.take_message(heard, now, cruise)

    def _has_joined_late(self) -> bool:
        """Whether the swarm was on the move before this agent started, so that it has left its start."""
        settings = self.plan.settings
        steps = max([peer.head_start for peer in self.peers]) - self._outbox.sequence
        is_late = steps * settings.control.period > settings.timeout(settings.safety.link_timeout)
        return is_late and not any(self._odometer.travelled)

    def _neighbours(self, now: float) -> list[Neighbour]:
        turns, left = self._agreement.frame.turns, self.members.membership.left
        return [
            peer.snapshot(now, turn is not None, peer.name in left) for peer, turn in zip(self.peers, turns)
        ]

    def _check(self, world: World) -> list[Reason]:
        doubts = self.monitor.run(world)
        self.interlock.latch(self.monitor.notices)
        self.perception.distrusted = self.monitor.distrusted
        # A filter takes a carry for errors of the hardware. On ranges alone, its gate sees to that.
        was_moved = notices.first(self.monitor.notices + world.notices, Cause.MOVED)
        if was_moved and not self.plan.settings.ranges_alone:
            self.perception.localiser.unlearn(world.now)
        is_lost = world.body.has_lost_axes or world.sight.laser.is_jolted
        self._must_start_afresh = self.monitor.is_start_mended or is_lost
        self._trusts_start &= not (is_lost and world.last.has_formed)
        return doubts

    def _publish(
        self, world: World, permit: Permit, intent: Intent, filtered: Filtered, around: Surroundings
    ) -> Step:
        plan, (command, pace, gives_way) = self.plan, filtered
        raised = [*self.monitor.notices, *self.interlock.latched, *intent.notices, *world.notices]
        if pace < 1 or gives_way:
            raised.append(Notice(Cause.HELD, plan.name, pace, hops=plan.reach))
        sent = notices.to_send(raised) if raised else raised
        has_formed = self.decision.has_formed or permit.scope == Scope.FORM
        hold = notices.first(sent, Cause.HELD)
        motion = world.body.motion(command) if self._is_released else command
        self.decision = Decision(intent.state, permit, motion, pace, sent, hold, has_formed)
        claim = self._agreement.frame.conclude(world, self.decision, is_standing=intent.velocity is None)
        broadcast = self._outbox.full(
            world, self.decision, claim, intent.wind_command, self.perception.shares_sightings
        )
        forward = wrap(claim.yaw + world.reference.heading) if claim.root else math.nan
        return Step(
            command,
            broadcast,
            world.sight.poses,
            wrap(broadcast.heading),
            forward,
            pose_to_publish(plan, world),
            self._is_released,
            self._trips.report(world, self.decision, around, self.perception.surveyor.obstacles),
        )

    def _fail(self, error: Exception) -> None:
        """Disarm because of an exception, and trust nothing that was known."""
        self.interlock.fail(error if isinstance(error, ClassError) else RunError(traceback.format_exc()))
        self._must_start_afresh, self._trusts_start = True, False

    def _halt(self, now: float, reason: Reason) -> Step:
        """A step that stands, and relies on nothing that the robot senses."""
        permit, command = Permit.given(reason), self.velocity_filter.stop().command
        propose(self.behaviours, self.world, permit)  # so that they all rest
        sent = notices.to_send(self.interlock.latched)
        self.decision = Decision(permit.state, permit, command, 1.0, sent, None, self.decision.has_formed)
        broadcast = self._outbox.brief(now, self.decision, self._odometer.travelled)
        return Step(
            command, broadcast, self.world.sight.poses.select(slice(0)), is_released=self._is_released
        )

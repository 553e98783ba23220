"""The `formation_agent` executable, which runs one robot's agent as a ROS node."""

import os
import secrets
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import rclpy
from rclpy.parameter import Parameter
from std_msgs.msg import Bool, String

from relfc_ros import msg
from relfc_ros.agent.agent import Agent
from relfc_ros.agent.io import message_types, topics, wire
from relfc_ros.agent.io.inbox import NEIGHBOUR_QUEUE, SENSOR_QUEUE
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import STALLED
from relfc_ros.agent.trip import TripOrder
from relfc_ros.launcher.isolation import confined_environment, is_confined
from relfc_ros.msg import ControlInput, RelativeMeasurements
from relfc_ros.nodes.support.agent_publishers import AgentPublishers
from relfc_ros.nodes.support.arming_topic import ArmingTopic
from relfc_ros.nodes.support.autopilot import Autopilot
from relfc_ros.nodes.support.diagnostics import REPORT_PERIOD
from relfc_ros.nodes.support.health import Health
from relfc_ros.nodes.support.message_classes import message_class
from relfc_ros.nodes.support.running import COMPLETE, run_process, runs_users_code, take_with_info
from relfc_ros.nodes.support.steering_topics import follow_steering
from relfc_ros.nodes.support.stop_relay import StopRelay
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.nodes.support.timing import (
    ClockGate,
    LockStep,
    StepTimer,
    steady_clock,
    time_waited,
    wall_timer,
)
from relfc_ros.nodes.support.watchdog_link import await_watchdog
from relfc_ros.simulation.step_times import EPOCH, step_time

if TYPE_CHECKING:
    from relfc_ros.simulation.robot import SimulatedRobot

_OVERRUN = 1.5  # periods between two steps
_HANG = 2.0  # s between two steps, after which nobody would expect the robot to drive on
_CATCHING_UP = 0.6  # s, in which the record of stops is repeated twice
_ARM_PERIOD = 0.25  # s for which orders wait while /clock stands


class FormationAgent(SwarmNode):
    """Converts a robot's incoming messages for its `Agent`, steps the agent, and publishes the result.

    It steps on its own timer, in phase with its sensor. With the `lockstep` parameter, it steps once a
    step's messages have all come.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__("formation_agent", **options)
        armed = self.parameter("armed", False, "Start armed. Meant for simulation.")
        simulated = self.parameter(
            "simulated", False, "Apply the scenario's manoeuvre, link faults and faults."
        )
        lockstep = self.parameter("lockstep", False, "Step with the simulator's stamps, not on a timer.")
        network = self.parameter(
            "network", False, "Simulated: use `cmd_vel` though other machines may hear it."
        )
        is_watched = self.parameter("wait_for_watchdog", False, "Refuse to arm until its watchdog hears it.")
        self.other_plans = self.parameter("other_plans", [""], "Plans of more agents to run in this process.")
        self.add_class_folders()
        self._plan = plan = self._read_plan(simulated)
        self.robots = plan.robots
        #: Whether it is simulated, yet within reach of other machines, where a real base may listen.
        self.is_exposed = simulated and not network and not is_confined()
        boot_id = secrets.randbits(62)
        self._robot = _simulated_robot(plan, boot_id, armed) if simulated else Agent(plan, boot_id, armed)
        if is_watched and not simulated:
            await_watchdog(self, plan.name, boot_id, self._agent.interlock)
        has_autopilot = not simulated and topics.autopilot_state(plan.name, plan.settings)
        self._autopilot = Autopilot(self, plan, self._agent.interlock) if has_autopilot else None
        cmd_vel = topics.SIMULATED_CMD_VEL if self.is_exposed else plan.settings.topics.cmd_vel
        drives = simulated or plan.settings.is_driven
        self._agent_publishers = AgentPublishers(self, plan, cmd_vel if drives else None, lockstep)
        self._health = Health(self, plan.name)
        self._period = plan.settings.control.period
        self._uses_sim_time = self.get_parameter("use_sim_time").value
        self._clock_gate = ClockGate()
        self._may_have_hung = False  # only a physical robot, and not before its first step
        self._woke = 0.0  # from the last stall
        self._lockstep: LockStep | None = None
        self._sources: list[tuple[Any, Callable, Callable]] = []  # subscription, reader, recipient
        self._now = steady_clock(self)
        self._stepped = EPOCH if lockstep else self._now()
        if lockstep:
            own = plan.settings
            sensors = (
                len(own.published) + len(own.attitude_sources) + own.reads_laser + own.simulates_a_planner
            )
            self._lockstep = LockStep(sensors, len(plan.neighbours), plan.settings.control.rate, EPOCH)
            self._now = lambda: self._stepped
        else:
            self._step_timer = StepTimer(self, self._period, self._tick)
        wall_timer(self, REPORT_PERIOD, self._report)
        self._stop_relay = StopRelay(self, lambda: self._agent.stops, None if simulated else plan.name)
        self._subscribe()

    @property
    def _agent(self) -> Agent:
        return self._robot if isinstance(self._robot, Agent) else self._robot.agent

    def conclude(self) -> None:
        """Publish a last zero command, except in lock-step."""
        if not self._lockstep:  # where a command outside its step would be taken for the next one's
            now = self._now()
            self._agent_publishers.publish(
                self._agent.shut_down(now), now if self._uses_sim_time else time.time()
            )
            self._agent_publishers.flush()

    def _read_plan(self, is_simulated: bool) -> AgentPlan:
        text = self.parameter(
            "plan", "", "This agent's resolved part of the scenario, as the starters give it."
        )
        source = self.parameter("scenario", "demo", "Without a plan: a scenario file or bundled name.")
        estimator = self.parameter("estimator", "", "Without a plan: a filter in place of the scenario's.")
        if text:
            return AgentPlan.from_json(text)
        from relfc_ros.launcher.node_specs import (
            check_distributed,  # NetworkX and SciPy that a plan does without
        )
        from relfc_ros.scenario.classes import import_classes
        from relfc_ros.scenario.resolve import load_scenario

        name = self.robot_name()
        scenario = load_scenario(source, {"estimator.kind": estimator} if estimator else None)
        check_distributed(scenario)
        import_classes(scenario)
        return (scenario if is_simulated else scenario.for_physical_robots()).plan(name)

    def _subscribe(self) -> None:
        plan, robot = self._plan, self._robot
        for sensor, topic in topics.sensor_topics(plan.name, plan.settings).items():
            read_sensor = partial(wire.read_measurement, sensor=sensor)
            self._listen(RelativeMeasurements, plan.name, topic, read_sensor, robot.receive_measurement)
        for name in plan.neighbours:
            deliver = partial(robot.receive_broadcast, name)
            self._listen(ControlInput, name, topics.CONTROL_INPUT, wire.read_broadcast, deliver)
        for topic, kind, read in wire.attitude_topics(plan.name, plan.settings).values():
            self._listen(message_class(kind), plan.name, topic, read, robot.receive_attitude)
        if plan.settings.reads_laser:
            kind, topic = message_types.SCAN, plan.settings.topics.scan
            self._listen(message_class(kind), plan.name, topic, wire.read_scan, robot.receive_scan)
        if (
            plan.settings.simulates_a_planner or not self._lockstep
        ):  # where the simulator's planner is the only one
            read_order = partial(wire.read_stamped, TripOrder)
            self._listen(msg.TripOrder, plan.name, topics.TRIP, read_order, robot.receive_trip_order)
        self._arms, self._joins = (
            ArmingTopic(self, *each) for each in ((Bool, topics.ARM), (String, topics.JOIN))
        )
        wall_timer(self, _ARM_PERIOD, self._obey_operator)
        follow_steering(
            self,
            lambda: self._agent.steering,
            lambda order, robot: self._agent.obey(order, robot),
            self._now,
            lambda reason: self._agent.inbox.dropped.update([reason]),
        )

    def _obey_operator(self) -> None:
        """Take stops, and then the orders that may arm."""
        self._stop_relay.poll()
        if self._autopilot:
            self._autopilot.poll()
        for robot, is_new in self._joins.take():
            if is_new and robot.strip() == self._plan.name:
                self._agent.obey("join", self._plan.name, self._now())
        for armed, is_new in self._arms.take():
            if is_new or not armed:
                self._agent.arm(armed)
            if self._autopilot and not armed:
                self._autopilot.is_flown = False

    def _listen(self, kind: type, robot: str, topic: str, read: Callable, deliver: Callable) -> None:
        topic, is_broadcast = topics.of_robot(robot, topic), kind is ControlInput
        if self._lockstep:
            hold = partial(self._hold, self._lockstep, read, deliver, is_broadcast)
            self.create_subscription(kind, topic, hold, COMPLETE)
        else:
            depth = NEIGHBOUR_QUEUE if is_broadcast else SENSOR_QUEUE
            self._sources.append((self.create_polled_subscription(kind, topic, depth), read, deliver))

    @runs_users_code
    def _hold(
        self, lockstep: LockStep, read: Callable, deliver: Callable, is_broadcast: bool, message: Any
    ) -> None:
        item = read(message)
        lockstep.hold(item.stamp, partial(deliver, item, item.stamp), is_broadcast)
        for step, deliveries in lockstep.ready():
            for delivery in deliveries:
                delivery()
            self._obey_operator()
            self._stepped = step_time(step, self._plan.settings.control.rate)
            self._agent_publishers.publish(self._robot.step(self._stepped), self._stepped)

    @runs_users_code
    def _tick(self) -> None:
        self._obey_operator()
        waiting = [
            (take_with_info(subscription), read, deliver) for subscription, read, deliver in self._sources
        ]
        now, system_time = self._now(), time.time()
        elapsed = max(now - self._stepped, 0.0)
        for number, (messages, read, deliver) in enumerate(waiting):
            for message, info in messages:
                if not number and self._plan.settings.published:  # its first sensor
                    self._step_timer.follow(info)
                if self._uses_sim_time:
                    self._clock_gate.put(read(message), deliver)
                else:  # The bound holds unless the system's clock has just jumped.
                    waited = time_waited(info["received_timestamp"] * 1e-9, system_time)
                    deliver(read(message), now - min(waited, elapsed))
        self._clock_gate.release(now)
        if self._may_have_hung:
            self._recover_from_stall(now, elapsed)
        self._may_have_hung = isinstance(self._robot, Agent)
        self._health.overruns += elapsed > _OVERRUN * self._period
        self._stepped = now
        step, is_flown = self._robot.step(now), bool(self._autopilot and self._autopilot.is_flown)
        self._agent_publishers.publish(step, now if self._uses_sim_time else system_time, is_flown)
        self._stop_relay.save()

    def _recover_from_stall(self, now: float, elapsed: float) -> None:
        """DDS may be slow to deliver a stop that came during a stall, so the robot stands for a while."""
        settings, interlock = self._plan.settings, self._agent.interlock
        if elapsed > settings.timeout(_HANG) and interlock.armed:
            self._agent.arm(False)
            self.get_logger().error(f"The agent hung for {elapsed:.1f} s, and has disarmed itself.")
        if elapsed > settings.base_timeout and not self._uses_sim_time:
            self._woke = now
            interlock.waits.add(STALLED)
        elif now - self._woke > _CATCHING_UP:
            interlock.waits.discard(STALLED)

    def _report(self) -> None:
        self._health.report(self._agent, self._now())


def _simulated_robot(plan: AgentPlan, boot_id: int, armed: bool) -> "SimulatedRobot":
    from relfc_ros.simulation.robot import SimulatedRobot  # and NetworkX, which a physical robot does without

    return SimulatedRobot(plan, boot_id, armed)


def _confine(node: FormationAgent) -> None:
    """Start the process again in the starters' environment, which DDS reads only once. It may not help."""
    environment = os.environ | confined_environment()
    if environment != os.environ:
        node.destroy_node()
        rclpy.shutdown()
        os.execve(
            sys.executable,
            [sys.executable, "-m", "relfc_ros.nodes.formation_agent", *sys.argv[1:]],
            environment,
        )
    node.get_logger().warning(
        f"This RMW cannot be kept on this machine, so simulated commands go to {topics.SIMULATED_CMD_VEL}."
    )


def build() -> list[FormationAgent]:
    """Create the process's agent node, and one more for each plan in its `other_plans` parameter."""
    first = FormationAgent()
    if first.is_exposed:
        _confine(first)
    shared = first.get_parameters(["armed", "simulated", "lockstep", "network", "use_sim_time"])
    return [first] + [
        FormationAgent(
            namespace=f"{first.swarm_namespace}/{AgentPlan.from_json(plan).name}",
            use_global_arguments=False,
            parameter_overrides=[*shared, Parameter("plan", value=plan)],
            start_parameter_services=False,  # six services a node: most of a large swarm's discovery
        )
        for plan in filter(None, first.other_plans)
    ]


def main() -> int:
    return run_process("formation_agent", build)


if __name__ == "__main__":
    sys.exit(main())

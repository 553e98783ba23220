"""One robot's node: subscribe, convert, call the agent, publish."""

import secrets
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.parameter import Parameter
from sensor_msgs.msg import Imu
from std_msgs.msg import Bool

from relfc_ros.agent import topics, wire
from relfc_ros.agent.agent import Agent
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.errors import InputError
from relfc_ros.msg import ControlInput, RelativeMeasurements
from relfc_ros.nodes import health
from relfc_ros.nodes.outlets import Outlets
from relfc_ros.nodes.running import COMPLETE, RELIABLE, STREAM, RelfcNode, run_process
from relfc_ros.nodes.steering_topics import follow_steering
from relfc_ros.nodes.timing import LockStep, steady_clock
from relfc_ros.simulation.robot import SimulatedRobot
from relfc_ros.simulation.timetable import EPOCH, step_time

_OVERDUE = 1.5  # periods after which a step is an overrun, and no longer waits for its timer


class FormationAgent(RelfcNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("formation_agent", **options)
        self._plan = plan = self._read_plan()
        armed = self.parameter("armed", False, "Start armed. Meant for simulation.")
        simulated = self.parameter(
            "simulated", False, "Apply the scenario's manoeuvre, link faults and faults."
        )
        lockstep = self.parameter("lockstep", False, "Step with the simulator's stamps, not on a timer.")
        self.other_plans = self.parameter("other_plans", [""], "Plans of more agents to run in this process.")
        self._robot = (SimulatedRobot if simulated else Agent)(plan, secrets.randbits(62), armed)
        self._outlets = Outlets(self, plan, COMPLETE if lockstep else RELIABLE, always_estimates=lockstep)
        self._health = health.Health(self)
        self._period = plan.settings.control.period
        self._uses_sim_time = self.get_parameter("use_sim_time").value
        self._lockstep: LockStep | None = None
        self._now = steady_clock(self)
        self._stepped = EPOCH if lockstep else self._now()
        if lockstep:
            sensors = 1 + len(plan.settings.attitude_sources)
            self._lockstep = LockStep(sensors, len(plan.neighbours), plan.settings.control.rate, EPOCH)
            self._now = lambda: self._stepped
        else:
            clock = None if self._uses_sim_time else Clock(clock_type=ClockType.STEADY_TIME)
            self.create_timer(self._period, self._tick, clock=clock)
        self.create_timer(health.PERIOD, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._subscribe()

    @property
    def _agent(self) -> Agent:
        return self._robot.agent if isinstance(self._robot, SimulatedRobot) else self._robot

    def conclude(self) -> None:
        if not self._lockstep:  # where a command outside its step would be taken for the next one's
            self._outlets.publish(self._agent.shut_down(self._now()), self._base_time())
            self._outlets.flush()

    def _read_plan(self) -> AgentPlan:
        text = self.parameter(
            "plan", "", "This agent's resolved part of the scenario, as the starters give it."
        )
        source = self.parameter("scenario", "demo", "Without a plan: a scenario file or bundled name.")
        estimator = self.parameter("estimator", "", "Without a plan: a filter in place of the scenario's.")
        if text:
            return AgentPlan.from_json(text)
        from relfc_ros.nodes.lineup import check_distributed  # NetworkX and SciPy that a plan does without
        from relfc_ros.scenario.resolve import load_scenario

        if not (name := self.get_namespace().strip("/")):
            raise InputError("an agent's namespace is its name. Start it with --ros-args -r __ns:=/r1.")
        scenario = load_scenario(source, {"estimator.kind": estimator} if estimator else None)
        check_distributed(scenario)
        return scenario.plan(name)

    def _subscribe(self) -> None:
        plan, robot = self._plan, self._robot
        self._listen(
            RelativeMeasurements,
            plan.name,
            topics.MEASUREMENTS,
            wire.read_measurement,
            robot.receive_measurement,
        )
        for name in plan.neighbours:
            deliver = partial(robot.receive_broadcast, name)
            self._listen(ControlInput, name, topics.CONTROL_INPUT, wire.read_broadcast, deliver)
        if "odometry" in plan.settings.attitude_sources:
            self._listen(
                Odometry, plan.name, plan.settings.topics.odometry, wire.read_odometry, robot.receive_attitude
            )
        if "imu" in plan.settings.attitude_sources:
            self._listen(Imu, plan.name, plan.settings.topics.imu, wire.read_imu, robot.receive_attitude)
        self.create_subscription(Bool, topics.ARM, lambda armed: self._agent.arm(armed.data), RELIABLE)
        self.create_subscription(Bool, topics.STOP, lambda stopped: self._agent.stop(stopped.data), RELIABLE)
        follow_steering(
            self, lambda: self._agent.steering, self._now, lambda reason: self._agent.dropped.update([reason])
        )

    def _listen(self, kind: type, robot: str, topic: str, read: Callable, deliver: Callable) -> None:
        lockstep = self._lockstep

        def receive(message: Any) -> None:
            now = self._now()
            deliver(read(message), now)
            if now - self._stepped > _OVERDUE * self._period:  # a flood has pushed the timer's event back
                self._tick()

        def hold(message: Any) -> None:
            assert lockstep
            item = read(message)
            lockstep.hold(item.stamp, partial(deliver, item, item.stamp), kind is ControlInput)
            for step, deliveries in lockstep.ready():
                for delivery in deliveries:
                    delivery()
                self._stepped = step_time(step, self._plan.settings.control.rate)
                self._outlets.publish(self._robot.step(self._stepped), self._stepped)

        callback, qos = (hold, COMPLETE) if lockstep else (receive, STREAM)
        self.create_subscription(kind, topics.of_robot(robot, topic), callback, qos)

    def _tick(self) -> None:
        now = self._now()
        if 0 <= now - self._stepped < self._period / 4:  # the timer, catching up with a step already taken
            return
        self._health.overruns += now - self._stepped > _OVERDUE * self._period
        self._stepped = now
        self._outlets.publish(self._robot.step(now), self._base_time())

    def _base_time(self) -> float:
        return self._now() if self._uses_sim_time else time.time()

    def _report(self) -> None:
        self._health.report(self._agent, self._now())


def build() -> list[FormationAgent]:
    """The process's agent, and any others that share the process."""
    first = FormationAgent()
    shared = first.get_parameters(["armed", "simulated", "lockstep", "use_sim_time"])
    return [first] + [
        FormationAgent(
            namespace=AgentPlan.from_json(plan).name,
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

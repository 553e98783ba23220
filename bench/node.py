"""A live formation_agent: its CPU and memory, its latency, and the highest rate that a swarm holds.

The robot under test runs as a physical one does, among simulated robots. Its CPU is compared with
that of a twin beside it: a bare node that polls the same topics on the same timer and executor, and sends
messages of the same size, never filled in, to as many listeners.
"""

import bisect
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.io import message_types, topics, wire
from relfc_ros.launcher import messages, progress
from relfc_ros.launcher.isolation import confined_environment, isolated_environment
from relfc_ros.launcher.node_specs import NodeSpec, swarm_nodes
from relfc_ros.launcher.supervisor import Supervisor
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.scenario.scenario import Scenario

ROBOT, TWIN = "r4", "twin"  # no robot has more neighbours than r4
_LEARNING = {"control.rate": 20, "heading.shared": False, "estimator.learn": ["base", "sensor"]}
#: Each one's scenario and overrides. Ten agents of the second kind would saturate two cores.
AGENTS: dict[str, tuple[str, dict[str, Any]]] = {
    "jrkf": ("demo", {}),
    "no compass, learning": ("turtlebots", _LEARNING),
}
RATES = (10, 20, 30, 40, 50, 60, 80, 100, 150, 200)
STARTS = 6
_CPU_SECONDS, _SECONDS = 20, 8  # of each measurement
_SETTLING = 2  # s before it
_CMD_VEL = "cmd_vel"
_HELD = 0.98  # of the steps that the rate asks for
_PATIENCE = 200  # s
_DEPTH = 4000  # messages of one topic, enough for any measurement


def twin(kind: str) -> None:
    """Run the bare node, beside one of the AGENTS."""
    from geometry_msgs.msg import TwistStamped

    from relfc_ros.agent.io.inbox import NEIGHBOUR_QUEUE, SENSOR_QUEUE
    from relfc_ros.msg import ControlInput, RelativeEstimates, RelativeMeasurements
    from relfc_ros.nodes.support.agent_publishers import ControlInputBuilder
    from relfc_ros.nodes.support.message_classes import message_class
    from relfc_ros.nodes.support.running import RELIABLE, RelfcNode, run_process, take_with_info
    from relfc_ros.nodes.support.timing import StepTimer
    from relfc_ros.simulation.swarm import Swarm

    scenario = load_scenario(*AGENTS[kind])
    plan, swarm = scenario.plan(ROBOT), Swarm(scenario)
    step = [swarm.step() for _ in range(10)][-1].steps[scenario.numbers[ROBOT]]
    outgoing = {
        _CMD_VEL: TwistStamped(),
        topics.CONTROL_INPUT: ControlInputBuilder().filled(step.broadcast),
        topics.ESTIMATES: RelativeEstimates(**wire.estimate_fields(plan.neighbours, step.poses)),
    }

    def build() -> list[RelfcNode]:
        node = RelfcNode(TWIN)
        poll = node.create_polled_subscription
        sensor = poll(RelativeMeasurements, topics.of_robot(ROBOT, topics.MEASUREMENTS), SENSOR_QUEUE)
        others = [
            poll(ControlInput, topics.of_robot(name, topics.CONTROL_INPUT), NEIGHBOUR_QUEUE)
            for name in plan.neighbours
        ]
        for source in wire.attitude_topics(ROBOT, plan.settings).values():
            others.append(poll(message_class(source.type), source.topic, SENSOR_QUEUE))
        publishers = [
            (node.create_publisher(type(message), topics.of_robot(TWIN, topic), RELIABLE), message)
            for topic, message in outgoing.items()
        ]

        def tick() -> None:
            for _, info in take_with_info(sensor):
                timer.follow(info)
            for subscription in others:
                take_with_info(subscription)
            for publisher, message in publishers:
                publisher.publish(message)

        timer = StepTimer(node, plan.settings.control.period, tick)
        return [node]

    run_process(TWIN, build)


class _Listener:
    """A DDS participant of its own, as another process is. Its messages wait in DDS until they are taken."""

    def __init__(self, stack: ExitStack) -> None:
        import rclpy
        from rclpy.signals import SignalHandlerOptions

        from relfc_ros.nodes.support.running import RelfcNode

        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        self._node = RelfcNode(
            "listener", context=context, start_parameter_services=False, enable_rosout=False
        )
        stack.callback(context.shutdown)
        stack.callback(self._node.destroy_node)

    def listen(self, robot: str, topic: str, kind: str) -> Callable[[], list[tuple[float, Any]]]:
        """Return a function that gives the messages since its last call, each with when it was published."""
        from relfc_ros.nodes.support.message_classes import message_class
        from relfc_ros.nodes.support.running import take_with_info

        polled = self._node.create_polled_subscription(
            message_class(kind), topics.of_robot(robot, topic), _DEPTH
        )
        return lambda: [
            (info["source_timestamp"] * 1e-9, message) for message, info in take_with_info(polled)
        ]


class _Watch:
    """What one robot senses and sends."""

    def __init__(self, listener: _Listener, robot: str) -> None:
        self._sensed = listener.listen(robot, topics.MEASUREMENTS, message_types.MEASUREMENTS)
        self._steps = listener.listen(robot, topics.CONTROL_INPUT, message_types.CONTROL_INPUT)
        self._commands = listener.listen(robot, _CMD_VEL, message_types.TWIST_STAMPED)

    def start(self) -> None:
        """Wait until the robot takes part in the formation, and forget what came before."""
        self._steps()
        _wait(lambda: any(step.state >= State.JOINING for _, step in self._steps()), "the robot to move")
        self._sensed(), self._steps(), self._commands()

    def latencies(self) -> list[float]:
        """From the publication of each measurement to that of the first command that rests on it, in s.

        A step's broadcast says how old its newest sighting is, and goes out just before its command.
        """
        sensed, steps, commands = self._sensed(), self._steps(), [sent for sent, _ in self._commands()]
        ages = [[each.sighting_age for each in step.neighbours if len(each.sighting)] for _, step in steps]
        newest = [wire.seconds(step.stamp) - min(own, default=np.inf) for (_, step), own in zip(steps, ages)]
        latencies = []
        for published, measurement in sensed[2:]:
            stamp = (
                wire.seconds(measurement.header.stamp) - 0.002
            )  # two processes' steady clocks differ a little
            used = next((sent for (sent, _), seen in zip(steps, newest) if seen >= stamp), np.inf)
            latencies += [sent - published for sent in commands if sent >= used][:1]
        if len(latencies) < len(sensed) / 2:
            raise RuntimeError("the robot did not act on its measurements")
        return latencies


def _wait(is_done: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + _PATIENCE
    while not is_done():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain for {what}")
        time.sleep(0.2)


def _rate(published: Sequence[tuple[float, Any]], seconds: float) -> float:
    """Messages a second over the last `seconds`, so that a node that has stalled gets no credit."""
    since = time.time() - seconds
    return sum(sent > since for sent, _ in published) / seconds


def _robot(scenario: Scenario) -> Supervisor:
    parameters = {"plan": scenario.plan(ROBOT).to_json(), "armed": True}
    return Supervisor([NodeSpec("formation_agent", ROBOT, parameters)], {})


def _others(scenario: Scenario, in_one_process: bool = False) -> Supervisor:
    """The simulator, and every agent but ROBOT's."""
    nodes = [node for node in swarm_nodes(scenario, endless=True, viz=False) if node.namespace != ROBOT]
    if in_one_process:
        first, *rest, simulator = nodes
        plans = {"other_plans": [node.parameters["plan"] for node in rest]}
        nodes = [replace(first, parameters=first.parameters | plans), simulator]
    return Supervisor(nodes, {})


def _robot_id() -> int:
    children = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
    return next(
        int(pid) for pid in children if f"__ns:=/{ROBOT}\0" in Path(f"/proc/{pid}/cmdline").read_text()
    )


def _cpu(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _peak_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def cost(kind: str) -> list[tuple[str, str]]:
    """The CPU and memory of one of the AGENTS, and of its twin."""
    scenario = load_scenario(*AGENTS[kind])
    neighbours = scenario.plan(ROBOT).neighbours
    with ExitStack() as stack:
        bare = stack.enter_context(subprocess.Popen([sys.executable, "-m", "bench.node", kind]))
        stack.callback(bare.terminate)
        stack.enter_context(_others(scenario))
        stack.enter_context(_robot(scenario))
        for _ in neighbours:  # the twin's stand-ins for them, and for the simulator
            _Listener(stack).listen(TWIN, topics.CONTROL_INPUT, message_types.CONTROL_INPUT)
        simulator, listener = _Listener(stack), _Listener(stack)
        simulator.listen(TWIN, _CMD_VEL, message_types.TWIST_STAMPED)
        simulator.listen(TWIN, topics.ESTIMATES, message_types.ESTIMATES)
        steps = [
            listener.listen(name, topics.CONTROL_INPUT, message_types.CONTROL_INPUT) for name in (ROBOT, TWIN)
        ]
        _wait(lambda: any(step.state == State.ACTIVE for _, step in steps[0]()), "the robot to be active")
        _wait(steps[1], "the twin")
        time.sleep(_SETTLING)
        ids = (_robot_id(), bare.pid)
        before, began = [_cpu(pid) for pid in ids], time.monotonic()
        time.sleep(_CPU_SECONDS)
        used, seconds = [_cpu(pid) - start for pid, start in zip(ids, before)], time.monotonic() - began
        taken, peak = [take() for take in steps], _peak_megabytes(ids[0])
        rates = [_rate(each, seconds) for each in taken]
    real, floor = (1e3 * cpu / seconds / rate for cpu, rate in zip(used, rates))
    active = np.mean([step.state == State.ACTIVE for _, step in taken[0]])
    return [
        (
            f"{kind}, {len(neighbours)} neighbours: CPU over a bare node's",
            f"{real / floor:.2f} ({real:.2f} ms a step at {rates[0]:.1f} Hz, active in {active:.0%} of them; "
            f"{floor:.2f} ms at {rates[1]:.1f} Hz)",
        ),
        (f"{kind}: peak memory", f"{peak:.0f} MB"),
    ]


def latencies_of_one_robot() -> list[list[float]]:
    """ROBOT's latencies after each of several starts, whose phases fall as they may.

    The other agents share one process, so that on two cores the robot seldom waits for one.
    """
    scenario, runs = load_scenario("demo"), []
    with ExitStack() as stack:
        stack.enter_context(_others(scenario, in_one_process=True))
        watch = _Watch(_Listener(stack), ROBOT)
        for _ in range(STARTS):
            with _robot(scenario):
                watch.start()
                time.sleep(_SECONDS)
                runs.append(watch.latencies())
    return runs


@contextmanager
def _whole_swarm(rate: float) -> Iterator[tuple[Scenario, _Listener]]:
    """The demo as `relfc up` runs it, from a few seconds after its physics has started."""
    scenario = load_scenario("demo", {"control.rate": rate})
    with ExitStack() as stack:
        results = stack.enter_context(tempfile.TemporaryDirectory())
        listener = _Listener(stack)
        stack.enter_context(Supervisor(swarm_nodes(scenario, endless=True, viz=False, results=results), {}))
        _wait(lambda: progress.read_status(Path(results)).elapsed, "the swarm to start")
        yield scenario, listener


def latencies_of_the_swarm() -> list[list[float]]:
    """Each agent's latencies. All are given their measurements at once, so they queue for the cores."""
    with _whole_swarm(20) as (scenario, listener):
        watches = [_Watch(listener, name) for name in scenario.names]
        time.sleep(_SETTLING)
        for watch in watches:
            watch.start()
        time.sleep(_SECONDS)
        return [watch.latencies() for watch in watches]


def slowest_rate(rate: float) -> float:
    """The rate of the slowest among the demo's agents and its simulator, when `rate` is asked for."""
    with _whole_swarm(rate) as (scenario, listener):
        sources = [listener.listen(name, _CMD_VEL, message_types.TWIST_STAMPED) for name in scenario.names]
        sources.append(listener.listen(ROBOT, topics.MEASUREMENTS, message_types.MEASUREMENTS))
        time.sleep(_SETTLING + _SECONDS)
        return min(_rate(take(), _SECONDS) for take in sources)


def highest_rate() -> str:
    """Bisect RATES. Both the rate that is named and the next one up have been run."""
    ran: dict[float, float] = {}

    def fails(rate: float) -> bool:
        try:
            ran[rate] = slowest_rate(rate)
        except TimeoutError:
            ran[rate] = 0.0
        return ran[rate] < _HELD * rate

    held = RATES[: bisect.bisect(RATES, False, key=fails)]
    trials = ", ".join(f"{ran[rate]:.1f} of {rate}" for rate in sorted(ran))
    return f"{held[-1]} Hz (the slowest ran at {trials})" if held else f"none (the slowest ran at {trials})"


def _summary(runs: list[list[float]], of_what: str) -> str:
    median, tail = np.percentile(np.concatenate(runs), [50, 99]) * 1e3
    medians = [np.median(run) * 1e3 for run in runs]
    return (
        f"median {median:.1f} ms, 99th percentile {tail:.1f} ms; "
        f"medians of {len(runs)} {of_what} from {min(medians):.1f} to {max(medians):.1f} ms"
    )


def prepare() -> None:
    """Keep this process, and all that it starts, on this machine and on one transport."""
    os.environ.update(isolated_environment(private=True) | confined_environment())
    messages.generated_folder("relfc_ros")


def measure() -> list[tuple[str, str]]:
    prepare()
    return [
        *(row for kind in AGENTS for row in cost(kind)),
        ("measurement to command at 20 Hz, one robot", _summary(latencies_of_one_robot(), "starts")),
        ("the same, ten agents sharing the cores", _summary(latencies_of_the_swarm(), "agents")),
        ("highest real-time rate that ten agents hold", highest_rate()),
    ]


if __name__ == "__main__":
    twin(sys.argv[1])

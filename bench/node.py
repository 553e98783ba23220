"""What a live formation_agent costs, beside a bare rclpy node that moves the same messages.

Two swarms of ten processes run at once: the demo, and bare twins that take the same measurements,
have the same links, and publish messages of the same size that they never fill in.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from relfc_ros.launcher import messages, progress
from relfc_ros.launcher.isolation import isolated_environment
from relfc_ros.launcher.node_specs import swarm_nodes
from relfc_ros.launcher.supervisor import Supervisor
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.scenario.scenario import Scenario

SECONDS = 15
_BOTH_SWARMS = {"control.rate": 10}  # twenty processes at 20 Hz would measure a saturated machine
RATES = (30, 40, 50, 60, 80, 100, 150, 200)
_HELD = 0.98  # of the steps that the rate asks for


def bare(name: str) -> None:
    """One twin, or with "sink" the process that stands in for their simulator."""
    from geometry_msgs.msg import TwistStamped

    from relfc_ros.agent import wire
    from relfc_ros.msg import ControlInput, RelativeEstimates, RelativeMeasurements
    from relfc_ros.nodes.support.agent_publishers import control_input_fields
    from relfc_ros.nodes.support.running import RELIABLE, STREAM, RelfcNode, run_process
    from relfc_ros.simulation.swarm import Swarm

    def build() -> list[RelfcNode]:
        node, scenario = RelfcNode(f"bare_{name}"), load_scenario("demo", _BOTH_SWARMS)
        if name == "sink":
            for robot in scenario.names:
                node.create_subscription(TwistStamped, f"/bare/{robot}/cmd_vel", lambda _: None, STREAM)
                node.create_subscription(
                    RelativeEstimates, f"/bare/{robot}/estimates", lambda _: None, STREAM
                )
            return [node]
        neighbours, step = (
            scenario.plan(name).neighbours,
            Swarm(scenario).step().steps[scenario.numbers[name]],
        )
        outgoing = {
            "cmd_vel": TwistStamped(),
            "control_input": ControlInput(**control_input_fields(step.broadcast)),
            "estimates": RelativeEstimates(**wire.estimate_fields(neighbours, step.estimate)),
        }
        pairs = [
            (node.create_publisher(type(m), f"/bare/{name}/{t}", RELIABLE), m) for t, m in outgoing.items()
        ]
        node.create_subscription(RelativeMeasurements, f"/{name}/measurements", lambda _: None, STREAM)
        for other in neighbours:
            node.create_subscription(ControlInput, f"/bare/{other}/control_input", lambda _: None, STREAM)
        node.create_timer(scenario.settings.control.period, lambda: [p.publish(m) for p, m in pairs])
        return [node]

    run_process("bare", build)


def _cpu(ids: list[int]) -> float:
    fields = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in ids]
    return sum(int(row[11]) + int(row[12]) for row in fields) / os.sysconf("SC_CLK_TCK")


def _agent_ids() -> list[int]:
    ids = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
    return [int(pid) for pid in ids if Path(f"/proc/{pid}/comm").read_text().strip() == "formation_agent"]


@contextmanager
def _running(scenario: Scenario, past: float) -> Iterator[None]:
    """The swarm in real time, from `past` seconds into its run."""
    with (
        tempfile.TemporaryDirectory() as results,
        Supervisor(swarm_nodes(scenario, endless=True, viz=False, results=results), {}),
    ):
        deadline = time.monotonic() + 400
        while (progress.read_status(Path(results)).elapsed or 0) < past:
            if time.monotonic() > deadline:
                raise TimeoutError("the swarm did not start")
            time.sleep(0.2)
        yield


def cost() -> list[tuple[str, str]]:
    scenario = load_scenario("demo", _BOTH_SWARMS)
    twins = [
        subprocess.Popen([sys.executable, "-m", "bench.node", name]) for name in (*scenario.names, "sink")
    ]
    try:
        with _running(scenario, past=10):
            groups = (_agent_ids(), [twin.pid for twin in twins[:-1]])
            before = [_cpu(ids) for ids in groups]
            time.sleep(SECONDS)
            steps = SECONDS * scenario.settings.control.rate * len(scenario.names)
            real, empty = ((_cpu(ids) - start) / steps for ids, start in zip(groups, before))
            statuses = [Path(f"/proc/{pid}/status").read_text() for pid in groups[0]]
    finally:
        for twin in twins:
            twin.terminate()
        for twin in twins:
            twin.wait()
    peak = max(int(status.partition("VmHWM:")[2].split()[0]) for status in statuses) / 1024
    return [
        (
            "formation_agent CPU over a bare node's",
            f"{real / empty:.2f} ({real * 1e3:.2f} and {empty * 1e3:.2f} ms a step)",
        ),
        ("formation_agent peak memory", f"{peak:.0f} MB"),
    ]


def watch(rate: float) -> tuple[float, np.ndarray]:
    """The share of its steps that the slowest of r1, r4 and the simulator took, and r4's latencies.

    A latency runs from a measurement's stamp to that of the first command after it.
    """
    import rclpy
    from geometry_msgs.msg import TwistStamped

    from relfc_ros.agent.wire import seconds
    from relfc_ros.msg import RelativeMeasurements
    from relfc_ros.nodes.support.running import STREAM, new_executor

    scenario = load_scenario("demo", {"control.rate": rate})
    rclpy.init()
    node, executor = rclpy.create_node("watcher"), new_executor()
    executor.add_node(node)
    sources = {
        "/r4/measurements": RelativeMeasurements,
        "/r4/cmd_vel": TwistStamped,
        "/r1/cmd_vel": TwistStamped,
    }
    stamps: dict[str, list[float]] = {topic: [] for topic in sources}
    with _running(scenario, past=5):
        for topic, kind in sources.items():
            node.create_subscription(
                kind, topic, lambda m, t=topic: stamps[t].append(seconds(m.header.stamp)), STREAM
            )
        end = time.monotonic() + SECONDS
        while time.monotonic() < end:
            executor.spin_once(timeout_sec=0.1)
    node.destroy_node()
    rclpy.shutdown()
    share = min((len(times) - 1) / (times[-1] - times[0]) / rate for times in stamps.values())
    measured, commanded = np.array(stamps["/r4/measurements"][5:-5]), np.array(stamps["/r4/cmd_vel"])
    following = np.searchsorted(commanded, measured).clip(max=len(commanded) - 1)
    return share, commanded[following] - measured


def measure() -> list[tuple[str, str]]:
    os.environ.update(isolated_environment(private=True))
    messages.generated_folder("relfc_ros")
    rows = cost()
    median, tail = np.percentile(watch(20)[1], [50, 99]) * 1e3
    rows.append(("measurement to command at 20 Hz", f"median {median:.0f} ms, 99th percentile {tail:.0f} ms"))
    held = 20
    for rate in RATES:
        if watch(rate)[0] < _HELD:
            break
        held = rate
    return [*rows, ("highest real-time rate that ten agents hold", f"{held} Hz")]


if __name__ == "__main__":
    bare(sys.argv[1])

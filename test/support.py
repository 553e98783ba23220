"""What several test files share."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
import yaml

from relfc_ros.scenario.resolve import resolve
from relfc_ros.settings.loader import parse_settings

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
PATIENCE = 400  # s for any condition: a shared machine can be ten times as slow as a quiet one
RELFC = [sys.executable, "-m", "relfc_ros.cli.main"]

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the outside data, ../shared/data, is absent")

SQUARE = {"agents": {"a": [0, 0], "b": [2, 0], "c": [2, 2], "d": [0, 2]}, "edges": "all"}


_TRIO = {"a": [0, 0], "b": [1.5, 0], "c": [0.5, 1.3]}
#: Three robots that differ in all that they can. The first has no heading, and the second meets a wall.
MIXED_IN_A_ROOM = {
    "formation": {"agents": _TRIO, "start": _TRIO},
    "control": {"law": "displacement", "max_speed": 0.5, "safe_distance": 0.3, "obstacle_distance": 0.2},
    "sensor": {"tag": [0, 0, 0.1]},
    "robots": {
        "b": {"control": {"drive": "differential", "reverse": False, "cmd_vel": "twist", "max_speed": 0.3}},
        "c": {
            "control": {"cmd_vel_frame": "odometry", "lag": 0.2},
            "sensor": {"sigma": 0.01},
            "laser": {"blind": [[2, -2]]},
            "topics": {"scan": "lidar/scan"},
        },
    },
    "manoeuvre": [{"at": 0, "velocity": [0.3, 0]}],
    "simulation": {"duration": 6, "start_sigma": 0, "walls": [[[2, -3], [2, 3]]], "posts": [{"at": [1, 2]}]},
}


def _text(formation, sections):
    """Point masses get the plain JRKF, which is far quicker, unless `estimator` has a `kind` of None."""
    is_plain = "heading" not in sections and "frame" not in sections.get("sensor", {})
    is_plain &= "sensors" not in sections
    if is_plain and "drive" not in sections.get("control", {}):
        sections = sections | {"estimator": {"kind": "jrkf"} | sections.get("estimator", {})}
    return yaml.safe_dump({"formation": formation, **sections}, sort_keys=False)


def scenario_of(formation=SQUARE, **sections):
    """A scenario from its sections, as dicts."""
    return resolve(parse_settings(_text(formation, sections), "test"), "test")


def scenario_file(folder, formation=SQUARE, name="scenario.yaml", **sections):
    path = folder / name
    path.write_text(_text(formation, sections))
    return path


def relfc(*arguments, timeout=2 * PATIENCE, **options):
    """Run the command to its end, as a user would."""
    command = [*RELFC, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False, **options)


def relfc_json(*arguments, **options):
    finished = relfc(*arguments, "--json", **options)
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)


def wait_for(condition, what, timeout=PATIENCE, pause=lambda: time.sleep(0.05)):
    """Return the condition's first true value, or fail."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        pause()
    return value


class Background:
    """relfc, or with `prefix` another program, in the background."""

    def __init__(self, *arguments, prefix=RELFC, **options):
        self._folder = tempfile.TemporaryDirectory()
        self._out, self._err = Path(self._folder.name, "out"), Path(self._folder.name, "err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                [*prefix, *map(str, arguments)], stdout=out, stderr=err, **options
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def finish(self):
        """Wait for its end, and return the exit status."""
        return self.process.wait(PATIENCE)

    def children(self):
        """Process id -> command line."""
        pid = self.process.pid
        ids = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return {int(child): Path(f"/proc/{child}/cmdline").read_text().split("\0") for child in ids}

    def end(self):
        self.process.terminate()
        try:
            self.process.wait(60)
        except subprocess.TimeoutExpired:
            self.process.kill()
        print(self.stderr[-4000:])  # shown if the test failed
        self._folder.cleanup()


class Ros:
    """A node for the test, and an executor that also spins any node given to `add`."""

    def __init__(self, executor=None):
        self._new_executor = executor

    def __enter__(self):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions

        import relfc_ros.msg  # noqa: F401  (builds the messages, once)

        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        self._executor, self._nodes = (self._new_executor or SingleThreadedExecutor)(), []
        self.node = self.add(rclpy.create_node("test"))
        return self

    def __exit__(self, *_):
        import rclpy

        self._executor.shutdown()
        for node in self._nodes:
            node.destroy_node()
        rclpy.shutdown()

    def add(self, node):
        self._nodes.append(node)
        self._executor.add_node(node)
        return node

    def collect(self, kind, topic, qos=100):
        """A list that grows with the topic's messages while the test waits."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publisher(self, kind, topic, subscribers=0, qos=10):
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait_for(lambda: publisher.get_subscription_count() >= subscribers, f"subscribers to {topic}")
        return publisher

    def wait_for(self, condition, what, timeout=PATIENCE):
        return wait_for(condition, what, timeout, lambda: self._executor.spin_once(timeout_sec=0.02))

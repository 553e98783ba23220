"""Starts a list of nodes as processes, watches them, and leaves none behind. It imports no ROS."""

import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import yaml

import relfc_ros
from relfc_ros.errors import ClassError
from relfc_ros.launcher import last_words
from relfc_ros.launcher.node_specs import NodeSpec

_GRACE = 10.0  # s that a node gets to end by itself
_PR_SET_PDEATHSIG = 1


class Supervisor:
    """A context manager that starts each node as a process on entry, and ends them all on exit.

    Inside it, SIGINT, SIGTERM and SIGHUP only set `interrupted`.
    """

    def __init__(self, nodes: Sequence[NodeSpec], environment: dict[str, str]) -> None:
        self._nodes = nodes
        search_path = [str(Path(relfc_ros.__path__[0]).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
        self._environment = os.environ | environment | {"PYTHONPATH": os.pathsep.join(search_path)}
        self._running: list[tuple[NodeSpec, subprocess.Popen]] = []
        self.interrupted = False

    def __enter__(self) -> "Supervisor":
        self._folder = tempfile.TemporaryDirectory(prefix="relfc-")
        self._last_words = Path(self._folder.name, "last_words")
        self._environment[last_words.VARIABLE] = str(self._last_words)
        signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        self._handlers = {number: signal.signal(number, self._interrupt) for number in signals}
        try:
            for index, node in enumerate(self._nodes):
                self._running.append((node, self._start(node, Path(self._folder.name, f"{index}.yaml"))))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._folder.cleanup()
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def ended(self) -> list[tuple[NodeSpec, int]]:
        """The nodes that have ended since the last call, with their exit status."""
        ended = [(node, process) for node, process in self._running if process.poll() is not None]
        self._running = [item for item in self._running if item[1].returncode is None]
        return [(node, process.returncode) for node, process in ended]

    def check_classes(self) -> None:
        """Raise ClassError if a node has ended because the user's class failed."""
        if self._last_words.exists():
            raise ClassError(self._last_words.read_text(encoding="utf-8"))

    def stop(self) -> list[tuple[NodeSpec, int]]:
        """End the nodes that still run, and return them with their exit status.

        The simulator goes first, so that its score is of a whole swarm, and the recorder last.
        A watchdog outlives its agent.
        """
        ranks = {"swarm_sim": 0, "watchdog": 2, "swarm_recorder": 2}
        for rank in range(3):
            group = [process for node, process in self._running if ranks.get(node.executable, 1) == rank]
            for process in group:
                process.terminate()
            deadline = time.monotonic() + _GRACE
            for process in group:
                try:
                    process.wait(max(deadline - time.monotonic(), 0.0))
                except subprocess.TimeoutExpired:
                    process.kill()
                    process.wait()
        return self.ended()

    def _start(self, node: NodeSpec, file: Path) -> subprocess.Popen:
        file.write_text(yaml.dump({"/**": {"ros__parameters": node.parameters}}, Dumper=_ParameterDumper))
        command = [sys.executable, "-m", node.module or f"relfc_ros.nodes.{node.executable}", "--ros-args"]
        command += ["--params-file", str(file), "-r", f"__ns:=/{node.namespace}"]
        command += [word for old, new in node.remappings.items() for word in ("-r", f"{old}:={new}")]
        prctl = getattr(ctypes.CDLL(None), "prctl", None)
        process = subprocess.Popen(
            command,
            env=self._environment | node.environment,
            pass_fds=[each.fileno() for each in node.sockets],
            cwd=self._folder.name,
            stdin=subprocess.DEVNULL,
            stdout=2,  # stdout is for results
            start_new_session=True,  # Ctrl-C reaches only us, and we end the nodes in order
            preexec_fn=prctl and (lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)),  # even if we are killed
        )
        for each in node.sockets:  # or they would go on accepting connections after its end
            each.close()
        return process

    def _interrupt(self, *_: object) -> None:
        self.interrupted = True


def describe_exit(node: NodeSpec, status: int) -> str:
    """A sentence that tells the user how a node died. A negative `status` stands for a signal."""
    how = f"was killed by {signal.Signals(-status).name}" if status < 0 else f"ended with status {status}"
    return f"{node.label} died: it {how}."


class _ParameterDumper(yaml.SafeDumper):
    """Quotes every string, or ROS would take a name such as `y` or `1e3` for another type."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, style='"')


_ParameterDumper.add_representer(str, _ParameterDumper.represent_text)

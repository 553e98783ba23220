"""Runs a list of nodes to its end for `relfc up` and `relfc replay`, and shows their status meanwhile."""

import os
import shutil
import sys
import time
from pathlib import Path
from typing import NamedTuple

from relfc_ros.cli.output import say
from relfc_ros.errors import RunError
from relfc_ros.launcher import messages, progress
from relfc_ros.launcher.discovery import check_room, discovery_limits
from relfc_ros.launcher.node_specs import NodeSpec
from relfc_ros.launcher.supervisor import Supervisor, describe_exit

_POLL = 0.1  # s
_SLOW_START = 20.0  # s after which the user is told what may be wrong
_START_PATIENCE = 180.0  # s for every node to appear
_ENDING_BY_THEMSELVES = ("swarm_sim", "replay_player")


class Outcome(NamedTuple):
    """How a run of nodes ended."""

    deaths: list[tuple[NodeSpec, int]]  # the nodes that ended when they should not, with their exit status
    is_interrupted: bool


def build_messages(nodes: list[NodeSpec]) -> None:
    """Build any messages that the nodes lack: here and once, with progress bars."""
    messages.prepare()


def supervise(
    nodes: list[NodeSpec], environment: dict[str, str], results: Path | None, duration: float | None = None
) -> Outcome:
    """Run the nodes until an essential one ends, any dies while starting, Ctrl-C, or `duration` seconds.

    `environment` is added to the nodes' own. `results` is the folder in which a node writes its status.
    """
    build_messages(nodes)
    check_room(len(nodes), os.environ | environment)
    deaths, is_over, has_explained = [], False, False
    with Supervisor(nodes, environment) as supervisor, StatusLine() as line:
        started = time.monotonic()
        while not (is_over or supervisor.interrupted):
            time.sleep(_POLL)
            status = progress.read_status(results) if results else None
            is_starting = status is not None and status.elapsed is None
            if status:
                line.show(status.text if is_starting else f"t {status.elapsed:5.1f} s   {status.text}")
            for node, code in supervisor.ended():
                supervisor.check_classes()
                is_over |= node.is_essential or is_starting
                if code or node.executable not in _ENDING_BY_THEMSELVES:
                    line.clear()
                    say(describe_exit(node, code))
                    deaths.append((node, code))
            running_for = time.monotonic() - started
            is_over |= duration is not None and running_for >= duration
            if status and is_starting and running_for > _START_PATIENCE:
                raise RunError(_explain_wait(status, environment))
            if status and is_starting and running_for > _SLOW_START and not has_explained:
                line.clear()
                say(f"relfc: {_explain_wait(status, environment)}")
                has_explained = True
    return Outcome(deaths, supervisor.interrupted)


def _explain_wait(status: progress.Status, environment: dict[str, str]) -> str:
    """What may keep the nodes from starting."""
    if "/clock" in status.text:
        cause = "With --use-sim-time, another node must publish /clock, and its time must be past zero."
    else:
        cause = "The machine may be busy, or a firewall may be blocking DDS on the loopback interface."
    return "\n".join([f"still {status.text}. {cause}", *discovery_limits(os.environ | environment)])


class StatusLine:
    """Shows the status on stderr: rewritten in place on a terminal, elsewhere every two seconds."""

    def __init__(self) -> None:
        self._is_live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._shown = 0.0

    def __enter__(self) -> "StatusLine":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def show(self, text: str) -> None:
        if self._is_live:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{text[:width]}\033[K", end="", file=sys.stderr, flush=True)
        elif time.monotonic() - self._shown >= 2:
            self._shown = time.monotonic()
            say(text)

    def clear(self) -> None:
        if self._is_live:
            print("\r\033[K", end="", file=sys.stderr, flush=True)

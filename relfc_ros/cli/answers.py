"""Options and replies of the commands that talk to running robots. It loads little, so a stop is quick."""

import argparse
import math
import os
from collections.abc import Collection, Mapping

from relfc_ros.agent.broadcast import State
from relfc_ros.errors import RunError

States = Mapping[str, State | None]


def add_timeout(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--timeout", type=_seconds, default=10.0, metavar="S", help="to wait for the robots (default: 10)"
    )


def network() -> str:
    """Describe the ROS domain in which robots were looked for."""
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    is_local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    is_local |= os.environ.get("ROS_LOCALHOST_ONLY") == "1"
    return f"ROS domain {domain}" + (", on this machine only" if is_local else "")


def listed(states: States) -> str:
    return ", ".join(
        f"{name} ({'silent' if state is None else state.name.lower()})" for name, state in states.items()
    )


def confirm(states: States, obeyed: Collection[State], done: str, remedy: str) -> None:
    """Print who is now `done`, and raise RunError unless that is every robot."""
    failed = {name: state for name, state in states.items() if state not in obeyed}
    if good := [name for name in states if name not in failed]:
        print(f"{done.capitalize()}: {', '.join(good)}")
    if not states:
        raise RunError(f"found no robot in {network()}. {remedy}")
    if failed:
        raise RunError(f"not confirmed as {done}, in {network()}: {listed(failed)}. {remedy}")


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} cannot be used. Give a positive number of seconds.")

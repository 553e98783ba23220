"""Options and replies of the commands that talk to running robots. It loads little, so a stop is quick."""

import argparse
import math
from collections.abc import Collection, Mapping

from relfc_ros.agent.broadcast import State
from relfc_ros.errors import RunError
from relfc_ros.launcher.discovery import describe_network, discovery_limits, why_alone
from relfc_ros.operator.clock_view import ClockView

States = Mapping[str, State | None]


def add_timing(parser: argparse.ArgumentParser) -> None:
    """Add --timeout and --use-sim-time."""
    parser.add_argument(
        "--timeout", type=_seconds, default=10.0, metavar="S", help="to wait for the robots (default: 10)"
    )
    parser.add_argument(
        "--use-sim-time", action="store_true", help="the robots follow /clock: count the timeout on it too"
    )


def why_unheard(states: States, clock: ClockView) -> list[str]:
    """Sentences on what may keep running robots from being heard; none if all have answered."""
    if states and None not in states.values():
        return []
    reasons = []
    if clock.stoppage:
        reasons.append(f"Robots on simulated time cannot answer while {clock.stoppage}.")
    elif clock.is_used and not clock.is_asked_for:
        reasons.append("If the simulator is slow, add --use-sim-time.")
    if clock.followers and clock.followers >= states.keys():
        return reasons
    limits = why_alone() if all(state is None for state in states.values()) else discovery_limits()
    return reasons + (["This command may not be seeing the whole graph.", *limits] if limits else [])


def listed(states: States) -> str:
    return ", ".join(
        f"{name} ({'silent' if state is None else state.name.lower()})" for name, state in states.items()
    )


def confirm(states: States, clock: ClockView, obeyed: Collection[State], done: str, remedy: str) -> None:
    """Print who is now `done`, and raise RunError unless that is every robot."""
    failed = {name: state for name, state in states.items() if state not in obeyed}
    if good := [name for name in states if name not in failed]:
        print(f"{done.capitalize()}: {', '.join(good)}")
    advice = "\n".join([remedy, *why_unheard(states, clock)])
    if not states:
        raise RunError(f"found no robot in {describe_network()}. {advice}")
    if failed:
        raise RunError(f"not confirmed as {done}, in {describe_network()}: {listed(failed)}. {advice}")


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} cannot be used. Give a positive number of seconds.")

"""`relfc stop`: latch the swarm's stop, or clear it. The stop goes out before the scenario is read."""

import argparse
import time
from collections.abc import Sequence

from relfc_ros.cli import answers
from relfc_ros.cli.output import say
from relfc_ros.errors import InputError, RunError
from relfc_ros.launcher.discovery import discovery_limits
from relfc_ros.launcher.messages import require_ros
from relfc_ros.launcher.namespaces import VARIABLE, swarm_namespace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        metavar="SCENARIO",
        help="who must confirm (default: the robots that are found)",
    )
    parser.add_argument("--clear", action="store_true", help="lift the stop; the robots stay disarmed")
    answers.add_timing(parser)


def run(arguments: argparse.Namespace) -> None:
    began = time.monotonic()
    require_ros()
    from relfc_ros.operator import arm_stop

    if arguments.clear:
        names = _names(arguments.scenario)
        clear = arm_stop.Clear(began)
        roll = arm_stop.give(clear, lambda: names, arguments.timeout, arguments.use_sim_time)
        newer = "A stop came after this command began, and it stays. Find out why before clearing again."
        remedy = newer if clear.has_newer else "Ask relfc doctor why."
        answers.confirm(clear.concerned(roll), roll.clock, clear.obeyed, "cleared", remedy)
        if not names:
            _warn_of_unseen()
        return
    errors, order = [], arm_stop.StopAll()

    def roster() -> Sequence[str]:
        try:
            return _names(arguments.scenario)
        except InputError as error:
            errors.append(error)
            return ()

    try:
        roll = arm_stop.give(order, roster, arguments.timeout, arguments.use_sim_time)
    except RunError as error:
        raise RunError(f"the stop went out, but cannot be confirmed: {error}") from None
    for robot in {calls.followed for calls in roll.calls.values()} - {""}:
        say(f"{robot} is followed, and the stop does not reach whatever drives it. Stop that too.")
    for outer in order.nested:
        say(f"The stop went to {outer} too. To address it alone, set {VARIABLE}={swarm_namespace()}/{outer}.")
    answers.confirm(
        order.concerned(roll),
        roll.clock,
        order.obeyed,
        "stopped",
        "Robots may still be moving: cut their power.",
    )
    if errors or not arguments.scenario:
        _warn_of_unseen()
    if errors:
        raise InputError(f"the stop went out, but the scenario cannot say whether that is all: {errors[0]}")


def _warn_of_unseen() -> None:
    """Without a scenario, nothing says whether the robots that were found are all."""
    if limits := discovery_limits():
        say("\n".join(["There may be more robots: this command may not be seeing the whole graph.", *limits]))


def _names(scenario: str | None) -> Sequence[str]:
    from relfc_ros.settings.loader import load_settings

    return () if scenario is None else load_settings(scenario).formation.names

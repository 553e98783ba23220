"""What `relfc leave`, `join` and `follow` share: each gives one order that names a robot."""

import argparse
from typing import TYPE_CHECKING

from relfc_ros.agent.broadcast import State
from relfc_ros.cli import answers, options
from relfc_ros.cli.output import say
from relfc_ros.errors import InputError, RunError
from relfc_ros.launcher.messages import generated_folder, require_ros
from relfc_ros.resources import PACKAGE
from relfc_ros.settings.kinds import suggestion
from relfc_ros.settings.loader import load_settings
from relfc_ros.settings.rehearsal import NOBODY

if TYPE_CHECKING:
    from relfc_ros.operator.operator_node import RollCall


def add_arguments(parser: argparse.ArgumentParser, meaning: str, is_needed: bool = True) -> None:
    options.add_scenario(parser)
    parser.add_argument("robot", metavar="ROBOT", nargs=None if is_needed else "?", help=meaning)
    answers.add_timing(parser)


def give(arguments: argparse.Namespace, order: str, robot: str) -> "RollCall":
    """Give the order, and raise RunError unless every robot that is heard has taken it."""
    settings = load_settings(arguments.scenario, options.overrides_from(arguments))
    names = settings.formation.names
    if robot not in names and (order, robot) != ("follow", NOBODY):
        spare = " Only a robot in `formation.spares` can join." * (order == "join")
        raise InputError(f"{arguments.scenario} has no robot {robot!r}. {suggestion(robot, names)}{spare}")
    require_ros()
    generated_folder(PACKAGE)  # first, so that no robot obeys while we cannot yet listen
    from relfc_ros.operator import arm_stop

    roll = arm_stop.give(
        arm_stop.Call(order, robot), lambda: names, arguments.timeout, arguments.use_sim_time
    )
    if not roll.calls:
        answers.confirm({}, roll.clock, (), "", "Ask relfc doctor why.")
    if order == "follow" and robot in roll.left:
        raise RunError(f"{robot} is not in the formation. Let it join first: relfc join")
    if late := [name for name, calls in roll.calls.items() if not calls.has_taken(order, robot)]:
        raise RunError(f"not confirmed by {', '.join(late)}. Do they run this scenario? Ask relfc doctor.")
    if State.STOPPED in roll.states.values():
        say("A stop is latched, so nobody moves until relfc stop --clear and relfc arm.")
    return roll

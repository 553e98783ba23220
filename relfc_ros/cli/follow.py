"""`relfc follow`: let the formation follow one robot, which a person or Nav2 drives."""

import argparse

from relfc_ros.cli import members
from relfc_ros.cli.output import say
from relfc_ros.errors import InputError, RunError
from relfc_ros.settings.rehearsal import NOBODY


def add_arguments(parser: argparse.ArgumentParser) -> None:
    members.add_arguments(parser, "which robot the others follow", is_needed=False)
    parser.add_argument("--off", action="store_true", help="follow nobody: its agent drives it again")


def run(arguments: argparse.Namespace) -> None:
    robot = arguments.robot
    if not (arguments.off or robot):
        raise InputError("name the robot to follow, or give --off.")
    roll = members.give(arguments, "follow", NOBODY if arguments.off else robot)
    if arguments.off:
        print("Nobody is followed. Each agent drives its own robot.")
    elif roll.states.get(robot) is None:
        raise RunError(f"{robot} is not heard. The others follow it once it is, unless you give --off.")
    else:
        print(f"The others follow {robot}. Drive it on its own cmd_vel.")
        say(f"relfc stop does not reach whatever drives {robot}. docs/members.md says how to wire it in.")

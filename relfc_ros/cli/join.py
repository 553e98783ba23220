"""`relfc join`: bring a spare, or a robot that has left, into the formation."""

import argparse

from relfc_ros.agent.broadcast import UNARMED
from relfc_ros.cli import answers, members
from relfc_ros.errors import RunError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    members.add_arguments(parser, "which robot joins")


def run(arguments: argparse.Namespace) -> None:
    robot = arguments.robot
    roll = members.give(arguments, "join", robot)
    state = roll.states[robot]
    if state is not None and state not in UNARMED:
        print(f"{robot} is armed, and takes a place once it has found the others.")
    elif state is not None and not roll.is_any_armed:
        print(f"{robot} has joined, and moves with the others at the next relfc arm.")
    else:
        raise RunError(
            f"{answers.listed({robot: state})} may join, but is not armed. Ask relfc doctor why, and then "
            "give this order again."
        )

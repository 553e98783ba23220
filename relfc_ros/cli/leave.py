"""`relfc leave`: take a robot out of the formation, so that it can be driven off."""

import argparse

from relfc_ros.cli import members
from relfc_ros.cli.output import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    members.add_arguments(parser, "which robot leaves")


def run(arguments: argparse.Namespace) -> None:
    robot = arguments.robot
    if members.give(arguments, "leave", robot).states[robot] is None:
        say(f"{robot} is not heard. It leaves its base alone as soon as it hears any of the others.")
        print(f"The others go on without {robot}.")
    else:
        print(f"{robot} has left, and is silent on cmd_vel. The others keep clear of it.")

"""`relfc gazebo`: write a scenario as a Gazebo world."""

import argparse
import os
import shlex
from pathlib import Path

from relfc_ros.cli import options
from relfc_ros.cli.output import printable, say
from relfc_ros.launcher.gazebo import BRIDGE, WORLD, write_world
from relfc_ros.launcher.namespaces import swarm_namespace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--out", required=True, metavar="DIR", help=f"the folder for {WORLD} and {BRIDGE}")


def run(arguments: argparse.Namespace) -> None:
    scenario, folder = options.scenario_from(arguments), Path(os.path.expanduser(arguments.out))
    for note in write_world(scenario, folder, swarm_namespace()):
        say(note)
    if arguments.set:
        say("The launch file takes no --set. Put any change to the robots into the scenario.")
    launch = ["ros2", "launch", "relfc_ros", "gazebo.launch.py", f"scenario:={arguments.scenario}"]
    print(printable(f"Wrote {folder / WORLD} and {folder / BRIDGE}. Next:"))
    print(printable(f"  {shlex.join([*launch, f'world:={folder}'])}"))

"""The `relfc` command. Only the chosen command's module is imported, so `--help` is quick."""

import argparse
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from relfc_ros.errors import InputError, RunError, missing_library
from relfc_ros.garbage import collecting_rarely
from relfc_ros.resources import version

# Each is a module of this package with `add_arguments(parser)` and `run(arguments)`.
COMMANDS = {
    "init": "write a commented scenario for common hardware",
    "up": "run the swarm, or one physical robot, as ROS 2 nodes",
    "simulate": "run the swarm in one process, without ROS",
    "gazebo": "write a Gazebo world of the scenario, and its bridge file",
    "design": "find links, weights and leaders, and prove that they work",
    "arm": "let the robots move",
    "stop": "stop every robot, until the stop is cleared",
    "go": "take the formation to a goal",
    "steer": "play a scenario's manoeuvre to running robots",
    "leave": "take a robot out of the formation",
    "join": "bring a spare, or a robot that has left, into the formation",
    "follow": "let the others follow a robot that you drive",
    "view": "watch and drive a running swarm in a browser",
    "doctor": "inspect a live system and name what is wrong",
    "info": "describe a bag or a CSV log",
    "analyze": "rerun the filters on a bag or a CSV log",
    "calibrate": "fit the noise settings to a log",
    "replay": "play a log into live agents",
}
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, and return the exit status.

    That is 0 for success, 1 for a run that failed, 2 for bad input, and 130 if Ctrl-C aborts it.
    """
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # the matrices are small, and the processes many
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with collecting_rarely():
            arguments = _parser(words[0] if words else None).parse_args(words)
            gc.freeze()  # or the collector would go through all the imported modules, again and again
        return arguments.run(arguments) or 0
    except (InputError, RunError) as error:
        print(f"relfc: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except ModuleNotFoundError as error:
        print(f"relfc: {missing_library(error.name)}", file=sys.stderr)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="relfc", description="Formation control from relative measurements."
    )
    parser.add_argument("--version", action="version", version=f"relfc {version()}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == chosen:
            module = importlib.import_module(f"relfc_ros.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


if __name__ == "__main__":
    sys.exit(main())

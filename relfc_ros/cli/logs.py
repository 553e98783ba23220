"""The arguments that name a log, which analyze, calibrate and replay share."""

import argparse
from typing import Any

from relfc_ros.cli import options
from relfc_ros.errors import InputError
from relfc_ros.logs.events import Log
from relfc_ros.logs.opening import open_log


def add_log(parser: argparse.ArgumentParser) -> None:
    """Add the arguments LOG, --scenario, --set, --truth and --json."""
    add = parser.add_argument
    add("log", nargs="+", metavar="LOG", help="a folder of CSV tables, a bag, or several robots' bags")
    add("--scenario", metavar="FILE", help="in place of the log's own")
    options.add_overrides(parser)
    add(
        "--truth",
        action="append",
        default=[],
        metavar="ROBOT=TOPIC",
        help="a robot's true position in a bag: a PoseStamped or Odometry topic, or tf:FRAME",
    )
    options.add_json(parser)


def log_overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the settings that --set and --truth override, by dotted key."""
    truths = {}
    for item in arguments.truth:
        robot, _, source = item.partition("=")
        if not (robot.strip() and source.strip()):
            raise InputError(
                f"--truth {item}: write ROBOT=TOPIC, as in r1=/mocap/r1/pose or r1=tf:r1/base_link."
            )
        truths[f"robots.{robot.strip()}.truth"] = source.strip()
    return options.overrides_from(arguments, truths)


def log_from(arguments: argparse.Namespace) -> Log:
    """Open the log that the arguments of `add_log` name."""
    return open_log(arguments.log, arguments.scenario, log_overrides(arguments))

"""`relfc go`: take a running formation to a goal. It runs the planner itself."""

import argparse

from relfc_ros.agent.io import topics
from relfc_ros.cli import answers, options
from relfc_ros.cli.supervision import StatusLine
from relfc_ros.errors import InputError, RunError
from relfc_ros.launcher.discovery import describe_network, why_alone
from relfc_ros.launcher.messages import require_ros
from relfc_ros.navigation.goals import Goal, refusal_of
from relfc_ros.navigation.trip import NO_ANSWER, Outcome

_PERIOD = 0.25  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("x", type=float, metavar="X", help="metres forward of the formation's centre")
    parser.add_argument("y", type=float, metavar="Y", help="metres to the left of it")
    parser.add_argument(
        "--odom",
        action="store_true",
        help=f"in {topics.FORMATION_ODOMETRY_FRAME}, so that 0 0 is where the formation was first armed",
    )
    answers.add_timing(parser)


def run(arguments: argparse.Namespace) -> None:
    goal = Goal(complex(arguments.x, arguments.y), not arguments.odom)
    if refusal := refusal_of(goal):
        raise InputError(f"{refusal}.")
    scenario = options.scenario_from(arguments, is_rehearsal=False)
    require_ros()
    from relfc_ros.nodes.support.planner_link import PlannerLink
    from relfc_ros.nodes.support.running import spin_until
    from relfc_ros.operator.operator_node import operator_node

    with operator_node("go") as node, StatusLine() as line:
        link = PlannerLink(node, scenario, arguments.timeout)
        try:
            trip = link.go(goal)
            while not spin_until(node, lambda: trip.status.outcome, _PERIOD):
                line.show(trip.status.progress)
        finally:
            link.close()
    status = trip.status
    if status.text == NO_ANSWER:
        raise RunError("\n".join([f"{NO_ANSWER} in {describe_network()}.", *why_alone()]))
    if status.outcome != Outcome.ARRIVED:
        raise RunError(f"the trip ended: {status.text}.")
    print("Arrived.")

"""`relfc steer`: play a scenario's manoeuvre to running robots."""

import argparse

from relfc_ros.agent.broadcast import UNARMED
from relfc_ros.cli import answers, options
from relfc_ros.cli.output import say
from relfc_ros.errors import InputError, RunError
from relfc_ros.launcher.discovery import describe_network
from relfc_ros.launcher.messages import require_ros
from relfc_ros.settings.defaults import with_lasers
from relfc_ros.settings.loader import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    answers.add_timing(parser)


def run(arguments: argparse.Namespace) -> None:
    settings = load_settings(arguments.scenario, options.overrides_from(arguments))
    if not settings.manoeuvre:
        raise InputError(
            f"{arguments.scenario}: there is no `manoeuvre` to play. Add one, such as "
            "[{at: 0, velocity: [0.1, 0]}, {at: 5, velocity: [0, 0]}]."
        )
    plans = settings.has_goals or any(own.reads_laser for own in with_lasers(settings).fleet)
    scenario = options.scenario_from(arguments, is_rehearsal=False) if plans else None
    require_ros()
    from relfc_ros.nodes.support.planner_link import PlannerLink
    from relfc_ros.operator.manoeuvre import ManoeuvrePlayer
    from relfc_ros.operator.operator_node import operator_node

    with operator_node("steer") as node:
        link = PlannerLink(node, scenario, arguments.timeout) if scenario else None
        player = ManoeuvrePlayer(node, settings, arguments.timeout, arguments.use_sim_time, say, link)
        roll = player.find_robots()
        idle = {name: state for name, state in roll.members.items() if state is None or state in UNARMED}
        reasons = answers.why_unheard(roll.members, roll.clock)
        if not roll.is_any_armed:
            problem = f"no robot is armed in {describe_network()}: {answers.listed(idle)}."
            remedy = "" if roll.clock.stoppage else " Run relfc arm first."
            raise RunError("\n".join([problem + remedy, *reasons]))
        if idle:
            say("\n".join([f"These will not follow: {answers.listed(idle)}.", *reasons]))
        player.play()

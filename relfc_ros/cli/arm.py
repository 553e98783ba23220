"""`relfc arm`: let the robots move, or with --off make them stand."""

import argparse

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.safety.checks.failures import root_causes
from relfc_ros.cli import answers, options
from relfc_ros.cli.output import say
from relfc_ros.launcher.messages import generated_folder, require_ros
from relfc_ros.resources import PACKAGE
from relfc_ros.settings.loader import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--off", action="store_true", help="disarm them")
    answers.add_timing(parser)


def run(arguments: argparse.Namespace) -> None:
    names = load_settings(arguments.scenario, options.overrides_from(arguments)).formation.names
    require_ros()
    from relfc_ros.operator import arm_stop

    remedy = "Ask relfc doctor why."
    if arguments.off:
        order = arm_stop.disarm()
        roll = arm_stop.give(order, lambda: names, arguments.timeout, arguments.use_sim_time)
        answers.confirm(
            order.concerned(roll), roll.clock, order.obeyed, "disarmed", f"They may still be moving. {remedy}"
        )
        return
    generated_folder(PACKAGE)  # first, so that no robot is armed while we cannot yet listen
    order = arm_stop.Arm()
    roll = arm_stop.give(order, lambda: names, arguments.timeout, arguments.use_sim_time)
    states = order.concerned(roll)
    if left := sorted(roll.left):
        say(f"Not in the formation, and so not armed: {', '.join(left)}. relfc join brings one in.")
    for check in root_causes(check for checks in roll.failed_checks.values() for check in checks):
        say(check.text)
    unready = (State.WAITING, State.BLIND, State.UNCERTAIN)
    if standing := {name: state for name, state in states.items() if state in unready}:
        say(f"These will start to move as soon as they are ready: {answers.listed(standing)}.")
    if State.DISARMED in states.values():
        remedy = f"An agent refuses if it started after this command, or is not ready. {remedy}"
    if State.STOPPED in states.values():
        remedy = "A stop is latched. Clear it first: relfc stop --clear"
    elif roll.clock.stoppage:
        remedy = "They may be armed all the same, and move once /clock runs. relfc stop prevents that."
    elif any(state in order.obeyed for state in states.values()):
        if roll.is_changing:
            say("A change of size or shape was paused, and now goes on.")
        remedy += " The others stay armed until relfc arm --off, or relfc stop."
    answers.confirm(states, roll.clock, order.obeyed, "armed", remedy)

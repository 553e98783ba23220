"""`relfc steer`: play a scenario's manoeuvre to running robots."""

import argparse

from relfc_ros.cli import answers, options
from relfc_ros.cli.output import say
from relfc_ros.errors import InputError, RunError
from relfc_ros.launcher.messages import require_ros
from relfc_ros.settings.loader import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    answers.add_timeout(parser)


def run(arguments: argparse.Namespace) -> None:
    settings = load_settings(arguments.scenario, options.overrides_from(arguments))
    if not settings.manoeuvre:
        raise InputError(
            f"{arguments.scenario}: there is no `manoeuvre` to play. Add one, such as "
            "[{at: 0, velocity: [0.1, 0]}, {at: 5, velocity: [0, 0]}]."
        )
    require_ros()
    from relfc_ros.operator import steering_publisher

    def on_start(idle: answers.States) -> None:
        if len(idle) == len(settings.formation.names):
            raise RunError(
                f"no robot is armed in {answers.network()}: {answers.listed(idle)}. Run relfc arm first."
            )
        if idle:
            say(f"These will not follow: {answers.listed(idle)}.")
        say("Playing the manoeuvre. Ctrl-C ends it, and the robots keep their shape.")

    def on_blocked(name: str) -> None:
        say(f"{name} is blocked, and the formation waits for it. The manoeuvre's clock runs on.")

    steering_publisher.play(settings, arguments.timeout, on_start, on_blocked)

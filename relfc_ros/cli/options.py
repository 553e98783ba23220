"""Arguments that several commands share."""

import argparse
from typing import Any

from relfc_ros.cli.output import say
from relfc_ros.errors import InputError
from relfc_ros.resources import bundled_scenarios
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.scenario.warnings import robot_notices
from relfc_ros.settings.document import parse_document
from relfc_ros.settings.kinds import ValueKind, parsed


def add_scenario(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """Add the arguments SCENARIO and --set. SCENARIO is required unless there is a `default`."""
    names = ", ".join(bundled_scenarios())
    parser.add_argument(
        "scenario",
        nargs="?" if default else None,
        default=default,
        metavar="SCENARIO",
        help=f"a YAML file, or one of {names}" + (f" (default: {default})" if default else ""),
    )
    add_overrides(parser)


def add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a setting, as in sensor.sigma=0.1",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object, and nothing else, on stdout"
    )


def overrides_from(arguments: argparse.Namespace, flags: dict[str, Any] | None = None) -> dict[str, Any]:
    """Return the settings that --set and other flags override, by dotted key.

    `flags` maps a setting to its flag's value, which is None if the flag was not given.
    """
    overrides = {}
    for item in arguments.set:
        key, equals, value = item.partition("=")
        if not (equals and key.strip() and value.strip()):
            raise InputError(f"--set {item}: write KEY=VALUE, as in sensor.sigma=0.1.")
        value = value.strip()
        overrides[key.strip()] = parse_document(value, f"--set {key}") if value[0] in "[{" else value
    return overrides | {key: value for key, value in (flags or {}).items() if value is not None}


def scenario_from(
    arguments: argparse.Namespace, flags: dict[str, Any] | None = None, *, is_rehearsal: bool = True
) -> Scenario:
    """Load the scenario that `add_scenario` asked for, and tell the user what was decided for them.

    Advice about the simulated world is given only if it `is_rehearsal`.
    """
    scenario = load_scenario(arguments.scenario, overrides_from(arguments, flags))
    for notice in scenario.notices if is_rehearsal else robot_notices(scenario):
        say(notice)
    return scenario


def listed(flag: str, kind: ValueKind, text: str | None) -> list[str] | None:
    """The comma-separated choices of a flag such as --estimators, in their order and without repeats."""
    if text is None:
        return None
    words = [word for word in text.split(",") if word.strip()] or [text]
    return list(dict.fromkeys(parsed(kind, word, flag) for word in words))

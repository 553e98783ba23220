"""`relfc calibrate`: fits the noise settings to a log. All that it prints on stdout is YAML."""

import argparse

import yaml

from relfc_ros.analysis.calibration.fit import calibrate, settings_block
from relfc_ros.cli import logs
from relfc_ros.cli.output import print_json, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    logs.add_log(parser)


def run(arguments: argparse.Namespace) -> None:
    with logs.log_from(arguments) as log:
        calibration = calibrate(log)
    block, notes = settings_block(log, calibration), [*log.notes, *calibration.notes]
    for note in notes:
        say(note)
    if arguments.json:
        print_json(block | {"pairs": [pair._asdict() for pair in calibration.pairs], "notes": notes})
        return
    for first, second, bias, sigma, readings in calibration.pairs:
        print(f"# {first} and {second}: range bias {bias:+.3f} m, sigma {sigma:.3f} m, {readings:,} readings")
    print("# In place of the scenario's sections of these names:")
    print(yaml.safe_dump(block, sort_keys=False, default_flow_style=None, width=110), end="")

"""`relfc calibrate`: fits the noise and each robot's errors to a log. All its stdout is YAML."""

import argparse
from itertools import groupby

import yaml

from relfc_ros.analysis.calibration.fit import calibrate, settings_block
from relfc_ros.analysis.calibration.hardware import fit_hardware
from relfc_ros.analysis.calibration.sample import Sample
from relfc_ros.analysis.diagnosis.diagnose import diagnose
from relfc_ros.analysis.diagnosis.excerpt import Excerpt
from relfc_ros.analysis.hardware import as_records, owner, suspects
from relfc_ros.analysis.passes import Pass
from relfc_ros.cli import logs
from relfc_ros.cli.output import print_json, say
from relfc_ros.logs.notes import merged


def add_arguments(parser: argparse.ArgumentParser) -> None:
    logs.add_log(parser)


def run(arguments: argparse.Namespace) -> None:
    with logs.log_from(arguments) as log:
        source = Pass(log)
        excerpt, sample = Excerpt(source), Sample(source)
        source.fill(excerpt, sample)
        causes, calibration, names = diagnose(log, excerpt), calibrate(log, sample), log.scenario.names
        calibration.withhold(spoiled := {section for cause in causes for section in cause.spoils})
        learned = calibration.by_truth if spoiled else fit_hardware(log, calibration)
    block, notes = settings_block(log, calibration), [*log.notes, *merged(calibration.notes)]
    found = [*(cause.text for cause in causes), *suspects(learned, names)]
    for note in notes:
        say(note)
    if arguments.json:
        pairs = [pair._asdict() for pair in calibration.pairs]
        print_json(
            block | {"pairs": pairs, "learned": as_records(learned, names), "suspects": found, "notes": notes}
        )
        return
    for first, second, bias, sigma, readings in calibration.pairs:
        print(f"# {first} and {second}: range bias {bias:+.3f} m, sigma {sigma:.3f} m, {readings:,} readings")
    listed = (each for each in learned if len(each.robots) == 1 or not calibration.pairs)
    for name, own in groupby(listed, lambda each: owner(each, names)):
        print(f"# {name}:")
        for each in own:
            print(f"#   {each.name}: {each.amount if each.is_observed else 'this log does not show it'}")
    for sentence in found:
        print(f"# {sentence}")
    print("# In place of the scenario's sections of these names:")
    print(yaml.safe_dump(block, sort_keys=False, default_flow_style=None, width=110), end="")

"""`relfc calibrate`: fits the noise and each robot's errors to a log. All its stdout is YAML."""

import argparse
from itertools import groupby

import yaml

from relfc_ros.analysis.calibration.fit import calibrate_each, settings_block
from relfc_ros.analysis.calibration.hardware import fit_hardware
from relfc_ros.analysis.calibration.sample import Sample
from relfc_ros.analysis.diagnosis.causes import about_sensor
from relfc_ros.analysis.diagnosis.diagnose import diagnose
from relfc_ros.analysis.diagnosis.excerpt import Excerpt
from relfc_ros.analysis.hardware import as_records, owner, sensor_of, suspects
from relfc_ros.analysis.passes import Pass
from relfc_ros.cli import logs
from relfc_ros.cli.output import print_json, say
from relfc_ros.logs.notes import merged


def add_arguments(parser: argparse.ArgumentParser) -> None:
    logs.add_log(parser)


def run(arguments: argparse.Namespace) -> None:
    with logs.log_from(arguments) as log:
        source, names, settings = Pass(log), log.scenario.names, log.scenario.settings
        numbers = range(len(settings.all_sensors))
        excerpts, samples = (
            [Excerpt(source, each) for each in numbers],
            [Sample(source, number=each) for each in numbers],
        )
        source.fill(*excerpts, *samples)
        causes, calibrations = diagnose(log, *excerpts), calibrate_each(log, samples)
        spoiled = {section for cause in causes for section in cause.spoils}
        for calibration in calibrations:
            calibration.withhold(spoiled)
        by_truth = [each for calibration in calibrations for each in calibration.by_truth]
        learned = by_truth if spoiled else fit_hardware(log, *calibrations)
    block, notes = settings_block(log, *calibrations), list(log.notes)
    for each in calibrations:
        notes += [about_sensor(note, settings.sensor_names[each.number]) for note in merged(each.notes)]
    unfitted = set(numbers) - {each.number for each in calibrations}
    notes += [
        f"The {settings.sensor_label(each)} is left as it is: the log cannot show its noise."
        for each in sorted(unfitted)
    ]
    pairs = [(settings.sensor_names[each.number], pair) for each in calibrations for pair in each.pairs]
    found = [*(cause.text for cause in causes), *suspects(learned, names)]
    for note in notes:
        say(note)
    if arguments.json:
        records = [pair._asdict() | ({"sensor": sensor} if sensor else {}) for sensor, pair in pairs]
        print_json(
            block
            | {
                "pairs": records,
                "learned": as_records(learned, log.scenario),
                "suspects": found,
                "notes": notes,
            }
        )
        return
    for sensor, (first, second, bias, sigma, readings) in pairs:
        pair = f"{first} and {second}" + f", by {sensor}" * bool(sensor)
        print(f"# {pair}: range bias {bias:+.3f} m, sigma {sigma:.3f} m, {readings:,} readings")
    listed = (each for each in learned if len(each.robots) == 1 or not pairs)
    for name, own in groupby(listed, lambda each: owner(each, names)):
        print(f"# {name}:")
        for error in own:
            what = f"{sensor_of(error, settings)} {error.name}".lstrip()
            print(f"#   {what}: {error.amount if error.is_observed else 'this log does not show it'}")
    for sentence in found:
        print(f"# {sentence}")
    print("# In place of the scenario's sections of these names:")
    print(yaml.safe_dump(block, sort_keys=False, default_flow_style=None, width=110), end="")

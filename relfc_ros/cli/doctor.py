"""`relfc doctor`: inspect a live system and name what is wrong, with the remedy."""

import argparse
from collections.abc import Sequence

from relfc_ros.cli import answers, options
from relfc_ros.cli.output import print_json, printable
from relfc_ros.launcher.discovery import describe_network
from relfc_ros.launcher.messages import require_ros
from relfc_ros.operator.doctor.diagnosis import diagnose
from relfc_ros.operator.doctor.records import Finding, Observation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    answers.add_timing(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    scenario = options.scenario_from(arguments, is_rehearsal=False)
    require_ros()
    from relfc_ros.operator.doctor.observer import observe

    def is_healthy(observation: Observation) -> bool:
        return not any(finding.is_fault for finding in diagnose(scenario, observation))

    observation = observe(scenario, arguments.timeout, arguments.use_sim_time, is_healthy)
    findings = diagnose(scenario, observation)
    faults = sum(finding.is_fault for finding in findings)
    if arguments.json:
        print_json({"healthy": not faults, "findings": [vars(finding) for finding in findings]})
        return int(faults > 0)
    for finding in findings:
        who = f"{', '.join(finding.robots)}: " if finding.robots else ""
        label = "FAULT" if finding.is_fault else "note "
        print(printable(f"{label} {who}{finding.problem}\n      {finding.remedy}"))
    print(
        printable(f"{_verdict(findings, faults)} in {len(scenario.names)} robots, in {describe_network()}.")
    )
    return int(faults > 0)


def _verdict(findings: Sequence[Finding], faults: int) -> str:
    """Sum up the findings. Only being disarmed is no blemish at all."""
    notes = sum(finding.code != "disarmed" for finding in findings)
    count, noun = (faults, "fault") if faults else (notes, "point")
    if not count:
        return "No fault found"
    return f"{count} {noun}{'s' * (count > 1)} {'found' if faults else 'to look at'}"

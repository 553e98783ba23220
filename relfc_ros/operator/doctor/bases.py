"""What an agent's figures say of its base: that it answers late, or slips. It imports no ROS."""

import re
from collections.abc import Iterator

from relfc_ros.operator.doctor.records import Finding, Reports, Wiring

_NOTED, _FAULTY, _SIGMAS = -0.1, -0.2, 2.0  # learned errors, and by how many sigmas one must be beyond them


def base_findings(wiring: Wiring, reports: Reports) -> Iterator[Finding]:
    if (lateness := reports.numbers("base lateness")[-1]) > 0:
        yield Finding(
            "late_base",
            f"its base answers {lateness:.1f} s later than `control.lag` says, so it drives more slowly.",
            "Check the processor's load and the link to the base, or slow a simulator down. If the base is "
            f"always so late, set `control.lag: {wiring.settings.control.lag + lateness:.1f}`.",
        )
    for key, what in (("turn error", "turns"), ("speed error", "way")):
        learned = re.match(r"(-[\d.]+) ± ([\d.]+)$", reports[-1].get(f"learned: {key}", ""))
        if learned and (least := float(learned[1]) + _SIGMAS * float(learned[2])) < _NOTED:
            yield Finding(
                "slipping",
                f"its base slips: it makes {1 + float(learned[1]):.0%} of the {what} that it counts.",
                "Check its tyres and the floor, and its driver's wheel radius and separation. In Gazebo, "
                "raise the floor's friction.",
                is_fault=least < _FAULTY,
            )

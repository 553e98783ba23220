"""What the doctor says of a base, from its agent's figures."""

import pytest

from relfc_ros.operator.doctor.bases import base_findings
from relfc_ros.operator.doctor.records import Reports, Wiring
from relfc_ros.scenario.resolve import load_scenario


@pytest.mark.parametrize(
    ("figures", "code", "said"),
    [
        ({"base lateness": "0.7"}, "late_base", "answers 0.7 s later"),
        ({"learned: turn error": "-0.36 ± 0.01"}, "slipping", "64% of the turns"),
        ({"learned: speed error": "-0.3 ± 0.02"}, "slipping", "70% of the way"),
        ({"learned: turn error": "-0.25 ± 0.08", "learned: speed error": "-2.5e-11 ± 0.1"}, None, ""),
    ],
)
def test_a_base_that_is_late_or_slips_is_named(figures, code, said):
    found = list(base_findings(Wiring(load_scenario("lasers"), "r1"), Reports([figures])))
    assert [each.code for each in found] == [code] * bool(code)
    assert all(said in f"{each.problem} {each.remedy}" and each.is_fault for each in found)

"""What the doctor says of a laser that is the robots' sensor."""

import pytest

from relfc_ros.operator.doctor.lasers import laser_findings
from relfc_ros.operator.doctor.records import Reports, Wiring
from relfc_ros.scenario.resolve import load_scenario


def findings(distance, diameter, **figures):
    changes = {"formation.agents": {"r1": [0, 0], "r2": [distance, 0]}, "sensor.diameter": diameter}
    report = {"laser ray spacing": "0.01745"} | {f"{name} rays": str(rays) for name, rays in figures.items()}
    found = laser_findings(Wiring(load_scenario("lasers", changes), "r1"), Reports([report]))
    return {finding.code: finding.problem for finding in found}


def test_it_gives_the_rays_that_were_counted_or_else_those_to_expect():
    assert findings(1, 0.1, r2=5) == {"laser_rays": "its laser meets r2 with 5 rays."}
    assert findings(1, 0.1) == {"laser_rays": "its laser in the shape should meet r2 with 6 rays."}


@pytest.mark.parametrize(
    ("distance", "diameter", "figures"), [(3, 0.1, {}), (1, 0.1, {"r2": 2}), (1, 0.063, {})]
)
def test_it_asks_for_a_collar_where_rays_are_few_or_the_turret_is_bare(distance, diameter, figures):
    assert "a collar is needed" in findings(distance, diameter, **figures)["needs_collar"]

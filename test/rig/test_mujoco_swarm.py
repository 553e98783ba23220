"""Real agents on the rig's robots."""

import json

import pytest

pytest.importorskip("mujoco", reason='MuJoCo is not installed: pip install ".[dev]"')

from rig import NAMES, SQUARE
from rig.hardware import Hardware
from rig.in_process import InProcess


def check_that_it_forms(swarm):
    swarm.until_formed(0.1, within=30)
    swarm.run(5)
    errors = []
    swarm.run(5, each=lambda: errors.append(swarm.formation_error()))
    assert max(errors) < 0.1
    assert swarm.contacts == 0


@pytest.mark.parametrize("seed", range(3))
def test_typical_robots_form(seed):
    swarm = InProcess(SQUARE, Hardware.typical(NAMES, seed))
    assert swarm.formation_error() > 0.3
    check_that_it_forms(swarm)
    assert [agent.state.name for agent in swarm.agents.values()] == ["ACTIVE"] * 4
    assert not any(agent.dropped for agent in swarm.agents.values())


@pytest.mark.ros
@pytest.mark.slow
def test_typical_robots_form_over_dds(ros, start):
    from rig.dds import OverDds

    swarm = OverDds(ros, start, SQUARE, Hardware.typical(NAMES, seed=0))
    swarm.run(2)
    assert swarm.formation_error() > 0.3
    assert swarm.wheel_travel < 0.01  # they start disarmed
    swarm.arm()
    check_that_it_forms(swarm)

    before = swarm.now
    _, stdout, _ = swarm.relfc("doctor", SQUARE, "--json", "--timeout", 60)
    assert json.loads(stdout)["healthy"], stdout
    assert swarm.now > before

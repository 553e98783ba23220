"""Real agents on the rig's robots. `python -m bench physics` repeats these trials on many seeds."""

import json

import numpy as np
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


def test_typical_robots_form():
    swarm = InProcess(SQUARE, Hardware.typical(NAMES, seed=0))
    assert swarm.formation_error() > 0.3
    check_that_it_forms(swarm)
    assert [agent.state.name for agent in swarm.agents.values()] == ["ACTIVE"] * 4
    assert not any(agent.inbox.dropped for agent in swarm.agents.values())


def named(swarm):
    return {
        (check.cause.name, check.robot) for agent in swarm.agents.values() for check in agent.failed_checks
    }


def check_that_it_rests(swarm):
    swarm.run(5)
    before = swarm.wheel_travel
    swarm.run(5)
    assert swarm.wheel_travel - before < 0.01


def test_typical_robots_that_nobody_steers_stand_still():
    swarm = InProcess(SQUARE, Hardware.typical(NAMES, seed=0))
    swarm.until_formed(0.1)
    centre, travel = swarm.centre(), swarm.wheel_travel
    swarm.run(70)
    assert np.linalg.norm(swarm.centre() - centre) < 0.2
    assert swarm.wheel_travel - travel < 4
    assert not named(swarm)


@pytest.mark.slow
def test_the_headings_part_but_the_swarm_stands():
    hardware = (
        Hardware.typical(NAMES, seed=0).override("r1", yaw_drift=0.002).override("r2", yaw_drift=-0.002)
    )
    swarm = InProcess(SQUARE, hardware)
    swarm.until_formed(0.1)
    swarm.run(20)
    formed = swarm.positions()
    swarm.run(100)
    assert np.ptp([0, *swarm.agents["r1"].world.frame.yaws]) > 0.35
    assert np.linalg.norm(swarm.positions() - formed, axis=1).max() < 0.15
    assert not named(swarm)


def test_robots_that_face_anywhere_hardly_move():
    swarm = InProcess(SQUARE, Hardware.typical(NAMES, seed=0, yaws="anywhere"))
    start = swarm.positions()
    check_that_it_rests(swarm)
    assert np.linalg.norm(swarm.positions() - start, axis=1).max() < 0.5
    assert {cause for cause, _ in named(swarm)} == {"HEADING"}


def test_one_robot_that_is_put_down_askew_is_the_one_named():
    swarm = InProcess(SQUARE, Hardware.typical(NAMES, seed=0).override("r3", yaw=0.6), armed=False)
    swarm.run(4)
    assert named(swarm) == {("HEADING", "r3")}


def test_a_robot_whose_wheels_stall_while_it_is_steered_is_named():
    swarm = InProcess(SQUARE, Hardware.typical(NAMES, seed=0))

    def steer():
        for agent in swarm.agents.values():
            agent.steering.drive([0.1, 0], 0.0, swarm.now)

    swarm.run(8)
    swarm.run(10, steer)
    assert not named(swarm)
    swarm.world.bases["r3"].stalled = True
    swarm.run(10, steer)
    check_that_it_rests(swarm)
    assert {robot for _, robot in named(swarm)} == {"r3"}
    assert [agent.state.name for agent in swarm.agents.values()] == [
        "DEGRADED",
        "DEGRADED",
        "FAULT",
        "DEGRADED",
    ]


def test_a_base_that_refuses_to_back_up_is_named():
    starts = {"r1": (0, 0), "r2": (1.5, 0), "r3": (2.3, 1.5), "r4": (0, 1.5)}
    swarm = InProcess(SQUARE, Hardware.typical(NAMES, seed=0), starts)
    swarm.world.bases["r3"].reverses = False
    swarm.run(5)
    check_that_it_rests(swarm)
    assert named(swarm) == {("BASE", "r3")}


@pytest.mark.ros
@pytest.mark.slow
def test_the_operator_is_told_of_wrong_headings_before_arming(ros, start):
    from rig.dds import OverDds

    swarm = OverDds(ros, start, SQUARE, Hardware.typical(NAMES, seed=0, yaws="anywhere"))
    positions = swarm.positions()
    swarm.run(3)
    status, stdout, _ = swarm.relfc("doctor", SQUARE, "--timeout", 20)
    assert status == 1 and "'s heading is" in stdout and "No fault" not in stdout
    status, _, stderr = swarm.relfc("arm", SQUARE, "--timeout", 10)
    assert status == 1 and "'s heading is" in stderr
    assert "'s heading is" in swarm.processes["r1"].stderr
    assert np.linalg.norm(swarm.positions() - positions, axis=1).max() < 0.05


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

    centre, before = swarm.centre(), swarm.now
    _, stdout, _ = swarm.relfc("doctor", SQUARE, "--json", "--timeout", 60)
    assert json.loads(stdout)["healthy"], stdout
    assert swarm.now > before
    assert np.linalg.norm(swarm.centre() - centre) < 0.1

"""Bases that slip, answer late or cut commands off, and tags of the wrong size, with `relfc init`'s files."""

import numpy as np
import pytest
from own_classes import save_module
from pytest import approx
from scipy.spatial.distance import pdist

pytest.importorskip("mujoco", reason='MuJoCo is not installed: pip install ".[dev]"')

from relfc_ros.agent import status
from rig.anywhere import errors_over
from rig.stock import burgers, error, failures, until_failed

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("sensor", "delay"), [("laser", 1.0), ("apriltag", 0.7)])
def test_late_bases_say_so_and_form_up_without_a_fault(tmp_path, sensor, delay):
    swarm = burgers(tmp_path, sensor, 1, count=3, delay=delay)
    assert until_failed(swarm, 35) == {} and error(swarm) < 0.05 and not swarm.contacts
    for agent in swarm.agents.values():
        assert float(status.figures(agent, swarm.now)["base lateness"]) == approx(delay - 0.3, abs=0.2)


def test_a_base_that_makes_two_thirds_of_its_turns_is_named_as_slipping(tmp_path):
    ((cause, _), check), *_ = until_failed(burgers(tmp_path, "laser", 0, turn_error=0.5), 40).items()
    assert cause == "slipping" and check.size == approx(1 / 1.5, abs=0.08) and "slips" in check.problem


@pytest.mark.parametrize(("scale", "has_laser"), [(1.73, True), (0.625, True), (1.73, False), (0.625, False)])
def test_tags_that_all_have_the_wrong_size_stop_the_swarm(tmp_path, scale, has_laser):
    swarm = burgers(tmp_path, "apriltag", 1, has_laser, range_scale=scale)
    ((cause, _), check), *_ = until_failed(swarm, 20).items()
    assert cause == "tag_size" and check.size == approx(scale, rel=0.2) and not swarm.contacts
    swarm.run(1)
    before = swarm.positions()
    swarm.run(2)
    assert swarm.positions() == approx(before, abs=0.005)


def test_a_laser_shows_the_wrong_size_before_arming_and_the_right_one_clears_it(tmp_path):
    swarm = burgers(tmp_path, "apriltag", 1, armed=False, range_scale=1.73)
    assert {cause for cause, _ in until_failed(swarm, 5)} == {"tag_size"}
    swarm.world.hardware = swarm.world.hardware.override(range_scale=1.0)
    swarm.run(5)
    assert failures(swarm) == {}


def test_bases_that_cut_their_commands_off_make_a_slow_way_whole(tmp_path):
    swarm = burgers(tmp_path, "laser", 2, count=3)
    swarm.run(20)
    before = swarm.centre()
    errors_over(swarm, 20, [0.025, 0])
    errors_over(swarm, 2, [0, 0])
    assert np.linalg.norm(swarm.centre() - before) == approx(0.5, abs=0.03)


@pytest.mark.parametrize(("sensor", "law"), [("laser", "Ram"), ("apriltag", "LoneRam")])
def test_a_law_that_drives_at_a_neighbour_touches_nothing(tmp_path, monkeypatch, sensor, law):
    monkeypatch.syspath_prepend(tmp_path)
    swarm, gaps = burgers(tmp_path, sensor, 0, law=f"{save_module(tmp_path)}:{law}"), []
    swarm.run(30, each=lambda: gaps.append(pdist(swarm.positions()).min()))
    assert not swarm.contacts and 0.35 < min(gaps) < 0.65

"""Robots that leave, join and are followed."""

import math

import numpy as np
import pytest
from crowd import Crowd, polygon_error
from scipy.spatial.distance import pdist

from relfc_ros.agent import status
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.sensing.sightings import Invalid

PENTAGON = {"shape": "circle", "count": 5, "spares": ["r6"]}
KITE = {"agents": {"a": [0, 0], "b": [1, -1], "c": [3, 0], "d": [1, 1]}, "edges": "all"}


def drive_off(crowd, name):
    away = crowd.positions[name] - crowd.at().mean(axis=0)
    crowd.driven[name] = 0.3 * away / np.linalg.norm(away)
    crowd.run(8)
    del crowd.driven[name]


def failed_checks(crowd):
    return [check.text for agent in crowd.agents.values() for check in agent.failed_checks]


@pytest.mark.parametrize("law", ["displacement", "affine"])
def test_a_named_shape_closes_up_and_opens_again(law):
    crowd, names = Crowd(PENTAGON, control={"law": law}), ["r1", "r2", "r3", "r4", "r5", "r6"]
    crowd.positions["r6"] = np.array([0.0, 4])
    assert polygon_error(crowd.run(12).at(names[:5])) < 0.02 and crowd.positions["r6"].tolist() == [0, 4]
    crowd.tell("leave", "r1", ["r4"])
    crowd.run(0.3)
    assert crowd.steps["r1"].is_released and crowd.states()["r1"] == "DISARMED"
    drive_off(crowd, "r1")
    assert polygon_error(crowd.run(5).at(names[1:5])) < 0.02
    assert [crowd.states()[name] for name in names[1:5]] == ["ACTIVE"] * 4
    assert sum(step.formation is not None for step in crowd.steps.values()) == 1
    crowd.tell("join", "r6")
    assert polygon_error(crowd.run(20).at(names[1:])) < 0.02
    crowd.tell("join", "r1")
    assert polygon_error(crowd.run(20).at()) < 0.02 and set(crowd.states().values()) == {"ACTIVE"}
    assert not failed_checks(crowd) and crowd.closest > 0.4


@pytest.mark.parametrize("leaver", ["r1", "r2", "r3"])
def test_the_shape_makes_room_for_one_that_has_left_and_still_stands_there(leaver):
    crowd = Crowd({"shape": "circle", "count": 6}).run(10)
    others, crowd.closest = [name for name in crowd.names if name != leaver], math.inf
    centre = crowd.at(others).mean(axis=0)
    crowd.tell("leave", leaver)
    formed = crowd.run(12).at(others)
    assert polygon_error(formed) < 0.03 and math.dist(formed.mean(axis=0), centre) < 0.3
    assert crowd.run(10).at(others) == pytest.approx(formed, abs=0.05) and crowd.closest > 0.4


@pytest.mark.parametrize("law", ["displacement", "affine"])
@pytest.mark.parametrize("places", ["fixed", "chosen"])
def test_stated_positions_keep_their_gap(law, places):
    crowd = Crowd(KITE | {"places": places}, control={"law": law}, seed=1).run(25)
    before = crowd.at()
    crowd.tell("leave", "b")
    drive_off(crowd, "b")
    assert crowd.at("acd") == pytest.approx(before[[0, 2, 3]], abs=0.05)
    assert crowd.states() == {"a": "ACTIVE", "b": "DISARMED", "c": "ACTIVE", "d": "ACTIVE"}
    crowd.tell("join", "b")
    assert crowd.run(15).at() == pytest.approx(before, abs=0.1) and not failed_checks(crowd)


def test_a_spare_waits_until_a_stated_position_is_free():
    crowd = Crowd(KITE | {"spares": ["e"]})
    crowd.positions["e"] = np.array([0.0, 4])
    crowd.run(12).tell("join", "e")
    crowd.run(3)
    assert crowd.positions["e"].tolist() == [0, 4] and "no place" in status.warnings(crowd.agents["e"])
    crowd.tell("leave", "a")
    drive_off(crowd, "a")
    kite = pdist(list(KITE["agents"].values()))
    assert sorted(pdist(crowd.run(20).at("bcde"))) == pytest.approx(sorted(kite), abs=0.05)


def test_only_the_operators_order_to_the_robot_itself_arms_one_that_joins():
    crowd = Crowd(PENTAGON).run(2)
    crowd.agents["r6"].arm(True)
    assert crowd.run(1).states()["r6"] == "DISARMED"
    crowd.tell("join", "r6", ["r1"])
    assert crowd.run(2).states()["r6"] == "DISARMED" and not crowd.agents["r6"].members.membership.left
    crowd.agents["r6"].obey("join", "r6")  # as one that was being repeated before it started
    assert crowd.run(1).states()["r6"] == "DISARMED"
    assert crowd.run(1, lambda: crowd.tell("join", "r6", ["r6"])).agents["r6"].interlock.armed


def test_to_join_a_swarm_that_is_not_armed_arms_nobody():
    crowd = Crowd(PENTAGON, armed=False).run(1)
    crowd.tell("join", "r6")
    assert set(crowd.run(4).states().values()) == {"DISARMED"}
    for agent in crowd.agents.values():
        agent.arm(True)
    assert polygon_error(crowd.run(20).at()) < 0.03


def test_a_robot_that_has_missed_a_stop_learns_of_it_before_it_could_join():
    crowd = Crowd(PENTAGON).run(2)
    crowd.part("r6")
    for name in crowd.names[:5]:
        crowd.agents[name].stops.obey(True, crowd.time)
    start = crowd.positions["r6"]
    crowd.tell("join", "r6")
    crowd.run(0.5).part()
    crowd.run(4, lambda: pytest.fail("armed") if crowd.agents["r6"].interlock.armed else None)
    assert crowd.states()["r6"] == "STOPPED" and np.array_equal(crowd.positions["r6"], start)


def test_one_that_has_left_stays_out_after_its_restart():
    crowd = Crowd(PENTAGON).run(2)
    crowd.tell("leave", "r2")
    crowd.run(1).restart("r2")
    crowd.run(0.3).agents["r2"].arm(True)
    assert crowd.run(1).states()["r2"] == "DISARMED" and status.role(crowd.agents["r2"]) == "left"


def test_the_others_go_on_once_a_robot_whose_fault_stops_them_has_left():
    crowd = Crowd(PENTAGON).run(2)
    crowd.agents["r2"].interlock.latch([Notice(Cause.DARK_LASER, "r2", hops=4)])
    assert crowd.run(1).states()["r1"] == "PAUSED"
    crowd.tell("leave", "r2")
    assert crowd.run(2).states()["r1"] == "ACTIVE" and not failed_checks(crowd)


def test_all_may_leave_and_no_stranger_can_join():
    crowd = Crowd(PENTAGON).run(1)
    with pytest.raises(Invalid, match="unknown robot"):
        crowd.tell("join", "r7")
    for name in crowd.names:
        crowd.run(0.7).tell("leave", name)
    assert set(crowd.run(1).states().values()) == {"DISARMED"}


@pytest.mark.parametrize("law", ["displacement", "affine"])
@pytest.mark.parametrize("places", ["fixed", "chosen"])
def test_the_shape_goes_with_the_followed_robot_and_turns_with_its_course(law, places):
    crowd = Crowd(KITE | {"places": places}, control={"law": law}, seed=1).run(25)
    before, errors = (crowd.at() - crowd.positions["c"]) @ (1, 1j), []
    crowd.tell("follow", "c")
    lengths = pdist(crowd.at())
    for agent in crowd.run(0.2).agents.values():
        agent.steering.drive([0, -0.3], 0.0, crowd.time)  # which counts for nothing now
    for angle in np.clip(np.arange(-30, 90) / 60, 0, 1) * math.pi / 2:
        crowd.driven["c"] = 0.15 * np.array([math.cos(angle), math.sin(angle)])
        errors.append(abs(pdist(crowd.run(0.1).at()) - lengths).max())
    crowd.driven["c"] = (0.0, 0.0)
    assert crowd.steps["c"].is_released and not any(crowd.steps["c"].command.linear)
    after = (crowd.run(20).at() - crowd.positions["c"]) @ (1, 1j)
    assert after == pytest.approx(1j * before, abs=0.15) and max(errors) < 0.15
    assert set(crowd.states().values()) == {"ACTIVE"} and not failed_checks(crowd)
    del crowd.driven["c"]
    crowd.tell("follow", "none")
    assert not crowd.run(0.2).steps["c"].is_released


def test_they_say_when_they_cannot_keep_up_and_catch_up_afterwards():
    crowd = Crowd(KITE, seed=1).run(20)
    crowd.tell("follow", "c")
    crowd.driven["c"] = (0.8, 0.0)
    assert "cannot keep up with c" in status.warnings(crowd.run(4).agents["a"])["behind"]
    crowd.driven["c"] = (0.0, 0.0)
    assert crowd.run(8).positions["c"] - crowd.positions["a"] == pytest.approx([3, 0], abs=0.05)
    assert "behind" not in status.warnings(crowd.agents["a"]) and not failed_checks(crowd)


def test_they_stand_if_the_followed_robot_falls_silent_and_it_is_not_followed_once_it_has_left():
    crowd = Crowd(KITE, seed=1).run(20)
    crowd.tell("follow", "c")
    crowd.driven["c"] = (0.15, 0.0)
    crowd.run(3).part("c")
    before = crowd.run(3).at("abd")
    assert crowd.run(3).at("abd") == pytest.approx(before, abs=0.02)
    crowd.part()
    crowd.tell("leave", "c")
    crowd.run(0.5).tell("join", "c")
    assert not crowd.run(0.5).agents["a"].members.membership.followed

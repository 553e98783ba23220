"""Whom a robot forms up with, and what it does when one of them is lost."""

import numpy as np
import pytest
from support import scenario_of
from trio import MOVING, PERIOD, TRIANGLE, Trio

from relfc_ros.agent.agent import Agent
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.swarm.notices import Cause, first


@pytest.mark.parametrize(
    ("on_lost", "reaction"), [("continue", (State.DEGRADED, True)), ("wait", (State.PAUSED, False))]
)
def test_a_silent_neighbour_is_lost_and_then_taken_back(on_lost, reaction):
    trio = Trio(safety={"on_lost": on_lost})
    assert trio.run(1) == MOVING
    trio.mute = {"b"}
    assert trio.run(1.2) == reaction
    trio.mute = set()
    assert trio.run(0.5) == MOVING


def test_robots_with_different_scenarios_stand_still_and_do_not_chase_each_other():
    trio = Trio()
    other = scenario_of(TRIANGLE, control={"law": "displacement", "heading": 1})
    trio.agents["a"] = trio.a = Agent(other.plan("a"), 1, armed=True)
    assert trio.run(2) == (State.PAUSED, False)


@pytest.mark.parametrize(("lateness", "state"), [(0.2, State.DEGRADED), (3, State.JOINING)])
def test_a_robot_joins_only_a_swarm_that_has_gone_on_without_it(lateness, state):
    trio = Trio(armed=False)
    trio.run(0.5)
    for name in "bc":
        trio.agents[name].arm(True)
    trio.run(lateness)
    trio.a.arm(True)
    assert trio.run(PERIOD) == (state, True)


def test_the_notice_of_a_robot_that_left_dies_out_once_it_is_back():
    trio = Trio(control={"max_speed": 1})
    trio.run(8)
    trio.agents["b"].arm(False)
    assert trio.run(0.2)[0] == State.DEGRADED
    assert trio.a.world.present == [False, True]
    assert first(trio.steps["a"].broadcast.notices, Cause.LOST).robot == "b"
    trio.agents["b"].arm(True)
    assert trio.run(1)[0] == State.ACTIVE
    assert not any(first(step.broadcast.notices, Cause.LOST) for step in trio.steps.values())


def test_a_robot_whose_neighbours_have_all_left_stands():
    trio = Trio()
    trio.run(1)
    for name in "bc":
        trio.agents[name].arm(False)
    assert trio.run(0.2) == (State.PAUSED, False)


@pytest.mark.parametrize("order", [["abc"], ["a", "bc"], ["bc", "a"], ["a", "b", "c"], ["b", "a", "c"]])
@pytest.mark.parametrize("way", [(-1.5, -1.5), (1.5, -2.0)])
def test_a_robot_that_was_moved_while_all_stood_goes_back_and_the_others_stay(order, way):
    trio = Trio(control={"max_speed": 0.5})
    trio.run(20)
    formed = dict(trio.positions)
    for agent in trio.agents.values():
        agent.arm(False)
    trio.positions["a"] = formed["a"] + way
    trio.run(3)
    for names in order:
        for name in names:
            trio.agents[name].arm(True)
        trio.run(1)
    trio.run(12)
    assert trio.states() == {State.ACTIVE}
    assert max(np.linalg.norm(trio.positions[name] - formed[name]) for name in "abc") < 0.15

"""Robots that choose their places, judged by where they end up."""

import math
from itertools import permutations

import numpy as np
import pytest
from crowd import Crowd, polygon_error
from scipy.spatial.distance import pdist

from relfc_ros.agent.broadcast import PresenceClaim, State
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.control.layouts import Roster
from relfc_ros.control.membership import Calls

HEXAGON = {"shape": "circle", "count": 6}
PENTAGON = {"shape": "circle", "count": 5, "spares": ["r6"]}


@pytest.mark.parametrize("law", ["displacement", "affine"])
@pytest.mark.parametrize("seed", range(2))
def test_they_take_the_places_with_the_least_squared_ways(law, seed):
    crowd = Crowd(HEXAGON, seed, control={"law": law})
    start = crowd.at()
    end = crowd.run(15).at()
    assert polygon_error(end) < 0.02 and set(crowd.states().values()) == {"ACTIVE"}
    start, end = start - start.mean(axis=0), end - end.mean(axis=0)
    least = min(((end[list(order)] - start) ** 2).sum() for order in permutations(range(6)))
    assert ((end - start) ** 2).sum() < least + 0.25
    assert len(crowd.rosters()) == 1 and crowd.agents["r1"].members.roster.version <= 2


@pytest.mark.parametrize(
    ("law", "formation", "reach"),
    [
        ("displacement", {"shape": "line", "count": 5, "sensing_range": 1.1}, 1.6),
        ("affine", {"shape": "grid", "count": 9, "sensing_range": 2.3}, 2.5),
    ],
)
def test_robots_that_sense_and_hear_only_those_nearby_agree_too(law, formation, reach):
    crowd = Crowd(formation, control={"law": law})
    places, order = crowd.scenario.nominal, crowd.random.sample(crowd.names, len(crowd.names))
    crowd.positions = {
        name: 1.1 * place + [0, 0.1 * math.sin(9 * place[0])] for name, place in zip(order, places)
    }
    crowd.reach, crowd.loss = reach, 0.3
    end = crowd.run(12).at(order)
    assert len(crowd.rosters()) == 1 and set(crowd.states().values()) == {"ACTIVE"}
    assert end - end.mean(axis=0) == pytest.approx(places, abs=0.05)


@pytest.mark.parametrize("law", ["displacement", "affine"])
def test_they_choose_again_for_another_shape(law):
    square = {"a": [0, 0], "b": [1, 0], "c": [1, 1], "d": [0, 1]}
    crossed = {"a": [2, 2], "b": [0, 2], "c": [0, 0], "d": [2, 0]}  # twice the size, and half a turn on
    formation = {"agents": square, "places": "chosen", "shapes": {"large": {"agents": crossed}}}
    crowd = Crowd(formation, control={"law": law}).run(10)
    before, crowd.closest = crowd.at(), math.inf
    for agent in crowd.agents.values():
        agent.steering.set_shape("large")
    after = crowd.run(12).at()
    assert after - after.mean(axis=0) == pytest.approx(2 * (before - before.mean(axis=0)), abs=0.03)
    assert crowd.closest > 0.8


def test_a_robot_that_stays_lost_loses_its_place_and_is_kept_clear_of_until_it_is_back():
    crowd = Crowd(HEXAGON).run(10)
    crowd.part("r1")  # which has issued the roster
    others, crowd.closest = crowd.names[1:], math.inf
    assert polygon_error(crowd.run(9).at()) < 0.02 and crowd.states()["r2"] == "DEGRADED"
    assert polygon_error(crowd.run(20).at(others)) < 0.05 and crowd.states()["r2"] == "ACTIVE"
    assert crowd.closest > crowd.scenario.settings.control.safe_distance
    crowd.part()
    assert polygon_error(crowd.run(20).at()) < 0.03 and set(crowd.states().values()) == {"ACTIVE"}


@pytest.mark.parametrize(
    ("side", "sections"), [(("r1", "r2", "r3"), {}), (("r1",), {"safety": {"on_lost": "wait"}})]
)
def test_no_shape_closes_up_without_a_majority_or_if_it_is_to_wait(side, sections):
    crowd = Crowd(HEXAGON, **sections).run(10)
    crowd.part(*side)
    assert polygon_error(crowd.run(15).at()) < 0.02


def test_when_a_parted_radio_meets_again_one_roster_wins_and_no_place_has_two():
    crowd = Crowd(PENTAGON).run(10)
    crowd.part("r1", "r2")
    crowd.tell("leave", "r3", ["r1"])
    crowd.tell("join", "r6", ["r6"])
    crowd.run(3)
    assert len(crowd.rosters()) == 2
    crowd.part()
    crowd.driven["r3"] = 0.3 * (crowd.positions["r3"] - crowd.at().mean(axis=0))
    assert len(crowd.run(2).rosters()) == 1
    assert polygon_error(crowd.run(25).at(["r1", "r2", "r4", "r5", "r6"])) < 0.03 and crowd.closest > 0.3


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 20))]
)
def test_whatever_happened_all_hold_one_roster_within_five_seconds_and_no_stop_is_undone(seed):
    crowd = Crowd({"shape": "circle", "count": 4, "spares": ["r5"]}, seed).run(1)
    random, names, stopped = crowd.random, crowd.names, set()

    def check_the_stop():
        """Once a robot has known of a stop it never moves, not even after a restart, as none is cleared."""
        stopped.update(name for name, agent in crowd.agents.items() if agent.stops.is_latched)
        assert not any(any(crowd.steps[name].command.linear) for name in stopped)
        assert all(crowd.agents[name].state == State.STOPPED for name in stopped)

    for turn in range(10):
        robot, some = random.choice(names), random.sample(names, random.randint(1, 4))
        event = random.choice(["leave", "join", "join", "follow", "restart", "part", "radio", "arm"])
        if event == "restart":
            saved = crowd.agents[robot].stops.stops
            crowd.restart(robot, armed=random.random() < 0.5)
            crowd.agents[robot].stops.merge(saved)
        elif event == "part":
            crowd.part(*some)
        elif event == "radio":
            crowd.loss, crowd.delay = random.uniform(0, 0.8), random.uniform(0, 2.5)
        elif event == "arm":
            for name in some:
                crowd.agents[name].arm(True)
        else:
            crowd.tell(event, robot, {robot, *some} if random.random() < 0.7 else some)
        if seed % 2 and turn == 6:
            crowd.agents[robot].stops.obey(True, crowd.time)
        crowd.run(random.choice([0.1, 0.3, 1, 3, 12 * (turn % 5 == 0)]), check_the_stop)
    crowd.part()
    crowd.loss, crowd.delay = 0.3, 0.2
    crowd.run(5, check_the_stop)
    assert len(crowd.rosters()) == 1
    assert len({repr(agent.members.membership.calls) for agent in crowd.agents.values()}) == 1
    assert stopped == (set(names) if seed % 2 else set())
    roster, armed = (
        crowd.agents["r1"].members.roster,
        [name for name in names if crowd.agents[name].interlock.armed],
    )
    assert len(set(roster.places)) == len(roster.robots) and set(armed) <= set(roster.robots)
    assert not armed or crowd.agents["r1"].members.membership.left.isdisjoint(roster.robots)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"roster": Roster(9, "r2", ["r1", "r2"], [0, 0])}, "invalid roster"),
        ({"roster": Roster(9, "r2", ["r1", "r2"], [0, 2])}, "invalid roster"),
        ({"roster": Roster(9, "r2", ["r1", "r1"], [0, 1])}, "invalid roster"),
        ({"roster": Roster(9, "r2", ["r1", "x"], [0, 1])}, "invalid roster"),
        ({"roster": Roster(9, "r2", ["r1", "r2"], [0])}, "invalid roster"),
        ({"roster": Roster(2**64 - 1, "r2", ["r1", "r2"], [0, 1])}, "invalid roster"),
        ({"calls": Calls(["x"], [2])}, "invalid calls"),
        ({"calls": Calls(["r1"], [])}, "invalid calls"),
        ({"calls": Calls([], [], "x", 1)}, "invalid calls"),
        ({"presence": PresenceClaim([1], [0.0, 0.0], [0])}, "invalid presence"),
        ({"presence": PresenceClaim([1] * 6, [math.nan] * 12, [0] * 6)}, "invalid presence"),
    ],
)
def test_nonsense_about_the_members_is_refused(fields, reason):
    crowd = Crowd(PENTAGON).run(0.3)
    agent, message = crowd.agents["r1"], crowd.steps["r2"].broadcast
    agent.receive_broadcast("r2", message._replace(sequence=99, **fields), crowd.time)
    crowd.run(0.1)
    assert agent.inbox.dropped == {reason: 1} and len(agent.members.roster.robots) == 5


def test_a_plan_keeps_its_layouts_as_a_parameter():
    plan = Crowd(PENTAGON | {"shapes": {"row": {"shape": "line", "spacing": 2}}}).scenario.plan("r6")
    copy = AgentPlan.from_json(plan.to_json())
    assert copy.to_json() == plan.to_json() and copy.spares == ("r6",)
    assert pdist(copy.layouts.places(1, 3)) == pytest.approx([2, 4, 2])
    assert np.array_equal(copy.layouts.links, plan.layouts.links)

"""How a notice spreads through a swarm, and dies out."""

import pytest
from support import scenario_of

from relfc_ros.agent.swarm.notices import MAX_NOTICES, Cause, Notice, heeded, to_send

CHAIN = scenario_of(
    {
        "agents": {name: [x, 0] for x, name in enumerate("abcde")},
        "edges": [[*pair] for pair in ("ab", "bc", "cd", "de")],
    },
    control={"law": "displacement"},
)
PLANS = {name: CHAIN.plan(name) for name in CHAIN.names}


def passed_on(sent, raised):
    return {
        name: to_send(
            raised.get(name, []) + heeded([n for other in plan.neighbours for n in sent[other]], plan)
        )
        for name, plan in PLANS.items()
    }


@pytest.mark.parametrize("cause", [Cause.HEADING, Cause.LOST, Cause.RESHAPING, Cause.HELD])
def test_it_reaches_the_far_end_and_dies_out_once_its_cause_has_gone(cause):
    sent, reach = {name: [] for name in PLANS}, PLANS["a"].reach
    for _ in PLANS:
        sent = passed_on(sent, {"a": [Notice(cause, "a", hops=reach)]})
    assert all([notice[:2] for notice in own] == [(cause, "a")] for own in sent.values())
    for _ in range(reach + 1):
        sent = passed_on(sent, {})
    assert not any(sent.values())


def test_the_slowest_hold_wins_and_no_stranger_or_endless_one_counts():
    holds = [("b", 0.5, 3), ("c", 0.1, 60_000), ("stranger", 0.0, 9), ("d", 0.0, 0), ("a", 0.0, 5)]
    received = [Notice(Cause.HELD, robot, pace, hops=hops) for robot, pace, hops in holds]
    assert to_send(heeded(received, PLANS["a"])) == [Notice(Cause.HELD, "c", 0.1, hops=PLANS["a"].reach - 1)]


def test_a_message_names_each_faulty_robot_but_stays_small():
    names = [f"r{number}" for number in range(100)]
    assert len(to_send([Notice(Cause.LOST, name, hops=5) for name in names])) == 1
    assert len(to_send([Notice(Cause.BASE, name) for name in names[:3] * 2])) == 3
    assert len(to_send([Notice(Cause.BASE, name) for name in names])) == MAX_NOTICES

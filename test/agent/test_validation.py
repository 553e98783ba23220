"""Every field of a neighbour's message is checked before any of it is used."""

import math

import pytest
from trio import Trio

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.swarm.notices import Cause, Notice

VECTORS = ["velocity", "measured_velocity", "wind_command", "travelled", "tag"]
REPORTED = ["estimate", "sighting", "wind"]
SIZE, NUMBER, STEERING = "array of the wrong size", "NaN or huge value", "invalid steering"


def dropped_for(change):
    """Why robot a drops b's message, when that is changed."""
    trio = Trio()
    trio.run(0.3)
    trio.a.receive_broadcast("b", change(trio.steps["b"].broadcast._replace(sequence=10**6)), trio.time)
    trio.run(0.1)
    assert trio.a.state == State.ACTIVE
    return list(trio.a.inbox.dropped.elements())


def with_report(**fields):
    return lambda message: message._replace(
        neighbours={"a": message.neighbours["a"]._replace(**fields)}, wind_command=[0.0, 0.0]
    )


def test_a_sound_message_is_kept():
    assert not dropped_for(with_report(wind=[0.0, 0.0], yaw=math.nan))


@pytest.mark.parametrize("name", VECTORS + REPORTED)
@pytest.mark.parametrize(("value", "reason"), [([1.0], SIZE), ([1.0] * 11, SIZE), ([0.0, math.nan], NUMBER)])
def test_a_bad_vector_is_refused(name, value, reason):
    value = [*value, 0.0] if name == "tag" else value  # which has a height
    change = (
        (lambda message: message._replace(**{name: value}))
        if name in VECTORS
        else with_report(**{name: value})
    )
    assert dropped_for(change) == [reason]


@pytest.mark.parametrize("name", ["estimate_variance", "sighting_variance", "sighting_age"])
@pytest.mark.parametrize("value", [math.nan, math.inf, -1.0])
def test_a_spread_must_be_finite_and_not_negative(name, value):
    assert dropped_for(with_report(**{name: value})) == [NUMBER]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (with_report(yaw=math.inf), NUMBER),
        (with_report(estimate_variance=0.0), NUMBER),
        (lambda message: with_report(wind=[0.0, 0.0])(message)._replace(wind_command=[]), SIZE),
        (lambda message: message._replace(heading=math.inf), NUMBER),
        (lambda message: message._replace(notices=[Notice(Cause.BASE, "b")] * 13), SIZE),
        (lambda message: message._replace(notices=[Notice(Cause.BASE, "b", math.nan)]), "invalid notice"),
    ],
)
def test_other_nonsense_is_refused(change, reason):
    assert dropped_for(change) == [reason]


@pytest.mark.parametrize(
    "fields",
    [
        {"scale": 0.0},
        {"shape": "ring"},
        {"shares": [1.0]},
        {"shares": [math.nan, 1.0]},
        {"shares": [2.0, -1.0]},
        {"source": 9},
        {"drive_age": -1.0},
        {"drive_version": 2**63},
        {"velocity": [0.0, math.nan, 0.0]},
        {"heading": math.inf},
    ],
)
def test_bad_orders_are_refused(fields):
    assert dropped_for(lambda message: message._replace(orders=message.orders._replace(**fields))) == [
        STEERING
    ]

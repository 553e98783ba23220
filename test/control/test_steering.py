"""The operator's commands, and how robots come to agree on them."""

import math

import numpy as np
import pytest
from trio import PERIOD, Trio

from relfc_ros.agent.agent import Agent
from relfc_ros.control.reference import Source
from relfc_ros.sensing.sightings import Invalid


def test_a_stale_velocity_command_stops_the_motion():
    trio = Trio(control={"max_speed": 1})
    trio.run(8)
    trio.run(1, lambda: trio.agents["b"].steering.drive((0.3, 0), 0.0, trio.time))
    np.testing.assert_allclose(trio.steps["a"].command.velocity, [0.3, 0], atol=0.02)
    trio.run(0.6)
    np.testing.assert_allclose(trio.steps["a"].command.velocity, [0, 0], atol=0.02)


def test_a_robot_that_missed_the_operator_or_started_late_comes_to_agree():
    trio = Trio(control={"max_speed": 1})
    b = trio.agents["b"].steering
    b.set_scale(2.0)
    b.set_shape("row")
    trio.run(3, lambda: b.drive((0, 0), 0.1, trio.time))
    trio.run(1)
    trio.agents["a"] = trio.a = Agent(trio.scenario.plan("a"), boot_id=2, armed=True)
    trio.run(0.2)
    assert b.reference.heading > 0.25
    assert trio.a.steering.reference.heading == pytest.approx(b.reference.heading, abs=0.005)
    np.testing.assert_allclose(trio.a.steering.reference.shares, b.reference.shares, atol=0.05)
    trio.run(15)
    np.testing.assert_allclose(trio.a.steering.reference.shares, [0, 2], atol=1e-3)


def test_nonsense_from_the_operator_is_refused():
    steering = Trio().a.steering
    for command in (
        lambda: steering.set_scale(math.nan),
        lambda: steering.set_scale(0.0),
        lambda: steering.set_shape("ring"),
        lambda: steering.drive((math.nan, 0), 0.0, 0.0),
    ):
        with pytest.raises(Invalid):
            command()


def test_a_command_is_slowed_until_the_farthest_robot_can_follow_it():
    steering = Trio(control={"max_speed": 1}).a.steering
    steering.drive((3, 0), 1.0, 0.0)
    steering.advance(0.0)
    radius = math.hypot(2 / 3, 4 / 3)
    assert math.hypot(*steering.reference.cruise) + steering.reference.turn_rate * radius == pytest.approx(
        0.8
    )
    assert steering.reference.cruise[0] / steering.reference.turn_rate == pytest.approx(3)


def test_the_velocity_is_along_the_formations_own_axes():
    steering = Trio(control={"max_speed": 1, "heading": math.pi / 2}).a.steering
    steering.drive((0.2, 0), 0.0, 0.0)
    steering.advance(0.0)
    np.testing.assert_allclose(steering.reference.cruise, [0, 0.2], atol=1e-12)


def test_the_operator_outranks_a_manoeuvre_on_every_robot_until_letting_go():
    """Only b hears the operator, and all play the manoeuvre."""
    trio = Trio(control={"max_speed": 1})

    def play(operator_steers):
        if operator_steers:
            trio.agents["b"].steering.drive((0, 0.2), 0.0, trio.time, Source.OPERATOR)
        for agent in trio.agents.values():
            agent.steering.drive((0.3, 0), 0.0, trio.time, Source.MANOEUVRE)

    def cruises():
        return [
            (agent.world.reference.source, *agent.world.reference.cruise) for agent in trio.agents.values()
        ]

    trio.run(8, lambda: play(False))
    trio.run(2 * PERIOD, lambda: play(True))
    for _ in range(30):
        trio.run(PERIOD, lambda: play(True))
        assert cruises() == [(Source.OPERATOR, 0, 0.2)] * 3
    trio.run(0.6, lambda: play(False))
    assert cruises() == [(Source.MANOEUVRE, 0.3, 0)] * 3

"""Both ends of a link act on one vector."""

import math

import numpy as np
import pytest
from trio import Trio

from relfc_ros.agent import status
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.safety.checks.failures import FailedCheck, root_causes
from relfc_ros.agent.swarm.notices import Cause
from relfc_ros.sensing.frames import yaw_rotation

PLACES = {"a": np.array([0.0, 0]), "b": np.array([2.0, 0]), "c": np.array([0.0, 2])}


class Skewed(Trio):
    """Starts formed. Robot c's sightings are turned by `angle`."""

    angle = 0.0

    def __init__(self, **options):
        super().__init__(**options)
        self.positions = dict(PLACES)

    def measurement(self, name):
        measurement = super().measurement(name)
        turn = yaw_rotation(self.angle * (name == "c"), 3)
        return measurement._replace(values=measurement.values @ turn.T)

    def states(self):
        return [agent.state for agent in self.agents.values()]

    def net_command(self):
        return np.linalg.norm(np.sum([step.command.velocity for step in self.steps.values()], axis=0))


@pytest.mark.parametrize("agreement", [True, False])
def test_the_commands_cancel_only_with_agreement(agreement):
    trio = Skewed(control={"agreement": agreement, "gain": 0.2, "max_speed": 1})
    trio.angle = 0.1
    trio.run(8)
    unagreed = 0.2 * 0.1 * math.hypot(2, 4)  # gain · angle · |Σ (pⱼ - p_c)|
    assert trio.net_command() == pytest.approx(0 if agreement else unagreed, abs=0.004)


def test_a_robot_that_sees_nobody_is_placed_by_those_that_see_it():
    trio = Skewed(sensor={"field_of_view": 1.0})
    trio.positions["a"] = np.array([-0.3, -0.3])
    seeing = trio.measurement
    trio.measurement = lambda name: seeing(name)._replace(
        **({"neighbours": [], "kinds": [], "values": np.empty((0, 3))} if name == "a" else {})
    )
    trio.run(8)
    assert trio.positions["b"] - trio.positions["a"] == pytest.approx([2, 0], abs=0.01)
    assert trio.a.state == State.ACTIVE and status.sees_nobody(trio.a)


def test_a_wrong_heading_is_reported_before_arming_and_arming_moves_nothing():
    trio = Skewed(armed=False)
    trio.angle = math.radians(31)
    trio.run(1)
    assert trio.states() == [State.DISARMED] * 3
    for agent in trio.agents.values():
        assert [check.problem for check in agent.failed_checks] == ["c's heading is 31° from the others'."]
        agent.arm(True)
    trio.run(1)
    assert trio.states() == [State.FAULT] * 3
    assert all((trio.positions[name] == place).all() for name, place in PLACES.items())


def test_a_failed_check_holds_until_it_is_mended_and_the_robots_are_armed_again():
    trio = Skewed()
    trio.angle = 1.0
    trio.run(1)
    trio.angle = 0.0
    trio.run(3)
    assert trio.states() == [State.FAULT] * 3 and trio.a.failed_checks
    for agent in trio.agents.values():
        agent.arm(True)
    trio.run(3)
    assert trio.states() == [State.ACTIVE] * 3 and not trio.a.failed_checks


def test_the_checks_can_be_turned_off():
    trio = Skewed(safety={"checks": False})
    trio.angle = 1.0
    trio.run(2)
    assert trio.states() == [State.ACTIVE] * 3


def test_a_driver_that_sends_each_reading_several_times_is_not_frozen():
    trio = Trio()

    def repeat():
        for age in (0.02, 0.01):
            reading = trio.measurement("a")
            trio.a.receive_measurement(reading._replace(stamp=reading.stamp - age), trio.time)

    trio.run(6, repeat)
    assert trio.a.state == State.ACTIVE


def test_a_symptom_is_not_reported_beside_its_cause():
    heading, pair = FailedCheck(Cause.HEADING, "c", 0.5), FailedCheck(Cause.HEADING, "c", 0.6, "a")
    assert root_causes([FailedCheck(Cause.BASE, "a", 0.1), pair, heading, heading]) == [heading]

"""Arming, the stop, and every other reason to stand: for each, the stop and then the recovery."""

import math

import numpy as np
import pytest
from trio import MOVING, PERIOD, Trio

from relfc_ros.agent.agent import Agent
from relfc_ros.agent.broadcast import State
from relfc_ros.estimation.joint import JointFilter
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.sightings import Measurement


def test_a_robot_waits_for_its_first_sightings():
    trio = Trio()
    trio.blind = {"a"}
    assert trio.run(1) == (State.WAITING, False)
    trio.blind = set()
    assert trio.run(0.05)[1] is False  # a lone sighting might be an outlier
    assert trio.run(0.1)[1] is True


def test_stale_sensing_stops_a_robot_within_the_timeout_and_a_period():
    trio = Trio()
    assert trio.run(1) == MOVING
    trio.blind = {"a"}
    assert trio.run(0.45) == MOVING
    assert trio.run(0.1) == (State.BLIND, False)
    trio.blind = set()
    assert trio.run(0.1)[1] is True


def test_too_uncertain_an_estimate_stops_a_robot():
    trio = Trio(safety={"max_uncertainty": 0.05, "sensor_timeout": 60}, disturbance={"sigma": 0.02})
    assert trio.run(1) == MOVING
    trio.blind = {"a"}
    assert trio.run(3) == MOVING  # on its neighbours' estimates of it
    trio.blind = set("abc")
    assert trio.run(3) == (State.UNCERTAIN, False)
    trio.blind = set()
    assert trio.run(1)[1] is True


def test_a_stale_heading_stops_a_robot():
    trio = Trio(heading={"source": "imu"})

    def orient():
        for agent in trio.agents.values():
            agent.receive_attitude(Attitude(trio.time, (0, 0, math.pi / 2)), trio.time)

    assert trio.run(2, orient) == MOVING
    (x, y), linear, _ = trio.steps["a"].command
    np.testing.assert_allclose(linear, [y, -x])
    assert trio.run(0.6) == (State.BLIND, False)
    assert trio.run(2, orient) == MOVING


@pytest.mark.parametrize("symptom", ["raises", "NaN"])
def test_an_internal_error_stops_a_robot_until_it_is_armed_again(symptom):
    broken = []

    class Brittle(JointFilter):
        def predict(self, duration, motion, doubt=None):
            if broken and symptom == "raises":
                raise ZeroDivisionError
            super().predict(duration, motion * (math.nan if broken else 1), doubt)

    trio = Trio(custom=Brittle)
    assert trio.run(1) == MOVING
    broken.append(True)
    assert trio.run(0.05) == (State.FAULT, False)
    assert np.isfinite(trio.steps["a"].estimate.positions).all()
    broken.clear()
    assert trio.run(1) == (State.FAULT, False)
    for agent in trio.agents.values():
        agent.arm(True)
    assert trio.run(1) == MOVING


def test_a_stop_spreads_and_stays_latched_and_clearing_it_moves_nothing():
    trio = Trio(armed=False)
    assert trio.run(1) == (State.DISARMED, False)
    for agent in trio.agents.values():
        agent.arm(True)
    assert trio.run(1) == MOVING
    trio.agents["b"].stop(True)  # the only one to hear it
    assert trio.run(0.1) == (State.STOPPED, False)
    trio.a.arm(True)
    assert trio.run(0.5) == (State.STOPPED, False)
    trio.agents["a"] = trio.a = Agent(trio.scenario.plan("a"), boot_id=2, armed=True)
    assert trio.run(0.2) == (State.STOPPED, False)
    trio.agents["c"].stop(False)
    assert trio.run(0.5) == (State.DISARMED, False)


def test_the_last_message_is_a_zero_command():
    trio = Trio()
    assert trio.run(1) == MOVING
    command, broadcast, _ = trio.a.shut_down(trio.time)
    assert (command.linear, broadcast.velocity, broadcast.state) == ([0, 0], [0, 0], State.SHUTDOWN)


def test_a_stop_is_obeyed_however_late_it_is_passed_on():
    trio = Trio()
    trio.run(1)
    trio.mute = {"b", "c"}
    trio.agents["b"].stop(True)
    trio.run(PERIOD)
    late = trio.steps["b"].broadcast
    assert trio.run(3)[0] == State.DEGRADED
    trio.a.receive_broadcast("b", late, trio.time)
    assert trio.run(PERIOD) == (State.STOPPED, False)


def test_sightings_that_the_gate_rejects_do_not_count_as_fresh():
    trio, angles = Trio(), iter(2.4 * np.arange(100))
    assert trio.run(1) == MOVING
    trio.blind = {"a"}

    def scatter():
        good, angle = trio.measurement("a"), next(angles)
        wrong = good.values + 5 * np.array([math.cos(angle), math.sin(angle), 0])
        trio.a.receive_measurement(good._replace(values=wrong), trio.time)

    assert trio.run(0.6, scatter) == (State.BLIND, False)


@pytest.mark.parametrize(("sensor", "outcome"), [({}, (State.BLIND, False)), ({"field_of_view": 1}, MOVING)])
def test_an_empty_measurement_keeps_alive_only_a_sensor_with_a_blind_side(sensor, outcome):
    trio = Trio(sensor=sensor)
    assert trio.run(1) == MOVING
    trio.blind = {"a"}

    def see_nobody():
        trio.a.receive_measurement(Measurement(trio.time, [], [], np.empty((0, 3))), trio.time)

    assert trio.run(1, see_nobody) == outcome


def test_disarming_stops_a_robot_at_once_and_arming_starts_it_from_rest():
    trio = Trio(control={"max_speed": 1, "max_acceleration": 0.5})
    assert trio.run(1.5) == MOVING
    assert math.hypot(*trio.steps["a"].command.velocity) > 0.5
    trio.a.arm(False)
    assert trio.run(PERIOD) == (State.DISARMED, False)
    trio.a.arm(True)
    trio.run(PERIOD)
    assert math.hypot(*trio.steps["a"].command.velocity) == pytest.approx(0.5 * PERIOD)

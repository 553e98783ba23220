"""Every reason to stand but the operator's stop: for each, the stop and then the recovery."""

import math

import numpy as np
import pytest
from trio import MOVING, PERIOD, Trio

from relfc_ros.agent.broadcast import State
from relfc_ros.estimation.base import Estimate
from relfc_ros.estimation.baselines import LatestSighting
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

    class Brittle(LatestSighting):
        def estimate(self):
            if broken and symptom == "raises":
                raise ZeroDivisionError
            positions, covariances = super().estimate()
            return Estimate(positions * (math.nan if broken else 1), covariances)

    trio = Trio(custom=Brittle)
    assert trio.run(1) == MOVING
    broken.append(True)
    assert trio.run(0.05) == (State.FAULT, False)
    assert np.isfinite(trio.steps["a"].estimate.positions).all()
    broken.clear()
    assert trio.run(1) == (State.FAULT, False)
    trio.arm()
    assert trio.run(1) == MOVING


def test_the_last_message_is_a_zero_command():
    trio = Trio()
    assert trio.run(1) == MOVING
    command, broadcast, *_ = trio.a.shut_down(trio.time)
    assert (command.linear, broadcast.velocity, broadcast.state) == ([0, 0], [0, 0], State.SHUTDOWN)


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
    trio = Trio(control={"max_speed": 1, "max_acceleration": 0.5, "safe_distance": 0})
    assert trio.run(1.5) == MOVING
    assert math.hypot(*trio.steps["a"].command.velocity) > 0.5
    trio.a.arm(False)
    assert trio.run(PERIOD) == (State.DISARMED, False)
    trio.a.arm(True)
    trio.run(PERIOD)
    assert math.hypot(*trio.steps["a"].command.velocity) == pytest.approx(0.5 * PERIOD)


def test_a_robot_that_hears_no_neighbour_stands_until_it_hears_one():
    trio = Trio()
    assert trio.run(1) == MOVING
    trio.apart = {"a"}
    assert trio.run(trio.scenario.settings.safety.link_timeout + 2 * PERIOD) == (State.PAUSED, False)
    assert trio.run(5) == (State.PAUSED, False)
    assert trio.agents["b"].state == State.DEGRADED
    trio.apart = set()
    assert trio.run(1)[1] is True


@pytest.mark.parametrize(("on_silence", "is_driving"), [("stand", False), ("continue", True)])
def test_a_steered_swarm_stands_when_the_radio_dies_unless_it_is_set_to_go_on(on_silence, is_driving):
    trio = Trio(safety={"on_silence": on_silence})
    trio.run(1)
    trio.mute = set("abc")
    trio.run(3, lambda: [agent.steering.drive([0.05, 0], 0, trio.time) for agent in trio.agents.values()])
    assert [any(step.command.linear) for step in trio.steps.values()] == [is_driving] * 3


def test_the_others_go_on_without_a_robot_that_can_send_but_not_hear():
    trio = Trio()
    trio.a.receive_broadcast = lambda *_: None
    assert trio.run(4) == (State.PAUSED, False)
    assert trio.agents["b"].state == State.DEGRADED and not trio.agents["b"].world.present[0]


@pytest.mark.parametrize("growth", [0.01, 0.05, 0.5])
def test_a_growing_backlog_counts_as_age(growth):
    trio, queue = Trio(), []
    assert trio.run(1) == MOVING
    trio.blind, began = {"a"}, trio.time

    def deliver_late():
        queue.append((trio.time + growth * (trio.time - began), trio.measurement("a")))
        while queue and queue[0][0] <= trio.time:
            trio.a.receive_measurement(queue.pop(0)[1], trio.time)

    assert trio.run(0.2 / growth, deliver_late)[0] == State.ACTIVE
    trio.run(0.7 / growth, deliver_late)
    for _ in range(20):
        assert trio.run(1, deliver_late) == (State.BLIND, False)
    trio.blind = set()
    assert trio.run(1)[0] >= State.JOINING

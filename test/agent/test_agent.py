"""One agent's safety: for each fault, the stop and then the recovery."""

import math

import numpy as np
import pytest
from support import scenario_of

from relfc_ros.agent.agent import Agent
from relfc_ros.agent.broadcast import State
from relfc_ros.estimation.kalman import JointFilter
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.sightings import Invalid, Measurement

PERIOD, MONTHS = 0.05, 1e7
TRIANGLE = {
    "agents": {"a": [0, 0], "b": [2, 0], "c": [0, 2]},
    "edges": "all",
    "shapes": {"row": {"shape": "line"}},
}


class Trio:
    """Three agents in a world without noise. Their clocks and messages can be tampered with."""

    def __init__(self, armed=True, custom=None, control=None, **sections):
        control = {"law": "displacement", "max_speed": 0.1} | (control or {})
        self.scenario = scenario_of(TRIANGLE, control=control, **sections)
        self.agents = {name: Agent(self.scenario.plan(name), 1, armed, custom) for name in "abc"}
        self.positions = {"a": np.array([-3.0, -3]), "b": np.array([4.0, 0]), "c": np.array([0.0, 4])}
        self.time, self.offsets = 1000.0, dict.fromkeys("abc", 0.0)
        self.blind, self.mute, self.steps = set(), set(), {}
        self.a = self.agents["a"]

    def measurement(self, name):
        others = [other for other in "abc" if other != name]
        values = np.array([[*(self.positions[other] - self.positions[name]), 0] for other in others])
        return Measurement(self.time + self.offsets[name], others, [0, 0], values)

    def run(self, seconds, each=lambda: None):
        for _ in range(round(seconds / PERIOD)):
            self.time += PERIOD
            for name, step in self.steps.items():
                self.positions[name] = self.positions[name] + PERIOD * np.array(step.command.velocity)
            each()
            for name, agent in self.agents.items():
                if name not in self.blind:
                    agent.receive_measurement(self.measurement(name), self.time + self.offsets[name])
            self.steps = {
                name: agent.step(self.time + self.offsets[name]) for name, agent in self.agents.items()
            }
            for name, agent in self.agents.items():
                for sender in set("abc") - self.mute - {name}:
                    agent.receive_broadcast(
                        sender, self.steps[sender].broadcast, self.time + self.offsets[name]
                    )
        return self.a.state, any(self.steps["a"].command.linear)

    def error(self):
        truth = self.measurement("a").values[:, :2]
        return np.abs(self.steps["a"].estimate.positions - truth).max()


MOVING = (State.ACTIVE, True)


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


@pytest.mark.parametrize("kind", ["jrkf", "nrkf"])
@pytest.mark.parametrize("offset", [0.3, 5, -7, MONTHS])
def test_clocks_apart_do_not_harm_the_estimate(kind, offset):
    trio = Trio(estimator={"kind": kind}, control={"max_speed": 1})
    trio.offsets["b"] = offset
    assert trio.run(2) == MOVING
    assert trio.error() < 0.01


@pytest.mark.parametrize("who", ["a", "b"])
@pytest.mark.parametrize("jump", [-100, 100, MONTHS])
def test_a_clock_that_jumps_does_not_harm_the_estimate(who, jump):
    """A jump back in its own time is what a looping bag gives an agent."""
    trio = Trio(estimator={"kind": "nrkf"})
    trio.run(1)
    trio.offsets[who] = jump
    for _ in range(40):
        trio.run(PERIOD)
        assert trio.error() < 0.1
    assert trio.run(1) == MOVING


def test_a_replayed_measurement_does_not_keep_a_robot_going():
    trio = Trio()
    trio.run(1)
    trio.blind, last = {"a"}, trio.measurement("a")
    assert trio.run(5, lambda: trio.a.receive_measurement(last, trio.time)) == (State.BLIND, False)
    assert set(trio.a.dropped) == {"duplicate", "too late"}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"values": np.array([[1, math.nan, 0], [1, 0, 0]])}, "NaN or huge value"),
        ({"values": np.full((2, 3), 1e200)}, "NaN or huge value"),
        ({"values": np.ones(5)}, "arrays of unequal length"),
        ({"covariances": np.ones(9)}, "arrays of unequal length"),
        ({"covariances": np.tile(-np.eye(3), (2, 1, 1))}, "invalid covariance"),
        ({"covariances": np.ones((2, 3, 3))}, "invalid covariance"),
        ({"covariances": np.full((2, 3, 3), math.nan)}, "invalid covariance"),
        ({"covariances": np.tile(np.tri(3) + np.eye(3), (2, 1, 1))}, "invalid covariance"),
        ({"neighbours": ["b", "z"]}, "unknown name"),
        ({"neighbours": ["b", "a"]}, "unknown name"),
        ({"kinds": [0, 9]}, "unknown kind"),
        ({"kinds": [2, 2], "values": -np.ones((2, 3))}, "negative range"),
        ({"neighbours": ["b"] * 600, "kinds": [0] * 600, "values": np.ones((600, 3))}, "oversized array"),
    ],
)
def test_a_bad_measurement_is_dropped_whole_and_counted(change, reason):
    trio = Trio()
    trio.run(1)
    bad = trio.measurement("a")._replace(**{"values": np.ones((2, 3))} | change)
    trio.a.receive_measurement(bad, trio.time)
    assert trio.run(0.1) == MOVING
    assert trio.a.dropped == {reason: 1}
    assert trio.error() < 1e-5


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"fingerprint": 1}, "another scenario"),
        ({"velocity": [math.nan, 0]}, "NaN or huge value"),
        ({"measured_velocity": [math.inf, 0]}, "NaN or huge value"),
        ({"echoes": [math.nan] * 4}, "NaN or huge value"),
        ({"velocity": [1, 2, 3]}, "array of the wrong size"),
        ({"state": 99}, "unknown state"),
        ({"frame": [0, 1, 1, 1, 1]}, "invalid frame"),
        ({"steering": [math.nan] * 15}, "invalid steering"),
        ({"steering": [9.0] * 15}, "invalid steering"),
        ({"steering": []}, "invalid steering"),
        ({"sightings": [0.0] * 10_000}, "oversized array"),
        ({"sightings": [0, 0, 2, math.nan, 0, 1, 0, 0, 1]}, "NaN or huge value"),
        ({"sightings": [0, 7, 2, 0, 0, 1, 0, 0, 1]}, "invalid shared sighting"),
        ({"sightings": [0, 0, 2, 0, 0]}, "invalid shared sighting"),
        ({"sightings": [0, 0, 2, 0, 0, -1, 0, 0, 1]}, "invalid covariance"),
        ({"sequence": 20}, "duplicate"),
        ({"stamp": 990.0}, "too late"),
    ],
)
def test_a_bad_broadcast_is_dropped_whole_and_counted(change, reason):
    trio = Trio(estimator={"kind": "nrkf"})
    trio.run(1)
    bad = trio.steps["b"].broadcast._replace(**{"sequence": 999, "velocity": [5.0, 5.0]} | change)
    trio.a.receive_broadcast("b", bad, trio.time)
    assert trio.run(0.1) == MOVING
    assert trio.a.dropped == {reason: 1}
    assert trio.error() < 1e-5


def test_a_flood_is_cut_to_a_bounded_queue_and_crowds_out_no_one_else():
    trio = Trio()
    trio.run(1)

    def flood():
        for _ in range(1000):
            trio.a.receive_measurement(trio.measurement("a")._replace(stamp=0.0), trio.time)

    assert trio.run(1.5, flood) == MOVING
    assert trio.a.dropped["queue full"] > 0.9 * 30_000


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
    assert b.heading > 0.25
    assert trio.a.steering.heading == pytest.approx(b.heading, abs=0.005)
    np.testing.assert_allclose(trio.a.steering.shares, b.shares, atol=0.05)
    trio.run(15)
    np.testing.assert_allclose(trio.a.steering.shares, [0, 2], atol=1e-3)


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


def test_robots_with_different_scenarios_stand_still_and_do_not_chase_each_other():
    trio = Trio()
    other = scenario_of(TRIANGLE, control={"law": "displacement", "heading": 1})
    trio.agents["a"] = trio.a = Agent(other.plan("a"), 1, armed=True)
    assert trio.run(2) == (State.PAUSED, False)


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


@pytest.mark.parametrize(("lateness", "state"), [(0.2, State.DEGRADED), (3, State.JOINING)])
def test_a_robot_joins_only_a_swarm_that_has_gone_on_without_it(lateness, state):
    trio = Trio(armed=False)
    trio.run(0.5)
    for name in "bc":
        trio.agents[name].arm(True)
    trio.run(lateness)
    trio.a.arm(True)
    assert trio.run(PERIOD) == (state, True)

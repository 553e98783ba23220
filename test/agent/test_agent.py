"""One agent under bad clocks and bad messages."""

import math

import numpy as np
import pytest
from trio import MOVING, PERIOD, Trio

from relfc_ros.agent.broadcast import FrameClaim, Report, SharedSighting, State
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.control.reference import Orders
from relfc_ros.control.targets import ShapeFit

MONTHS = 1e7
SEEN = SharedSighting("c", 0.0, [0.0, 0.0], [1.0, 0.0, 0.0, 1.0])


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
    assert set(trio.a.inbox.dropped) == {"duplicate", "too late"}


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
    assert trio.a.inbox.dropped == {reason: 1}
    assert trio.error() < 1e-5


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"fingerprint": 1}, "another scenario"),
        ({"velocity": [math.nan, 0]}, "NaN or huge value"),
        ({"measured_velocity": [math.inf, 0]}, "NaN or huge value"),
        ({"velocity": [1, 2, 3]}, "array of the wrong size"),
        ({"state": 99}, "unknown state"),
        ({"neighbours": {"a": Report(echo_stamp=math.nan)}}, "NaN or huge value"),
        ({"formation_frame": FrameClaim(fit=ShapeFit(0.0, False, (1.0,)))}, "invalid frame"),
        ({"orders": Orders()}, "invalid steering"),
        ({"notices": [Notice(Cause.HELD, "b", 2.0, hops=3)]}, "invalid notice"),
        ({"sightings": [SEEN] * 1000}, "oversized array"),
        ({"sightings": [SEEN._replace(value=[math.nan, 0])]}, "NaN or huge value"),
        ({"sightings": [SEEN._replace(robot="z")]}, "invalid shared sighting"),
        ({"sightings": [SEEN._replace(age=-1.0)]}, "invalid shared sighting"),
        ({"sightings": [SEEN._replace(covariance=[1])]}, "invalid shared sighting"),
        ({"sightings": [SEEN._replace(covariance=[-1, 0, 0, 1])]}, "invalid covariance"),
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
    assert trio.a.inbox.dropped == {reason: 1}
    assert trio.error() < 1e-5


def test_a_flood_is_cut_to_a_bounded_queue_and_crowds_out_no_one_else():
    trio = Trio()
    trio.run(1)

    def flood():
        for _ in range(1000):
            trio.a.receive_measurement(trio.measurement("a")._replace(stamp=0.0), trio.time)

    assert trio.run(1.5, flood) == MOVING
    assert trio.a.inbox.dropped["queue full"] > 0.9 * 30_000

"""The operator's stop among real agents: no order of events releases it, and none moves a robot after it."""

import pytest
from trio import MOVING, PERIOD, Trio

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.swarm.stops import Stop, StopRecord


@pytest.fixture
def trio():
    trio = Trio()
    assert trio.run(1) == MOVING
    return trio


def test_a_stop_spreads_and_stays_latched_and_clearing_it_moves_nothing(trio):
    trio.stop(True, "b")
    assert trio.run(0.1) == (State.STOPPED, False)
    trio.arm()
    assert trio.run(0.5) == (State.STOPPED, False)
    trio.restart("a", armed=True)
    assert trio.run(0.2) == (State.STOPPED, False)
    trio.stop(False, "c")
    assert trio.run(0.5) == (State.DISARMED, False)
    trio.arm()
    assert trio.run(0.5)[1] is True


@pytest.mark.parametrize("restarts", [False, True])
def test_an_old_clear_does_not_release_a_new_stop(trio, restarts):
    trio.apart = {"a"}
    for stopped in (True, True, False):
        trio.stop(stopped, "bc")
        trio.run(0.5)
    trio.arm()
    if restarts:
        trio.restart("a")
    trio.run(0.5)
    trio.stop(True, "a")
    trio.apart = set()
    trio.run(2 * PERIOD)
    assert trio.states() == {State.STOPPED}
    trio.run(5)
    assert trio.states() == {State.STOPPED}


def test_robots_that_missed_a_stop_and_its_clear_disarm_on_learning_of_it(trio):
    trio.apart = {"b", "c"}
    trio.stop(True, "a")
    trio.run(1)
    trio.stop(False, "a")
    trio.run(1)
    assert trio.agents["b"].state == State.DEGRADED
    trio.apart = set()
    trio.run(2 * PERIOD)
    assert trio.states() == {State.DISARMED}


def test_a_neighbours_message_alone_disarms_a_robot_however_late_it_comes(trio):
    trio.mute = {"b"}
    trio.stop(True, "b")
    trio.run(PERIOD)
    late = trio.steps["b"].broadcast
    assert trio.run(3) == (State.DEGRADED, True)
    trio.a.receive_broadcast("b", late, trio.time)
    assert trio.run(PERIOD) == (State.DISARMED, False)


def test_a_robot_of_another_scenario_obeys_the_stop(trio):
    other = Trio(control={"rate": 10})
    other.agents["b"].stops.obey(True, other.time)
    trio.a.stops.merge(other.agents["b"].stops.stops)
    assert trio.run(PERIOD) == (State.STOPPED, False)


def test_a_clear_that_keeps_coming_does_not_release_a_later_stop():
    record = StopRecord("a", 1)
    record.obey(True, 0.0)
    clear = [stop.as_cleared for stop in record.stops]
    record.merge(clear)
    assert not record.is_latched
    record.obey(True, 1.0)
    record.merge(clear)
    assert record.is_latched


@pytest.mark.parametrize("period", [0.05, 1.0])
def test_nor_does_a_false_that_a_publisher_keeps_repeating(period):
    record = StopRecord("a", 1)
    record.obey(True, 0.0, sequence=1)
    record.obey(False, 1.0, sequence=1)
    assert not record.is_latched
    record.obey(True, 1.01, sequence=2)
    for number in range(2, 30):
        record.obey(False, 1.0 + (number - 1) * period, sequence=number)
        assert record.is_latched
    record.obey(False, 40.0, sequence=30)
    assert not record.is_latched


def test_one_publisher_can_stop_and_clear_as_fast_as_it_likes():
    record = StopRecord("a", 1)
    for number, stopped in enumerate([False, True, False, True, True, False, False, True, False], start=1):
        record.obey(stopped, 0.01 * number, number)
        assert record.is_latched == stopped


@pytest.mark.parametrize("cleared", [5, 2**32 - 1])
def test_a_clear_of_stops_that_were_never_issued_does_not_swallow_the_next(cleared):
    record = StopRecord("a", 1)
    record.merge([Stop("a", 1, 0, cleared)])
    record.obey(True, 0.0)
    assert record.is_latched and all(stop.issued < 2**32 for stop in record.stops)

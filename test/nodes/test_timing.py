"""When a polled message is taken to have come, and when an agent steps."""

import time
from types import SimpleNamespace

import numpy as np
import pytest
from lab import Lab

from relfc_ros.agent.io.wire import seconds
from relfc_ros.sensing.clocks import ForeignClock

pytestmark = pytest.mark.ros


@pytest.mark.parametrize(
    ("received", "waited"),
    [
        pytest.param(99.97, 0.03, id="Fast DDS"),
        pytest.param(0.0, 0.0, id="Cyclone DDS on Humble"),
        pytest.param(100.001, 0.0, id="a clock that was set back"),
    ],
)
def test_a_message_is_never_dated_before_it_came(received, waited):
    from relfc_ros.nodes.support.timing import time_waited

    assert time_waited(received, 100.0) == pytest.approx(waited)


@pytest.mark.parametrize(
    ("received", "published", "waited"),
    [
        pytest.param(99.97, 99.96, 0.03, id="Fast DDS"),
        pytest.param(0.0, 99.96, 0.04, id="Cyclone DDS on Humble"),
        pytest.param(100.0001, 99.96, 0.04, id="Cyclone DDS later, which gives the time of the take"),
        pytest.param(0.0, 97.0, None, id="and a sensor whose clock is behind"),
        pytest.param(0.0, 103.0, None, id="or ahead"),
        pytest.param(0.0, 0.0, None, id="no times at all"),
        pytest.param(40.0, 40.0, None, id="a clock that has just jumped"),
    ],
)
def test_only_a_believable_time_moves_the_phase(received, published, waited):
    from relfc_ros.nodes.support.timing import known_wait

    info = {"received_timestamp": round(received * 1e9), "source_timestamp": round(published * 1e9)}
    assert known_wait(info, 100.0, 0.1) == pytest.approx(waited)


@pytest.mark.wall_clock
def test_two_agents_in_one_process_each_come_to_step_just_after_their_own_sensor(ros, start, tmp_path):
    from relfc_ros.msg import ControlInput, RelativeMeasurements

    lab, period, sensed = Lab(ros, start, tmp_path), 0.2, {"a": [], "b": []}
    sensors = {
        name: ros.node.create_publisher(RelativeMeasurements, f"/{name}/measurements", 1) for name in sensed
    }
    steps = {name: ros.collect(ControlInput, f"/{name}/control_input") for name in sensed}
    for name in sensed:
        lab.agent(name)
    ros.wait_for(lambda: all(len(own) > 1 for own in steps.values()), "the agents")
    # On the timers that they started with, these would wait for 0.8 and 0.4 periods.
    due = {name: seconds(steps[name][-1].stamp) + lag * period for name, lag in (("a", 0.2), ("b", 0.6))}

    def sense():
        for name, sensor in sensors.items():
            if time.time() >= due[name] + len(sensed[name]) * period:
                sensor.publish(RelativeMeasurements())
                sensed[name].append(time.time())

    def is_in_phase(name):
        stamps, measured = np.array([seconds(step.stamp) for step in steps[name]]), sensed[name][-5:-1]
        waits = [(stamps[stamps > each] - each).min(initial=period) for each in measured]
        return len(waits) == 4 and max(waits) < period / 4

    ros.node.create_timer(0.002, sense)
    ros.wait_for(lambda: all(map(is_in_phase, sensed)), "the steps to follow the sensors", timeout=20)


def test_data_that_overtakes_the_simulators_clock_does_not_make_all_later_data_late():
    from relfc_ros.nodes.support.timing import ClockGate

    gate, clock, taken = ClockGate(), ForeignClock(window=0.5), []

    def take(item, now):
        taken.append((item.stamp, now, clock.timely(item.stamp, now, now)))

    gate.put(SimpleNamespace(stamp=11.0), take)
    for now in (10.0, 10.5, 11.0):
        gate.release(now)
    for stamp in (11.1, 1.7e9):  # the second is of another clock, and is not waited for
        gate.put(SimpleNamespace(stamp=stamp), take)
    gate.release(11.1)
    assert taken == [(11.0, 11.0, 11.0), (11.1, 11.1, 11.1), (1.7e9, 11.1, 11.1)]

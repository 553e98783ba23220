"""The phase of an agent's steps, on made-up times of arrival. Times are in control periods."""

import numpy as np
import pytest

from relfc_ros.nodes.support.step_phase import StepPhase

PERIOD, EPOCH = 0.05, 1.8e9  # s
STEPS, SETTLED = 800, 60
STARTS = (0.0, 0.01, 0.26, 0.5, 0.74, 0.99)


def sensor(interval=1.0, jitter=0.0, burst=(0.0,), loss=0.0):
    random = np.random.default_rng(1)
    times = (np.arange(0.0, STEPS, interval)[:, None] + burst).ravel()
    times += random.normal(0, jitter, len(times))
    return np.sort(times[random.random(len(times)) >= loss])


def steps_for(arrivals, start):
    """As with a ROS timer, the next step is fixed already when a step has taken its messages."""
    phase, steps, taken = StepPhase(PERIOD), [start, start + 1], 0
    while steps[-2] < STEPS:
        come = np.searchsorted(arrivals, steps[-2], "right")
        for arrival in arrivals[taken:come]:
            phase.note(EPOCH + arrival * PERIOD)
        taken = come
        steps.append(steps[-1] + phase.interval_after(EPOCH + steps[-1] * PERIOD) / PERIOD)
    return np.array(steps)


def waits(arrivals, steps, since=SETTLED):
    late = arrivals[(arrivals > since) & (arrivals < STEPS)]
    return steps[np.searchsorted(steps, late)] - late


def assert_keeps_the_rate(steps):
    assert np.abs(np.diff(steps) - 1).max() < 0.13
    counts = np.arange(len(steps))
    assert np.all(np.abs(steps - steps[0] - counts) <= 1.001 + 0.005 * counts)


WITH_A_PHASE = {
    "at the control rate": sensor(),
    "at half of it": sensor(2),
    "at a tenth of it": sensor(10),
    "jittery": sensor(jitter=0.05),
    "a slow clock": sensor(1.003),
    "a fast clock": sensor(0.997),
    "a message for each neighbour": sensor(burst=np.arange(6) * 0.03, jitter=0.005),
    "three at once, every third period": sensor(3, burst=(0, 0, 0)),
    "losing half": sensor(loss=0.5, jitter=0.02),
}
WITHOUT = {
    "a little slower": sensor(1.015),
    "a little faster": sensor(0.985),
    "19 Hz": sensor(20 / 19),
    "15 Hz": sensor(20 / 15),
    "30 Hz": sensor(20 / 30),
    "100 Hz": sensor(0.2),
    "at random": sensor(jitter=5),
    "a flood": sensor(0.02, jitter=0.02),
}


@pytest.mark.parametrize("name", WITH_A_PHASE)
def test_from_any_start_the_median_wait_falls_well_under_a_quarter_period(name):
    for start in STARTS:
        steps = steps_for(WITH_A_PHASE[name], start)
        median, tail = np.percentile(waits(WITH_A_PHASE[name], steps), [50, 90])
        assert median < 0.15 and tail < 0.25
        assert_keeps_the_rate(steps)


@pytest.mark.parametrize("name", WITHOUT)
def test_a_sensor_with_no_phase_to_follow_waits_about_as_long_as_on_a_fixed_timer(name):
    for start in STARTS[::3]:
        steps = steps_for(WITHOUT[name], start)
        assert waits(WITHOUT[name], steps).mean() < 0.6  # over all its phases, a fixed timer gives 0.5
        assert_keeps_the_rate(steps)


def test_a_silent_sensor_leaves_the_steps_alone():
    assert np.diff(steps_for(np.empty(0), 0.3)) == pytest.approx(1, abs=1e-12)
    assert np.diff(steps_for(sensor(jitter=0.05)[:100], 0.3))[150:] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("jump", [0.1, 0.5, 0.9])
def test_it_follows_a_sensor_that_restarts_at_another_phase(jump):
    arrivals = sensor(jitter=0.01)
    arrivals[300:] += jump
    assert np.median(waits(arrivals, steps_for(arrivals, 0.5), since=340)) < 0.1


@pytest.mark.parametrize("delay", [0.2, 0.7])
def test_a_sensor_that_answers_each_command_cannot_drag_the_rate_along(delay):
    phase, steps = StepPhase(1.0), [0.0, 1.0]
    for _ in range(2000):
        phase.note(steps[-2] - 1 + delay)
        steps.append(steps[-1] + phase.interval_after(steps[-1]))
    assert_keeps_the_rate(np.array(steps))

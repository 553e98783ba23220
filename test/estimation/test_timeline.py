"""Late and missing data."""

import numpy as np
import pytest
from filter_support import move
from hypothesis import given, settings
from hypothesis import strategies as st

from relfc_ros.estimation.base import Model
from relfc_ros.estimation.building import plain_filter
from relfc_ros.estimation.history import History
from relfc_ros.estimation.inputs import InputHistory
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.tags import Tags
from relfc_ros.estimation.timeline import Timeline
from relfc_ros.sensing.sightings import Invalid, Sightings

PERIOD = 0.05
MODEL = Model(np.zeros((3, 2)), 1e-3 * np.eye(3), initial_sigma=1.0)


def history():
    return InputHistory(2, PERIOD, 0.8, longest_hold=0.5)


def timeline():
    motions = History([history() for _ in range(3)], Tags())
    return Timeline(plain_filter("jrkf", MODEL), motions, 0.0, 0.5, 300), motions


def sighting(target, value):
    return from_common_frame(Sightings((0,), (target,), np.array([value]), 0.01 * np.eye(2)[None]), 2)


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_data_that_arrives_late_gives_the_result_of_data_in_order(seed):
    random, verdicts, steps = np.random.default_rng(seed), [], 40
    velocities, values = random.normal(size=(steps, 3, 2)), random.normal(size=(steps, 2))
    offsets, targets = random.uniform(0.001, 0.049, steps), random.integers(1, 3, steps).tolist()
    in_order, (late, motions), events = plain_filter("jrkf", MODEL), timeline(), []

    def add_input(robot, *command):
        late.rerun_after(motions.inputs[robot].add(*command, None))

    for k in range(steps):
        relative = velocities[k, 1:] - velocities[k, 0]
        move(in_order, offsets[k], relative * offsets[k])
        in_order.update(sighting(targets[k], values[k]))
        move(in_order, PERIOD - offsets[k], relative * (PERIOD - offsets[k]))
        events.append(
            (k * PERIOD, late.add_sightings, (k * PERIOD + offsets[k], sighting(targets[k], values[k])))
        )
        events += [(k * PERIOD, add_input, (r, k * PERIOD, velocities[k, r].tolist(), k)) for r in range(3)]
    arrivals = [time + random.uniform(PERIOD, 0.45) for time, *_ in events]
    for arrival, (_, add, arguments) in sorted(zip(arrivals, events), key=lambda pair: pair[0]):
        add(*arguments)
        verdicts += late.advance(min(arrival, steps * PERIOD))[1]
    last, _ = late.advance(steps * PERIOD)
    np.testing.assert_allclose(last.state.mean, in_order.state.mean, atol=1e-9)
    np.testing.assert_allclose(last.state.covariance, in_order.state.covariance, atol=1e-9)
    assert len(verdicts) == steps


def test_a_sighting_older_than_the_window_is_refused():
    late, _ = timeline()
    late.advance(2.0)
    late.add_sightings(1.6, sighting(1, [1.0, 0]))
    with pytest.raises(Invalid, match="too late"):
        late.add_sightings(1.4, sighting(1, [1.0, 0]))


def test_a_missing_command_decays_by_a_fifth_each_step_and_grows_doubtful():
    inputs = history()
    inputs.add(0.0, [1.0, 0.0], 1, None)
    moves, doubts = zip(*(inputs.displacement(k * PERIOD, (k + 1) * PERIOD) for k in range(5)))
    np.testing.assert_allclose(np.array(moves)[:, 0], PERIOD * 0.8 ** np.arange(5))
    assert doubts[0] == 0
    assert np.all(np.diff(doubts) > 0)


def test_a_missing_command_decays_toward_the_formations_velocity():
    inputs = history()
    inputs.add(0.0, [0.3, 0.0], 1, [0.3, 0.0])
    np.testing.assert_allclose(inputs.displacement(0, 0.5)[0], [0.15, 0])


@pytest.mark.parametrize(("first", "second", "held"), [(1, 2, True), (1, 3, False), (None, None, True)])
def test_a_command_holds_until_the_next_unless_one_was_lost_between(first, second, held):
    inputs = history()
    inputs.add(0.0, [1.0, 0.0], first, None)
    inputs.add(0.3, [0.0, 0.0], second, None)
    moved, doubt = inputs.displacement(0, 0.3)
    assert (moved[0] == pytest.approx(0.3), doubt == 0) == (held, held)


def test_a_displacement_does_not_depend_on_what_was_asked_before():
    random, asked, added = np.random.default_rng(0), history(), []
    steps = [step for step in range(80) if random.random() > 0.2]
    for step in sorted(steps, key=lambda step: step + random.uniform(0, 6)):
        added.append((step * PERIOD, random.normal(size=2).tolist(), step, None))
        asked.add(*added[-1])
        for end in (step + random.uniform(-3, 3, 3)).clip(1) * PERIOD:
            fresh = history()
            for command in added:
                fresh.add(*command)
            assert asked.displacement(0.02, end) == fresh.displacement(0.02, end)

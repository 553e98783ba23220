"""The drift measure, and the warnings about a run."""

import numpy as np
import pytest
from support import scenario_of

from relfc_ros.metrics.scorekeeper import Scorekeeper
from relfc_ros.scenario.lineup import lineup_of

SHAPE = np.array([[0.0, 0], [2, 0], [2, 2], [0, 2]])


def score(velocity, cruise=None, positions=SHAPE, **sections):
    """The result of a minute in which the swarm moves at `velocity(time)`."""
    scenario = scenario_of(**sections)
    keeper, everyone = Scorekeeper(scenario), np.ones(4, bool)
    for time in np.arange(61.0):
        keeper.see(time, positions, everyone, everyone, cruise)
        keeper.sample(time, SHAPE, everyone, [])
        positions = positions + velocity(time)
    return keeper.result(lineup_of(scenario))


def test_a_perfect_shape_that_moves_has_drifted():
    result = score(lambda _: [0.03, 0.04])
    assert result.summary()["formation_error"] < 1e-6
    assert result.summary()["drift"] == pytest.approx(3.0)
    assert "1.50 m that nobody commanded" in result.warnings["wandered"]


def test_commanded_motion_and_the_first_half_do_not_count():
    assert score(lambda _: [0.1, 0.01], cruise=[0.1, 0]).drift == pytest.approx(0.6)
    result = score(lambda time: [0.1 * (time < 30), 0])
    assert result.drift == pytest.approx(0) and not result.warnings


def test_robots_that_touch_are_reported():
    crowded = np.array([[0.0, 0], [0.1, 0], [2, 2], [0, 2]])
    assert score(lambda _: [0, 0], positions=crowded).warnings["touched"].startswith("Robots touched")
    near = score(lambda _: [0, 0], positions=3 * crowded, control={"safe_distance": 0.4})
    assert list(near.warnings) == ["too close"]

"""The limit on a robot that knows a neighbour's range, and only roughly its direction."""

import numpy as np
import pytest

from relfc_ros.api import load_scenario
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.control.limits.ranges import RangeLimit
from relfc_ros.estimation.base import Estimate

LIMIT = RangeLimit(load_scenario("cold_start").settings)
NOBODY = Estimate(np.empty((0, 2)), np.empty((0, 2, 2)))


def ranged(distance, direction):
    return Surroundings(NOBODY, ranges=np.array([distance]), directions=np.array([direction]))


def test_a_robot_backs_away_from_a_near_neighbour_and_may_leave_at_will():
    barrier = LIMIT.rows(ranged(0.7, [0.0, 1.0]))
    assert barrier.nearest(np.array([0.0, 0.07]))[1] < -0.05
    assert barrier.nearest(np.array([0.05, -0.2])) == pytest.approx([0.05, -0.2])


def test_with_no_direction_it_only_slows():
    around = ranged(0.7, [0.0, 0.0])
    assert 0 < LIMIT.top_speed(around) < 0.1
    assert LIMIT.rows(around).nearest(np.array([0.0, 0.07])) == pytest.approx([0.0, 0.07])


def test_a_far_neighbour_bars_no_way():
    around = ranged(3.0, [0.0, 1.0])
    assert LIMIT.rows(around) is None and LIMIT.top_speed(around) > 0.22

"""Commands for a base that cuts them off as a TurtleBot3's driver does: `int(value * 100)`."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from relfc_ros.control.bases.base import Command
from relfc_ros.control.bases.rounding import Rounding
from relfc_ros.settings.robot import ControlSettings

CONTROL = ControlSettings(max_speed=0.295, max_turn_rate=2.84, resolution=0.01)


def made(commands):
    rounding = Rounding(CONTROL, 2)
    sent = (rounding.apply(Command([speed, 0], [speed, 0], turn_rate)) for speed, turn_rate in commands)
    return np.array([(int(each.linear[0] * 100), int(each.turn_rate * 100)) for each in sent]) / 100


@given(st.lists(st.tuples(st.floats(0.001, 0.28), st.floats(-2.8, -0.001)), min_size=1, max_size=50))
def test_the_base_makes_the_whole_way_and_is_never_ahead(commands):
    behind = np.cumsum(commands - made(commands), axis=0) * (1, -1)
    assert behind.min() > -1e-6 and behind.max() < 0.01


def test_a_multiple_stays_whole_the_limit_holds_and_a_zero_is_a_zero():
    assert made([(0.29, -0.57), (0.295, 0.005), (0.295, 0), (0, 0.005)]).tolist() == [
        [0.29, -0.57],
        [0.29, 0],
        [0.29, 0],
        [0, 0],
    ]

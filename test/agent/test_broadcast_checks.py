"""The checks on a neighbour's message, also after good ones have come."""

import math

import pytest
from trio import Trio

from relfc_ros.agent.broadcast import Broadcast
from relfc_ros.agent.broadcast_checks import BroadcastChecker
from relfc_ros.sensing.sightings import Invalid

CHECKED_ELSEWHERE = {"sightings", "steering"}


@pytest.fixture(scope="module")
def good():
    trio = Trio()
    trio.run(0.5)
    return trio.steps["b"].broadcast


def test_any_array_that_changes_to_a_wrong_size_is_refused(good):
    arrays = {name for name in Broadcast._fields if type(getattr(good, name)) is list} - CHECKED_ELSEWHERE
    assert len(arrays) >= 15
    for name in arrays:
        checker = BroadcastChecker(2)
        checker.check(good, 2)
        with pytest.raises(Invalid, match="wrong size"):
            checker.check(good._replace(**{name: [1.0] * 11}), 2)


@pytest.mark.parametrize("name", ["estimate_variances", "sighting_variances", "sighting_ages"])
def test_a_spread_may_be_infinite_but_not_negative_or_nan(good, name):
    checker = BroadcastChecker(2)
    checker.check(good._replace(**{name: [math.inf, 1.0]}), 2)
    for bad in ([1.0, math.nan], [math.nan, 1.0], [math.inf, -math.inf], [1.0, -1.0]):
        with pytest.raises(Invalid, match="NaN"):
            checker.check(good._replace(**{name: bad}), 2)

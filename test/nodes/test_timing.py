"""When a polled message is taken to have come."""

import pytest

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

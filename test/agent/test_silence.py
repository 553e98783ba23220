"""How long a neighbour may be silent."""

import pytest

from relfc_ros.agent.swarm.silence import SilenceLimit


def limit_after(gaps, delay=0.0):
    limit = SilenceLimit(link_timeout=1.0, period=0.1)
    for gap in gaps:
        limit.note(gap, delay)
    return limit.seconds


def test_a_good_link_keeps_the_timeout_even_after_an_outage():
    assert limit_after([0.1] * 200, delay=0.3) == pytest.approx(1.3, abs=0.01)  # from when it was sent
    assert limit_after([0.1] * 200 + [60.0]) == 1.0


def test_a_lossy_link_gets_time_for_a_run_of_losses_but_no_more_than_three_timeouts():
    assert limit_after([0.1, 0.3] * 300, delay=0.3) == pytest.approx(0.3 + 2.0, abs=0.05)  # 0.5²⁰ ≈ 1e-6
    assert limit_after([1.0] * 300) == 3.0

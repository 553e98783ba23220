"""Which orders on /formation/arm count, for an agent that started at the time 100."""

import pytest
from trio import Trio

from relfc_ros.agent.safety.arming import ArmOrders
from relfc_ros.agent.safety.reasons import UNWATCHED


def verdicts(began, period, connected, orders=None, has_counts=True, messages=30, backlog=0):
    """Of a publisher that repeats from `began` on, and is heard from `connected` on."""
    orders = orders or ArmOrders(100.0)
    orders.note_publishers(1, connected)
    first = max(0, -int((began - connected) // period))
    return [
        orders.is_new(max(began + n * period, connected + backlog), n * period, n + 1 if has_counts else None)
        for n in range(first, first + messages)
    ]


@pytest.mark.parametrize("period", [0.02, 1, 4])
@pytest.mark.parametrize("connected", [100.1, 130])
@pytest.mark.parametrize("began", [0, 99])
def test_one_that_was_already_repeating_never_arms_however_late_it_is_connected(began, period, connected):
    assert not any(verdicts(began, period, connected))


def test_repeats_that_are_delivered_together_do_not_seem_to_be_quick():
    assert not any(verdicts(98, 0.2, 100.1, backlog=0.5))


@pytest.mark.parametrize("period", [0.05, 1])
def test_one_that_began_later_arms_though_its_first_messages_were_missed(period):
    assert verdicts(101, period, 103)[8]


def test_a_single_message_arms_if_it_is_the_first_or_follows_a_silence():
    assert verdicts(100.5, 1, 100.4)[0]
    orders = ArmOrders(100.0)
    orders.note_publishers(1, 100.2)
    assert orders.is_new(110.0, 0, 57)


def test_a_new_order_arms_beside_an_old_one_that_still_repeats():
    orders = ArmOrders(100.0)
    assert not any(verdicts(0, 1, 100.1, orders, messages=3))
    assert orders.is_new(103.5, 0, 1) and not orders.is_new(104, 104, 105)


def test_without_counts_what_repeats_from_the_start_does_not_arm():
    assert not any(verdicts(0, 1, 101, has_counts=False))
    assert verdicts(110, 1, 110, has_counts=False)[0]


def test_an_arm_that_came_before_the_watchdog_heard_the_agent_is_not_kept():
    agent = Trio(armed=False).a
    agent.interlock.waits.add(UNWATCHED)
    agent.arm(True)
    agent.interlock.waits.clear()
    assert not agent.interlock.armed
    agent.arm(True)
    assert agent.interlock.armed

"""Compares a bag's stamps with its receive times, to tell a simulator's clock from those of real robots.

Real clocks run at the recorder's pace, and may differ from each other. A simulator has one clock for all
topics, which runs at any pace, stands still, and goes back.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.io import topics
from relfc_ros.agent.io.wire import seconds
from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.logs.bags.reader import Bag

CLOCK = "/clock"
TOLERANCE = 0.5  # s by which delays may part stamps of one clock

_SAMPLES = 300  # of each topic
_CANDIDATES = 8  # the busiest topics, of which one stands for the clock
_MOST = 0.75  # of the topics
_DRIFT = 1e-3  # s a second by which real clocks may part
_DATE = 1e8  # s. Later times are dates; earlier ones count from a start.


class Survey(NamedTuple):
    """What a bag's stamps say of their clock."""

    clock_topic: str  # whose stamps best show the clock that most topics share
    is_certain: bool  # the bag bears a simulator's mark
    is_unsteady: bool  # most topics share a clock that does not keep pace with the recorder's
    is_undated: bool  # all topics share a clock that counts from a start, and the recorder's gives dates


def in_seconds(received: int) -> float:
    """Convert a receive time from ns, rounding it just as an equal stamp is rounded."""
    return received // 10**9 + received % 10**9 * 1e-9


def stamps(bag: Bag, names: Collection[str], most: int | None = None) -> Iterator[tuple[str, float, float]]:
    """Yield (topic, receive time, stamp), in s, of the stamped messages, or of about `most` of each topic."""
    counts: Counter[str] = Counter()
    for topic, time, data in bag.messages(names):
        counts[topic] += 1
        total = bag.topics[topic].count
        if most and (counts[topic] - 1) % (total // most + 1) and counts[topic] < total:
            continue
        with suppress(InputError):  # the reading of the log reports it
            message = bag.decode(topic, data)
            stamp = getattr(getattr(message, "header", message), "clock" if topic == CLOCK else "stamp", None)
            if stamp is not None and hasattr(stamp, "nanosec") and seconds(stamp):
                yield topic, in_seconds(time), seconds(stamp)


def survey(bag: Bag, names: Collection[str]) -> Survey | None:
    """Sample the stamps of these topics, and of /clock. Returns None if none has any."""
    rows = defaultdict(list)
    for topic, received, stamp in stamps(bag, {*names, CLOCK}, _SAMPLES):
        rows[topic].append((received, stamp))
    if not rows:
        return None
    samples = {topic: np.array(pairs).T for topic, pairs in rows.items()}
    busiest = sorted(samples, key=lambda topic: (topic != CLOCK, -bag.topics[topic].count))[:_CANDIDATES]
    followers = {
        candidate: [own for own in samples.values() if _follows(own, samples[candidate])]
        for candidate in busiest
    }
    is_clock_used = len(followers.get(CLOCK, ())) >= min(2, len(samples))
    chosen = CLOCK if is_clock_used else max(followers, key=lambda topic: len(followers[topic]))
    received, stamped = samples[chosen]
    share = len(followers[chosen]) / len(samples)
    is_undated = stamped.max() < _DATE < received.max()
    return Survey(
        chosen,
        is_certain=is_clock_used or not received[0] or (is_undated and topics.TRUTH in bag.topics),
        is_unsteady=share >= _MOST and 2 * sum(map(_is_unsteady, followers[chosen])) > len(followers[chosen]),
        is_undated=is_undated and share == 1,
    )


def _follows(own: Array, clock: Array) -> bool:
    """Whether nearly all of a topic's stamps lie between those of `clock` just before and after.

    Each is (2, n): receive times and stamps.
    """
    before = clock[1, np.maximum(np.searchsorted(clock[0], own[0], side="left") - 1, 0)]
    after = clock[1, np.minimum(np.searchsorted(clock[0], own[0], side="right"), clock.shape[1] - 1)]
    outside = np.maximum(np.minimum(before, after) - own[1], own[1] - np.maximum(before, after))
    is_reset = after < before - TOLERANCE  # between the two, so that any stamp may fit
    return bool(np.mean((outside <= TOLERANCE) | is_reset) >= 0.9)


def _is_unsteady(own: Array) -> bool:
    """Whether a topic's stamps part from its receive times for good, or for most of the time."""
    gaps = own[0] - own[1]
    wander = max(gaps[:3].min(), np.median(gaps), gaps[-3:].min()) - gaps.min()
    return bool(wander > TOLERANCE + _DRIFT * np.ptp(own[0]))

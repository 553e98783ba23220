"""Holds back Python's search for reference cycles, where much is allocated and little of it is in a cycle."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_UNCOLLECTED = 100_000  # objects, by which the heap may grow before it is searched


@contextmanager
def collecting_rarely() -> Iterator[None]:
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], _UNCOLLECTED), *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)

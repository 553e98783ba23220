"""The timing of an agent's steps: a steady clock for its own timer, and lock-step with the simulator."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node


def steady_clock(node: Node) -> Callable[[], float]:
    """Return a clock, in s, that starts at the system's time but never jumps with it.

    With `use_sim_time`, it returns the time of /clock instead.
    """
    if node.get_parameter("use_sim_time").value:
        return lambda: node.get_clock().now().nanoseconds * 1e-9
    origin = time.time() - time.monotonic()
    return lambda: origin + time.monotonic()


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> None:
    """Call `callback` every `period` seconds of `steady_clock`."""
    clock = None if node.get_parameter("use_sim_time").value else Clock(clock_type=ClockType.STEADY_TIME)
    node.create_timer(period, callback, clock=clock)


def time_waited(received: float, system_time: float) -> float:
    """How long a message has waited in DDS, in s, from the time of its arrival that `take` gives.

    Cyclone DDS keeps no such time: it gives 0 on Humble, and later the time of the take. Either way the
    message counts as just come, since an arrival that is too early would back-date its stamp.
    """
    return max(system_time - received, 0.0) if received else 0.0


class LockStep:
    """Holds messages back until a step has all of them, so that the order of arrival cannot matter.

    Step k takes `sensors` messages stamped k and, after the first, each neighbour's stamped k - 1.
    """

    def __init__(self, sensors: int, neighbours: int, rate: float, epoch: float) -> None:
        self._sensors, self._neighbours, self._rate, self._epoch = sensors, neighbours, rate, epoch
        self._step = 0
        self._sensed: dict[int, list[Any]] = defaultdict(list)
        self._heard: dict[int, list[Any]] = defaultdict(list)

    def hold(self, stamp: float, delivery: Any, is_broadcast: bool) -> None:
        """Keep `delivery` for the step that its stamp belongs to, if that is the present step or the next."""
        step = round((stamp - self._epoch) * self._rate) + is_broadcast
        if self._step <= step <= self._step + 1:
            (self._heard if is_broadcast else self._sensed)[step].append(delivery)

    def ready(self) -> Iterator[tuple[int, list[Any]]]:
        """Yield the number of each step that can now be taken, with the deliveries that were held for it."""
        while len(self._sensed[self._step]) >= self._sensors:
            step = self._step
            if step and len(self._heard[step]) < self._neighbours:
                return
            self._step += 1
            yield step, self._heard.pop(step, []) + self._sensed.pop(step)

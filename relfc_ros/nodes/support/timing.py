"""Clocks and timers, and the two ways to time an agent's steps: on its own timer, or in lock-step."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.timer import Timer

from relfc_ros.nodes.support.step_phase import StepPhase

_OLDEST = 2.0  # periods that a message can have waited for a step, unless a clock is wrong or the step late
_SAME_TICK, _FARTHEST_AHEAD = 1e-3, 10.0  # s by which a stamp may be ahead of /clock, and is of another clock
_MOST_HELD = 10_000


def steady_clock(node: Node) -> Callable[[], float]:
    """Return a clock, in s, that starts at the system's time but never jumps with it.

    With `use_sim_time`, it returns the time of /clock instead.
    """
    if node.get_parameter("use_sim_time").value:
        return lambda: node.get_clock().now().nanoseconds * 1e-9
    origin = time.time() - time.monotonic()
    return lambda: origin + time.monotonic()


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Timer:
    """Call `callback` every `period` seconds of `steady_clock`."""
    if node.get_parameter("use_sim_time").value:
        return node.create_timer(period, callback)
    return wall_timer(node, period, callback)


def wall_timer(node: Node, period: float, callback: Callable[[], None]) -> Timer:
    """Call `callback` every `period` real seconds, whatever /clock and the system's time do."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def time_waited(received: float, system_time: float) -> float:
    """How long a message has waited in DDS, in s, from the system time in s at which DDS got it.

    Cyclone DDS keeps no such time: it gives 0 on Humble, and later the time of the take. Either way the
    message counts as just come, since an arrival that is too early would back-date its stamp.
    """
    return max(system_time - received, 0.0) if received else 0.0


def known_wait(info: dict[str, Any], polled: float, longest: float) -> float | None:
    """How long a message had waited at the system time `polled`, just before its take, or None if unknown.

    Where the RMW keeps no time of arrival, the time of publication stands in, as a robot's sensor mostly runs
    on the same computer. A time more than `longest` seconds ago is not believed.
    """
    waits = (polled - info[key] * 1e-9 for key in ("received_timestamp", "source_timestamp"))
    return next((wait for wait in waits if 0 <= wait <= longest), None)


class StepTimer:
    """Calls `step` at the control rate, just after the sensor's messages come. `StepPhase` has the logic.

    With `use_sim_time` the phase stays as it is: DDS dates messages by another clock, and /clock may tick
    too seldom for a step to move without being skipped.
    """

    def __init__(self, node: Node, period: float, step: Callable[[], None]) -> None:
        self._period, self._step = period, step
        self._phase = StepPhase(period)
        self._is_fixed = node.get_parameter("use_sim_time").value
        self._timer = steady_timer(node, period, step if self._is_fixed else self._step_and_shift)
        self._began = (0.0, 0.0)  # the present step, by the system's clock and the monotonic one

    def follow(self, info: dict[str, Any]) -> None:
        """Note a sensor's message that the present step has taken. `info` is from `take_with_info`."""
        system_time, now = self._began
        if not self._is_fixed and (wait := known_wait(info, system_time, _OLDEST * self._period)) is not None:
            self._phase.note(now - wait)

    def _step_and_shift(self) -> None:
        """The timer has fixed its next call already, so a new period counts from that one."""
        self._began = (time.time(), time.monotonic())
        self._step()
        due = time.monotonic() + (self._timer.time_until_next_call() or 0) * 1e-9
        self._timer.timer_period_ns = round(self._phase.interval_after(due) * 1e9)


class ClockGate:
    """Holds back messages that have overtaken /clock, until that has reached their stamps.

    On a busy machine /clock can come later than the data. A stamp from the future would be taken for another
    clock's, and all that follows it would seem late for good.
    """

    def __init__(self) -> None:
        self._held: deque[tuple[Any, Callable]] = deque(maxlen=_MOST_HELD)

    def put(self, item: Any, deliver: Callable) -> None:
        """`item` has a `stamp`."""
        self._held.append((item, deliver))

    def release(self, now: float) -> None:
        for _ in range(len(self._held)):
            item, deliver = self._held.popleft()
            if _SAME_TICK < item.stamp - now < _FARTHEST_AHEAD:
                self._held.append((item, deliver))
            else:
                deliver(item, now)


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

"""Plays a scenario's timed manoeuvre by giving the steering commands that an operator would."""

from collections.abc import Callable, Sequence
from typing import Protocol

from relfc_ros.sensing.sightings import SAME_TIME
from relfc_ros.settings.rehearsal import ROBOT_ORDERS, Move


class Steerable(Protocol):
    """The interface through which a `Script` sets a formation's velocity, scale and shape."""

    def drive(self, velocity: Sequence[float], turn_rate: float, now: float) -> None: ...

    def set_scale(self, scale: float) -> None: ...

    def set_shape(self, name: str) -> None: ...


class Script:
    """Plays a list of timed moves to a `Steerable`, each when its time comes."""

    def __init__(self, moves: Sequence[Move]) -> None:
        self._remaining = sorted(moves, key=lambda move: move.at)
        self._velocity: Sequence[float] = (0.0, 0.0, 0.0)
        self._turn_rate = 0.0
        self._was_driving = False
        self.is_travelling = False  # whether the last move that steered was a goal

    @property
    def is_over(self) -> bool:
        """Whether every move has been played and the formation is no longer being driven."""
        return not self._remaining and not self._was_driving

    @property
    def twist(self) -> tuple[Sequence[float], float]:
        """The velocity and the turn rate that now hold."""
        return self._velocity, self._turn_rate

    def play(
        self, elapsed: float, now: float, target: Steerable, call: Callable[[str, str], None]
    ) -> Sequence[float] | None:
        """Give `target` the commands that are due `elapsed` seconds in, and `call` each order with its robot.

        Returns any goal that is due, which takes the place of the velocity.
        `now` is the time on the target's clock. A velocity is repeated at every call, or it would expire.
        """
        goal = None
        while self._remaining and self._remaining[0].at <= elapsed + SAME_TIME:
            move = self._remaining.pop(0)
            self._velocity = self._velocity if move.velocity is None else move.velocity
            self._turn_rate = self._turn_rate if move.turn_rate is None else move.turn_rate
            if move.goal is not None:
                goal, self._velocity, self._turn_rate = move.goal, (0.0, 0.0, 0.0), 0.0
                self.is_travelling, self._was_driving = True, False
            elif self.is_travelling and move.ends_a_trip:
                self.is_travelling, self._was_driving = False, True  # so that even a zero is given once
            if move.scale is not None:
                target.set_scale(move.scale)
            if move.shape is not None:
                target.set_shape(move.shape)
            for order in ROBOT_ORDERS:
                if robot := getattr(move, order):
                    call(order, robot)
        is_driving = any(self._velocity) or bool(self._turn_rate)
        if is_driving or self._was_driving:
            target.drive(self._velocity, self._turn_rate, now)
        self._was_driving = is_driving
        return goal

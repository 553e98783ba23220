"""Commands for a base that cuts off what is finer than its resolution."""

import math

from relfc_ros.control.bases.base import Command, clamped
from relfc_ros.settings.robot import ControlSettings

_ABOVE = 1 + 1e-7  # a multiple, so that the base's own cut leaves it whole


class Rounding:
    """Sends whole multiples, and carries what is cut off over to the next step.

    So a slow robot makes its whole way, and is never ahead of it.
    """

    def __init__(self, control: ControlSettings, dimension: int) -> None:
        self._resolution, self._left_over = control.resolution, [0.0] * (dimension + 1)
        self._fastest = [control.max_speed or math.inf] * dimension + [control.max_turn_rate]

    def apply(self, command: Command) -> Command:
        """`velocity` stays as it is, since that is what the base makes on average."""
        step, wanted = self._resolution, [*command.linear, command.turn_rate]
        rows = zip(wanted, self._left_over, self._fastest)
        due = [value and clamped(value + left_over, fastest) for value, left_over, fastest in rows]
        sent = [math.trunc(value / step * _ABOVE) * step for value in due]
        self._left_over = [value - whole for value, whole in zip(due, sent)]
        *linear, turn_rate = (whole * _ABOVE for whole in sent)
        return Command(command.velocity, linear, turn_rate)

"""Steering that lasts only while an operator holds it."""

from collections.abc import Hashable, Sequence

from relfc_ros.control.steering import LAST_ZEROS

LIFETIME = 0.5  # s for which a page's request to drive holds. The page renews it ten times a second.


class HeldKeys:
    """The direction in which the pages steer. If several do, the one that began last has it."""

    def __init__(self) -> None:
        self._held: dict[Hashable, tuple[Sequence[float], float]] = {}
        self._zeros_due = 0

    def hold(self, page: Hashable, direction: Sequence[float], made: float) -> None:
        """Its time counts from when the page `made` it, so one that the network held up does nothing."""
        self._held[page] = (direction, made + LIFETIME if any(direction) else 0.0)

    def release(self, page: Hashable) -> None:
        self._held.pop(page, None)

    def release_all(self) -> None:
        self._held.clear()

    def to_send(self, now: float) -> Sequence[float] | None:
        """The direction; after that a few zeros; and then None, so that a joystick can steer instead."""
        self._held = {page: held for page, held in self._held.items() if held[1] > now}
        if self._held:
            self._zeros_due = LAST_ZEROS
            return next(reversed(self._held.values()))[0]
        if self._zeros_due:
            self._zeros_due -= 1
            return (0.0, 0.0, 0.0, 0.0)
        return None

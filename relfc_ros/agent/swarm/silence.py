"""Decides how long a neighbour may be silent before it counts as lost."""

import math

_BY_CHANCE = 1e-6  # that so many messages in a row are merely lost
_AVERAGED = 50  # messages that the running means remember
_LONGEST = 3.0  # link timeouts


class SilenceLimit:
    """The limit is `safety.link_timeout`, or up to three times that on a link that loses many messages.

    It counts from when a message was sent, so the link's usual delay is added.

    Each false alarm switches the swarm to its fallback and back, and those switches add up to a drift.
    """

    def __init__(self, link_timeout: float, period: float) -> None:
        self.link_timeout, self._period = link_timeout, period
        self._gap, self._delay = period, 0.0  # running means, in s
        self._count = 1

    def allows(self, silence: float) -> bool:
        """Whether a neighbour that has been silent for so many seconds still counts as there."""
        return silence <= self.link_timeout or silence <= self.seconds

    @property
    def loss(self) -> float:
        """The share of messages that the link has lately lost."""
        return 1 - self._period / max(self._gap, self._period)

    @property
    def seconds(self) -> float:
        loss = self.loss
        in_a_row = math.log(_BY_CHANCE) / math.log(loss) if loss else 0.0
        return self._delay + min(
            max(in_a_row * self._period, self.link_timeout), _LONGEST * self.link_timeout
        )

    def note(self, gap: float, delay: float) -> None:
        """Learn from a message that was sent `gap` after the one before it, and was `delay` late, in s."""
        if gap > _LONGEST * self.link_timeout:  # an outage says nothing of the link's usual losses
            self._delay = delay
            return
        if self._count < _AVERAGED:
            self._count += 1
        weight = 1 / self._count
        self._gap += weight * (gap - self._gap)
        self._delay += weight * (delay - self._delay)

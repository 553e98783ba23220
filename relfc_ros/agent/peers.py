"""What has been heard from one neighbour, and the checks on what it sends."""

import math
from collections.abc import Sequence

import numpy as np

from relfc_ros.agent.broadcast import Broadcast, State
from relfc_ros.control.laws import Frame
from relfc_ros.sensing.clocks import ForeignClock
from relfc_ros.sensing.sightings import SAME_TIME, Invalid

_MAX_SPEED = 1e6  # m/s
_REMEMBERED = 2048


class Seen:
    """Tells a message from its duplicates, in bounded memory."""

    def __init__(self, capacity: int = _REMEMBERED) -> None:
        self._capacity = capacity
        self._keys: dict[object, None] = {}

    def add(self, key: object) -> None:
        if key in self._keys:
            raise Invalid("duplicate")
        self._keys[key] = None
        if len(self._keys) > 2 * self._capacity:
            self._keys = dict.fromkeys(list(self._keys)[self._capacity :])


class Peer:
    """Until it has had time to speak, a neighbour is taken to be there."""

    def __init__(self, numbering: Sequence[int], start: float, window: float, period: float) -> None:
        self.numbering = numbering
        self.clock = ForeignClock(window)
        self.echo = (0.0, 0.0)  # its last stamp, and when that arrived
        self.heard = -math.inf  # when its newest message was sent
        self.silent_since = start
        self.state: int = State.ACTIVE
        self.alarm = 0
        self.last_idle = -math.inf  # when it last said that it was not part of the formation
        self.is_foreign = False  # its last message was of another scenario
        self.frame: Frame | None = None
        self._window = window
        self._echo_index = 2 * (numbering.index(0) - 1)
        self._boot_id: int | None = None
        self._seen = Seen(math.ceil(4 * window / period))

    def check(self, message: Broadcast, fingerprint: int, dimension: int) -> None:
        """Raise Invalid unless the message is well formed, and of this scenario."""
        self.is_foreign = message.fingerprint != fingerprint
        if self.is_foreign:
            raise Invalid("another scenario")
        if (
            len(message.velocity) != dimension
            or len(message.measured_velocity) not in (0, dimension)
            or len(message.echoes) != 2 * (len(self.numbering) - 1)
            or len(message.frame) not in (0, 1 + dimension**2)
        ):
            raise Invalid("array of the wrong size")
        speed = math.hypot(*message.velocity, *message.measured_velocity)
        if not speed < _MAX_SPEED or not math.isfinite(message.stamp + sum(message.echoes)):
            raise Invalid("NaN or huge value")
        if not 0 <= message.state <= State.ACTIVE:
            raise Invalid("unknown state")
        if message.frame:
            matrix = np.clip(np.reshape(message.frame[1:], (dimension, dimension)), -2, 2)
            if not (
                0 <= message.frame[0] < math.inf and abs(matrix @ matrix.T - np.eye(dimension)).max() < 1e-6
            ):
                raise Invalid("invalid frame")

    def sent_at(self, message: Broadcast, arrival: float, now: float) -> float:
        """When the message was sent, by our clock. Raises Invalid for a duplicate or a late one."""
        self._seen.add((message.boot_id, message.sequence))
        if message.boot_id != self._boot_id:
            self._boot_id, self.clock = message.boot_id, ForeignClock(self._window)
        our_stamp, their_arrival = message.echoes[self._echo_index : self._echo_index + 2]
        sent = self.clock.local(message.stamp, arrival, their_arrival - our_stamp if our_stamp else None)
        self.echo = (message.stamp, arrival)
        if now - sent > self._window + SAME_TIME:
            raise Invalid("too late")
        return sent

    def note(self, message: Broadcast, sent: float) -> None:
        """Keep what the message says of the sender, unless a newer one has come already."""
        if sent >= self.heard:
            self.heard = self.silent_since = sent
            self.state, self.alarm = message.state, message.alarm
            if message.state < State.PAUSED:
                self.last_idle = sent
            self.frame = Frame(message.frame[0], tuple(message.frame[1:])) if message.frame else None

"""Simulates a faulty radio link at the receiving end."""

import hashlib
import struct
from typing import Generic, TypeVar

from relfc_ros.sensing.sightings import SAME_TIME
from relfc_ros.settings.rehearsal import LinkSettings
from relfc_ros.settings.robot_settings import RobotSettings

_MAX_IN_FLIGHT = 100_000


Message = TypeVar("Message")


class Radio(Generic[Message]):
    """Loses, delays, reorders and duplicates the messages to one receiver, as the `link` settings say.

    A message's fate depends only on the seed, run, sender, receiver and step, not on the order of arrival.
    """

    def __init__(self, settings: RobotSettings, receiver: str, run: int) -> None:
        self._link, self._period = settings.link, settings.control.period
        self._is_perfect = settings.link == LinkSettings()
        self._key = f"{settings.simulation.seed} {run} {receiver}"
        self._in_flight: list[tuple[float, str, Message]] = []

    def send(self, sender: str, message: Message, step: int, now: float) -> None:
        if self._is_perfect:
            self._in_flight.append((now, sender, message))
        else:
            self._in_flight += [(now + delay, sender, message) for delay in self._delays(sender, step)]
        if len(self._in_flight) > _MAX_IN_FLIGHT:
            del self._in_flight[:-_MAX_IN_FLIGHT]

    def deliver(self, now: float) -> list[tuple[float, str, Message]]:
        """Remove and return the messages that have arrived by `now`, as (arrival time, sender, message)."""
        arrived = [item for item in self._in_flight if item[0] <= now + SAME_TIME]
        self._in_flight = [item for item in self._in_flight if item[0] > now + SAME_TIME]
        return arrived if self._is_perfect else sorted(arrived, key=lambda item: item[0])

    def _delays(self, sender: str, step: int) -> list[float]:
        """Return the delay in s of each copy of a message that arrives: none if lost, two if duplicated."""
        link = self._link
        digest = hashlib.blake2b(f"{self._key} {sender} {step}".encode(), digest_size=20).digest()
        loss, jitter, reordering, duplicate, spread = (word / 2**32 for word in struct.unpack("<5I", digest))
        if loss < link.loss:
            return []
        held_back = (1.5 + 2 * spread) * self._period * (reordering < link.reordering)
        delay = link.delay + jitter * link.jitter + held_back
        return [delay, delay + 2 * spread * self._period] if duplicate < link.duplicates else [delay]

"""The interface of an initialiser."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.base import Block
from relfc_ros.estimation.lifecycle import Tracks
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.state import Motion, State


class Knowledge(NamedTuple):
    """The parts of a filter that an initialiser reads, and may replace."""

    state: State
    tracks: Tracks
    blocks: tuple[Block, ...]


class Initialiser(ABC):
    """Gathers the sightings of robots that a filter has not placed, until it can place them.

    A filter keeps shallow copies of it, so it must replace its attributes, and never change them in place.
    """

    needs_odometry = False  # whether a robot that it has placed is lost when that is broken

    @abstractmethod
    def predict(self, motion: Motion) -> None:
        """Follow the robots through one step."""

    @abstractmethod
    def update(self, sightings: RawSightings, known: Knowledge) -> Knowledge:
        """Take in any batch, and return `known` with the robots that can now be placed."""

    @abstractmethod
    def forget(self, robots: Array) -> None:
        """Drop the past of the robots in an (M + 1,) mask."""

"""What a map means for one swarm: where a robot can pass, what a way costs, and where the shape fits."""

import math
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.limits.obstacles import MARGIN
from relfc_ros.control.limits.speed import SpeedLimit
from relfc_ros.navigation.grid import CELL, Layer, Survey
from relfc_ros.navigation.search import sampled
from relfc_ros.settings.schema import Settings

_FASTEST, _FASTEST_BY_MAP = 1.0, 0.5  # m/s
_GAP = 0.25  # m beyond `safe_distance`
_BLUR, _FAR_BLUR = 0.05, 0.11  # m by which a wall may seem too thick, from close by and from afar
_COMFORT = 0.45  # m of spare clearance, under which a way costs more
_TIGHT, _NEAR_A_WALL, _TOO_NARROW, _UNKNOWN = 20.0, 6.0, 1.5, 0.1  # what each adds to the cost of a metre
_THROUGH = 0.15  # m from an obstacle, within which a line counts as crossing it


class Sizes(NamedTuple):
    """What a planner must know of the robots."""

    clearance: float  # that they keep from obstacles, in m; 0 if none has a laser
    gap: float  # between two in single file, in m
    speed: float  # of the slowest, in m/s

    @staticmethod
    def of(settings: Settings) -> "Sizes":
        distance = max(own.control.obstacle_distance or 0.0 for own in settings.fleet)
        return Sizes(
            distance and distance + MARGIN,
            max(own.control.safe_distance or 2 * distance for own in settings.fleet) + _GAP,
            min(
                _FASTEST_BY_MAP if distance else _FASTEST, *(SpeedLimit(own).speed for own in settings.fleet)
            ),
        )


class Terrain:
    """`costs` are for a metre of way. They keep it in the middle of a door, and where a shape of this
    `radius` fits if that is not much longer. What is unknown is taken to be free.
    """

    def __init__(self, survey: Survey, sizes: Sizes, radius: float) -> None:
        self.survey, self._clearances, self._needed = survey, survey.clearances, sizes.clearance
        spare = survey.clearances.values - sizes.clearance
        costs = 1 + _UNKNOWN * ~survey.is_known + _TIGHT * (spare < 0)
        costs += _NEAR_A_WALL * (1 - spare / _COMFORT).clip(0) ** 2
        costs += _TOO_NARROW * (1 - spare / (radius + _COMFORT / 2)).clip(0, 0.5)
        costs[
            (spare < np.where(survey.is_checked, -_BLUR, -_FAR_BLUR))
            | (survey.clearances.values < 1.2 * CELL)
        ] = math.inf
        self.costs = Layer(survey.clearances.corner, costs)

    def fits(self, centres: Array | complex, places: Array, margin: float = 0.0) -> bool:
        """Whether the shape of these `places` fits at one centre, or at all of an array."""
        return bool(self._fits(np.ravel(centres), places, margin).all())

    def _fits(self, centres: Array, places: Array, margin: float) -> Array:
        """For each centre, whether all places round it have this margin, with nothing in between."""
        shares = np.linspace(0, 1, math.ceil(abs(places).max() / CELL) + 2)
        spokes = self._clearances.at(centres[:, None, None] + np.outer(places, shares))
        return np.all((spokes[..., -1] >= self._needed + margin) & (spokes.min(axis=2) > _THROUGH), axis=1)

    def is_open(self, start: complex, end: complex) -> bool:
        """Whether a robot can drive straight from one place to the other."""
        clearances = self._clearances.at(sampled(np.array([start, end])))
        return bool(clearances.min() >= min(self._needed, clearances[0]))

    def room_near(self, goal: complex, places: Array, margin: float) -> complex | None:
        """The centre nearest to a goal at which the shape fits, on the same side of any wall."""
        for distance in np.arange(0, abs(places).max() + self._needed + 0.5, CELL):
            centres = goal + distance * np.exp(1j * np.arange(0, math.tau, CELL / max(distance, CELL / 6)))
            for centre in centres[self._fits(centres, places, margin)].tolist():
                if (self._clearances.at(sampled(np.array([goal, centre]))[5:]) > _THROUGH).all():
                    return centre
        return None

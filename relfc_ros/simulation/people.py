"""People who walk to and fro in the simulated room. Places are complex numbers."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.navigation.search import along, length
from relfc_ros.scenario.room import Room
from relfc_ros.sensing.planar import as_vectors
from relfc_ros.settings.rehearsal import Person

_HIPS, _SWING, _PACE = 0.09, 0.15, 0.8  # m: from the middle to each leg, to and fro, and for both steps
_BERTH, _FROM_WALLS, _ASIDE = 0.42, 0.2, 0.9  # m from a robot's centre, from obstacles, and from the path
_PATIENCE = 2.0  # s without getting on, after which one turns back


class Walker:
    """Steps round robots where there is room. Otherwise it waits, and then turns back."""

    def __init__(self, person: Person, room: Room) -> None:
        self._person, self._room = person, room
        self._path = np.array([complex(*point) for point in person.path])
        self._along = self._aside = self._walked = self._waited = 0.0
        self._sense = 1.0

    @property
    def legs(self) -> Array:
        """(2,): their centres."""
        swing = _SWING * math.sin(math.tau * self._walked / _PACE)
        return self._place(self._along, self._aside) + np.array([1, -1]) * complex(
            swing, _HIPS
        ) * self._course(self._along)

    def walk(self, elapsed: float, duration: float, robots: Array) -> None:
        """Walk for the `duration` that ends `elapsed` seconds after the start, among these robots."""
        if elapsed < self._person.at:
            return
        step, total, here = (
            self._person.speed * duration,
            length(self._path),
            self._place(self._along, self._aside),
        )
        ahead, back = (
            min(max(self._along + self._sense * step, 0.0), total),
            -math.copysign(min(step, abs(self._aside)) / 2, self._aside),
        )
        nearest = robots[abs(robots - here).argmin()] - here if len(robots) else 1j
        away = -math.copysign(step, (nearest / self._course(self._along)).imag)
        choices = [(ahead, back), (ahead, 0.0), (ahead, away), (self._along, away)]
        free = (each for each in choices if self._is_free(here, each[0], self._aside + each[1], robots))
        there, shift = next(free, (self._along, 0.0))
        self._walked += math.hypot(there - self._along, shift)
        self._waited = self._waited + duration if there == self._along else 0.0
        self._along, self._aside = there, self._aside + shift
        if there == total * (self._sense > 0) or self._waited > _PATIENCE:
            self._sense, self._waited = -self._sense, 0.0

    def _is_free(self, here: complex, distance: float, aside: float, robots: Array) -> bool:
        place = self._place(distance, aside)
        is_clear = (abs(robots - place) >= np.minimum(abs(robots - here), _BERTH)).all()
        has_room = not aside or self._room.clearances(as_vectors(np.array([place])))[0] > _FROM_WALLS
        return bool(is_clear and has_room and abs(aside) < _ASIDE)

    def _place(self, distance: float, aside: float) -> complex:
        return complex(along(self._path, distance)) + 1j * aside * self._course(distance)

    def _course(self, distance: float) -> complex:
        """Averaged over a metre, so that a corner is no jump."""
        behind, ahead = along(self._path, [distance - 0.5, distance + 0.5])
        return complex(np.exp(1j * np.angle(ahead - behind)))

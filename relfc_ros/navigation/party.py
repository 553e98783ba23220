"""The robots of a trip as a planner knows them from their reports, all in one frame."""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components

from relfc_ros.agent.trip import DIRECTIONS, PERIOD, TripReport
from relfc_ros.arrays import Array
from relfc_ros.sensing.planar import as_complex

_SETTLING = 3.0  # s in which good links pull the robots' own ways together
_GOOD = 0.05**2  # m²: the variance of such a link
_FREE = 1e-6  # the weight of a robot's own way, if that says nothing
_LONGEST_GUESS = 0.5  # s for which a robot that is not heard is taken to go on


def is_sound(report: TripReport) -> bool:
    """Whether every array has its size, and every number makes sense."""
    vectors = report.position, report.velocity, report.place, report.steered
    numbers = (number for each in (*vectors, report.centre, report.links, report.laser) for number in each)
    return (
        {*map(len, vectors)} == {2}
        and len(report.centre) in (0, 2)
        and (len(report.laser), len(report.ranges)) in ((0, 0), (2, DIRECTIONS))
        and len(report.links) == 3 * len(report.neighbours)
        and min(report.links[2::3], default=0.0) >= 0
        and math.hypot(report.heading, *numbers) < 1e9
    )


class Party:
    """Each robot's position is its own way plus an offset, and the offsets are fitted to the links.

    The fit is slow, since a way is better than a link at short notice. It keeps the offsets' mean, so the
    frame is as steady as the robots' ways are. The arrays have a row for each of `names`.
    """

    def __init__(self, count: int, silence: float) -> None:
        self._count, self._silence = count, silence  # of the swarm's robots; s after which one is not heard
        self.reports: dict[str, TripReport] = {}
        self.offsets: dict[str, complex] = {}
        self._arrivals: dict[str, float] = {}
        self._tracked: set[str] = set()  # the robots whose offsets are still good
        self.names: list[str] = []
        self.positions = self.velocities = self.places = np.empty(0, dtype=complex)

    @property
    def centre(self) -> complex:
        return complex((self.positions - self.places).mean())

    @property
    def misfit(self) -> float:
        """How far the robot is from its place that is farthest, in m."""
        return float(abs(self.positions - self.places - self.centre).max())

    @property
    def unheard(self) -> set[str]:
        """The robots that take part in the formation, yet not in the trip."""
        return {name for each in self.reports.values() for name in each.neighbours} - self.reports.keys()

    def hear(self, name: str, report: TripReport, now: float) -> None:
        if report.has_left:
            self.reports.pop(name, None)
        else:
            self.reports[name], self._arrivals[name] = report, now
        if report.has_left or report.hindrance:  # it may have been moved
            self._tracked.discard(name)

    def hindrance(self, now: float) -> str:
        """Why the party cannot move just now, if there is anything."""
        reports = self.reports
        for name, report in reports.items():
            if now - self._arrivals[name] > self._silence:
                return f"{name} is not heard"
            if report.hindrance:
                return f"{name} stands, since {report.hindrance}"
        if unheard := self.unheard:
            return f"{min(unheard)} is not heard"
        if len({each.root for each in reports.values()}) > 1:
            return "the robots do not agree on the formation's axes"
        if reports.keys() - self._tracked and connected_components(self._links()[0], directed=False)[0] > 1:
            return "the robots have not all found each other"
        return ""

    def update(self, now: float) -> None:
        """Call it at each step at which there is no hindrance."""
        self.names, reports = list(self.reports), list(self.reports.values())
        ways, self.velocities, places = (
            as_complex(np.array([getattr(each, field) for each in reports]))
            for field in ("position", "velocity", "place")
        )
        ages = np.array([min(now - self._arrivals[name], _LONGEST_GUESS) for name in self.names])
        offsets, ways = self._offsets(ways, ages), ways + self.velocities * ages
        if not self.offsets:  # so that the frame is formation_odom, or else starts at the centre
            centres = [complex(*each.centre) for each in reports if each.centre] or [0j]
            offsets += np.mean(centres) - (ways + offsets - places).mean()
        self.offsets, self._tracked = dict(zip(self.names, offsets.tolist())), set(self.names)
        self.positions = ways + offsets
        self.places = places - places.mean() * (len(places) == self._count)  # which they may not agree on yet

    def _links(self) -> tuple[Array, Array]:
        """(n, n) each: the weight of each robot's link to each other, and its vector."""
        rows = {name: row for row, name in enumerate(self.reports)}
        weights, vectors = np.zeros((len(rows), len(rows))), np.zeros((len(rows), len(rows)), dtype=complex)
        for row, report in enumerate(self.reports.values()):
            for name, (x, y, variance) in zip(report.neighbours, np.reshape(report.links, (-1, 3)).tolist()):
                if name in rows:
                    weights[row, rows[name]], vectors[row, rows[name]] = (
                        _GOOD / (_GOOD + variance),
                        complex(x, y),
                    )
        return weights, vectors

    def _offsets(self, ways: Array, ages: Array) -> Array:
        """By least squares. A link is compared with where both its ends were when it was reported."""
        weights, vectors = self._links()
        gaps = weights * (ways[:, None] + vectors - (ways + self.velocities * (ages - ages[:, None])))
        weights = weights + weights.T
        stiffness = 2 * len(ways) * _SETTLING / PERIOD
        priors = np.array([stiffness if name in self._tracked else _FREE for name in self.names])
        if not self._tracked & set(self.names):  # a robot that is new to the trip does not move the frame
            priors = np.array([_FREE * (1e3 if name in self.offsets else 1) for name in self.names])
        earlier = np.array([self.offsets.get(name, 0j) for name in self.names])
        matrix = np.diag(weights.sum(axis=1) + priors) - weights
        return np.linalg.solve(matrix, priors * earlier + gaps.sum(axis=0) - gaps.sum(axis=1))

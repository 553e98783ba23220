"""A resolved scenario: everything that is decided once, before any agent starts."""

import dataclasses
import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.arrays import Array
from relfc_ros.control.layouts import Layouts
from relfc_ros.control.limits.speed import SpeedLimit
from relfc_ros.control.place import Gains, Place, ShapeSet
from relfc_ros.errors import InputError
from relfc_ros.estimation.base import Model
from relfc_ros.estimation.building import MAX_CENTRAL_ROBOTS, Team
from relfc_ros.estimation.matrices import spatial_kernel
from relfc_ros.formation.design import Design
from relfc_ros.formation.geometry import closest_distance
from relfc_ros.scenario.room import Room
from relfc_ros.settings.defaults import with_defaults
from relfc_ros.settings.kinds import SettingError, merged, parsed, suggestion
from relfc_ros.settings.robot import ESTIMATOR, SensorSettings
from relfc_ros.settings.robot_settings import RobotSettings
from relfc_ros.settings.schema import Settings

_PLACEMENT = 0.04  # rad: the sigma of a robot that is put down facing one way by eye


def shortest_distance(shapes: Mapping[str, Array]) -> float:
    """The least distance between two places of any shape, in m."""
    return min(map(closest_distance, shapes.values()))


@dataclass(frozen=True, eq=False)
class Scenario:
    """A swarm's complete settings, with its shapes, certified design and gains.

    Build one with `load_scenario`. Arrays over the swarm have a row for each robot, in the order of `names`.
    The shapes and the design are over places, each named after the robot that has it at the start.
    """

    source: str  # the file or bundled name
    settings: Settings  # complete: positions, links, weights, leaders and law are all spelled out
    stated: Settings  # the same without the defaults that depend on other keys
    shapes: Mapping[
        str, Array
    ]  # (n, D) each, for the n that are no spares, from its own centre; the nominal one first
    design: Design
    gains: Gains
    notices: tuple[str, ...]
    folder: Path | None = None  # of its file, if the user named that. A class may be imported from there.

    def __post_init__(self) -> None:
        if self.settings.estimator.kind == "crkf" and len(self.names) > MAX_CENTRAL_ROBOTS:
            raise InputError(
                f"{self.source}: crkf serves at most {MAX_CENTRAL_ROBOTS} agents, not {len(self.names)}, "
                "since its cost is cubic in their number. Use nrkf."
            )

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.settings.formation.names

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each agent's row in the arrays over the swarm."""
        return {name: number for number, name in enumerate(self.names)}

    @property
    def nominal(self) -> Array:
        """The positions (n, D) of the nominal shape, in m from its centre."""
        return next(iter(self.shapes.values()))

    @cached_property
    def homes(self) -> Array:
        """(N, D): the same with a point outside the shape for each spare, for what needs a rough distance."""
        spares = np.zeros((len(self.settings.formation.spares), self.dimension))
        if len(spares):
            spacing = shortest_distance(self.shapes)
            spares[:, 0], spares[:, 1] = (
                self.nominal[:, 0].min() - spacing,
                spacing * np.arange(len(spares)),
            )
        return np.concatenate([self.nominal, spares])

    @property
    def dimension(self) -> int:
        return self.nominal.shape[1]

    @cached_property
    def start(self) -> Array:
        """Roughly where the robots are put down, (N, D) in m. By default the members are at the origin."""
        if start := self.settings.formation.start:
            return np.array([start[name] for name in self.names])
        return np.concatenate([np.zeros_like(self.nominal), self.homes[len(self.nominal) :]])

    @cached_property
    def robots(self) -> list[RobotSettings]:
        """Each robot's own settings."""
        settings, usual = self.settings, self.settings.for_robot("")
        return [settings.for_robot(name) if name in settings.robots else usual for name in self.names]

    @cached_property
    def published(self) -> list[tuple[int, int]]:
        """The numbers of each robot and each of its sensors that has a topic, robot by robot."""
        return [(robot, sensor) for robot, own in enumerate(self.robots) for sensor in own.published]

    def can_sense(self, observer: int, target: int) -> bool:
        """Whether one robot has a sensor for another."""
        return bool(self.sensors_for(observer, target))

    def sensors_for(self, observer: int, target: int) -> list[SensorSettings]:
        """Those of one robot's sensors that can sense another."""
        own, theirs = self.robots[observer].carried, self.robots[target].carried
        return [each for number, each in own.items() if number in theirs or not each.needs_its_like]

    @cached_property
    def room(self) -> Room:
        return Room(self.settings.simulation)

    @cached_property
    def layouts(self) -> Layouts | None:
        """The places for any number of members, if the robots choose them."""
        formation, design = self.settings.formation, self.design
        if not self.settings.chooses_places:
            return None
        given: list[Any] = [formation, *formation.shapes.values()]
        return Layouts(
            self.stacked_shapes,
            tuple((each.shape, each.spacing) if each.shape else None for each in given),
            np.array([[self.numbers[name] for name in edge] for edge in design.edges]),
            np.array([design.weights[shape] for shape in self.shapes]),
            self.is_leader[: len(self.nominal)],
        )

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """For each robot, the numbers of those that it tracks. With chosen places that is all others."""
        if self.layouts:
            return [
                [other for other in self.numbers.values() if other != own] for own in self.numbers.values()
            ]
        return [sorted(self.numbers[other] for other in self.design.graph[name]) for name in self.names]

    @cached_property
    def directed_edges(self) -> Array:
        """The observer and target (2, E) of each directed edge, grouped by observer as in the paper."""
        return np.array(
            [(agent, other) for agent, others in enumerate(self.neighbours) for other in others]
        ).T

    @cached_property
    def linked_pairs(self) -> Array:
        """The two robots (L, 2) of each link, the lower number first."""
        observers, targets = self.directed_edges
        return self.directed_edges.T[observers < targets]

    @cached_property
    def is_leader(self) -> Array:
        """A mask (N,) of the leaders at the start."""
        return np.array([name in self.design.leaders for name in self.names])

    @cached_property
    def stacked_shapes(self) -> Array:
        """The positions (S, n, D) of all the shapes, the nominal one first."""
        return np.array(list(self.shapes.values()))

    @cached_property
    def shape_set(self) -> ShapeSet:
        """The summary of all the shapes that an agent needs for steering."""
        stacked = self.stacked_shapes
        gram = np.einsum("and,bnd->ab", stacked, stacked) / len(self.nominal)
        fullest = (
            [self.layouts.places(each, len(self.names)) for each in range(len(stacked))]
            if self.layouts
            else stacked
        )
        radii = [np.linalg.norm(shape, axis=1).max() for shape in fullest]
        return ShapeSet(tuple(self.shapes), gram, np.array(radii))

    @cached_property
    def top_speed(self) -> float | None:
        """The slowest robot's limit in m/s, or None if no robot has a base of its own or a limit."""
        slowest = min(SpeedLimit(own).speed for own in self.settings.fleet)
        return slowest if self.settings.is_mixed and slowest < math.inf else None

    @cached_property
    def fingerprint(self) -> int:
        """A 64-bit hash of what robots must agree on to share a formation. Noise and filters may differ."""
        control, design = self.settings.control, self.design
        words = (self.names, tuple(self.shapes), design.edges, design.leaders, design.law)
        kind = "drifting headings" if self.settings.heading.shared else "own headings"
        headings = () if self.settings.has_compass else (kind,)
        numbers = (control.rate, control.heading, control.gain, control.leader_gain, *headings)
        if self.settings.sensors:  # whose sightings are shared by number
            numbers += tuple(self.settings.sensor_names)  # type: ignore[assignment]
        if self.layouts:
            numbers += (self.layouts.named, self.settings.formation.spares)  # type: ignore[assignment]
        digest = hashlib.blake2b(repr((words, numbers)).encode(), digest_size=8)
        for name, shape in self.shapes.items():
            for values in (shape, design.weights[name]):
                digest.update((np.round(values, 6) + 0.0).astype("<f4").tobytes())
        return int.from_bytes(digest.digest(), "big")

    def model(self, robots: list[int] | None = None) -> Model:
        """Return a filter's model (prior, disturbance and gate) for these robots, or for all of them."""
        settings = self.settings
        chosen = slice(None) if robots is None else robots
        kernel = spatial_kernel(self.homes[chosen], settings.disturbance.correlation_length)
        disturbance = settings.disturbance.sigma**2 * kernel
        gate, heading = settings.estimator.gate or None, settings.heading
        facing = max(heading.sigma, _PLACEMENT) if heading.shared and heading.drift else None
        return Model(self.start[chosen], disturbance, settings.prior_sigma, gate, facing)

    def plan(self, name: str) -> AgentPlan:
        """Return the part of the scenario that the named agent needs, or raise InputError if unknown."""
        if name not in self.numbers:
            raise InputError(f"{self.source}: {name!r} is not an agent. {suggestion(name, self.names)}")
        robots = [self.numbers[name], *self.neighbours[self.numbers[name]]]
        return AgentPlan(
            name=name,
            fingerprint=self.fingerprint,
            heading_offset=self.settings.individual(name).heading_offset,
            settings=self.settings.for_robot(name),
            robots=self.numbers,
            spares=self.settings.formation.spares,
            neighbours=tuple(self.names[robot] for robot in robots[1:]),
            cross_links=self._cross_links(robots[1:]),
            place=self._place(robots),
            layouts=self.layouts,
            reach=self._reach,
            shape_set=self.shape_set,
            gains=self.gains,
            top_speed=self.top_speed,
            model=self.model(robots),
            sensor_yaws=tuple(self._sensor_yaws[robot] for robot in robots),
        )

    @property
    def team(self) -> Team:
        """The whole swarm, as the CRKF needs it. It tracks every robot relative to the first.

        That state is exact, and unlike a state of all edges its covariance is not singular.
        """
        pairs = [(first, other) for first, other in self.linked_pairs.tolist()]
        yaws = np.array(self._sensor_yaws, dtype=float)
        return Team(self.names, self.model(), self.homes, yaws, pairs, is_central=True)

    def with_estimator(self, kind: str | type) -> "Scenario":
        """Return a copy that names this estimator, or raise InputError if it cannot be used."""
        return self._restated({"estimator": {"kind": parsed(ESTIMATOR, kind, "estimator")}})

    def for_physical_robots(self) -> "Scenario":
        """Return the scenario with the defaults that `simulation.model` does without."""
        return self._restated({"simulation": {"model": None}}) if self.settings.simulation.model else self

    def _restated(self, changes: Mapping[str, Any]) -> "Scenario":
        try:
            stated = merged(self.stated, changes)
            settings = with_defaults(stated, shortest_distance(self.shapes))
        except SettingError as error:
            raise InputError(f"{self.source}: {error}") from None
        return dataclasses.replace(self, settings=settings, stated=stated)

    def _place(self, robots: list[int]) -> Place:
        """That of the first of these, at the start."""
        own, *others = names = [self.names[robot] for robot in robots]
        if layouts := self.layouts:
            place = layouts.place(layouts.first_roster(self.names), 0, names, ())
            place.positions[0] = self.homes[robots]  # the filter needs a rough place for the spares too
            return place
        links = [self._links[frozenset((own, other))] for other in others]
        everyone = np.ones(len(robots), dtype=bool)
        weights = np.array([self.design.weights[shape][links] for shape in self.shapes])
        return Place(self.stacked_shapes[:, robots], weights, self.is_leader[robots], everyone, everyone[1:])

    def _cross_links(self, robots: list[int]) -> tuple[tuple[int, int], ...]:
        local = {robot: index for index, robot in enumerate(robots, start=1)}
        return tuple(
            (local[first], local[other])
            for first in robots
            for other in self.neighbours[first]
            if other > first and other in local
        )

    @cached_property
    def _sensor_yaws(self) -> list[tuple[float | None, ...]]:
        return [
            tuple(each.mount.rpy[2] if each.carried else None for each in own.all_sensors)
            for own in self.robots
        ]

    @cached_property
    def _links(self) -> dict[frozenset[str], int]:
        return {frozenset(edge): index for index, edge in enumerate(self.design.edges)}

    @cached_property
    def _reach(self) -> int:
        """A bound on the graph's diameter, with room for a detour round a lost robot."""
        return 2 * max(nx.single_source_shortest_path_length(self.design.graph, self.names[0]).values()) + 2

"""The `formation` section: who is in the swarm, in what shape, and who senses whom."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from relfc_ros.settings.kinds import (
    NAME,
    POSITIVE,
    VECTOR,
    ByForm,
    Choice,
    ListOf,
    MapOf,
    Number,
    Section,
    SettingError,
    setting,
    shown,
    suggestion,
)

MAX_AGENTS = 20_000
MOST_CHOOSING, MOST_CHOOSING_BY_DEFAULT = 30, 12  # robots, each of which then tracks all the others
NOMINAL = "nominal"  # the name by which /formation/shape returns to the first shape

Positions = Mapping[str, tuple[float, ...]]
_POSITIONS = MapOf(NAME, VECTOR, "name: position")
_NAMES = ListOf(NAME, "a list of names")
_SHAPE = Choice("circle", "grid", "wedge", "line", "cube")


class _Edge:
    description = "[a, b] or [a, b, weight]"

    def parse(self, value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple) or len(value) not in (2, 3):
            raise SettingError(f"{shown(value)} cannot be used. Expected {self.description}.")
        return (*map(NAME.parse, value[:2]), *map(Number().parse, value[2:]))


@dataclass(frozen=True, kw_only=True)
class OtherShape:
    """One entry of `formation.shapes`: a further shape that the swarm can change to."""

    agents: Positions | None = setting(_POSITIONS, None, "Every agent's position in this shape, in m.")
    shape: str | None = setting(_SHAPE, None, "A named shape instead. Robots take the nearest places.")
    spacing: float = setting(POSITIVE, 1.0, "The named shape's spacing, in m.")
    weights: tuple[float, ...] | None = setting(
        ListOf(Number(), "a list of numbers"), None, "One for each of `edges`. Designed if absent."
    )

    def __post_init__(self) -> None:
        if self.agents is None and self.shape is None:
            raise SettingError("give either `agents` or `shape`.")


@dataclass(frozen=True, kw_only=True)
class FormationSettings:
    """The `formation` section: the agents, their nominal shape, their links and their leaders."""

    agents: Positions | tuple[str, ...] | None = setting(
        ByForm("name: position, or a list of names", sequence=_NAMES, mapping=_POSITIONS),
        None,
        "Nominal positions in m, 2-D or 3-D. Names alone serve with `shape`, or when the law is none.",
    )
    shape: str | None = setting(_SHAPE, None, "A named shape, in place of positions.")
    count: int | None = setting(
        Number(2, MAX_AGENTS, whole=True), None, "The named shape's number of agents, called r1, r2, ..."
    )
    spacing: float = setting(POSITIVE, 1.0, "The named shape's distance between nearest neighbours, in m.")
    dimension: int | None = setting(
        Number(2, 3, whole=True), None, "Where no position says it: 3 for a cube, otherwise 2."
    )
    edges: str | tuple[tuple[Any, ...], ...] = setting(
        ByForm(
            "auto, all, or a list of [a, b] or [a, b, weight]",
            word=Choice("auto", "all"),
            sequence=ListOf(_Edge()),
        ),
        "auto",
        "The links. Each is sensed, and carries messages, both ways.",
    )
    leaders: tuple[str, ...] | None = setting(
        _NAMES, None, "The D+1 leaders of the affine law, chosen for you if absent; or those of your own law."
    )
    places: str | None = setting(
        Choice("chosen", "fixed"),
        None,
        "Whether the robots [choose their places](members.md#choosing-places). Default: chosen with "
        f"`spares`, and for a named shape of up to {MOST_CHOOSING_BY_DEFAULT} robots, unless `edges`, "
        "`leaders` or `shapes` names robots.",
    )
    spares: tuple[str, ...] = setting(
        _NAMES, (), "Further robots that may join. They start outside the formation."
    )
    sensing_range: float | None = setting(POSITIVE, None, "The longest link, in m.")
    start: Positions | None = setting(
        _POSITIONS, None, "Roughly where the robots are put down, in m. Default: all at the origin."
    )
    shapes: Mapping[str, OtherShape] = setting(
        MapOf(NAME, Section(OtherShape)), {}, "Other shapes that /formation/shape can change to."
    )

    @property
    def names(self) -> tuple[str, ...]:
        """All the robots."""
        return self.members + self.spares

    @property
    def members(self) -> tuple[str, ...]:
        """Those that are in the formation at the start. The places are named after them."""
        if self.agents is not None:
            return tuple(self.agents)
        return tuple(f"r{index + 1}" for index in range(self.count or 0))

    @property
    def has_positions(self) -> bool:
        """Whether there is a nominal shape, given by name or as positions."""
        return self.shape is not None or isinstance(self.agents, Mapping)

    @property
    def axes(self) -> int:
        """The number of dimensions, 2 or 3: as given, or as the positions or the shape imply."""
        if self.dimension:
            return self.dimension
        for positions in (self.agents, self.start):
            if isinstance(positions, Mapping) and positions:
                return len(next(iter(positions.values())))
        return 3 if self.shape == "cube" else 2

    def __post_init__(self) -> None:
        self._check_agents()
        self._check_spares()
        self._check_positions(self.agents, self.members, "agents")
        self._check_positions(self.start, self.names, "start")
        self._check_edges()
        self._check_places(self.leaders or (), "leaders")
        for name, other in self.shapes.items():
            if name == NOMINAL:
                raise SettingError("that is the first shape's name. Choose another.", "shapes", name)
            if other.agents and other.shape and self.places != "chosen":
                raise SettingError("give either `agents` or `shape`.", "shapes", name)
            self._check_positions(other.agents, self.members, "shapes", name, "agents")
            if other.weights and (isinstance(self.edges, str) or len(other.weights) != len(self.edges)):
                raise SettingError("give one weight for each listed edge.", "shapes", name, "weights")

    def check_names(self, names: Iterable[str], *path: str | int) -> None:
        """Refuse a name that is repeated, or is not an agent's."""
        known, seen = set(self.names), set()
        for name in names:
            if name not in known:
                raise SettingError(f"{name!r} is not an agent. {suggestion(name, self.names)}", *path)
            if name in seen:
                raise SettingError(f"{name!r} is used twice. Name each agent once.", *path)
            seen.add(name)

    def _check_agents(self) -> None:
        names = self.members
        if self.shape and isinstance(self.agents, Mapping) and self.places != "chosen":
            raise SettingError("give positions or a named shape, not both.", "shape")
        if not names and self.agents is None:
            raise SettingError("missing. Give `agents`, or a `shape` and a `count`.", "agents")
        if not 2 <= len(names) <= MAX_AGENTS:
            raise SettingError(f"a swarm has 2 to {MAX_AGENTS:,} agents, not {len(names):,}.", "agents")
        if self.count not in (None, len(names)):
            raise SettingError(f"{self.count} does not match the {len(names)} agents named.", "count")
        if "formation" in self.names:
            raise SettingError("'formation' is the operator's namespace. Rename that agent.", "agents")
        self.check_names(names, "agents")

    def _check_spares(self) -> None:
        if doubled := [name for name in self.spares if name in self.members]:
            raise SettingError(f"{doubled[0]!r} is in the formation already. Name a further robot.", "spares")
        self.check_names(self.spares, "spares")
        if self.spares and self.places == "fixed":
            raise SettingError("a spare has no place of its own. Write chosen, or remove `spares`.", "places")
        if (self.spares or self.places == "chosen") and len(self.names) > MOST_CHOOSING:
            problem = f"up to {MOST_CHOOSING} robots choose their places, since each tracks all the others."
            raise SettingError(f"{problem} Remove it.", "spares" if self.spares else "places")

    def _check_places(self, names: Collection[str], *path: str | int) -> None:
        self.check_names(names, *path)
        if spares := [name for name in self.spares if name in names]:
            raise SettingError(f"{spares[0]!r} is a spare, and has no place of its own. Remove it.", *path)

    def _check_positions(self, positions: Any, names: Sequence[str], *path: str) -> None:
        if not isinstance(positions, Mapping):
            return
        (self._check_places if names == self.members else self.check_names)(positions, *path)
        if missing := [name for name in names if name not in positions]:
            raise SettingError(f"{missing[0]!r} has no position. Give one for every agent.", *path)
        axes = self.axes
        for name, position in positions.items():
            if len(position) != axes:
                problem = f"{len(position)} coordinates in a {axes}-D formation. Do not mix dimensions."
                raise SettingError(problem, *path, name)

    def _check_edges(self) -> None:
        if isinstance(self.edges, str):
            return
        if not self.edges:
            raise SettingError("the list is empty. List the links, or write auto.", "edges")
        known, seen = set(self.members), set()
        for index, edge in enumerate(self.edges):
            pair = frozenset(edge[:2])
            if len(pair) < 2 or not pair <= known:
                self._check_places(edge[:2], "edges", index)
            if pair in seen:
                problem = f"{edge[0]} and {edge[1]} are linked twice. One entry serves both ways."
                raise SettingError(problem, "edges", index)
            if len(edge) != len(self.edges[0]):
                raise SettingError("give a weight for every edge, or for none.", "edges", index)
            seen.add(pair)

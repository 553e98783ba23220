"""Turns settings into a scenario: places the shapes, designs and certifies the links, and chooses gains."""

import dataclasses
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.spatial.distance import cdist

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.formation.design import Design, DesignRequest, design
from relfc_ros.formation.shapes import named_shape
from relfc_ros.plugins.class_name import ClassName
from relfc_ros.scenario.gains import choose_gains
from relfc_ros.scenario.observability import check_observable
from relfc_ros.scenario.scenario import Scenario, shortest_distance
from relfc_ros.scenario.warnings import scenario_warnings
from relfc_ros.settings.defaults import with_defaults
from relfc_ros.settings.formation import NOMINAL, FormationSettings, OtherShape
from relfc_ros.settings.kinds import SettingError, merged
from relfc_ros.settings.loader import Overrides, load_settings, scenario_folder
from relfc_ros.settings.robot import LAW
from relfc_ros.settings.schema import Settings

MAX_LINKS = 200  # of one agent, whose filter's cost is cubic in them
_MOST_RANGED = 12  # robots with ranges or lasers that are all linked by default
_MAX_MATCHED = 3000  # robots that are matched to the nearest places of another shape


def load_scenario(source: str | Path = "demo", overrides: Overrides | None = None) -> Scenario:
    """Read, validate and resolve a scenario file or a bundled name.

    `overrides` replace the file's values, as in {"sensor.sigma": 0.1}. Raises InputError.
    """
    return resolve(load_settings(source, overrides), str(source), scenario_folder(source))


def with_law(scenario: Scenario, law: str | type) -> Scenario:
    """The scenario under another law, on the same links. Raises InputError."""
    try:
        stated = merged(scenario.stated, {"control": {"law": LAW.parse(law)}})
    except SettingError as error:
        raise InputError(f"{scenario.source}: law: {error}") from None
    return resolve(stated, scenario.source, scenario.folder)


def resolve(settings: Settings, source: str, folder: Path | None = None) -> Scenario:
    """Build the scenario for validated settings, or raise InputError. `source` names them in messages."""
    try:
        shapes = _shapes(settings.formation)
        chosen = _design(settings, shapes)
        stated = _completed(settings, shapes, chosen)
        settings = with_defaults(stated, shortest_distance(shapes))
        gains = choose_gains(settings, chosen)
        notices = (*chosen.notices, *scenario_warnings(settings, shapes, chosen))
    except SettingError as error:
        raise InputError(f"{source}: {'.'.join(map(str, error.path))}: {error}") from None
    except InputError as error:
        raise InputError(f"{source}: formation: {error}") from None
    centred = {name: shape - shape.mean(axis=0) for name, shape in shapes.items()}
    scenario = Scenario(source, settings, stated, centred, chosen, gains, notices, folder)
    check_observable(scenario)
    return scenario


def _shapes(formation: FormationSettings) -> dict[str, Array]:
    names, dimension = formation.members, formation.axes

    def positions(given: FormationSettings | OtherShape) -> Array:
        if isinstance(given.agents, dict):
            return np.array([given.agents[name] for name in names])
        if given.shape:
            return named_shape(given.shape, len(names), given.spacing, dimension)
        return np.zeros((len(names), dimension))

    shapes = {NOMINAL: positions(formation)}
    for name, other in formation.shapes.items():
        shapes[name] = positions(other) if other.agents else _matched(shapes[NOMINAL], positions(other))
    return shapes


def _matched(first: Array, places: Array) -> Array:
    """Reorder `places` (N, D) so that the squared travel from the positions `first` is least.

    With that assignment, robots that move in straight lines never meet.
    """
    from scipy.optimize import linear_sum_assignment

    if len(first) > _MAX_MATCHED:
        raise SettingError(
            f"give positions; named ones serve up to {_MAX_MATCHED} agents.", "formation", "shapes"
        )
    return places[linear_sum_assignment(cdist(first - first.mean(axis=0), places, "sqeuclidean"))[1]]


def _design(settings: Settings, shapes: dict[str, Array]) -> Design:
    formation, law = settings.formation, settings.control.law
    names, given = formation.members, formation.edges
    edges, weights = None, {name: other.weights for name, other in formation.shapes.items() if other.weights}
    if not isinstance(given, str):
        edges = [(edge[0], edge[1]) for edge in given]
        if len(given[0]) == 3:
            weights[NOMINAL] = tuple(edge[2] for edge in given)
    elif given == "all" or not formation.has_positions or _needs_all_links(settings):
        if len(names) > MAX_LINKS + 1:
            raise SettingError(
                f"all gives each agent over {MAX_LINKS} links. List fewer.", "formation", "edges"
            )
        edges = list(combinations(names, 2))
    if edges:
        graph = nx.Graph()
        graph.add_nodes_from(names)
        graph.add_edges_from(edges)
        for name, links in graph.degree:
            if not 1 <= links <= MAX_LINKS:
                problem = f"{name} has {links} links. Give every agent from 1 to {MAX_LINKS}."
                raise SettingError(problem, "formation", "edges")
        if law == "none":
            unused = {name: np.zeros(len(edges)) for name in shapes}
            return Design("none", graph, tuple(edges), unused, (), 0.0, 0.0, 0.0, ())
    request = DesignRequest(names, shapes, law, edges, weights, formation.leaders, formation.sensing_range)
    if law == "none":
        return dataclasses.replace(design(dataclasses.replace(request, law="displacement")), law="none")
    if isinstance(law, ClassName):
        return dataclasses.replace(_for_own_law(request), law=law)
    if law is None and _lacks_directions(settings) and not (weights or formation.leaders):
        notice = "Chose the displacement law, since it suits robots that sense no direction."
        return dataclasses.replace(
            design(dataclasses.replace(request, law="displacement")), notices=(notice,)
        )
    return design(request)


def _for_own_law(request: DesignRequest) -> Design:
    """The displacement law's links and gains, with any weights and leaders just as they are given."""
    links = design(dataclasses.replace(request, law="displacement", weights={}, leaders=None))
    usual = request.weights.get(NOMINAL, links.weights[NOMINAL])
    weights = {name: np.array(request.weights.get(name, usual)) for name in request.shapes}
    return dataclasses.replace(links, weights=weights, leaders=request.leaders or ())


def _needs_all_links(settings: Settings) -> bool:
    """A robot that senses no direction avoids only linked robots, and a laser names only those."""
    is_possible = len(settings.formation.names) <= _MOST_RANGED and not settings.formation.sensing_range
    return (
        _lacks_directions(settings) or any(each.is_laser for each in settings.all_sensors)
    ) and is_possible


def _lacks_directions(settings: Settings) -> bool:
    return not all(own.senses_directions for own in settings.fleet)


def _completed(settings: Settings, shapes: dict[str, Array], chosen: Design) -> Settings:
    """Return the settings with the design written in, so that loading them again designs nothing."""
    formation, is_affine = settings.formation, chosen.law == "affine"
    is_weighted = is_affine or (
        chosen.law != "none" and any((each != 1).any() for each in chosen.weights.values())
    )
    positions = {
        name: dict(zip(formation.members, map(tuple, shape.tolist()))) for name, shape in shapes.items()
    }
    weights = {name: tuple(values.tolist()) for name, values in chosen.weights.items()} if is_weighted else {}
    chooses = settings.chooses_places  # and so keeps its named shapes, for other numbers of robots
    complete = dataclasses.replace(
        formation,
        agents=positions[NOMINAL] if formation.has_positions else formation.members,
        shape=formation.shape if chooses else None,
        places="chosen" if chooses else None,
        count=None,
        dimension=formation.axes,
        edges=tuple((*edge, w) for edge, w in zip(chosen.edges, weights[NOMINAL]))
        if is_weighted
        else chosen.edges,
        leaders=chosen.leaders or None,
        shapes={
            name: dataclasses.replace(
                other,
                agents=positions[name],
                weights=weights.get(name),
                shape=other.shape if chooses else None,
            )
            for name, other in formation.shapes.items()
        },
    )
    control = dataclasses.replace(settings.control, law=chosen.law)
    if chooses and is_affine:  # the nearest place is a matter of how the shape lies
        control = dataclasses.replace(control, heading=control.heading or 0.0)
    return dataclasses.replace(settings, formation=complete, control=control)

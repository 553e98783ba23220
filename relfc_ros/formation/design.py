"""The entry point of formation design: chooses a law, links, weights and leaders for given positions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.formation.affine import UnsuitableError, design_affine
from relfc_ros.formation.displacement import laplacian_extremes, local_links
from relfc_ros.formation.geometry import Geometry, islands

_MOST_AGENTS_FOR_CHOICE = 40  # a larger swarm gets the affine law only by asking for it


@dataclass(frozen=True)
class DesignRequest:
    """The input to `design`: the shapes, and whichever other choices the user has made.

    Edges must name known agents, with no repeats or self-links.
    """

    names: tuple[str, ...]
    shapes: Mapping[str, Array]  # positions (N, D) in metres; the first shape is the nominal one
    law: str | None = None  # "affine", "displacement", or None to have one chosen
    edges: Sequence[tuple[str, str]] | None = None  # None to have them chosen
    weights: Mapping[str, Sequence[float]] = field(default_factory=dict)  # by shape, one for each edge
    leaders: tuple[str, ...] | None = None
    sensing_range: float | None = None  # metres: no link is longer in any shape


@dataclass(frozen=True)
class Design:
    """A certified formation, for the follower law u_i = gain Σ_j w_ij (z_j - z_i).

    Under the displacement law, read the Laplacian for both the stress matrix and its followers' block.
    """

    law: str
    graph: nx.Graph  # nodes in the order of the names
    edges: tuple[tuple[str, str], ...]  # the given ones first, in their order
    weights: Mapping[str, Array]  # by shape, one for each edge; all ones under the displacement law
    leaders: tuple[str, ...]  # none under the displacement law
    eigenvalue_ratio: float  # of the nominal stress, smallest non-zero over largest; 1 with no followers
    fastest: float  # largest eigenvalue of the followers' block in any shape; 0 with no followers
    slowest: float  # smallest non-zero eigenvalue of that block in any shape; 0 with no followers
    notices: tuple[str, ...]  # sentences for the user


def design(request: DesignRequest) -> Design:
    """Choose whatever the request leaves open and certify the whole, or raise InputError with the cause.

    The result is deterministic. Fed back as a request, it returns unchanged and needs no solver.
    """
    shapes = {shape: np.asarray(points, dtype=float) for shape, points in request.shapes.items()}
    geometry = Geometry(request.names, shapes, request.sensing_range)
    geometry.check_positions()
    links = None if request.edges is None else _check_edges(geometry, request.edges)
    if request.law == "displacement":
        return _displacement(request, geometry, links, [])
    if request.law == "affine":
        return _affine(request, geometry, links, [])
    if request.weights:
        return _affine(request, geometry, links, ["Chose the affine law, since the edges have weights."])
    cause = f"{geometry.count} agents are too many for the affine law to settle quickly on local links"
    if geometry.count <= _MOST_AGENTS_FOR_CHOICE:
        try:
            return _affine(request, geometry, links, ["Chose the affine law, since its stress certifies."])
        except UnsuitableError as error:
            cause = error.cause
    return _displacement(request, geometry, links, [f"Chose the displacement law, since {cause}."])


def _check_edges(geometry: Geometry, edges: Sequence[tuple[str, str]]) -> Array:
    """Convert named edges to links (M, 2), checking that they are in range and connect the swarm."""
    index = {name: agent for agent, name in enumerate(geometry.names)}
    links = np.array([(index[first], index[second]) for first, second in edges], dtype=int).reshape(-1, 2)
    geometry.check_range(links, "the linked agents", "remove that edge")
    parts = islands(geometry.count, links)
    if len(parts) > 1:
        raise InputError(
            f"edges leave the swarm in {len(parts)} islands, with no link from {geometry.listed(parts[0])} "
            "to the rest; add edges that connect them, or use edges: auto"
        )
    return links


def _affine(request: DesignRequest, geometry: Geometry, links: Array | None, notices: list[str]) -> Design:
    free_choice = not (request.law or request.weights or request.leaders)
    found = design_affine(geometry, links, request.weights, request.leaders, only_if_brisk=free_choice)
    certificates = list(found.certificates.values())
    return Design(
        "affine",
        *_named(geometry, found.links),
        weights=found.weights,
        leaders=tuple(geometry.names[leader] for leader in found.leaders),
        eigenvalue_ratio=certificates[0].ratio,
        fastest=max(certificate.fastest for certificate in certificates),
        slowest=min(certificate.slowest for certificate in certificates),
        notices=(*notices, *found.notices),
    )


def _displacement(
    request: DesignRequest, geometry: Geometry, links: Array | None, notices: list[str]
) -> Design:
    if links is None:
        links = local_links(geometry)
    if request.leaders:
        notices.append("The displacement law has no leaders, so those given are not used.")
    if any(weight != 1 for weights in request.weights.values() for weight in weights):
        notices.append("The displacement law weighs all links alike, so the weights given are not used.")
    slowest, fastest = laplacian_extremes(geometry.count, links)
    return Design(
        "displacement",
        *_named(geometry, links),
        weights={shape: np.ones(len(links)) for shape in geometry.shapes},
        leaders=(),
        eigenvalue_ratio=slowest / fastest,
        fastest=fastest,
        slowest=slowest,
        notices=tuple(notices),
    )


def _named(geometry: Geometry, links: Array) -> tuple[nx.Graph, tuple[tuple[str, str], ...]]:
    edges = tuple((geometry.names[first], geometry.names[second]) for first, second in links.tolist())
    graph = nx.Graph()
    graph.add_nodes_from(geometry.names)
    graph.add_edges_from(edges)
    return graph, edges

"""Chooses a sparse set of links for the affine law, by dropping those that carry the least stress."""

from collections.abc import Iterator

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.formation.barrier import MOST_LINKS
from relfc_ros.formation.cliques import clique_stress
from relfc_ros.formation.geometry import Geometry, adjacency, distinct, ranked
from relfc_ros.formation.leaders import leader_links
from relfc_ros.formation.stress import Framework, certify
from relfc_ros.formation.weights import find_stress

_MOST_AGENTS = 120  # a larger swarm keeps the links that it starts with
_START_LINKS = 450  # every pair of 30 agents
_START_LINKS_PER_AGENT = 9
_NEAREST = 4
_BRISK = (30.0, 12.0)  # a stiffness that settles in 12 s at 20 Hz, and an eigenvalue ratio of 1/12
_SLOWDOWN = 1.5  # where even the start is not brisk, fewer links may cost this factor
_ROUGH_GAP = 0.3
_FIRST_CUT = 0.25  # of the links
_SETBACKS = 8


def sparse_links(geometry: Geometry, allowed: Array, leaders: Array) -> Array:
    """Choose a small subset of the `allowed` links (M, 2) that holds every shape.

    The links between leaders are always included. If no subset works, all the links are returned.
    """
    for start in _starts(geometry, allowed, leaders):
        links = distinct(np.vstack([start, leader_links(leaders)]))
        slowness, load = _assess(geometry, links, leaders)
        if np.isfinite(slowness).all():
            break
    if np.isinf(slowness).any() or geometry.count > _MOST_AGENTS:
        return links

    limit = np.maximum(_BRISK, _SLOWDOWN * slowness)
    needed = np.asarray(np.isin(links, leaders).all(axis=1))
    cut, setbacks = _FIRST_CUT, 0
    while setbacks < _SETBACKS:
        dropped = _weakest(geometry, links, load, needed, round(cut * len(links)) or 1)
        if not dropped:
            break
        fewer = np.delete(links, dropped, axis=0)
        slowness, new_load = _assess(geometry, fewer, leaders)
        if (slowness <= limit).all():
            links, load, needed = fewer, new_load, np.delete(needed, dropped)
        else:
            needed[dropped] = len(dropped) == 1
            cut, setbacks = len(dropped) / len(links) / 2, setbacks + 1
    return links


def _assess(geometry: Geometry, links: Array, leaders: Array) -> tuple[Array, Array]:
    """Design rough weights on these links, and return their slowness and each link's load.

    The slowness is (stiffness, 1 / ratio), the worst over the shapes, and is infinite if a shape is not held.
    A link's load (M,) is the sum of its |w| over the shapes.
    """
    slowness, load = np.zeros(2), np.zeros(len(links))
    for points in geometry.shapes.values():
        framework = Framework(points, links)
        weights = find_stress(framework, leaders, _ROUGH_GAP)
        certificate = certify(framework, weights, leaders)
        slowness = np.maximum(
            slowness, np.inf if certificate.fault else (certificate.stiffness, 1 / certificate.ratio)
        )
        load += np.abs(weights)
    return slowness, load


def _starts(geometry: Geometry, allowed: Array, leaders: Array) -> Iterator[Array]:
    """Yield sets of links to start pruning from: the cheapest first, and all the allowed links last."""
    budget = max(_START_LINKS, _START_LINKS_PER_AGENT * geometry.count)
    if budget < min(len(allowed), MOST_LINKS):
        yield _sample(geometry, allowed, budget)
    if len(allowed) > MOST_LINKS:
        stresses = [clique_stress(Framework(points, allowed), leaders) for points in geometry.shapes.values()]
        yield allowed[np.any(stresses, axis=0)]
    yield allowed


def _sample(geometry: Geometry, allowed: Array, budget: int) -> Array:
    """Pick `budget` of the allowed links: each agent's shortest, then a seeded random draw of the rest."""
    places = np.argsort(ranked(geometry.distances()), axis=1)
    near = np.minimum(places, places.T)[tuple(allowed.T)] <= _NEAREST
    lots = np.random.default_rng(0).random(len(allowed))
    return allowed[np.argsort(lots - near)[:budget]]


def _weakest(geometry: Geometry, links: Array, load: Array, needed: Array, most: int) -> list[int]:
    """Return the indices of up to `most` least loaded links that can be dropped together.

    Each agent keeps at least D + 1 links, and most of those it has. Links marked `needed` stay.
    """
    degrees = adjacency(geometry.count, links).getnnz(axis=1)
    spare = np.minimum(degrees - geometry.dimension - 1, 1 + degrees // 3)
    dropped: list[int] = []
    for link in ranked(load + 0.01 * load.max()):  # the offset makes ties of loads that are all but zero
        if len(dropped) < most and not needed[link] and spare[links[link]].min() > 0:
            spare[links[link]] -= 1
            dropped.append(link)
    return dropped

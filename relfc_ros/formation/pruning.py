"""Few links for the affine law: start with many, and drop those that carry the least stress."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.formation.layout import Layout, adjacency, distinct, ranked
from relfc_ros.formation.leaders import leader_links
from relfc_ros.formation.stress import Framework, certify
from relfc_ros.formation.weights import find_stress

_MOST_AGENTS = 120  # a larger swarm takes the links of the direct construction
_START_LINKS = 450  # every pair of 30 agents
_START_LINKS_PER_AGENT = 9
_NEAREST = 4
_BRISK = 30.0  # a stiffness that settles in 12 s at 20 Hz
_SLOWDOWN = 1.5  # where even the start is not brisk, fewer links may cost this factor
_ROUGH_GAP = 0.3
_FIRST_CUT = 0.25  # of the links
_SETBACKS = 8


def sparse_links(layout: Layout, allowed: Array, leaders: Array) -> Array:
    """Few of the `allowed` links, the leaders' among them, that hold every shape; all of them if none do."""
    kept = leader_links(leaders)
    if layout.count > _MOST_AGENTS:
        stiffness, load = _assess(layout, allowed, leaders)
        return distinct(np.vstack([allowed[load > 0], kept])) if stiffness < np.inf else allowed
    links = distinct(np.vstack([_sample(layout, allowed), kept]))
    stiffness, load = _assess(layout, links, leaders)
    if stiffness == np.inf and len(links) < len(allowed):
        links = allowed
        stiffness, load = _assess(layout, links, leaders)
    if stiffness == np.inf:
        return allowed

    limit = max(_BRISK, _SLOWDOWN * stiffness)
    needed = np.isin(links, leaders).all(axis=1)
    cut, setbacks = _FIRST_CUT, 0
    while setbacks < _SETBACKS:
        dropped = _weakest(layout, links, load, needed, int(np.ceil(cut * len(links))))
        if not dropped:
            break
        fewer = np.delete(links, dropped, axis=0)
        stiffness, new_load = _assess(layout, fewer, leaders)
        if stiffness <= limit:
            links, load, needed = fewer, new_load, np.delete(needed, dropped)
        else:
            needed[dropped] = len(dropped) == 1
            cut, setbacks = len(dropped) / len(links) / 2, setbacks + 1
    return links


def _assess(layout: Layout, links: Array, leaders: Array) -> tuple[float, Array]:
    """The worst stiffness over the shapes, and each link's load (M,): its weights' magnitudes, summed."""
    stiffness, load = 0.0, np.zeros(len(links))
    for points in layout.shapes.values():
        framework = Framework(points, links)
        weights = find_stress(framework, leaders, _ROUGH_GAP)
        stiffness = max(stiffness, certify(framework, weights, leaders).stiffness)
        load += np.abs(weights)
    return stiffness, load


def _sample(layout: Layout, allowed: Array) -> Array:
    """As many links as are quick to solve for: each agent's nearest, and a seeded draw of the others."""
    budget = max(_START_LINKS, _START_LINKS_PER_AGENT * layout.count)
    places = np.argsort(ranked(layout.distances()), axis=1)
    near = np.minimum(places, places.T)[tuple(allowed.T)] <= _NEAREST
    lots = np.random.default_rng(0).random(len(allowed))
    return allowed[np.argsort(lots - near)[:budget]]


def _weakest(layout: Layout, links: Array, load: Array, needed: Array, most: int) -> list[int]:
    """The least loaded links that can go together while each agent keeps D + 1, and most of what it has."""
    degrees = adjacency(layout.count, links).getnnz(axis=1)
    spare = np.minimum(degrees - layout.dimension - 1, 1 + degrees // 3)
    dropped: list[int] = []
    for link in ranked(load + 0.01 * load.max()):  # the offset makes ties of loads that are all but zero
        if len(dropped) < most and not needed[link] and spare[links[link]].min() > 0:
            spare[links[link]] -= 1
            dropped.append(link)
    return dropped

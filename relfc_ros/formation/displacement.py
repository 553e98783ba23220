"""Chooses links for the displacement law, and finds their Laplacian's extreme eigenvalues.

No dense N by N matrix is built for a large swarm.
"""

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import eigsh
from scipy.spatial import KDTree

from relfc_ros.arrays import Array
from relfc_ros.formation.geometry import Geometry, adjacency, distinct, islands, ranked

_NEIGHBOURS = 5  # each agent picks this many; with those who pick it, it has about six
_CANDIDATES = 24  # enough to hold every tie for fifth place in a lattice
_BLOCK = 1_000_000  # distances in memory at once
_DENSE_AGENTS = 300  # up to here a dense eigensolver is the quicker


def local_links(geometry: Geometry) -> Array:
    """Choose short links (M, 2) that connect the swarm.

    If the sensing range allows, the swarm stays connected after the loss of any one agent.
    """
    links = connected_links(geometry)
    while len(bypasses := _bypasses(geometry, links)):
        links = distinct(np.vstack([links, bypasses]))
    return links


def connected_links(geometry: Geometry) -> Array:
    """Link each agent to its nearest neighbours, then join any islands by the shortest bridges.

    No link out of an island is shorter than its bridge, so a bridge beyond the range proves the range too
    short, and the longest bridge is the least range that works.
    """
    links = _nearest_links(geometry)
    everyone = np.arange(geometry.count)
    while len(parts := islands(geometry.count, links)) > 1:
        bridges = [_shortest_link(geometry, part, np.delete(everyone, part)) for part in parts[:-1]]
        links = distinct(np.vstack([links, *bridges]))
    geometry.check_range(links, "the swarm falls into islands:", "move the agents closer together")
    return links


def laplacian_extremes(count: int, links: Array) -> tuple[float, float]:
    """Return the algebraic connectivity and the largest eigenvalue of a connected graph's Laplacian."""
    matrix = laplacian(adjacency(count, links)).tocsc()
    if count <= _DENSE_AGENTS:
        eigenvalues = np.linalg.eigvalsh(matrix.toarray())
        return float(eigenvalues[1]), float(eigenvalues[-1])
    start = np.random.default_rng(0).standard_normal(count)
    lowest = eigsh(matrix, k=2, sigma=-1 / count**2, v0=start, tol=1e-8, return_eigenvectors=False)
    highest = eigsh(matrix, k=1, which="LA", v0=start, tol=1e-4, return_eigenvectors=False)
    return float(lowest.max()), float(highest[0])


def _nearest_links(geometry: Geometry) -> Array:
    stacked = np.hstack(list(geometry.shapes.values()))  # near here means near in every shape
    _, nearest = KDTree(stacked).query(stacked, k=min(geometry.count, _CANDIDATES + 1))
    pairs = np.stack(np.broadcast_arrays(nearest[:, :1], np.sort(nearest[:, 1:])), axis=-1)
    chosen = ranked(geometry.lengths(pairs))[:, :_NEIGHBOURS]
    links = np.take_along_axis(pairs, chosen[..., None], axis=1).reshape(-1, 2)
    return distinct(links[geometry.reaches(geometry.lengths(links))])


def _shortest_link(geometry: Geometry, inside: Array, outside: Array) -> Array:
    blocks = np.array_split(inside, 1 + len(inside) * len(outside) // _BLOCK)
    gaps = np.concatenate([geometry.distances(block, outside).min(axis=1) for block in blocks])
    agent = inside[ranked(gaps)[:1]]
    return np.append(agent, outside[ranked(geometry.distances(agent, outside)[0])[0]])


def _bypasses(geometry: Geometry, links: Array) -> Array:
    """Find new links, within range, that bypass the joints: agents whose loss would split the swarm."""
    graph = nx.Graph(links.tolist())
    joints = set(nx.articulation_points(graph))
    parts = list(nx.biconnected_components(graph))
    # Linking a joint's own neighbours is cheap and nearly always enough.
    local = ((part & set(graph[j]), set(graph[j]) - part) for part in parts for j in part & joints)
    # Failing that, a part that hangs on one joint may reach anyone. If none can, some joint must stay.
    anywhere = ((part - joints, set(graph) - part) for part in parts if len(part & joints) == 1)
    for sides in (local, anywhere):
        found = [_shortest_link(geometry, np.array(sorted(a)), np.array(sorted(b))) for a, b in sides]
        bypasses = np.array(found, dtype=int).reshape(-1, 2)
        bypasses = bypasses[geometry.reaches(geometry.lengths(bypasses))]
        if len(bypasses):
            break
    return bypasses

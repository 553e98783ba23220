"""Constructs a stress directly, as a sum of local stresses over cliques of linked agents.

On a clique, the projector I - Q Qᵀ is a semidefinite stress that resists every motion but the affine ones. A
sum of such stresses is in equilibrium and semidefinite, and has full rank once the cliques overlap enough.
"""

import numpy as np
from scipy.linalg import orth

from relfc_ros.arrays import Array
from relfc_ros.formation.geometry import adjacency
from relfc_ros.formation.stress import Framework, certify

_ROUNDS = 5


def clique_stress(framework: Framework, leaders: Array) -> Array:
    """Construct weights (M,) by summing stresses over cliques.

    A link that no clique uses gets zero. The result may fail to certify even where a valid stress exists.

    Each round grows one clique from every agent, larger than in the round before, until the sum certifies.
    """
    count, dimension = framework.points.shape
    linked = adjacency(count, framework.links).toarray() > 0
    generator = np.random.default_rng(0)
    matrix = np.zeros((count, count))
    for extra in range(_ROUNDS):
        for agent in range(count):
            clique = _grow(linked, agent, dimension + 2 + 2**extra, generator)
            local = orth(framework.basis[clique], rcond=1e-11)
            if len(clique) > local.shape[1]:
                matrix[np.ix_(clique, clique)] += local @ local.T
        weights = matrix[tuple(framework.links.T)]
        if certify(framework, weights, leaders).fault is None:
            break
    return weights


def _grow(linked: Array, agent: int, size: int, generator: np.random.Generator) -> list[int]:
    """Grow a random clique of at most `size` agents from `agent`.

    A random clique is wider and stiffer than one made of the nearest agents.
    """
    clique, common = [agent], linked[agent]
    while len(clique) < size and common.any():
        clique.append(generator.choice(np.flatnonzero(common)))
        common = common & linked[clique[-1]]
    return clique

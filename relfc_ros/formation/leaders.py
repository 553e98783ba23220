"""Chooses and checks the D + 1 leaders, who hold their mutual distances and so fix everyone else."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.formation.geometry import FLAT, Geometry, ranked, thickness
from relfc_ros.formation.stress import affine_basis

_BEAM = 60_000  # groups scored at each size
_PER_NEW_LINK = 0.5  # a group's score is multiplied by this for each link that it would add
_MIRRORED = 0.2  # and by this if it must pass through a flat pose on the way from one shape to another


def leader_links(leaders: Array) -> Array:
    """Return a link for every pair of leaders."""
    return np.array(list(combinations(leaders, 2)))


def leader_thickness(geometry: Geometry, groups: Array) -> Array:
    """Return each candidate group's least `thickness` in any shape: (..., D + 1) -> (...)."""
    return np.min([thickness(points[groups]) for points in geometry.shapes.values()], axis=0)


def check_leaders(geometry: Geometry, names: Sequence[str]) -> Array:
    """Return the indices of the named leaders, or raise InputError if they cannot lead."""
    remedy = "choose others, or leave leaders out to have them chosen"
    needed = geometry.dimension + 1
    if len(names) != needed or len(set(names) & set(geometry.names)) != needed:
        raise InputError(
            f"leaders is [{', '.join(names)}], but {geometry.dimension}-D needs {needed} different agents; "
            f"{remedy}"
        )
    leaders = np.array([geometry.names.index(name) for name in names])
    for shape, points in geometry.shapes.items():
        if thickness(points[leaders]) < FLAT:
            raise InputError(
                f"leaders {geometry.listed(leaders)} lie {flat_place(geometry)} in {geometry.title(shape)}, "
                f"so they cannot fix the others; {remedy}"
            )
    geometry.check_range(leader_links(leaders), "leaders", remedy)
    return leaders


def flat_place(geometry: Geometry) -> str:
    """Return the words for flat points in a message: "on one line" in 2-D, "in one plane" in 3-D."""
    return "on one line" if geometry.dimension == 2 else "in one plane"


def choose_leaders(geometry: Geometry, linked: Array) -> Array | None:
    """Choose leaders in range of each other and well spread in every shape; None if no group can lead.

    A follower's place is an affine combination of the leaders', with coefficients bounded by
    1 / σ_min(Q_l), where Q_l is the leaders' rows of the basis Q. So a large σ_min both quickens the
    followers and spares them the leaders' noise. The leaders' own distance law wants a thick simplex, and
    pairs that are already `linked` (N, N) are preferred.
    """
    for width in (_BEAM // geometry.count, None):  # the best few, and failing that every group
        groups = _groups_in_range(geometry, width)
        thick = leader_thickness(geometry, groups)
        groups, thick = groups[thick >= FLAT], thick[thick >= FLAT]
        if len(groups):
            new_links = sum(~linked[a, b] for a, b in combinations(groups.T, 2))
            hands = [
                np.linalg.det(points[groups[:, 1:]] - points[groups[:, :1]]) > 0
                for points in geometry.shapes.values()
            ]
            score = _spread(geometry, groups) * np.sqrt(thick) * _PER_NEW_LINK**new_links
            return groups[ranked(-score * np.where(np.equal(hands, hands[0]).all(axis=0), 1, _MIRRORED))[0]]
    return None


def _spread(geometry: Geometry, groups: Array) -> Array:
    """Return σ_min(Q_l) of each group, in the shape where it is smallest."""
    bases = [affine_basis(points) for points in geometry.shapes.values()]
    return np.min([np.linalg.svd(basis[groups], compute_uv=False)[:, -1] for basis in bases], axis=0)


def _groups_in_range(geometry: Geometry, width: int | None) -> Array:
    """List groups (G, D + 1) of agents that are all in range of each other.

    Groups grow one agent at a time, each time from the `width` best spread, or from all if that is None.
    """
    in_range = geometry.reaches(geometry.distances()) & ~np.eye(geometry.count, dtype=bool)
    groups = np.argwhere(np.triu(in_range))
    for _ in range(geometry.dimension - 1):
        groups = groups[ranked(-_spread(geometry, groups))[:width]]
        group, newcomer = np.nonzero(in_range[groups].all(axis=1))
        groups = np.unique(np.sort(np.column_stack([groups[group], newcomer]), axis=1), axis=0)
    return groups

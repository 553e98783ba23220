"""Turns a snapshot into named layers of dots and lines, which RViz and the browser both draw."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from relfc_ros.arrays import Array
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import padded, yaw_rotation
from relfc_ros.view.snapshot import Snapshot

CONFIDENCE = 0.95
ELLIPSES = f"{CONFIDENCE:.0%} ellipses"

_LABEL_SHARE = 0.7  # of the way from a robot to a blob
_SIDES = (8, 20)  # of one ellipse: the fewest and the most
_ALL_SIDES = 1200  # of all ellipses together, as far as the fewest allows


class Drawing(NamedTuple):
    """One picture of the swarm. Every point has x, y and z, in m."""

    dots: dict[str, Array]  # by layer, (n, 3)
    lines: dict[str, Sequence[Array] | Array]  # by layer, paths of (n, 3)
    names: dict[str, Array]  # where each placed robot is
    stale_names: dict[str, Array]  # where each robot that is no longer placed last was
    blob_names: list[
        tuple[str, Array]
    ]  # the name that a laser gives a blob, and a point on its line of sight


def draw(scenario: Scenario, snapshot: Snapshot, trails: Sequence[Array], robot_size: float) -> Drawing:
    """An estimate is drawn from its observer's position. Simulated obstacles come with ground truth alone."""
    positions, yaws, beliefs = snapshot.positions, snapshot.yaws, snapshot.beliefs
    is_placed, (_, is_member, is_leader, links) = snapshot.is_placed, snapshot.lineup
    ahead = robot_size * padded(np.stack([np.cos(yaws), np.sin(yaws)], axis=1))
    centres = positions[beliefs.observers] + padded(beliefs.offsets)
    outlines = centres[:, None, None] + padded(_outlines(beliefs.covariances))
    sights = [
        (name, np.array([positions[observer], place])) for observer, place, name in snapshot.blobs if name
    ]
    dots = {
        "robots": positions[snapshot.is_working & is_member & ~is_leader],
        "leaders": positions[snapshot.is_working & is_leader],
        "out of formation": positions[snapshot.is_working & ~is_member],
        "stale": np.concatenate([positions[is_placed & ~snapshot.is_working], _known(snapshot.last_known)]),
        "commanded shape": _known(snapshot.places),
        "estimates": centres,
        "laser": snapshot.hits,
        "map": snapshot.trip.map,
        "goal": snapshot.trip.goal,
        "unnamed blobs": np.reshape([each.place for each in snapshot.blobs if not each.name], (-1, 3)),
    }
    lines: dict[str, Sequence[Array] | Array] = {
        "headings": np.stack([positions + ahead / 2, positions + ahead], axis=1)[~np.isnan(yaws)],
        "links": positions[links[is_placed[links].all(axis=1)]],
        "forward": _arrow(positions[is_placed & is_member], snapshot.forward, robot_size),
        "obstacles": scenario.room.outlines(3) if snapshot.is_true.any() else [],
        "trails": trails,
        "path": [snapshot.trip.path] * (len(snapshot.trip.path) > 1),
        "named blobs": [ends for _, ends in sights],
        ELLIPSES: outlines.reshape(-1, *outlines.shape[2:]),
    }
    labels = [(name, start + _LABEL_SHARE * (end - start)) for name, (start, end) in sights]
    return Drawing(dots, lines, _named(scenario, positions), _named(scenario, snapshot.last_known), labels)


def _known(points: Array) -> Array:
    return points[~np.isnan(points[:, 0])]


def _named(scenario: Scenario, points: Array) -> dict[str, Array]:
    return {name: point for name, point in zip(scenario.names, points) if not np.isnan(point[0])}


def _arrow(positions: Array, direction: float, size: float) -> list[Array]:
    """The strokes of an arrow from the middle of (n, 3) `positions`, or none if there is no direction."""
    if np.isnan(direction) or not len(positions):
        return []
    outline = size * np.array([[0.0, 0, 0], [4, 0, 0], [3, 0.6, 0], [3, -0.6, 0]])
    corners = positions.mean(axis=0) + outline @ yaw_rotation(direction, 3).T
    return [corners[[0, 1]], corners[[2, 1, 3]]]


def _outlines(covariances: Array) -> Array:
    """Return the confidence outlines of (E, D, D) covariances, as (E, R, S + 1, D) points.

    Each covariance P gets R closed rings of S sides on x' P⁻¹ x = χ²_D(CONFIDENCE). There is a ring for
    each pair of principal axes: one in 2-D, three in 3-D.
    """
    count, dimension, _ = covariances.shape
    variances, axes = np.linalg.eigh(covariances)
    semi_axes = axes * np.sqrt(chdtri(dimension, 1 - CONFIDENCE) * variances.clip(0))[:, None, :]
    planes = np.array(list(combinations(range(dimension), 2)))
    sides = np.clip(_ALL_SIDES // max(count * len(planes), 1), *_SIDES) // 4 * 4  # a corner on each axis
    angles = np.linspace(0, 2 * np.pi, sides + 1)
    return np.einsum("edra,as->ersd", semi_axes[:, :, planes], [np.cos(angles), np.sin(angles)])

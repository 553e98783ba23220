"""Draws a snapshot of the swarm as RViz markers: one for each kind of thing, and one for each name label."""

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

import numpy as np
from geometry_msgs.msg import Point
from scipy.special import chdtri
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from relfc_ros.agent import topics
from relfc_ros.arrays import Array
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import yaw_rotation
from relfc_ros.view.scene import Snapshot, in_space

CONFIDENCE = 0.95
ELLIPSES = f"{CONFIDENCE:.0%} ellipses"

_Path = Sequence[Sequence[float]]

# Each namespace's type, width in robot sizes, and colour. Bodies are translucent: the ellipses lie inside.
_STYLES = {
    "robots": (Marker.SPHERE_LIST, 1.0, (0.35, 0.7, 1.0, 0.4)),
    "leaders": (Marker.CUBE_LIST, 1.0, (1.0, 0.6, 0.1, 0.4)),
    "headings": (Marker.LINE_LIST, 0.1, (1.0, 1.0, 1.0, 0.9)),
    "forward": (Marker.LINE_LIST, 0.2, (1.0, 0.9, 0.2, 0.9)),
    "names": (Marker.TEXT_VIEW_FACING, 0.9, (1.0, 1.0, 1.0, 1.0)),
    "links": (Marker.LINE_LIST, 0.05, (0.7, 0.7, 0.7, 0.5)),
    "obstacles": (Marker.LINE_LIST, 0.2, (0.85, 0.75, 0.6, 1.0)),
    "trails": (Marker.LINE_LIST, 0.08, (0.35, 0.7, 1.0, 0.7)),
    "estimates": (Marker.SPHERE_LIST, 0.05, (1.0, 0.35, 0.65, 1.0)),
    ELLIPSES: (Marker.LINE_LIST, 0.02, (0.4, 1.0, 0.5, 1.0)),
}
_SIDES = (8, 20)  # of one ellipse: the fewest and the most
_ALL_SIDES = 1200  # of all ellipses together, as far as the fewest allows


class Painter:
    """Builds the RViz markers for a swarm. Their sizes scale with `robot_size`, in m."""

    def __init__(self, scenario: Scenario, robot_size: float) -> None:
        self._names, self._size = scenario.names, robot_size
        self._is_leader = np.isin(scenario.names, list(scenario.design.leaders))
        observers, targets = scenario.directed_edges
        self._links = scenario.directed_edges.T[observers < targets]
        self._obstacles = _segments(scenario.room.outlines(3).tolist())

    def paint(self, snapshot: Snapshot, trails: Iterable[_Path]) -> MarkerArray:
        """Return the markers of a whole picture, which replaces the last one.

        An estimate is drawn relative to its observer's position.
        """
        positions, yaws, _, beliefs, forward = snapshot
        is_placed, has_yaw = snapshot.is_placed, ~np.isnan(yaws)
        ahead = self._size * in_space(np.stack([np.cos(yaws), np.sin(yaws)], axis=1))
        centres = positions[beliefs.observers] + in_space(beliefs.offsets)
        outlines = centres[:, None, None] + in_space(_outlines(beliefs.covariances))
        points = {
            "robots": _points(positions[is_placed & ~self._is_leader].tolist()),
            "leaders": _points(positions[is_placed & self._is_leader].tolist()),
            "headings": _segments(
                np.stack([positions + ahead / 2, positions + ahead], axis=1)[has_yaw].tolist()
            ),
            "links": _segments(positions[self._links[is_placed[self._links].all(axis=1)]].tolist()),
            "forward": _segments(self._arrow(positions[is_placed], forward)),
            "obstacles": self._obstacles,
            "trails": _segments(trails),
            "estimates": _points(centres.tolist()),
            ELLIPSES: _segments(outlines.reshape(-1, *outlines.shape[2:]).tolist()),
        }
        markers = [Marker(action=Marker.DELETEALL)]
        markers[0].header.frame_id = topics.WORLD_FRAME
        markers += [self._marker(namespace, points=some) for namespace, some in points.items() if some]
        labels = _points((positions[is_placed] + self._size * np.array([0, 1, 1])).tolist())
        for robot, place in zip(np.flatnonzero(is_placed).tolist(), labels):
            markers.append(self._marker("names", id=robot, text=self._names[robot]))
            markers[-1].pose.position = place
        return MarkerArray(markers=markers)

    def _arrow(self, positions: Array, direction: float) -> list[_Path]:
        """The strokes of an arrow from the middle of (n, 3) `positions`, or none if there is no direction."""
        if np.isnan(direction) or not len(positions):
            return []
        outline = self._size * np.array([[0.0, 0, 0], [4, 0, 0], [3, 0.6, 0], [3, -0.6, 0]])
        tail, tip, left, right = (positions.mean(axis=0) + outline @ yaw_rotation(direction, 3).T).tolist()
        return [[tail, tip], [left, tip, right]]

    def _marker(self, namespace: str, **fields: object) -> Marker:
        """Its stamp stays zero, which RViz reads as the latest time, whichever clock it follows."""
        kind, width, (red, green, blue, alpha) = _STYLES[namespace]
        marker = Marker(ns=namespace, type=kind, color=ColorRGBA(r=red, g=green, b=blue, a=alpha), **fields)
        marker.header.frame_id = topics.WORLD_FRAME
        marker.scale.x = marker.scale.y = marker.scale.z = width * self._size
        return marker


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


def _points(path: _Path) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in path]


def _segments(paths: Iterable[_Path]) -> list[Point]:
    """A LINE_LIST's points: both ends of each step of each path."""
    return [end for path in paths for step in pairwise(_points(path)) for end in step]

"""Turns a drawing of the swarm into RViz markers: one for each layer, and one for each name."""

from itertools import pairwise

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from relfc_ros.agent.io import topics
from relfc_ros.arrays import Array
from relfc_ros.view.drawing import ELLIPSES, Drawing

# Each namespace's type, width in robot sizes, and colour. Bodies are translucent: the ellipses lie inside.
_STYLES = {
    "robots": (Marker.SPHERE_LIST, 1.0, (0.35, 0.7, 1.0, 0.4)),
    "leaders": (Marker.CUBE_LIST, 1.0, (1.0, 0.6, 0.1, 0.4)),
    "out of formation": (Marker.CUBE_LIST, 0.8, (0.55, 0.7, 1.0, 0.25)),
    "stale": (Marker.SPHERE_LIST, 1.0, (0.6, 0.6, 0.6, 0.25)),
    "commanded shape": (Marker.SPHERE_LIST, 1.4, (1.0, 1.0, 1.0, 0.12)),
    "headings": (Marker.LINE_LIST, 0.1, (1.0, 1.0, 1.0, 0.9)),
    "forward": (Marker.LINE_LIST, 0.2, (1.0, 0.9, 0.2, 0.9)),
    "names": (Marker.TEXT_VIEW_FACING, 0.9, (1.0, 1.0, 1.0, 1.0)),
    "links": (Marker.LINE_LIST, 0.05, (0.7, 0.7, 0.7, 0.5)),
    "obstacles": (Marker.LINE_LIST, 0.2, (0.85, 0.75, 0.6, 1.0)),
    "laser": (Marker.SPHERE_LIST, 0.15, (1.0, 0.45, 0.3, 1.0)),
    "map": (Marker.CUBE_LIST, 0.7, (0.55, 0.55, 0.75, 0.7)),
    "path": (Marker.LINE_LIST, 0.2, (0.7, 1.0, 0.3, 0.9)),
    "goal": (Marker.SPHERE_LIST, 1.5, (0.7, 1.0, 0.3, 0.9)),
    "unnamed blobs": (Marker.SPHERE_LIST, 0.6, (0.8, 0.6, 1.0, 0.5)),
    "named blobs": (Marker.LINE_LIST, 0.06, (0.3, 0.9, 0.85, 0.9)),
    "blob names": (Marker.TEXT_VIEW_FACING, 0.5, (0.3, 0.9, 0.85, 1.0)),
    "trails": (Marker.LINE_LIST, 0.08, (0.35, 0.7, 1.0, 0.7)),
    "estimates": (Marker.SPHERE_LIST, 0.05, (1.0, 0.35, 0.65, 1.0)),
    ELLIPSES: (Marker.LINE_LIST, 0.02, (0.4, 1.0, 0.5, 1.0)),
}


def markers_of(drawing: Drawing, robot_size: float) -> MarkerArray:
    """A whole picture, which replaces the last one. The markers' sizes scale with `robot_size`, in m."""
    layers = {layer: _points(dots) for layer, dots in drawing.dots.items()}
    for layer, paths in drawing.lines.items():  # a LINE_LIST takes both ends of each step
        layers[layer] = [end for path in paths for step in pairwise(_points(path)) for end in step]
    markers = [Marker(action=Marker.DELETEALL)]
    markers[0].header.frame_id = topics.WORLD_FRAME
    markers += [_marker(layer, robot_size, points=points) for layer, points in layers.items() if points]
    for number, (name, position) in enumerate(drawing.names.items()):
        markers.append(_marker("names", robot_size, id=number, text=name))
        (markers[-1].pose.position,) = _points(position + robot_size * np.array([[0, 1, 1]]))
    for number, (name, position) in enumerate(drawing.blob_names):
        markers.append(_marker("blob names", robot_size, id=number, text=name))
        (markers[-1].pose.position,) = _points(position[None])
    return MarkerArray(markers=markers)


def _marker(namespace: str, robot_size: float, **fields: object) -> Marker:
    """Its stamp stays zero, which RViz reads as the latest time, whichever clock it follows."""
    kind, width, (red, green, blue, alpha) = _STYLES[namespace]
    marker = Marker(ns=namespace, type=kind, color=ColorRGBA(r=red, g=green, b=blue, a=alpha), **fields)
    marker.header.frame_id = topics.WORLD_FRAME
    marker.scale.x = marker.scale.y = marker.scale.z = width * robot_size
    return marker


def _points(points: Array) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]

"""The usual mistakes of sign, unit and frame in directions: how to undo each, and what to call it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.analysis.diagnosis.causes import Remedy
from relfc_ros.analysis.diagnosis.excerpt import Excerpt
from relfc_ros.sensing.bridge.base import AXES
from relfc_ros.sensing.sightings import Kind

_Matrix = tuple[tuple[float, ...], ...]


def _matrix(rows: Sequence[Sequence[float]]) -> _Matrix:
    return tuple(map(tuple, rows))


def _scaled(*factors: float) -> _Matrix:
    return _matrix(np.diag(factors).tolist())


class Mistake(NamedTuple):
    """A wrong sign, unit or frame, with its wording.

    To undo it, multiply a value by `undo`, and turn it by `angle` plus `headings` times the heading.
    """

    text: str  # follows "r1's"
    remedy: Remedy
    undo: _Matrix = _scaled(1, 1, 1)
    headings: float = 0.0
    angle: float = 0.0


class Found(NamedTuple):
    """A robot's mistake. Once that is undone, its vectors must still be turned by `angle` and scaled."""

    robot: int
    mistake: Mistake
    angle: float = 0.0  # in rad
    scale: float = 1.0


def _anywhere(remedy: str, table: str = "") -> Remedy:
    return Remedy(table or remedy, otherwise=remedy)


NONE = Mistake("", Remedy(""))
#: The lengths are right, and the directions are off by an angle that keeps changing.
ASTRAY = Mistake("astray", Remedy(""))
_CLOCKWISE = Mistake(
    "headings count clockwise, as a compass or NED gives them",
    _anywhere(
        "ROS counts counter-clockwise: mend the odometry or the IMU.",
        "Negate the turn_rate and the heading, wherever the log has them.",
    ),
    headings=-2,
)
_LEFT = _anywhere("ROS has y to the left: mend the odometry.", "Negate the column vy.")
UPSIDE_DOWN = Mistake(
    "vertical velocities have the wrong sign, as in NED",
    _anywhere("ROS has z up: mend the odometry.", "Negate the column vz."),
)
_SWAP = Remedy("Swap the columns agent and neighbour.")
_REVERSED = "sightings point from the neighbour to the agent"
_OF_VELOCITIES = (
    Mistake(
        "velocities are mirrored, with y to the right as in NED",
        _LEFT,
        _scaled(1, -1, 1),
    ),
    Mistake(
        "velocities are in the body frame, but were read as in the common frame",
        _anywhere(
            "Turn them by the heading before they are published.",
            "Give them in odometry.csv, with turn_rate and heading.",
        ),
        headings=1,
    ),
    Mistake(
        "velocities are in the odometry frame, but were read as in the body frame",
        _anywhere(
            "An Odometry's twist belongs in its child frame: mend the driver.",
            "Give vx and vy alone in inputs.csv, and the heading in measurements.csv.",
        ),
        headings=-1,
    ),
    Mistake(
        "velocities have x and y swapped, as between NED and ENU",
        _anywhere("ROS has x forward and y to the left: mend the odometry.", "Swap the columns vx and vy."),
        _scaled(1, -1, 1),
        angle=math.pi / 2,
    ),
    Mistake(
        "sideways velocities have the wrong sign",
        _LEFT,
        _scaled(1, -1, 1),
        headings=2,
    ),
)


def of_velocities(trusts_heading: bool) -> list[Mistake]:
    """The mistakes that velocities could have, the likeliest first.

    For a robot that only drives forward, a clockwise heading looks like a mirrored velocity.
    """
    return [*_OF_VELOCITIES] if trusts_heading else [_CLOCKWISE, *_OF_VELOCITIES]


def of_sightings(excerpt: Excerpt, has_truth: bool) -> list[Mistake]:
    """The mistakes that this log's sensor could make, the likeliest first."""
    settings = excerpt.scenario.settings
    mistakes = _of_bearings(excerpt) if excerpt.kind == Kind.RANGE_BEARING else _of_positions(excerpt)
    if has_truth and not settings.heading.shared:  # then the heading cancels
        return mistakes
    if excerpt.sensor.frame == "body":
        if not has_truth:  # then the mirror image of the whole log fits as well
            text = f"{mistakes[0].text}, or else the headings do"
            mistakes[0] = mistakes[0]._replace(text=text)
        remedy = _anywhere(
            "Set sensor.frame to common.", "Give no heading with them, and the velocities in inputs.csv."
        )
        text = "sightings are in the common frame, but were read as in the body frame"
        return [*mistakes, Mistake(text, remedy, headings=-1), _CLOCKWISE]
    text = "sightings are in the body frame, but were read as in the common frame"
    return [*mistakes, Mistake(text, _anywhere("Set sensor.frame to body."), headings=1)]


def _of_bearings(excerpt: Excerpt) -> list[Mistake]:
    bridge, is_common = excerpt.bridge, excerpt.sensor.frame == "common"
    side = "left" if bridge and bridge.bearing_sign == "right" else "right"
    way = "up" if bridge and bridge.elevation_sign == "down" else "down"
    sign = Remedy("Negate the column bearing.", f"Set bridge.bearing_sign to {side}.")
    unit = Remedy("Name the column bearing_deg.", "Set bridge.angle_unit to deg.")
    both = Remedy(*map(" ".join, zip(sign[:2], unit[:2])))
    degree = math.radians(1)
    in_degrees = [
        Mistake("bearings are in degrees, not radians", unit, _scaled(1, degree, degree)),
        Mistake("bearings are in degrees, and have the wrong sign", both, _scaled(1, -degree, degree)),
    ]
    return [
        Mistake("bearings have the wrong sign: they count clockwise", sign, _scaled(1, -1, 1)),
        *(in_degrees if abs(excerpt.values[:, 1]).max() > math.tau else []),
        Mistake(
            "bearings count clockwise from y, as a compass's do from north",
            Remedy("Give π/2 less the bearing."),
            _scaled(1, -1, 1),
            angle=math.pi / 2,
        ),
        *[Mistake(_REVERSED, _SWAP, _scaled(1, 1, -1), angle=math.pi)] * is_common,
        Mistake(
            "elevations have the wrong sign",
            Remedy("Negate the column elevation.", f"Set bridge.elevation_sign to {way}."),
            _scaled(1, 1, -1),
        ),
    ]


def _of_positions(excerpt: Excerpt) -> list[Mistake]:
    bridge, is_common = excerpt.bridge, excerpt.sensor.frame == "common"
    used = (bridge and bridge.axes) or "flu"
    return [
        Mistake(
            "sightings are mirrored, so that their directions count clockwise",
            Remedy("Negate the column y.", "Check bridge.axes."),
            _scaled(1, -1, 1),
        ),
        Mistake(
            "sightings have x and y swapped",
            Remedy("Swap the columns x and y."),
            _scaled(1, -1, 1),
            angle=math.pi / 2,
        ),
        *[Mistake(_REVERSED, _SWAP, _scaled(-1, -1, -1))] * is_common,
        Mistake(
            "sightings are upside down: z has the wrong sign",
            Remedy("Negate the column z.", "Check bridge.axes."),
            _scaled(1, 1, -1),
        ),
        *(
            Mistake(
                f"sightings have {axes} axes, not {used}",
                Remedy("Reorder the columns to x forward, y left and z up.", f"Set bridge.axes to {axes}."),
                _matrix((np.array(matrix) @ np.transpose(AXES[used])).tolist()),
            )
            for axes, matrix in AXES.items()
            if axes != used and (axes == "frd" or excerpt.values[:, 2].any())
        ),
    ]

"""Says how well a laser that is the robots' sensor can see them. It imports no ROS."""

import math
from collections.abc import Iterator
from statistics import median

from relfc_ros.operator.doctor.records import Finding, Reports, Wiring

_FEWEST_RAYS = 3  # on the nearest neighbour
_THINNEST = 0.08  # m. A Burger's bare turret is 0.063.
_COLLAR = "Give each robot a collar, as docs/laser.md shows, and its thickness as `sensor.diameter`"


def laser_findings(wiring: Wiring, reports: Reports) -> Iterator[Finding]:
    """How many rays meet each neighbour: as counted, or until it has a name, as the shape should give."""
    settings, spacing = wiring.settings, _typical(reports, "laser ray spacing")
    if settings.laser_sensor is None or not spacing > 0:
        return
    diameter = settings.all_sensors[settings.laser_sensor].diameter or 0.0
    counted = {name: count for name in wiring.sensed if (count := _typical(reports, f"{name} rays")) > 0}
    expected = {
        name: diameter / (spacing * distance) for name, distance in wiring.distances.items() if distance
    }
    expected = {
        name: count for name, count in expected.items() if name in wiring.sensed and name not in counted
    }
    parts = [
        f"{verb} {', '.join(f'{name} with {count:.0f}' for name, count in counts.items())}"
        for verb, counts in (("meets", counted), ("in the shape should meet", expected))
        if counts
    ]
    if parts:
        remedy = (
            "Robots name each other once they are armed."
            if expected
            else f"{_FEWEST_RAYS} on the nearest are enough."
        )
        yield Finding("laser_rays", f"its laser {' rays, and '.join(parts)} rays.", remedy, is_fault=False)
    most = max((counted | expected).values(), default=math.inf)
    if most < _FEWEST_RAYS - 0.5:
        problem = f"fewer than {_FEWEST_RAYS} rays meet even its nearest neighbour, so a collar is needed."
        yield Finding("needs_collar", problem, f"{_COLLAR}. Or make the shape smaller.", is_fault=False)
    elif diameter < _THINNEST:
        problem = "a laser that leans passes over a bare turret from 1 m on, so a collar is needed."
        yield Finding("needs_collar", problem, f"{_COLLAR}.", is_fault=False)


def _typical(reports: Reports, key: str) -> float:
    return median([number for number in reports.numbers(key) if math.isfinite(number)] or [math.nan])

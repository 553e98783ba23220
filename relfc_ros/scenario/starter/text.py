"""Puts a base, a sensor and a number of robots together into the text of a scenario."""

import math
from itertools import product

from relfc_ros.errors import InputError
from relfc_ros.formation.shapes import named_shape
from relfc_ros.scenario.starter.bases import BASES
from relfc_ros.scenario.starter.sensors import SENSORS

MOST_ROBOTS = 6
_LEAST_DURATION = 60.0  # s

_SCENARIO = """\
# {count} robots. Base: {base.summary}. Sensor: {sensor.summary}.
# It rehearses as it is. Before real robots run it, see to each line marked MEASURE or CHECK.
# Units are m, s and rad. docs/scenario.md has every key, and docs/checklist.md the first run on hardware.
version: 2

formation:
  agents:  # each robot's name, which is its ROS namespace, and its place: x is forward, and y is left
{places}
  edges: all  # who senses whom, and talks to whom

# {placing}
# Forward is the way that r1 faces when the swarm is first armed. Robots that must pass each other to reach
# their places can take a minute over it.
heading: {{shared: false}}  # no robot needs a compass

control:
  law: displacement
  rate: 10  # steps a second
  safe_distance: {base.safe_distance}  # CHECK: the least between two centres: a robot's width, and some more
{base.text}
{sensor.text}  ids:  # CHECK: what the driver calls each robot
{ids}

simulation:  # only for rehearsals. Real robots ignore it
  hardware: typical  # with drifting odometry, and the sensor's usual errors
{sensor.errors}  start_sigma: {scatter:.1f}  # how widely the robots are scattered at the start
  duration: {duration:g}
"""


def combinations(
    base: str | None = None, sensor: str | None = None, count: int | None = None
) -> list[tuple[str, str, int]]:
    """Each base, sensor and number of robots that is offered, of those that agree with what is given."""
    return [each for each in _candidates(base, sensor, count) if not _objection(*each)]


def check(base: str | None, sensor: str | None, count: int | None) -> None:
    """Raise InputError, with the reason, if no combination agrees with what is given."""
    if not combinations(base, sensor, count):
        raise InputError(_objection(*_candidates(base, sensor, count)[-1]))


def _candidates(base: str | None, sensor: str | None, count: int | None) -> list[tuple[str, str, int]]:
    counts = range(2, MOST_ROBOTS + 1) if count is None else [count]
    return list(product([base] if base else BASES, [sensor] if sensor else SENSORS, counts))


def _objection(base: str, sensor: str, count: int) -> str:
    """Why a combination is not offered, or "" if it is."""
    if count < 2:
        return f"--robots {count}: a formation takes two robots or more."
    if count > MOST_ROBOTS:
        return (
            f"--robots {count}: these scenarios link every robot to every other, and are tried with up to "
            f"{MOST_ROBOTS}. Start from {MOST_ROBOTS}, and add more as docs/formations.md says."
        )
    if count < (least := SENSORS[sensor].least_robots):
        return (
            f"--robots {count}: {sensor} takes {least} or more. Fewer have no spare range, and the radios' "
            "biases would bend the shape."
        )
    if reason := _mismatch(base, sensor):
        suitable = ", ".join(other for other in SENSORS if not _mismatch(base, other))
        return f"--sensor {sensor} does not suit {base}: {reason}. Take one of {suitable}."
    return ""


def _mismatch(base: str, sensor: str) -> str:
    return SENSORS[sensor].not_in_air if BASES[base].flies else SENSORS[sensor].not_on_ground


def starter_text(base: str, sensor: str, count: int) -> str:
    """Return a commented scenario in which `count` robots form a ring. Raises InputError if it cannot work.

    `base` and `sensor` are keys of `BASES` and `SENSORS`.
    """
    check(base, sensor, count)
    body, sense = BASES[base], SENSORS[sensor]
    spacing = body.spacing + sense.extra_spacing
    ring = named_shape("circle", count, spacing, 3 if body.flies else 2).round(2) + 0.0  # no -0
    numbers = range(1, count + 1)
    return _SCENARIO.format(
        count=count,
        base=body,
        sensor=sense,
        places="\n".join(f"    r{number}: {place}" for number, place in zip(numbers, ring.tolist())),
        ids="\n".join(f"    {sense.sensor_id.format(number)}: r{number}" for number in numbers),
        placing=sense.placing.format(gap=body.safe_distance + 1, above=" and above" * body.flies),
        scatter=spacing * math.sqrt(count) / 3,
        duration=max(sense.time_per_robot * count, _LEAST_DURATION),
    )

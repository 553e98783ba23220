"""Puts a base, a sensor and a number of robots together into the text of a scenario."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from textwrap import indent

from relfc_ros.errors import InputError
from relfc_ros.scenario.resolve import resolve
from relfc_ros.scenario.starter.bases import BASES, Base
from relfc_ros.scenario.starter.sensors import SENSORS, Sensor
from relfc_ros.settings.loader import parse_settings

MOST_ROBOTS = 6
_LEAST_DURATION = 60.0  # s
_AMONG_SEVERAL = (
    "Start the robots {gap:.1f} m apart or more, facing any way. Once armed, THOSE THAT SEE NOBODY MOVE,\n"
    "# a little to and fro, until they know their heading from how they are seen to move."
)

_SCENARIO = """\
# {count} robots. Base: {base.summary}. Sensor: {summary}.
# It rehearses as it is. Before real robots run it, see to each line marked MEASURE or CHECK.
# Units are m, s and rad. docs/scenario.md has every key, and docs/robots.md the commands on each robot.
version: 2

formation:
  agents: [{names}]  # each robot's name, which is its ROS namespace
  shape: circle  # or grid, wedge or line. docs/formations.md has places of your own
  spacing: {spacing:g}  # between neighbours
{dimension}  places: chosen  # the robots agree on who goes where, so that their ways are short
  edges: all  # who senses whom, and talks to whom

# {placing}
# Forward is the way that r1 faces when the swarm is first armed.
heading: {{shared: false}}  # no robot needs a compass

control:
  law: displacement
  rate: 10  # steps a second
  safe_distance: {base.safe_distance}  # CHECK: the least between two centres: a robot's width, and some more
{base.text}
{sensors}
simulation:  # only for rehearsals. Real robots ignore it
  hardware: typical  # with drifting odometry, and the sensor's usual errors
{errors}  start_sigma: {scatter:.1f}  # how widely the robots are scattered at the start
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
    return [
        each
        for name in ([base] if base else BASES)
        for each in product([name], [sensor] if sensor else _sensors_for(BASES[name]), counts)
    ]


def _sensors_for(base: Base) -> list[str]:
    """The first is the default, so a laser comes last where it would have to be bought."""
    return sorted(SENSORS, key=lambda sensor: sensor == "laser" and not base.has_laser)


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


def starter_text(base: str, sensor: str, count: int, tag_size: float | None = None) -> str:
    """Return a commented scenario in which `count` robots form a ring. Raises InputError if it cannot work.

    `base` and `sensor` are keys of `BASES` and `SENSORS`.
    """
    check(base, sensor, count)
    sections = _sections(base, sensor, range(1, count + 1), tag_size)
    return _text(BASES[base], SENSORS[sensor], count, sections)


def mixed_text(
    base: str, carriers: Mapping[str, Sequence[str]], count: int, tag_size: float | None = None
) -> str:
    """The same for robots that carry different sensors. `carriers` has each one's robots, or none for all."""
    check(base, None, count)
    names = [f"r{number}" for number in range(1, count + 1)]
    sections, kits = "sensors:\n", dict.fromkeys(names, "")
    for sensor, robots in carriers.items():
        check(base, sensor, None)
        if strangers := [robot for robot in robots if robot not in names]:
            raise InputError(f"--sensor {sensor}: {strangers[0]!r} is not one of r1 to r{count}.")
        own = [name for name in names if name in (robots or names)]
        if SENSORS[sensor].needs_its_like and len(own) < 2:
            raise InputError(f"--sensor {sensor}: it senses only robots that have one too. List two or more.")
        seen = [names.index(name) + 1 for name in (own if SENSORS[sensor].needs_its_like else names)]
        keys, start, bridge = (
            _sections(base, sensor, seen, tag_size).removeprefix("sensor:\n").partition("\nbridge:")
        )
        bridge = bridge.replace("/measurements", f"/measurements/{sensor}")
        sections += indent(f"{sensor}:\n{keys}" + indent(start.lstrip() + bridge, "  "), "  ")
        kits |= {name: f"{kits[name]}, {sensor}".lstrip(", ") for name in own}
    sections += "\nrobots:  # what each carries\n"
    sections += "".join(f"  {name}: {{sensors: [{kit}]}}\n" for name, kit in kits.items())
    summary = "; ".join(SENSORS[sensor].summary for sensor in carriers)
    together = Sensor(summary, "", "", placing=_AMONG_SEVERAL, time_per_robot=40.0)
    text = _text(BASES[base], together, count, sections)
    resolve(parse_settings(text, "--sensor"), "--sensor")  # which refuses sensors that leave the shape open
    return text


def _sections(base: str, name: str, numbers: Iterable[int], tag_size: float | None) -> str:
    camera = BASES[base].camera
    sensor = SENSORS[name].fitted(camera, tag_size or camera.tag_size)
    if not sensor.sensor_id:
        return sensor.text
    ids = "".join(f"    {sensor.sensor_id.format(number)}: r{number}\n" for number in numbers)
    return f"{sensor.text}  ids:  # CHECK: what the driver calls each robot\n{ids}"


def _text(body: Base, sense: Sensor, count: int, sections: str) -> str:
    spacing = body.spacing + sense.extra_spacing
    return _SCENARIO.format(
        count=count,
        base=body.with_laser() if "kind: laser" in sections else body,
        summary=sense.summary,
        sensors=sections,
        errors=sense.errors,
        names=", ".join(f"r{number}" for number in range(1, count + 1)),
        spacing=spacing,
        dimension="  dimension: 3\n" * body.flies,
        placing=sense.placing.format(gap=body.safe_distance + sense.room, above=" and above" * body.flies),
        scatter=spacing * math.sqrt(count) / 3,
        duration=max(sense.time_per_robot * count, _LEAST_DURATION),
    )

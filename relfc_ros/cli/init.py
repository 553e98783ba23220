"""`relfc init`: writes a commented scenario for common hardware, from options or by asking."""

import argparse
import os
import shlex
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from relfc_ros.cli.output import printable, say
from relfc_ros.errors import InputError
from relfc_ros.files import atomic
from relfc_ros.scenario.detectors import detectors_of
from relfc_ros.scenario.starter.bases import BASES
from relfc_ros.scenario.starter.sensors import SENSORS
from relfc_ros.scenario.starter.text import MOST_ROBOTS, check, combinations, mixed_text, starter_text
from relfc_ros.settings.bridge import TAG_SIZE
from relfc_ros.settings.kinds import SettingError
from relfc_ros.settings.loader import parse_settings

_USUAL_COUNT = 4
_NEXT = """\
Wrote {path}: {count} robots, {base}, {sensor}. Next:
  relfc simulate {file}  # rehearse it
  relfc up {file} --view --open --duration inf  # watch it, and drive it
Before real robots run it, see to its lines marked MEASURE or CHECK. Then, on the robot r1:
{detectors}  relfc up {file} --robot r1"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="the new scenario, such as lab.yaml")
    add("--base", type=str.lower, choices=BASES, help="the kind of robot (default: the first that suits)")
    add(
        "--sensor",
        type=_carried,
        action="append",
        default=[],
        metavar="SENSOR[:ROBOTS]",
        help=f"how robots sense each other: {', '.join(SENSORS)} (default: likewise). Repeat it for several. "
        "If only some robots carry one, list them, as in apriltag:r1,r4",
    )
    add("--robots", type=int, metavar="N", help=f"up to {MOST_ROBOTS} (default: {_USUAL_COUNT})")
    add(
        "--tag-size",
        type=_tag_size,
        metavar="M",
        help="the side of a tag's black square, in m (default: 0.1, and 0.16 for a turtlebot4)",
    )
    parser.epilog = "On a terminal, it asks for what the options leave out."


def run(arguments: argparse.Namespace) -> None:
    path = os.path.expanduser(arguments.file)
    _check_new(path)
    base, count, carriers = arguments.base, arguments.robots, dict(arguments.sensor)
    if len(carriers) < len(arguments.sensor):
        raise InputError("--sensor: name each sensor once, with all its robots, as in uwb:r1,r2.")
    is_mixed, sensor = len(carriers) > 1 or any(carriers.values()), next(iter(carriers), None)
    check(base, sensor, None if is_mixed else count)
    if base is None:
        offered = {name: BASES[name].summary for name, _, _ in combinations(None, sensor)}
        base = _choose("Which robots do you have?", offered)
    if sensor is None:
        offered = {name: SENSORS[name].summary for _, name, _ in combinations(base, None, count)}
        sensor = _choose("How do they sense each other?", offered)
    if count is None:
        counts = [str(each) for _, _, each in combinations(base, None if is_mixed else sensor)]
        question = f"How many robots, from {counts[0]} to {counts[-1]}?"
        count = int(_ask(question, _among(dict(zip(counts, counts))), str(_USUAL_COUNT)))
    sensors, size = list(carriers) or [sensor], arguments.tag_size
    if any(SENSORS[each].has_tags for each in sensors):
        question = "How wide is a tag's black square, in m? Measure one as it is printed."
        size = size or _ask(question, _tag_size, f"{BASES[base].camera.tag_size:g}")
    elif size:
        raise InputError(f"--tag-size: {' and '.join(sensors)} has no tags. Leave it out.")
    text = mixed_text(base, carriers, count, size) if is_mixed else starter_text(base, sensor, count, size)
    files, commands = {path: text}, ""
    for detector in detectors_of(parse_settings(text, path)).values():
        name = f"{os.path.splitext(path)[0]}_{detector.name}.yaml"
        files[name] = detector.parameter_file()
        commands += f"  {shlex.join(detector.command('r1', _as_argument(name)))}\n"
    _write(files)
    words = {"count": count, "base": base, "sensor": " and ".join(sensors), "detectors": commands}
    words["sensor"] += f" with tags of {size:g} m" if size else ""
    print(printable(_NEXT.format(path=" and ".join(files), file=shlex.quote(_as_argument(path)), **words)))


def _write(files: Mapping[str, str]) -> None:
    for path in files:
        _check_new(path)
    for path, text in reversed(list(files.items())):  # the scenario last, whose name is the shortest
        try:
            with atomic(Path(path), "x", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another name.") from None


def _as_argument(path: str) -> str:
    return f"./{path}" if path.startswith(("-", "~")) else path


def _tag_size(text: str) -> float:
    try:
        return TAG_SIZE.parse(text)
    except SettingError:
        problem = f"{text!r} cannot be used. Give metres from 0.02 to 1, such as 0.1."
        raise argparse.ArgumentTypeError(problem) from None


def _carried(text: str) -> tuple[str, list[str]]:
    """A sensor, and the robots that carry it if not all do."""
    sensor, has_robots, robots = text.lower().partition(":")
    if sensor not in SENSORS:
        raise argparse.ArgumentTypeError(f"invalid choice: {sensor!r} (choose from {', '.join(SENSORS)})")
    return sensor, [robot.strip() for robot in robots.split(",")] if has_robots else []


def _check_new(path: str) -> None:
    """Before any question, so that no answer is given in vain."""
    if os.path.lexists(path):
        raise InputError(f"{path}: that exists already. Choose another name, or remove it first.")
    if not os.path.isdir(folder := os.path.dirname(path) or "."):
        raise InputError(f"{path}: there is no folder {folder} to write in. Create it first.")


def _can_ask() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _choose(question: str, summaries: Mapping[str, str]) -> str:
    """Offer a numbered list of names, and return the one that is chosen. The first is the default."""
    numbered = {str(number): name for number, name in enumerate(summaries, start=1)}
    width = max(map(len, summaries))
    menu = "".join(f"  {number}  {name:{width}}  {summaries[name]}\n" for number, name in numbered.items())
    answers = numbered | {name: name for name in summaries}
    return _ask(f"{question}\n{menu}A number or a name", _among(answers), numbered["1"])


def _among(answers: Mapping[str, str]) -> Callable[[str], str]:
    def read(reply: str) -> str:
        if reply not in answers:
            raise argparse.ArgumentTypeError(f"{reply!r} is not one of the choices.")
        return answers[reply]

    return read


def _ask(question: str, read: Callable[[str], Any], default: str) -> Any:
    """Ask until `read` takes the reply, and return what it makes of it. With no terminal, of the default."""
    while _can_ask():
        print(f"\n{question} [{default}] ", end="", file=sys.stderr, flush=True)
        line = sys.stdin.buffer.readline().decode(errors="replace")
        if not line:
            say("")
            raise InputError("no answer, so nothing was written. Each question has an option: see --help.")
        try:
            return read(line.strip().lower() or default)
        except argparse.ArgumentTypeError as error:
            say(str(error))
    return read(default)

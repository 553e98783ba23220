"""Turns a log's spellings of its robots, such as `tb3-0`, `Robot 1` or `1.0`, into names that ROS accepts."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

from relfc_ros.errors import InputError
from relfc_ros.logs.tables.grids import quoted
from relfc_ros.logs.tables.numerals import is_missing
from relfc_ros.logs.tables.table import Table
from relfc_ros.settings.kinds import NAME

_NUMBER = re.compile(r"0*(\d+?)(?:[.,]0*)?", re.ASCII)
_NEGATIVE = re.compile(r"-\d+(?:[.,]0*)?")


def ros_name(spelling: str) -> str:
    """Return `spelling` if ROS accepts it as a name, or else the nearest that it does: robot 3 is r3."""
    if _is_name(spelling):
        return spelling
    if number := _NUMBER.fullmatch(spelling):
        return f"r{number[1]}"[:64]
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", spelling) if not unicodedata.combining(c))
    name = "_".join(re.findall(r"[A-Za-z0-9]+", unaccented))
    if not name:  # it is all in another script
        name = "_".join(f"u{ord(letter):x}" for letter in spelling)
    return (name if name[:1].isalpha() else f"r{name}")[:64]


class Roster:
    """The names of a swarm's robots, which finds the one that a spelling means."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = dict.fromkeys(names)
        self._alike = defaultdict(list)
        for name in self.names:
            self._alike[_gist(name)].append(name)

    def name_of(self, spelling: str) -> str:
        """Return the one name that differs only in case or punctuation, or else the `ros_name`."""
        name, alike = ros_name(spelling), self._alike.get(_gist(spelling), [])
        if len(alike) > 1 and name not in alike:
            alike = [other for other in alike if other.casefold() == name.casefold()]
        return alike[0] if len(alike) == 1 else name


def name_robots(tables: Sequence[Table], known: Iterable[str], note: Callable[[str], None]) -> None:
    """Put a name in place of each spelling in the tables, or "" where it stands for no robot.

    The `known` names, a scenario's, go first. Otherwise the commonest spelling of a robot names it. Raises
    InputError if two robots would get one name.
    """
    counts = Counter(cell for table in tables for column in table.text.values() for cell in column)
    roster = Roster(known)
    spellings = [cell for cell, _ in counts.most_common() if cell in roster.names or not _is_nobody(cell)]
    firsts = {_gist(cell): ros_name(cell) for cell in reversed([*roster.names, *spellings])}
    names = {cell: roster.name_of(cell) for cell in spellings}
    names |= {cell: firsts[_gist(cell)] for cell, name in names.items() if name not in roster.names}
    names |= _numbered_robots(names, roster)
    _keep_apart(tables, names)
    for table in tables:
        table.text = {key: [names.get(cell, "") for cell in column] for key, column in table.text.items()}
    if changes := [f"{quoted(cell)} is {name}" for cell, name in sorted(names.items()) if cell != name]:
        note(
            f"The log's robots were renamed: {', '.join(changes[:10])}{', and so on' * (len(changes) > 10)}."
        )


def _is_name(spelling: str) -> bool:
    return bool(re.fullmatch(NAME.pattern, spelling))


def _is_nobody(cell: str) -> bool:
    """Whether a cell is what a driver writes when it has seen no robot."""
    return is_missing(cell) or bool(_NEGATIVE.fullmatch(cell))


def _gist(spelling: str) -> str:
    """What is left of a name without case, punctuation and leading zeros. tb3_0 and tb30 stay apart."""
    words = re.sub(r"(?<!\d)0+(?=\d)", "", ros_name(spelling).casefold())
    return re.sub(r"(?<!\d)_|_(?!\d)", "", words)


def _numbered_robots(names: dict[str, str], roster: Roster) -> dict[str, str]:
    """Match bare numbers to the names that end in them, such as 2 to tb2, if each has exactly one."""
    numbers = {cell: number[1] for cell in names if (number := _NUMBER.fullmatch(cell))}
    owners = defaultdict(list)
    for name in roster.names or {name for cell, name in names.items() if cell not in numbers}:
        if ending := re.search(r"0*(\d+)$", name):
            owners[ending[1]].append(name)
    if any(len(owners[number]) != 1 for number in numbers.values()):
        return {}
    return {cell: owners[number][0] for cell, number in numbers.items()}


def _keep_apart(tables: Sequence[Table], names: dict[str, str]) -> None:
    """Give back their own names to spellings that the rows show to be different robots."""
    spellings = defaultdict(list)
    for cell, name in names.items():
        spellings[name].append(cell)
    for name, cells in spellings.items():
        for one, other in combinations(cells, 2):
            if one.casefold() == other.casefold() or not (table := _table_of_both(tables, one, other)):
                continue
            if not (_is_name(one) and _is_name(other)):
                raise InputError(
                    f"{table.source} has {quoted(one)} and {quoted(other)} as two robots, but both would be "
                    f"called {name}. Rename one of them, in Latin letters and digits."
                )
            names[one], names[other] = one, other


def _table_of_both(tables: Sequence[Table], one: str, other: str) -> Table | None:
    """Return a table in which one spelling sights the other, or in which both have a row at one time."""
    for table in tables:
        agents = table.text["agent"]
        if "neighbour" in table.text:
            is_shared = bool({(one, other), (other, one)} & {*zip(agents, table.text["neighbour"])})
        else:
            rows = {*zip(agents, table.numbers["time"].tolist())}
            is_shared = any((other, time) in rows for agent, time in rows if agent == one)
        if is_shared:
            return table
    return None

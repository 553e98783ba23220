"""Picks the usable rows of a CSV log's table, and says why each of the others is left out."""

from collections.abc import Callable
from functools import cache

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.logs.csv_logs.failed_readings import failed_readings
from relfc_ros.logs.tables.table import Table
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import Kind


class Rows:
    """The rows of one table, less those that have been left out so far."""

    def __init__(self, table: Table, scenario: Scenario, note: Callable[[str], None]) -> None:
        self._table, self._scenario, self._note = table, scenario, note
        self._keep = np.ones(len(table.lines), dtype=bool)
        self._last_note = ""

    def leave_out(self, faulty: Array | np.bool_, cause: str) -> None:
        """Leave out the rows that `faulty` marks. `cause` completes "left out, since ..."."""
        if (lines := self._table.lines[self._keep & faulty]).size:
            more = f" and {len(lines) - 1:,} more" * (len(lines) > 1)
            self._last_note = f"{self._table.source}, line {lines[0]}{more}: left out, since {cause}."
            self._note(self._last_note)
            self._keep &= ~faulty

    def sightings(self, measured: tuple[str, ...], kind: Kind) -> Array:
        """The usable sightings, sorted: time, observer, heading, sensor, kind, target and three values.

        The columns `measured` are those of this `kind`.
        """
        table, count = self._table, len(self._keep)
        observers, targets = self._robots("agent"), self._robots("neighbour")
        self.leave_out(observers == targets, "a robot sights itself")
        linked = set(map(tuple, self._scenario.directed_edges.T.tolist()))
        unlinked = np.array([pair not in linked for pair in zip(observers.tolist(), targets.tolist())])
        self.leave_out(unlinked, "the scenario has no edge between the two robots")
        readings, kinds = self._readings(measured, kind)
        heading, sensors = table.numbers.get("heading", np.zeros(count)), self._sensors(observers, kinds)
        self.leave_out(np.isnan(heading), "the heading is empty or NaN")
        if not self._keep.any():
            raise InputError(f"{table.source} has no sighting that can be used. {self._last_note}")
        padding = np.zeros((count, 3 - readings.shape[1]))
        rows = np.column_stack(
            [table.numbers["time"], observers, heading, sensors, kinds, targets, readings, padding]
        )
        return rows[self._distinct(rows)]

    def vectors(self, wanted: tuple[str, ...], optional: tuple[str, ...] = ()) -> Array:
        """Return the usable rows, sorted, as time, robot and the `wanted` columns.

        The `optional` columns follow. They are NaN where the table lacks them, which spoils no row.
        """
        table = self._table
        table.drop(*{"z", "vz"} - {*wanted, *optional}, reason="the log is 2-D")
        robots, values = self._robots("agent"), table.columns(wanted)
        self.leave_out(np.isnan(values).any(axis=1), "a value is empty or NaN")
        rows = np.column_stack([table.numbers["time"], robots, values])
        kept = self._distinct(rows)
        if (clashes := np.flatnonzero((np.diff(rows[kept, :2], axis=0) == 0).all(axis=1))).size:
            pair = kept[clashes[0] :][:2]
            (time, robot), (first, second) = rows[pair[0], :2], sorted(table.lines[pair])
            raise InputError(
                f"{table.source}, lines {first} and {second}: {self._scenario.names[int(robot)]} has two "
                f"different rows at {time:.15g} s. Keep one, or save the times with more digits."
            )
        lacking = np.full(len(rows), np.nan)
        return np.column_stack([rows, *(table.numbers.get(name, lacking) for name in optional)])[kept]

    def _readings(self, measured: tuple[str, ...], kind: Kind) -> tuple[Array, Array]:
        """Each row's values and kind. A range may lack its bearing, and for such a sensor the reverse."""
        readings, kinds = self._table.columns(measured), np.full(len(self._keep), kind)
        if kind == Kind.BEARING:
            readings = np.insert(readings, 0, 0.0, axis=1)
        elif kind == Kind.RANGE_BEARING:
            kinds[np.isnan(readings[:, 1:]).all(axis=1)] = Kind.RANGE
            readings[kinds == Kind.RANGE, 1:] = 0.0
            if any(sensor.kind == "bearing" for sensor in self._scenario.settings.all_sensors):
                kinds[np.isnan(readings[:, 0]) & (kinds == kind)] = Kind.BEARING
                readings[kinds == Kind.BEARING, 0] = 0.0
        checked = readings + np.outer(kinds == Kind.BEARING, np.eye(readings.shape[1])[0])  # at any distance
        for faulty, cause in failed_readings(checked, is_polar=kind != Kind.POSITION):
            self.leave_out(faulty, cause)
        return readings, kinds

    def _sensors(self, observers: Array, kinds: Array) -> Array:
        """Each row's sensor: the one that it names, or else its robot's only one, of all or of that kind."""
        settings, robots = self._scenario.settings, self._scenario.robots
        if not settings.sensors:
            self._table.drop("sensor", reason="the scenario has no `sensors`")
        cells = self._table.labels.get("sensor", [""] * len(kinds))

        @cache
        def choices(robot: int, kind: int, cell: str) -> list[int]:
            own = robots[robot].carried
            of_kind = [number for number in own if own[number].kind == Kind(kind).name.lower()]
            able = [number for number in own if number in of_kind or own[number].gives_vectors]
            if cell:
                return [each for each in able if settings.sensor_names[each].casefold() == cell.casefold()]
            return able if len(own) == 1 else of_kind

        found = list(map(choices, observers.tolist(), kinds.tolist(), cells))
        counts = np.array(list(map(len, found)))
        listed = ", ".join(f"{name} ({each.kind})" for name, each in settings.sensors.items())
        self.leave_out(
            counts == 0,
            "its robot has no sensor of that name and kind" + f". There are {listed}" * bool(listed),
        )
        self.leave_out(
            counts > 1, "its robot has several sensors of that kind, and no column sensor says which"
        )
        ranges = np.count_nonzero(self._keep & (kinds == Kind.RANGE))
        if ranges and not settings.sensors and settings.sensor.gives_directions:
            self._note(
                f"{self._table.source}: {ranges:,} rows with no bearing count as ranges by the same sensor, "
                "whose noise is fitted without them. If a radio gave them, list both under `sensors`."
            )
        return np.array([own[0] if own else 0 for own in found])

    def _robots(self, column: str) -> Array:
        """Return each row's robot number. For a robot that the scenario lacks, give -1 and leave it out."""
        numbers, cells = self._scenario.numbers, self._table.text[column]
        self.leave_out(np.array([not cell for cell in cells]), f"the {column} is empty, NaN or negative")
        robots = np.array([numbers.get(cell, -1) for cell in cells])
        names = ", ".join(map(repr, sorted({*cells} - {*numbers, ""})[:10]))
        self.leave_out(robots < 0, f"the {column} ({names}) is not an agent of the scenario")
        return robots

    def _distinct(self, rows: Array) -> Array:
        """Return the indices that give the kept rows sorted, and without repeats."""
        kept = np.flatnonzero(self._keep)
        ordered = kept[np.lexsort(rows[kept].T[::-1])]
        firsts = ordered[(np.diff(rows[ordered], axis=0, prepend=np.nan) != 0).any(axis=1)]
        self.leave_out(~np.isin(np.arange(len(rows)), firsts), "it repeats an earlier row")
        return firsts

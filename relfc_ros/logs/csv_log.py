"""Reads a folder of CSV tables as a log."""

import dataclasses
import heapq
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.logs import csv_tables
from relfc_ros.logs.csv_tables import INPUTS, MEASUREMENTS, ODOMETRY, POSITION, TRUTH, VELOCITY, columns
from relfc_ros.logs.dead_reckoning import DeadReckoning
from relfc_ros.logs.events import Event, Located, Log, Moved, Sensed, order
from relfc_ros.logs.guessing import guessed_settings
from relfc_ros.logs.tables import Table, find_table
from relfc_ros.logs.truth import framed
from relfc_ros.scenario.resolve import resolve
from relfc_ros.sensing.sensor import MAX_DISTANCE
from relfc_ros.sensing.sightings import Kind, Measurement
from relfc_ros.settings.kinds import NAME, SettingError, suggestion
from relfc_ros.settings.loader import Overrides, load_settings
from relfc_ros.settings.robot import Mount
from relfc_ros.settings.schema import Individual, Settings


class CsvLog(Log):
    """A log read from the tables of measurements, inputs or odometry, and ground truth in one folder.

    The scenario is `source`, or else the folder's scenario.yaml, or else a guess. The order of the rows does
    not matter. A row that cannot be used is named in `notes`.
    """

    def __init__(self, folder: Path, source: str | Path | None, overrides: Overrides) -> None:
        super().__init__()
        self.name = str(folder)
        self._tables = tables = csv_tables.read_tables(folder, self.note)
        self._in_body = "heading" in tables[MEASUREMENTS].numbers or ODOMETRY in tables
        self._measured = measured = csv_tables.measured_columns(tables[MEASUREMENTS])
        self._kind = Kind.POSITION if "x" in measured else Kind.RANGE_BEARING if measured[1:] else Kind.RANGE
        self._name_numbers()
        if source := source or find_table(folder, "scenario.yaml"):
            settings = self._fitted(load_settings(source, overrides), str(source))
        else:
            settings = self._fitted(self._guessed(overrides), self.name)
        self.scenario = resolve(settings, str(source or folder))
        size = self.scenario.dimension
        self._sightings = self._sighting_rows()
        self._inputs = self._vector_rows(INPUTS, VELOCITY[:size])
        self._truth = self._vector_rows(TRUTH, POSITION[:size], self._true_headings())
        self._odometry = self._dead_reckoning()
        driven = {*self._inputs[:, 1].tolist(), *self._odometry}
        if idle := [name for robot, name in enumerate(self.scenario.names) if robot not in driven]:
            path = folder / (ODOMETRY if ODOMETRY in tables else INPUTS)
            self.note(f"{path} has no rows for {', '.join(idle)}: taken to stand still.")

    def events(self) -> Iterator[Event]:
        scenario, size = self.scenario, self.scenario.dimension
        streams = [
            self._sensed(),
            (Moved(row[0], int(row[1]), row[2:]) for row in map(np.ndarray.tolist, self._inputs)),
            (
                Located(row[0], int(row[1]), row[2 : 2 + size], *row[2 + size :])
                for row in map(np.ndarray.tolist, self._truth)
            ),
            *(
                own.events(
                    robot, scenario.settings.robots.get(scenario.names[robot], Individual).heading_offset
                )
                for robot, own in self._odometry.items()
            ),
        ]
        return framed(heapq.merge(*streams, key=order), len(scenario.names), size)

    def _true_headings(self) -> Array | None:
        """Errors are measured in the observer's frame if no heading is shared, and only then."""
        if self.scenario.settings.heading.shared or TRUTH not in self._tables:
            return None
        return csv_tables.true_headings(self._tables[TRUTH])

    def _dead_reckoning(self) -> dict[int, DeadReckoning]:
        """Read odometry.csv, by robot. Each sighting without a heading of its own gets its observer's."""
        if not (table := self._tables.get(ODOMETRY)):
            return {}
        size, sightings, has_heading = self.scenario.dimension, self._sightings, "heading" in table.numbers
        is_stamped = "heading" in self._tables[MEASUREMENTS].numbers
        if is_stamped and not has_heading:
            raise InputError(
                f"{table.path} has no heading column, but {MEASUREMENTS} has, so the two would not agree. "
                "Give the heading in both, in neither, or with the odometry alone."
            )
        if self.scenario.settings.heading.shared and not has_heading:
            self.note(
                f"{table.path} has no heading column, so all robots were taken to start along x. "
                "If they did not, set heading.shared=false."
            )
        rows = self._vector_rows(ODOMETRY, (*VELOCITY[:size], "turn_rate", *["heading"] * has_heading))
        end, robots = max(sightings[-1, 0], self._truth[:, 0].max(initial=-np.inf)), {}
        for robot in np.unique(rows[:, 1]):
            own, is_observer = rows[rows[:, 1] == robot], sightings[:, 1] == robot
            headings = own[:, -1] if has_heading else None
            robots[int(robot)] = DeadReckoning(
                own[:, 0], own[:, 2 : 2 + size], own[:, 2 + size], headings, end
            )
            if not is_stamped:
                sightings[is_observer, 2] = robots[int(robot)].headings_at(sightings[is_observer, 0])
        return robots

    def _sensed(self) -> Iterator[Event]:
        names = self.scenario.names
        for (time, robot, heading), group in groupby(
            map(np.ndarray.tolist, self._sightings), lambda row: row[:3]
        ):
            rows = list(group)
            neighbours, values = [names[int(row[3])] for row in rows], np.array([row[4:] for row in rows])
            yaw = heading if self._in_body else None
            yield Sensed(
                time, int(robot), Measurement(time, neighbours, [self._kind] * len(rows), values, None, yaw)
            )

    def _name_numbers(self) -> None:
        """If the tables number their robots, rename robot 3 to r3, since a name cannot start with a digit."""
        cells = [column for table in self._tables.values() for column in table.text.values()]
        if all(cell.isascii() and cell.isdigit() for column in cells for cell in column):
            for column in cells:
                column[:] = [f"r{cell.lstrip('0') or 0}" for cell in column]
            self.note(f"{self.name} numbers its robots. Robot 1 is called r1, and so on.")

    def _dimension(self) -> int | None:
        """Return the dimension that the columns imply, or None if they leave it open."""
        if self._kind != Kind.RANGE:
            return len(self._measured)
        motion = self._tables.get(INPUTS) or self._tables.get(ODOMETRY)
        return len(motion.numbers.keys() & VELOCITY) if motion else None

    def _guessed(self, overrides: Overrides) -> Settings:
        table = self._tables[MEASUREMENTS]
        pairs = dict(zip(zip(table.text["agent"], table.text["neighbour"]), table.lines.tolist()))
        for pair, line in pairs.items():
            try:
                list(map(NAME.parse, pair))
            except SettingError as error:
                raise InputError(f"{table.path}, line {line}: {error} Rename that robot.") from None
        size, start = self._dimension() or 2, {}
        if self._kind == Kind.RANGE and (truth := self._tables.get(TRUTH)):
            positions = columns(truth, POSITION[:size])
            for row in np.argsort(-truth.numbers["time"], kind="stable"):
                if np.isfinite(positions[row]).all():
                    start[truth.text["agent"][row]] = positions[row].tolist()
        return guessed_settings(self, pairs, self._kind, size, start, overrides)

    def _fitted(self, settings: Settings, source: str) -> Settings:
        """Adapt the settings to the sensor kind, frame and dimension that the columns have."""
        table, formation, sensor = self._tables[MEASUREMENTS], settings.formation, settings.sensor
        kind, size = self._kind.name.lower(), self._dimension() or formation.axes
        has = f"{table.path} has the columns {', '.join(self._measured)}"
        is_fixed = formation.has_positions or formation.dimension or formation.start
        if size != formation.axes and is_fixed and self._kind != Kind.RANGE:
            raise InputError(f"{has}, but {source} is {formation.axes}-D. Make them agree.")
        if kind != sensor.kind:
            self.note(f"{has}, so it was read as from a {kind} sensor, where {source} says {sensor.kind}.")
        in_body = self._in_body
        if sensor.frame == "body" and not in_body and self._kind != Kind.RANGE:
            self.note(f"{table.path} has no heading column, so its values were taken in the common frame.")
        frame = {"frame": "body"} if in_body else {"frame": "common", "mount": Mount()}
        robots = {name: dataclasses.replace(own, mount=None) for name, own in settings.robots.items()}
        try:
            return dataclasses.replace(
                settings,
                formation=formation if is_fixed else dataclasses.replace(formation, dimension=size),
                sensor=dataclasses.replace(sensor, kind=kind, **frame),  # type: ignore[arg-type]
                robots=settings.robots if in_body else robots,
                bridge=None,
            )
        except SettingError as error:
            raise InputError(f"{has}. {source}: {'.'.join(map(str, error.path))}: {error}") from None

    def _sighting_rows(self) -> Array:
        """Return the usable sightings as sorted rows of time, observer, heading, target and three values."""
        table = self._tables[MEASUREMENTS]
        keep = np.ones(len(table.lines), dtype=bool)
        observers, targets = self._robots(table, "agent", keep), self._robots(table, "neighbour", keep)
        self._leave_out(table, keep, observers == targets, "a robot sights itself")
        linked = set(map(tuple, self.scenario.directed_edges.T.tolist()))
        unlinked = np.array([pair not in linked for pair in zip(observers.tolist(), targets.tolist())])
        self._leave_out(table, keep, unlinked, "the scenario has no edge between the two robots")
        values = np.zeros((len(keep), 3))
        values[:, : len(self._measured)] = columns(table, self._measured)
        heading = table.numbers.get("heading", np.zeros(len(keep)))
        self._leave_out(table, keep, np.isnan(values).any(axis=1), "a reading is empty or NaN")
        self._leave_out(table, keep, np.isnan(heading), "the heading is empty or NaN")
        self._leave_out(
            table, keep, (abs(values) >= MAX_DISTANCE).any(axis=1), "a reading is 1,000 km or more"
        )
        self._leave_out(
            table, keep, (values[:, 0] < 0) & (self._kind != Kind.POSITION), "the range is negative"
        )
        rows = np.column_stack([table.numbers["time"], observers, heading, targets, values])
        if not keep.any():
            raise InputError(f"{table.path} has no sighting that can be used. {self.notes[-1]}")
        return self._distinct(table, rows, keep)[0]

    def _vector_rows(self, name: str, wanted: tuple[str, ...], extra: Array | None = None) -> Array:
        """Return the usable rows of the table `name`, sorted, as time, robot and the `wanted` columns.

        `extra` is one more column, in which a NaN does not spoil a row.
        """
        if not (table := self._tables.get(name)):
            return np.empty((0, 2 + len(wanted)))
        for column in table.numbers.keys() - {"time", *wanted}:
            if np.nanmax(table.numbers[column]) > np.nanmin(table.numbers[column]):
                self.note(f"{table.path}: the column {column} was ignored, since the log is 2-D.")
        keep = np.ones(len(table.lines), dtype=bool)
        robots, values = self._robots(table, "agent", keep), columns(table, wanted)
        self._leave_out(table, keep, np.isnan(values).any(axis=1), "a value is empty or NaN")
        rows, lines = self._distinct(table, np.column_stack([table.numbers["time"], robots, values]), keep)
        if (clashes := np.flatnonzero((rows[1:, :2] == rows[:-1, :2]).all(axis=1))).size:
            (time, robot), (first, second) = rows[clashes[0], :2], sorted(lines[clashes[0] :][:2])
            raise InputError(
                f"{table.path}, lines {first} and {second}: {self.scenario.names[int(robot)]} has two "
                f"different rows at {time:.15g} s. Keep one, or save the times with more digits."
            )
        return rows if extra is None else np.column_stack([rows, extra[np.searchsorted(table.lines, lines)]])

    def _robots(self, table: Table, column: str, keep: Array) -> Array:
        """Return each row's robot number. For a robot that the scenario lacks, give -1 and clear `keep`."""
        numbers, cells = self.scenario.numbers, table.text[column]
        robots = np.array([numbers.get(cell, -1) for cell in cells])
        unknown = {cells[row]: table.lines[row] for row in np.flatnonzero(robots < 0)[::-1]}
        folded = {name.casefold() for name in numbers}
        for cell, line in unknown.items():
            if cell.casefold() in folded:
                problem = f"{cell!r} is not an agent. {suggestion(cell, numbers)}"
                raise InputError(f"{table.path}, line {line}, column {column}: {problem}")
        names = ", ".join(map(repr, sorted(unknown)[:10]))
        self._leave_out(table, keep, robots < 0, f"the {column} ({names}) is not an agent of the scenario")
        return robots

    def _distinct(self, table: Table, rows: Array, keep: Array) -> tuple[Array, Array]:
        """Return the kept rows, sorted and without repeats, and their line numbers."""
        distinct, firsts = np.unique(rows[keep], axis=0, return_index=True)
        firsts = np.flatnonzero(keep)[firsts]
        self._leave_out(table, keep, ~np.isin(np.arange(len(keep)), firsts), "it repeats an earlier row")
        return distinct, table.lines[firsts]

    def _leave_out(self, table: Table, keep: Array, faulty: Array | np.bool_, cause: str) -> None:
        if (lines := table.lines[keep & faulty]).size:
            more = f" and {len(lines) - 1:,} more" * (len(lines) > 1)
            self.note(f"{table.path}, line {lines[0]}{more}: left out, since {cause}.")
            keep &= ~faulty

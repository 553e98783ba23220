"""Reads a folder of CSV tables, or a workbook, as a log."""

import dataclasses
import heapq
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.logs.csv_logs import reading
from relfc_ros.logs.csv_logs.columns import INPUTS, MEASUREMENTS, ODOMETRY, POSITION, TRUTH, VELOCITY
from relfc_ros.logs.csv_logs.dead_reckoning import DeadReckoning
from relfc_ros.logs.csv_logs.failed_readings import lost_positions
from relfc_ros.logs.csv_logs.files import find_file
from relfc_ros.logs.csv_logs.respelling import load_respelled, respelled_overrides
from relfc_ros.logs.csv_logs.robot_names import Roster
from relfc_ros.logs.csv_logs.rows import Rows
from relfc_ros.logs.events import Event, Located, Log, Moved, Sensed, order
from relfc_ros.logs.guessing import guessed_settings
from relfc_ros.logs.truth import framed
from relfc_ros.logs.untrusted import without_classes
from relfc_ros.scenario.resolve import resolve
from relfc_ros.sensing.sightings import Kind, Measurement
from relfc_ros.settings.kinds import SettingError, merged
from relfc_ros.settings.loader import Overrides, scenario_folder
from relfc_ros.settings.robot import Mount
from relfc_ros.settings.schema import Individual, Settings

_LEVEL = 0.2  # m within which heights hardly change a range


class CsvLog(Log):
    """A log read from the tables of measurements, inputs or odometry, and ground truth in one place.

    The scenario is `source`, or else the folder's scenario.yaml, or else a guess. The order of the rows does
    not matter. A row or a column that is not used is named in `notes`.
    """

    def __init__(self, place: Path, source: str | Path | None, overrides: Overrides) -> None:
        super().__init__()
        self.name = str(place)
        folder = scenario_folder(source) if source else None
        source = source or (find_file(place, "scenario.yaml") if place.is_dir() else None)
        settings = load_respelled(source, overrides) if source else None
        if settings and not folder:  # the log's own
            settings = without_classes(settings, overrides, self.note)
        known = settings.formation.names if settings else ()
        self._tables = tables = reading.read_tables(place, self.note, known)
        self._in_body = "heading" in tables[MEASUREMENTS].numbers or ODOMETRY in tables
        self._measured = reading.measured_columns(tables[MEASUREMENTS])
        self._kind = reading.sensor_kind(tables[MEASUREMENTS])
        settings = self._fitted(settings or self._guessed(overrides), str(source or place))
        self.scenario = resolve(settings, str(source or place), folder)
        self._sightings = self._rows(MEASUREMENTS).sightings(self._measured, self._kind)
        self._inputs = self._vectors(INPUTS, VELOCITY)
        self._truth = self._true_rows()
        self._odometry = self._dead_reckoning(is_guessed=not source)
        self._note_unused(overrides)

    def events(self) -> Iterator[Event]:
        scenario = self.scenario
        streams: list[Iterable[Event]] = [
            self._sensed(),
            (Moved(row[0], int(row[1]), row[2:]) for row in map(np.ndarray.tolist, self._inputs)),
            self._frames,
            *(
                own.events(
                    robot, scenario.settings.robots.get(scenario.names[robot], Individual).heading_offset
                )
                for robot, own in self._odometry.items()
            ),
        ]
        return heapq.merge(*streams, key=order)

    @cached_property
    def _frames(self) -> list[Event]:
        """The ground truth, which is put into frames only once however often the log is read."""
        size = self.scenario.dimension
        located = (
            Located(row[0], int(row[1]), row[2 : 2 + size], *row[2 + size :])
            for row in map(np.ndarray.tolist, self._truth)
        )
        return list(framed(located, len(self.scenario.names), size))

    def _rows(self, name: str) -> Rows:
        return Rows(self._tables[name], self.scenario, self.note)

    def _vectors(self, name: str, axes: tuple[str, ...], *more: str) -> Array:
        """Return a table's rows as time, robot, as many of `axes` as the log has dimensions, and `more`."""
        wanted = (*axes[: self.scenario.dimension], *more)
        return self._rows(name).vectors(wanted) if name in self._tables else np.empty((0, 2 + len(wanted)))

    def _true_rows(self) -> Array:
        """Return rows of time, robot, position, heading and, if there are ranges to depend on it, height."""
        size = self.scenario.dimension
        if not (table := self._tables.get(TRUTH)):
            return np.empty((0, 2 + size))
        if self.scenario.settings.heading.shared:
            table.drop("heading", reason="it serves only with heading.shared=false")
        reading.check_values(table)
        rows = self._rows(TRUTH)
        rows.leave_out(
            lost_positions(table, POSITION[:size]), "the position jumps to zero, as when tracking is lost"
        )
        return rows.vectors(POSITION[:size], ("heading", *["z"] * (self._kind != Kind.POSITION)))

    def _dead_reckoning(self, is_guessed: bool) -> dict[int, DeadReckoning]:
        """Read the odometry, by robot. Each sighting without a heading of its own gets its observer's."""
        if not (table := self._tables.get(ODOMETRY)):
            return {}
        size, sightings, has_heading = self.scenario.dimension, self._sightings, "heading" in table.numbers
        is_stamped = "heading" in self._tables[MEASUREMENTS].numbers
        rows = self._vectors(ODOMETRY, VELOCITY, "turn_rate", *["heading"] * has_heading)
        end, robots = max(sightings[-1, 0], self._truth[:, 0].max(initial=-np.inf)), {}
        for robot in map(int, np.unique(rows[:, 1])):
            own = rows[rows[:, 1] == robot]
            headings = own[:, -1] if has_heading else None
            robots[robot] = DeadReckoning(own[:, 0], own[:, 2 : 2 + size], own[:, 2 + size], headings, end)
        unaligned = {}
        for robot in () if has_heading else robots:
            if is_stamped and len(seen := sightings[sightings[:, 1] == robot]):
                robots[robot].follow_headings(seen[:, 0], seen[:, 2])
            else:
                unaligned[robot] = robots[robot]
        if self.scenario.settings.heading.shared:
            self._align(unaligned, by_truth=is_guessed)
        for robot in () if is_stamped else robots:
            is_observer = sightings[:, 1] == robot
            sightings[is_observer, 2] = robots[robot].headings_at(sightings[is_observer, 0])
        return robots

    def _align(self, robots: dict[int, DeadReckoning], by_truth: bool) -> None:
        """Settle which way robots with no heading start: as their true paths set off, or else along x."""
        settings, fitted, assumed = self.scenario.settings, [], []
        individuals = dict(settings.robots)
        for robot, odometry in robots.items():
            name, track = self.scenario.names[robot], self._truth[self._truth[:, 1] == robot]
            if (own := individuals.get(name, Individual())).heading_offset:
                continue
            if (
                by_truth
                and (turn := odometry.angle_to(track[:, 0], track[:, 2 : 2 + self.scenario.dimension]))
                is not None
            ):
                fitted.append(f"{name} {turn:.2f}")
                individuals[name] = dataclasses.replace(own, heading_offset=turn)
            else:
                assumed.append(name)
        lack = f"{self._tables[ODOMETRY].source} has no heading column, so"
        advice = "set robots.NAME.heading_offset or heading.shared=false."
        if fitted:
            self.scenario = resolve(
                dataclasses.replace(self.scenario.stated, robots=individuals),
                self.scenario.source,
                self.scenario.folder,
            )
            self.note(
                f"{lack} the first headings were fitted to the true paths: {', '.join(fitted)} rad. "
                f"To do without the truth, {advice}"
            )
        if assumed:
            self.note(f"{lack} a start along x was assumed for {', '.join(assumed)}. Otherwise, {advice}")

    def _sensed(self) -> Iterator[Event]:
        names = self.scenario.names
        for (time, robot, heading, sensor), group in groupby(
            map(np.ndarray.tolist, self._sightings), lambda row: row[:4]
        ):
            rows, yaw = list(group), heading if self._in_body else None
            neighbours, kinds = [names[int(row[5])] for row in rows], [int(row[4]) for row in rows]
            values = np.array([row[6:] for row in rows])
            yield Sensed(
                time, int(robot), Measurement(time, neighbours, kinds, values, None, yaw, int(sensor))
            )

    def _note_unused(self, overrides: Overrides) -> None:
        for table in self._tables.values():
            for note in reading.column_notes(table):
                self.note(note)
        driven = {*self._inputs[:, 1].tolist(), *self._odometry}
        if idle := [name for robot, name in enumerate(self.scenario.names) if robot not in driven]:
            motion = self._tables.get(ODOMETRY) or self._tables.get(INPUTS)
            lack = f"{motion.source} has no rows" if motion else f"{self.name} has no inputs or odometry"
            self.note(f"{lack} for {', '.join(idle)}: taken to stand still.")
        if any(key.endswith(".truth") for key in overrides):
            self.note(f"--truth names a bag's topics, and was not used. A CSV log's truth is in {TRUTH}.")

    def _dimension(self) -> int | None:
        """Return the dimension that the columns imply, or None if they leave it open."""
        if self._kind != Kind.RANGE:
            return len(self._measured) + (self._kind == Kind.BEARING)
        motion = self._tables.get(INPUTS) or self._tables.get(ODOMETRY)
        return len(motion.numbers.keys() & VELOCITY) if motion else None

    def _guessed(self, overrides: Overrides) -> Settings:
        table = self._tables[MEASUREMENTS]
        pairs = set(filter(all, zip(table.text["agent"], table.text["neighbour"])))
        size, start = self._dimension() or 2, {}
        if self._kind == Kind.RANGE and (truth := self._tables.get(TRUTH)):
            positions, is_lost = truth.columns(POSITION[:size]), lost_positions(truth, POSITION[:size])
            for row in np.argsort(-truth.numbers["time"], kind="stable"):
                if np.isfinite(positions[row]).all() and not is_lost[row]:
                    start[truth.text["agent"][row]] = positions[row].tolist()
        overrides = respelled_overrides(overrides, Roster(name for pair in pairs for name in pair).name_of)
        overrides = {
            **self._antennas(size, sorted({name for pair in pairs for name in pair} & start.keys())),
            **overrides,
        }
        return guessed_settings(self, pairs, self._kind, size, start, overrides)

    def _antennas(self, size: int, names: Collection[str]) -> Overrides:
        """Settings that put each robot's antenna at its true height, if those are steady and differ."""
        if size == 3 or not names or "z" not in (truth := self._tables[TRUTH]).numbers:
            return {}
        robots, heights = np.array(truth.text["agent"]), truth.numbers["z"]
        tracks = [heights[(robots == name) & np.isfinite(heights)] for name in names]
        low, usual, high = np.array(
            [np.quantile(own if len(own) else np.nan, [0.1, 0.5, 0.9]) for own in tracks]
        ).T
        if not np.ptp(usual) > _LEVEL > (high - low).max():
            return {}
        self.note(
            "The robots' heights differ, which lengthens ranges. Each antenna was put at its true height."
        )
        return {f"robots.{name}.tag": [0.0, 0.0, height] for name, height in zip(names, usual.tolist())}

    def _fitted(self, settings: Settings, source: str) -> Settings:
        """Adapt the settings to the sensor kind, frame and dimension that the columns have."""
        table, formation, sensor = self._tables[MEASUREMENTS], settings.formation, settings.sensor
        kind, size = self._kind.name.lower(), self._dimension() or formation.axes
        has = f"{table.source} has the columns {', '.join(self._measured)}"
        is_fixed = formation.has_positions or formation.dimension or formation.start
        if size != formation.axes and is_fixed and self._kind != Kind.RANGE:
            raise InputError(f"{has}, but {source} is {formation.axes}-D. Make them agree.")
        if kind != sensor.reading and not settings.sensors:
            self.note(f"{has}, so it was read as from a {kind} sensor, where {source} says {sensor.kind}.")
        in_body = self._in_body
        if settings.reads_in_body and not in_body and self._kind != Kind.RANGE:
            self.note(f"{table.source} has no heading column, so its values were taken in the common frame.")
        frame: dict[str, Any] = {"frame": "body"} if in_body else {"frame": "common", "mount": Mount()}
        robots = {name: _unmounted(own) for name, own in settings.robots.items()}
        # A table's vectors and headings are in the common frame, unless the scenario says otherwise.
        is_unstated = settings.heading.shared is None
        unstated = {"shared": True, "drift": settings.heading.drift or 0.0} if is_unstated else {}
        try:
            sensors = {
                name: merged(each, {"bridge": None} | (frame if each.gives_directions else {}))
                for name, each in settings.sensors.items()
            }
            return dataclasses.replace(
                settings,
                sensors=sensors,
                formation=formation if is_fixed else dataclasses.replace(formation, dimension=size),
                sensor=sensor if sensors else merged(sensor, {"kind": kind} | frame),
                robots=settings.robots if in_body else robots,
                heading=dataclasses.replace(settings.heading, **unstated),  # type: ignore[arg-type]
                bridge=None,
            )
        except SettingError as error:
            raise InputError(f"{has}. {source}: {'.'.join(map(str, error.path))}: {error}") from None


def _unmounted(own: Individual) -> Individual:
    """A robot's own settings for readings in the common frame."""
    sensors = own.sensors
    if isinstance(sensors, Mapping):
        sensors = {name: {**keys, "mount": {}} for name, keys in sensors.items()}
    return dataclasses.replace(own, mount={}, sensors=sensors)

"""Tells velocities in the common frame from odometry, and brings either table into its one form."""

from collections.abc import Set

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.logs.csv_logs.columns import POSITION, VELOCITY
from relfc_ros.logs.csv_logs.dead_reckoning import DeadReckoning
from relfc_ros.logs.tables.table import Table

_SIDEWAYS = 0.1  # of the forward speed: a wheeled base's odometry shows less
_FITTING, _CLEARLY = 0.8, 0.05  # the mean cosine of a frame that fits, and the lead that the body frame needs
_MOST_STEPS = 200  # of each true path, so that noise is small beside a step


def names_odometry(columns: Set[str]) -> bool:
    """Whether a table with these columns gives a robot's motion in its own frame."""
    has_heading = bool(columns & {"heading", "theta", "qw"})
    has_speed, has_place = bool(columns & {"vx", "speed"}), columns >= {"x", "y"}
    return (has_speed and "turn_rate" in columns) or (has_heading and (has_speed or has_place))


def use_speed(table: Table) -> None:
    """Take a forward speed for vx, if the table has no velocity by axis."""
    if "speed" in table.numbers and not table.numbers.keys() & VELOCITY[:2]:
        table.derive("vx", table.numbers["speed"], "speed")
    table.drop("speed")


def is_odometry(inputs: Table, truth: Table | None) -> bool:
    """Whether a table of inputs is in the body frame.

    It must say how the robots turn. Then the truth decides, if it fits a frame, or else their sideways speed.
    """
    numbers = inputs.numbers
    if "vx" not in numbers or not numbers.keys() & {"turn_rate", "heading"}:
        return False
    if "vy" not in numbers:
        return True
    if truth and truth.numbers.keys() >= {"x", "y"} and (scores := _agreements(inputs, truth)):
        in_common, in_body = scores
        if max(scores) > _FITTING:
            return in_body > in_common + _CLEARLY
    is_turning = np.nansum(abs(numbers.get("turn_rate", np.zeros(1)))) > 0
    return bool(is_turning and np.nansum(abs(numbers["vy"])) < _SIDEWAYS * np.nansum(abs(numbers["vx"])))


def to_inputs(table: Table) -> None:
    """Leave vx, vy and perhaps vz."""
    reason = "the velocities were taken in the common frame; for the body frame, name the table odometry"
    table.drop("turn_rate", "heading", reason=reason)
    table.columns(VELOCITY[:2])


def to_odometry(table: Table) -> None:
    """Leave vx, vy, turn_rate, and perhaps vz and heading. With no velocities, poses give them."""
    if "vx" not in table.numbers:
        velocities = np.zeros(len(table.lines), dtype=complex)
        for rows in _rows_by_robot(table, ("x", "y", "heading")).values():
            times, headings = table.numbers["time"][rows], np.unwrap(table.numbers["heading"][rows])
            turns = np.exp(-0.5j * (headings[:-1] + headings[1:]))
            velocities[rows[:-1]] = np.diff(_plane(table, POSITION)[rows]) * turns / np.diff(times)
        table.derive("vx", velocities.real, "x", "y")
        table.derive("vy", velocities.imag)
    table.drop("x", "y")
    for name in {"vy", "turn_rate"} - table.numbers.keys():
        table.derive(name, np.zeros(len(table.lines)))


def _agreements(inputs: Table, truth: Table) -> tuple[float, float] | None:
    """The mean cosine between the true steps and the inputs', in the common frame and in the body frame.

    In the body frame each robot may start with any heading. None if the tables show no motion in common.
    """
    turning = tuple(inputs.numbers.keys() & {"turn_rate", "heading"})
    tracks = _rows_by_robot(truth, POSITION[:2])
    in_common: list[Array] = []
    in_body: list[Array] = []
    for robot, rows in _rows_by_robot(inputs, (*VELOCITY[:2], *turning)).items():
        if robot not in tracks:
            continue
        track = tracks[robot][:: 1 + len(tracks[robot]) // _MOST_STEPS]
        times, steps = truth.numbers["time"][track], np.diff(_plane(truth, POSITION)[track])
        own, still = {name: values[rows] for name, values in inputs.numbers.items()}, np.zeros(len(rows))
        velocities = np.column_stack([own["vx"], own["vy"]])
        turns = (own.get("turn_rate", still), own.get("heading"))
        for products, (rates, headings) in ((in_common, (still, None)), (in_body, turns)):
            path = DeadReckoning(own["time"], velocities, rates, headings, times[-1]).positions_at(times)
            products.append(np.diff(path).conj() * steps)
    common_size, body_size = (sum(abs(own).sum() for own in products) for products in (in_common, in_body))
    if not (common_size and body_size):
        return None
    common, body = sum(own.real.sum() for own in in_common), sum(abs(own.sum()) for own in in_body)
    return float(common / common_size), float(body / body_size)


def _rows_by_robot(table: Table, needed: tuple[str, ...]) -> dict[str, Array]:
    """Each robot's rows that have the `needed` values, one for each time, in order."""
    robots, times = np.array(table.text["agent"]), table.numbers["time"]
    is_whole = np.isfinite(table.columns(needed)).all(axis=1)
    rows = {robot: np.flatnonzero(is_whole & (robots == robot)) for robot in np.unique(robots[is_whole])}
    return {robot: own[np.unique(times[own], return_index=True)[1]] for robot, own in rows.items()}


def _plane(table: Table, axes: tuple[str, ...]) -> Array:
    """The first two of these columns, as complex numbers."""
    return table.numbers[axes[0]] + 1j * table.numbers[axes[1]]

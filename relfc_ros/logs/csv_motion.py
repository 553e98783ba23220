"""Tells velocities in the common frame from odometry, and brings either table into its one form."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.logs.csv_columns import POSITION, VELOCITY
from relfc_ros.logs.tables import Table

_SIDEWAYS = 0.1  # of the forward speed: a wheeled base's odometry shows less


def use_speed(table: Table) -> None:
    """Take a forward speed for vx, if the table has no velocity by axis."""
    if "speed" in table.numbers and not table.numbers.keys() & VELOCITY[:2]:
        table.derive("vx", table.numbers["speed"], "speed")
    table.drop("speed")


def is_odometry(inputs: Table, truth: Table | None) -> bool:
    """Whether a table of inputs is in the body frame.

    It must say how the robots turn. Then the truth decides, or else whether the robots ever move sideways.
    """
    numbers = inputs.numbers
    if "vx" not in numbers or not numbers.keys() & {"turn_rate", "heading"}:
        return False
    if "vy" not in numbers:
        return True
    if truth and truth.numbers.keys() >= {"x", "y"} and (agreement := _agreement(inputs, truth)) is not None:
        return "turn_rate" in numbers and agreement < 0.8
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


def _agreement(inputs: Table, truth: Table) -> float | None:
    """The mean cosine between the ways that inputs in the common frame give and the true ways.

    None if the two tables show no common motion.
    """
    products, tracks = [np.zeros(0)], _rows_by_robot(truth, POSITION[:2])
    for robot, rows in _rows_by_robot(inputs, VELOCITY[:2]).items():
        if robot in tracks:
            track = tracks[robot][:: 1 + len(tracks[robot]) // 200]
            times = truth.numbers["time"][track]
            knots = np.append(inputs.numbers["time"][rows], max(times[-1], inputs.numbers["time"].max()))
            way = np.cumsum([0, *(_plane(inputs, VELOCITY)[rows] * np.diff(knots))])
            products.append(
                np.diff(np.interp(times, knots, way)).conj() * np.diff(_plane(truth, POSITION)[track])
            )
    product = np.concatenate(products)
    return float(product.real.sum() / abs(product).sum()) if product.any() else None


def _rows_by_robot(table: Table, needed: tuple[str, ...]) -> dict[str, Array]:
    """Each robot's rows that have the `needed` values, one for each time, in order."""
    robots, times = np.array(table.text["agent"]), table.numbers["time"]
    is_whole = np.isfinite(table.columns(needed)).all(axis=1)
    rows = {robot: np.flatnonzero(is_whole & (robots == robot)) for robot in np.unique(robots[is_whole])}
    return {robot: own[np.unique(times[own], return_index=True)[1]] for robot, own in rows.items()}


def _plane(table: Table, axes: tuple[str, ...]) -> Array:
    """The first two of these columns, as complex numbers."""
    return table.numbers[axes[0]] + 1j * table.numbers[axes[1]]

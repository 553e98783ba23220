"""Tests the lengths of sightings: for a wrong unit, for heights in a 2-D log, and for one noisy sensor."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from relfc_ros.analysis.diagnosis.causes import EVERYTHING, FEWEST, UNITS, Cause, Remedy, unit_of, whose
from relfc_ros.analysis.diagnosis.excerpt import Excerpt
from relfc_ros.arrays import Array
from relfc_ros.logs.events import Log
from relfc_ros.sensing.sightings import Kind

_GROSS = 8.0  # a ratio of lengths that no bias explains
_FAR, _JUMPY = 50.0, 1.0  # m
_SLANT = 0.05  # m by which heights must lengthen a range to matter
_NOISY = 3.0  # times the others' noise


def wrong_units(excerpt: Excerpt, log: Log) -> Iterator[Cause]:
    """Find lengths that are not in metres: by the truth, the other end's sighting, or their mere size."""
    lengths, true = excerpt.lengths, excerpt.true_lengths
    has_truth = excerpt.has_truth
    reference = true if has_truth else np.where(excerpt.replies >= 0, lengths[excerpt.replies], math.nan)
    ratios: dict[int, list[float]] = defaultdict(list)
    for (observer, _), rows in excerpt.rows_by_edge.items():
        if len(rows := rows[reference[rows] > 0]):
            ratios[observer].append(float(np.median(lengths[rows] / reference[rows])))
    culprits: dict[str, list[int]] = defaultdict(list)
    for robot, own in ratios.items():
        if (unit := unit_of(float(np.median(own)))) and (
            min(own) > _GROSS or _grow_alike(lengths, true, unit)
        ):
            culprits[unit].append(robot)
    usual = float(np.median([ratio for own in ratios.values() for ratio in own] or [1.0]))
    for unit, robots in culprits.items():
        yield _in_unit(whose(robots, log.scenario.names), unit, excerpt, log)
    if culprits:
        return
    if has_truth and usual > 0 and (unit := unit_of(1 / usual)) and usual < 1 / _GROSS:
        remedy = Remedy(f"In truth.csv, name the columns x_{unit} and y_{unit}.").for_log(log)
        yield Cause(f"The true positions are in {UNITS[unit][1]}, not metres. {remedy}", EVERYTHING)
    elif has_truth and not 1 / _GROSS < usual < _GROSS:
        yield Cause(
            f"The sightings are {usual:.3g} times as long as the truth. Check the units of both.", EVERYTHING
        )
    elif not has_truth and (typical := np.median(lengths)) > _FAR:
        sensor = excerpt.sensor
        noise = sensor.sigma if excerpt.kind == Kind.POSITION else sensor.range_sigma
        if np.median([jitter(lengths[rows]) for rows in excerpt.rows_by_edge.values()]) > max(
            _JUMPY, 5 * noise
        ):
            likely, other = ("mm", "cm") if typical > 800 else ("cm", "mm")
            cause = _in_unit(f"At about {typical:.0f}, the", likely, excerpt, log, "seem to be")
            yield cause._replace(text=f"{cause.text} They could also be in {UNITS[other][1]}.")


def heights(excerpt: Excerpt, log: Log) -> Iterator[Cause]:
    """Find ranges that are too long for a 2-D log, because the robots are at different heights."""
    scenario, names = log.scenario, log.scenario.names
    is_level = excerpt.kind != Kind.POSITION and scenario.dimension == 2 and not excerpt.values[:, 2].any()
    tags = (own.all_sensors[excerpt.number].seen_at for own in scenario.robots)
    if not is_level or len({(tag or ())[2:] or (0.0,) for tag in tags}) > 1:
        return
    level, lengths = excerpt.true_lengths, excerpt.lengths
    pairs = {
        pair: own
        for pair, rows in _rows_by_pair(excerpt).items()
        if len(own := rows[level[rows] > 0]) >= FEWEST
    }
    if not pairs:
        return
    rises, rows = excerpt.true_vectors[:, 2].copy(), np.concatenate(list(pairs.values()))
    if not (is_measured := np.isfinite(rises[rows]).all()):
        for own in pairs.values():
            rises[own] = math.sqrt(max(np.median(lengths[own] ** 2 - level[own] ** 2), 0.0))
    slant, errors = np.hypot(level, rises) - level, lengths - level
    if max(np.median(slant[own]) for own in pairs.values()) < _SLANT:
        return
    if is_measured:
        fits = _spread((errors - slant)[rows]) < 1.1 * _spread(errors[rows])
    else:  # heights that were fitted must do much better than a bias for each pair
        as_biases = np.concatenate([errors[own] - np.median(errors[own]) for own in pairs.values()])
        fits = 1.3 * (errors - slant)[rows].std() < as_biases.std()
    if not fits:
        return
    (first, second), own = max(pairs.items(), key=lambda item: np.median(abs(rises[item[1]])))
    text = (
        f"The ranges are slanted, but the log is read as 2-D: {names[first]} and {names[second]} differ in "
        f"height by {np.median(abs(rises[own])):.2f} m. "
    )
    if excerpt.kind != Kind.RANGE:
        yield Cause(
            text
            + Remedy(
                "Make it 3-D, with the columns elevation and vz.", "Set bridge.fields.elevation."
            ).for_log(log),
            EVERYTHING,
        )
    else:
        yield Cause(text + _antenna_settings(excerpt, bool(is_measured)), () if is_measured else ("sensor",))


def noisy_sensors(excerpt: Excerpt, log: Log) -> Iterator[Cause]:
    """Find each robot whose ranges scatter far more than the others', to every neighbour."""
    lengths, true = excerpt.lengths, excerpt.true_lengths
    is_radio = excerpt.kind == Kind.RANGE  # whose faults show at both ends
    spreads = {
        edge: _spread((lengths - true)[known])
        if len(known := rows[true[rows] > 0]) >= FEWEST
        else jitter(lengths[rows])
        for edge, rows in (_rows_by_pair(excerpt) if is_radio else excerpt.rows_by_edge).items()
        if len(rows) >= 2 * FEWEST
    }
    key = "sigma" if excerpt.kind == Kind.POSITION else "range_sigma"
    for robot, name in enumerate(log.scenario.names):
        own = {edge: spread for edge, spread in spreads.items() if robot in edge[: 1 + is_radio]}
        others = [spread for edge, spread in spreads.items() if edge not in own]
        allowed = 1.4 * getattr(log.scenario.robots[robot].all_sensors[excerpt.number], key)
        if len(own) > is_radio and others and min(own.values()) > max(_NOISY * np.median(others), allowed):
            yield Cause(
                f"{name}'s ranges scatter by {np.median(list(own.values())):.2g} m, and the others' by "
                f"{np.median(others):.2g} m. Check its sensor, or set robots.{name}.sensor.{key}."
            )


def _in_unit(who: str, unit: str, excerpt: Excerpt, log: Log, verb: str = "are") -> Cause:
    what, columns = (
        ("positions", "columns x_{0} and y_{0}")
        if excerpt.kind == Kind.POSITION
        else ("ranges", "column range_{0}")
    )
    bridge = excerpt.bridge
    is_settable = bridge and bridge.length_unit == "m" and unit in ("mm", "cm")
    remedy = Remedy(
        f"In measurements.csv, name the {columns.format(unit)}, if that holds for every row.",
        f"Set bridge.length_unit to {unit}." if is_settable else "",
    )
    return Cause(f"{who} {what} {verb} in {UNITS[unit][1]}, not metres. {remedy.for_log(log)}", EVERYTHING)


def _antenna_settings(excerpt: Excerpt, is_measured: bool) -> str:
    names = excerpt.scenario.names
    if not is_measured:
        return "Give each antenna's height as the z of robots.NAME.tag."
    tracks = {name: excerpt.true_poses(robot, excerpt.times)[:, 2] for robot, name in enumerate(names)}
    known = {name: own[np.isfinite(own)] for name, own in tracks.items() if np.isfinite(own).any()}
    if max(map(_spread, known.values())) > 2 * _SLANT:
        return "The heights change, so set formation.dimension to 3, and give vertical velocities."
    return (
        "Set "
        + ", ".join(f"robots.{name}.tag to [0, 0, {np.median(own):.2f}]" for name, own in known.items())
        + "."
    )


def _rows_by_pair(excerpt: Excerpt) -> dict[tuple[int, int], Array]:
    pairs: dict[tuple[int, int], list[int]] = defaultdict(list)
    for edge, rows in excerpt.rows_by_edge.items():
        pairs[min(edge), max(edge)].extend(rows)
    return {pair: np.sort(rows) for pair, rows in pairs.items()}


def _grow_alike(lengths: Array, true: Array, unit: str) -> bool:
    """Whether a unit explains the lengths better than a constant bias does."""
    known = np.isfinite(true)
    return not known.any() or _spread((lengths - UNITS[unit][0] * true)[known]) < _spread(
        (lengths - true)[known]
    )


def _spread(values: Array) -> float:
    """A standard deviation that outliers do not move."""
    return 1.483 * float(np.median(abs(values - np.median(values))))


def jitter(values: Array) -> float:
    """The noise of a series that changes smoothly."""
    return _spread(np.diff(values, 2)) / math.sqrt(6) if len(values) > 2 else 0.0

"""Simulates many runs and estimators of the paper's ideal model at once, with the results of `Swarm`."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.building import MAX_CENTRAL_ROBOTS
from relfc_ros.metrics.drift import Track, drift, run_warnings
from relfc_ros.metrics.errors import formation_error
from relfc_ros.metrics.result import MEASURES, Result, sample_stride
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.paper_model import adds_nothing_to_the_paper
from relfc_ros.simulation.batched_filters import Block, errors_of
from relfc_ros.simulation.batched_motion import Motion
from relfc_ros.simulation.random_streams import Purpose, disturbance_factor, draw_starts, stream
from relfc_ros.simulation.sensors import reading_covariance
from relfc_ros.simulation.step_times import EPOCH, step_count, step_time

_BLOCK_NUMBERS = 200_000  # of sensor noise in one block, which bounds the memory
_BLOCK_STEPS = 200


def can_batch(scenario: Scenario) -> bool:
    """Whether the scenario is the paper's ideal model, in which every robot stays active."""
    settings = scenario.settings
    # No filter is less sure of an edge than one sighting is.
    is_sure = reading_covariance(scenario).trace() < settings.safety.max_uncertainty**2
    is_small = len(scenario.names) <= MAX_CENTRAL_ROBOTS
    return bool(
        adds_nothing_to_the_paper(settings)
        and is_sure
        and is_small
        and not (settings.robots or scenario.layouts or settings.classes)
    )


def run_batch(
    scenario: Scenario, kinds: Sequence[str], runs: Sequence[int], on_steps: Callable[[int], object]
) -> list[Result]:
    """One result for each of `kinds`. `on_steps` is told how many more steps all of them have taken."""
    size = scenario.dimension
    covariance = reading_covariance(scenario.with_estimator("mle"))[:size, :size]
    noise, axes = np.linalg.eigh(covariance)
    starts = np.stack([draw_starts(scenario, run) @ axes for run in runs], axis=-1)
    filters = [
        errors_of(kind, scenario, starts - (scenario.start @ axes)[..., None], noise) for kind in kinds
    ]
    motion = Motion(scenario, starts, axes, len(kinds))
    times, measured, paths, centres = [], [], [], []
    for elapsed, block in _blocks(scenario, runs, axes, np.linalg.cholesky(covariance)):
        errors, variances = zip(*[each.advance(block) for each in filters])
        positions = motion.advance(block.durations, block.drift, list(errors))
        if block.sampled:
            sampled = positions[block.sampled].transpose(3, 0, 4, 1, 2)  # (K, T, R, N, D)
            measures = np.array(
                [
                    _measures(error[:, block.sampled], noise * np.array(variance), where, scenario.nominal)
                    for error, variance, where in zip(errors, variances, sampled)
                ]
            )
            times.append(elapsed[block.sampled])
            measured.append(measures)
            paths.append(sampled[:, :, 0] @ axes.T)
            centres.append(sampled.mean(axis=3))
        on_steps(len(elapsed))
    series = (np.concatenate(parts, axis=1) for parts in (measured, paths, centres))
    moments, results = np.concatenate(times), []
    for closest, measures, path, centre in zip(motion.min_distances, *series):
        tracks = [
            Track(moments, centre[:, run], 0 * moments, measures[:, run, 2]) for run in range(len(runs))
        ]
        warnings: dict[str, str] = {}
        for track in tracks:
            warnings = run_warnings(scenario.settings, track, closest.min()) | warnings
        shown = {"paths": path, "is_leader": scenario.is_leader, "links": scenario.linked_pairs}
        drifts = [drift(track) for track in tracks]
        results.append(
            Result.of_runs(moments, measures.swapaxes(0, 1), closest, drifts, **shown, warnings=warnings)
        )
    return results


def _blocks(
    scenario: Scenario, runs: Sequence[int], axes: Array, sensor_factor: Array
) -> Iterator[tuple[Array, Block]]:
    """Each block's times and random numbers. They are those that `Sensors` and `World` draw one by one."""
    settings, (count, size) = scenario.settings, scenario.start.shape
    edges, steps = scenario.directed_edges.shape[1], step_count(settings)
    sensors = [stream(scenario, run, Purpose.SENSOR) for run in runs]
    worlds = [stream(scenario, run, Purpose.DISTURBANCE) for run in runs]
    factor = disturbance_factor(scenario)
    factor = settings.disturbance.sigma * np.eye(count) if factor is None else factor
    length = min(max(_BLOCK_NUMBERS // (edges * size * len(runs)), 1), _BLOCK_STEPS)
    for first in range(0, steps, length):
        numbers = range(first, min(first + length, steps))
        times = np.array([step_time(step, settings.control.rate) for step in (max(first - 1, 0), *numbers)])
        durations = np.diff(times)
        noise = _normals(sensors, len(numbers), edges, axes.T @ sensor_factor)
        drift = _normals(worlds, len(numbers), count, axes.T, skipped=int(first == 0))
        drift = np.tensordot(factor, drift, axes=1) * np.sqrt(durations)[:, None, None]
        sampled = [step - first for step in numbers if (steps - 1 - step) % sample_stride(steps) == 0]
        yield times[1:] - EPOCH, Block(durations, drift, noise, sampled)


def _normals(
    streams: Sequence[np.random.Generator], steps: int, count: int, factor: Array, skipped: int = 0
) -> Array:
    """(count, steps, D, R), each vector multiplied by `factor`. The first `skipped` steps draw nothing."""
    drawn = np.empty((len(streams), steps, count, len(factor)))
    drawn[:, :skipped] = 0.0
    for random, own in zip(streams, drawn):
        random.standard_normal(out=own[skipped:])
    return np.matmul(factor, drawn.transpose(2, 1, 3, 0), order="C")


def _measures(errors: Array, variances: Array, positions: Array, shape: Array) -> Array:
    """(T, R, 4): MEASURES from (E, T, D, R) errors, (T, E, D) variances and (T, R, N, D) positions."""
    squared = errors**2
    measures = np.full((*positions.shape[:2], len(MEASURES)), np.nan)
    measures[..., 0] = variances.sum(axis=(1, 2))[:, None]
    measures[..., 1] = np.sqrt(squared.sum(axis=(0, 2)))
    if shape.any():
        measures[..., 2] = formation_error(positions, shape)
    measures[..., 3] = np.einsum("etdr,ted->tr", squared, 1 / variances) / variances[0].size
    return measures

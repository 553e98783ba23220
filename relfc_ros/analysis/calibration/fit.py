"""Fits the sensor's noise, its range bias and the disturbance to a log, and returns them as settings."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from relfc_ros.analysis.calibration.drift import fit_drift
from relfc_ros.analysis.calibration.noise import inliers, local_errors, true_errors, true_scales, turning_bias
from relfc_ros.analysis.calibration.sample import Sample
from relfc_ros.analysis.passes import no_sightings
from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.estimation.blocks.base import Learned
from relfc_ros.estimation.blocks.range_errors import RANGE_BIAS, SHARED_SIGMA
from relfc_ros.logs.events import Log
from relfc_ros.logs.notes import left_out
from relfc_ros.settings.kinds import plain
from relfc_ros.settings.robot import SensorSettings

_FEWEST = 20
_LIMITS: dict[str, dict[str, tuple[float, float]]] = {
    "sensor": {
        "sigma": (1e-4, 100),
        "range_sigma": (1e-4, 100),
        "bearing_sigma": (1e-5, 1),
        "range_bias": (-100, 100),
        "correlation": (-0.99, 0.99),
    },
    "disturbance": {"sigma": (0, 100)},
}
_SKEWED_FRAME = 0.05  # rad
_TURN_LAG = 1.0  # s


class PairBias(NamedTuple):
    """The bias and standard deviation of the ranges between two robots, measured against ground truth."""

    first: str
    second: str
    bias: float  # in m
    sigma: float
    readings: int


@dataclass
class Calibration:
    """The result of `calibrate`: fitted settings, each pair's range bias, and notes for the user.

    `sensor` and `disturbance` hold only the settings that could be fitted.
    """

    number: int = 0  # of the sensor
    sensor: dict[str, float] = field(default_factory=dict)
    disturbance: dict[str, float] = field(default_factory=dict)
    pairs: list[PairBias] = field(default_factory=list)
    by_truth: list[Learned] = field(default_factory=list)  # the errors that ground truth shows directly
    notes: list[str] = field(default_factory=list)

    def withhold(self, sections: Collection[str]) -> None:
        """Drop what was fitted for these sections, since a fault of the log has spoiled it."""
        for section in sorted(sections):
            getattr(self, section).clear()
            self.notes.append(f"The {section} settings are left as they are, until the log is mended.")
        if "sensor" in sections:
            self.pairs, self.by_truth = [], []


def calibrate(log: Log, sample: Sample) -> Calibration:
    """Fit the sensor and disturbance settings to a sample of a log, using ground truth where it has any.

    Outliers are left out, since the filter's gate deals with them.
    """
    result = Calibration(sample.number)
    if not sample.is_whole:
        result.notes.append(f"The first {sample.duration:.0f} s were enough, and the rest was not read.")
    result.notes += left_out(sample.dropped)
    if log.scenario.settings.estimator.learn:
        result.notes.append(
            "The sigmas include errors that estimator.learn takes out, so less may do better."
        )
    drift = _fit_disturbance(sample, result)
    sensor = sample.sensor
    errors = [
        true_errors(track, "range_bearing" if sensor.kind == "bearing" else sensor.reading)
        for track in sample.sighted
    ]
    if sensor.kind == "bearing":
        bearings = np.concatenate(errors)[:, 1:]
        result.sensor["bearing_sigma"] = math.sqrt(sensor.samples * (bearings[inliers(bearings)] ** 2).mean())
        _drop_at_limits(result, log.scenario.dimension)
        return result
    if sum(map(len, errors)) >= _FEWEST:
        covariance = _fit_with_truth(sample, errors, result)
    else:
        covariance = _fit_without_truth(sample, drift, log.name, result)
    variances = covariance.diagonal() * sensor.samples
    if sensor.kind == "position":
        result.sensor["sigma"] = math.sqrt(variances.mean())
        if sensor.frame == "common" and variances.any():
            between = covariance[np.triu_indices(len(covariance), 1)].mean()
            result.sensor["correlation"] = float(between / covariance.diagonal().mean())
    else:
        result.sensor["range_sigma"] = math.sqrt(variances[0])
    if sensor.reading == "range_bearing":
        result.sensor["bearing_sigma"] = math.sqrt(variances[1])
    _drop_at_limits(result, log.scenario.dimension)
    return result


def calibrate_each(log: Log, samples: Sequence[Sample]) -> list[Calibration]:
    """`calibrate` each sensor that has sightings, or raise InputError if none has."""
    if not any(sample.sighted for sample in samples):
        if any(sample.sensor.kind == "bearing" for sample in samples):
            raise InputError(
                f"{log.name}: the noise of bearings alone can be fitted only against ground truth."
            )
        raise no_sightings(log, samples[0].dropped)
    return [calibrate(log, sample) for sample in samples if sample.sighted]


def settings_block(log: Log, *calibrations: Calibration) -> dict[str, dict[str, Any]]:
    """Merge the fitted values into whole sections for the sensors and the disturbance."""
    settings, defaults = log.scenario.settings, plain(SensorSettings())
    fitted, sensors = {each.number: _rounded(each.sensor) for each in calibrations}, []
    for number, sensor in enumerate(settings.stated_sensors):
        unused = {"range_sigma", "bearing_sigma"} if sensor.kind == "position" else {"sigma"}
        kept = {
            key: value
            for key, value in plain(sensor).items()
            if value != defaults.get(key) and key not in unused
        }
        sensors.append({"kind": sensor.kind} | kept | fitted.get(number, {}))
    disturbance = {
        key: value for key, value in plain(settings.disturbance).items() if value or key == "sigma"
    }
    block = {"sensors": dict(zip(settings.sensors, sensors))} if settings.sensors else {"sensor": sensors[0]}
    return block | {"disturbance": disturbance | _rounded(fitted_disturbance(calibrations))}


def fitted_disturbance(calibrations: Sequence[Calibration]) -> dict[str, float]:
    """By the first sensor that shows it."""
    return next((each.disturbance for each in calibrations if each.disturbance), {})


def _drop_at_limits(result: Calibration, dimension: int) -> None:
    """Drop each fitted value that is outside its setting's range, since that shows a fault of the log."""
    for section, limits in _LIMITS.items():
        fitted = getattr(result, section)
        for key, value in list(fitted.items()):
            low, high = limits[key]
            if not (low / (dimension - 1) if key == "correlation" else low) < value < high:
                del fitted[key]
                result.notes.append(
                    f"The {section} {key} is left as it is: its fit, {value:.3g}, is past its limit."
                )


def _rounded(values: dict[str, float]) -> dict[str, float]:
    return {key: float(f"{value:.3g}") for key, value in values.items()}


def _fit_disturbance(sample: Sample, result: Calibration) -> float:
    """Fit the disturbance into `result`, and return the variance of an edge's drift, in m²/s on each axis."""
    settings = sample.scenario.settings
    drift = fit_drift(sample, sample.true_tracks())
    if drift is None and sample.sensor.kind != "range":
        drift = fit_drift(sample, sample.sighted)
    if drift is None:
        cause = "ranges alone, without truth," if sample.sensor.kind == "range" else "so short a log"
        result.notes.append(f"The disturbance is left as it is: {cause} cannot show it.")
        return 0.0
    if drift.variance < drift.error:
        if drift.error > settings.disturbance.sigma**2:
            result.notes.append("The disturbance is left as it is: it is lost in the sensor's noise.")
            return 0.0
        result.notes.append(
            "The disturbance is lost in the sensor's noise. Its sigma is only an upper bound."
        )
    result.disturbance["sigma"] = math.sqrt(max(drift.variance, drift.error))
    result.notes.append(f"The disturbance was fitted over spans of {drift.span:.2g} s.")
    return 2 * drift.variance


def _fit_with_truth(sample: Sample, errors: list[Array], result: Calibration) -> Array:
    """Fit the range biases into `result`, and return the covariance of one sighting's errors."""
    settings, names = sample.scenario.settings, sample.scenario.names
    by_pair = defaultdict(list)
    for track, own in zip(sample.sighted, errors):
        by_pair[tuple(sorted(track[:2]))].append(own)
    kept = []
    for (first, second), parts in sorted(by_pair.items()):
        if len(own := np.concatenate(parts)):
            kept.append(own := own[inliers(own)])
            if sample.sensor.kind != "position" and len(own):
                bias, sigma = sample.sensor.range_bias + float(own[:, 0].mean()), float(own[:, 0].std())
                result.pairs.append(PairBias(names[first], names[second], bias, sigma, len(own)))
                if sample.sensor.kind == "range":
                    rest, error = bias - sample.sensor.range_bias, sigma / math.sqrt(len(own))
                    result.by_truth.append(
                        Learned((first, second), RANGE_BIAS, rest, error, SHARED_SIGMA, "m", sample.number)
                    )
    if sample.sensor.kind != "range":
        result.by_truth += [each._replace(sensor=sample.number) for each in true_scales(sample.sighted)]
    pooled = np.concatenate(kept)
    if sample.sensor.kind == "range" and "sensor" in settings.learned:  # then a pair's bias is no noise
        pooled = np.concatenate([own - own.mean() for own in kept if len(own)]) + pooled.mean()
    pooled = pooled[inliers(pooled)]  # for the pairs that are too rare to tell their own outliers
    result.notes.append(
        f"Fitted against the truth, on {len(pooled):,} of {sum(map(len, errors)):,} sightings."
    )
    if sample.sensor.kind != "position":
        bias = pooled[:, 0].mean()
        result.sensor["range_bias"] = sample.sensor.range_bias + float(bias)
        pooled[:, 0] -= bias
    covariance = pooled.T @ pooled / len(pooled)
    if sample.sensor.reading == "range_bearing":
        if abs(skew := pooled[:, 1].mean()) > _SKEWED_FRAME:
            result.notes.append(f"Bearings are {skew:+.2f} rad off. Check the mount and the truth's axes.")
        # The filters add the heading's variance themselves.
        covariance[1, 1] = max(covariance[1, 1] - settings.heading.sigma**2, covariance[1, 1] / 10)
    return covariance


def _fit_without_truth(sample: Sample, drift: float, name: str, result: Calibration) -> Array:
    sensor = sample.sensor
    errors, wander = map(
        np.concatenate, zip(*(local_errors(track, sensor.reading, drift) for track in sample.sighted))
    )
    if len(errors) < _FEWEST:
        raise InputError(
            f"{name} has too few sightings to fit anything. Record at least {_FEWEST} of one robot."
        )
    kept = inliers(errors)
    covariance = errors[kept].T @ errors[kept] / kept.sum()
    covariance -= np.diag(np.minimum(wander[kept].mean(axis=0), 0.75 * covariance.diagonal()))
    result.notes.append(
        f"Fitted without truth, on {kept.sum():,} sightings. An error that lasts from one sighting to the "
        "next passes for motion, so a real sensor may be worse than this."
    )
    if sensor.kind != "position":
        if (bias := _bias_from_turns(sample) if sensor.reading == "range_bearing" else None) is None:
            result.notes.append("The range bias is left as it is: without truth, this log does not show one.")
        else:
            result.sensor["range_bias"] = sensor.range_bias + bias
    return covariance


def _bias_from_turns(sample: Sample) -> float | None:
    """Estimate the remaining range bias, in m, from edges that turn. None unless the edges agree on it."""
    sums, weights = np.array([turning_bias(track, _TURN_LAG) for track in sample.sighted]).T
    if weights.sum() <= 0 or weights.max() > weights.sum() / 3:
        return None
    bias = sums.sum() / weights.sum()
    error = (
        math.sqrt(2 * ((sums - bias * weights) ** 2).sum()) / weights.sum()
    )  # an edge's two ends are alike
    return float(bias) if 4 * error < abs(bias) < 10 else None

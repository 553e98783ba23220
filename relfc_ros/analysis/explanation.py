"""Finds why a filter does not fit a log. The usual causes are tested first, and the noise is blamed last."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from relfc_ros.analysis.calibration.fit import Calibration, calibrate_each
from relfc_ros.analysis.calibration.sample import Sample
from relfc_ros.analysis.diagnosis.causes import Cause
from relfc_ros.analysis.diagnosis.diagnose import diagnose
from relfc_ros.analysis.diagnosis.excerpt import Excerpt
from relfc_ros.analysis.evaluation import Evaluation
from relfc_ros.analysis.hardware import suspects
from relfc_ros.analysis.passes import Pass
from relfc_ros.errors import InputError
from relfc_ros.logs.events import Log
from relfc_ros.settings.robot import UNFILTERED

_TOLERATED = 1.4  # the ratio by which a variance or a sigma may be off without a word
_CAUTIOUS = 0.2  # a NIS
_FEWEST = 100  # sightings from which to judge the noise settings
_CALIBRATED = 30_000  # sightings
_MOSTLY = 0.5
_MEND_FIRST = "Mend that first: until then, the log says little about the noise."


class Explanation(NamedTuple):
    """Sentences on faults of the log or the hardware, and on the noise settings."""

    causes: list[str]
    noise: list[str]
    is_decisive: bool = False  # whether the causes make all else about the fit beside the point


def explain(evaluation: Evaluation) -> Explanation:
    """Explain the main estimator's fit. The log is read once more, but only if that fit leaves a doubt."""
    names, kind = evaluation.scenario.names, evaluation.main_kind
    scores = evaluation.scores[kind]
    nees, nis = (scores.summary()[key] for key in ("nees", "nis"))
    is_overconfident = nis >= _TOLERATED or nees > _TOLERATED**2
    # A filter that learns is given room for what its models leave out, so its innovations may be small.
    is_cautious = nis <= (_CAUTIOUS if evaluation.scenario.settings.learned else 1 / _TOLERATED)
    is_lost = scores.unplaced_share > _MOSTLY or evaluation.unplaced(kind)
    is_in_doubt = is_overconfident or is_cautious or is_lost or scores.much_rejected()
    can_judge = kind not in UNFILTERED and sum(scores.judged) >= _FEWEST and not math.isnan(nis)
    wants_fit = can_judge and (is_overconfident or is_cautious)
    diagnosed, fitted = _read_again(evaluation.log, wants_fit) if is_in_doubt else ([], [])
    causes = [cause.text for cause in diagnosed]
    if any(cause.is_decisive for cause in diagnosed):
        return Explanation(causes, [_MEND_FIRST], is_decisive=True)
    learned = list(suspects(next(iter(evaluation.learned().values()), []), names))
    if not can_judge:
        return Explanation(causes + learned, [])
    figures = f"{kind}'s normalised innovations average {nis:.2f}"
    figures += f" and its NEES is {nees:.3g}" * (nees >= 0) + ", where 1 is honest."
    if not wants_fit:
        return Explanation(causes + learned, [f"The noise settings agree with the log: {figures}"])
    by_truth = [each for calibration in fitted for each in calibration.by_truth]
    faulty = list(suspects(by_truth, names)) if by_truth else learned
    if faulty and is_overconfident and "sensor" not in evaluation.scenario.settings.learned:
        return Explanation(causes + faulty, [_MEND_FIRST], is_decisive=True)
    if misfits := [text for each in fitted for text in _misfits(evaluation, each, nis >= _TOLERATED)]:
        return Explanation(
            causes + faulty, [*dict.fromkeys(misfits), f"With the settings as they are, {figures}"]
        )
    doubt = (
        "No sigma that could be fitted is far off, so errors may last between sightings, or have heavy tails."
    )
    return Explanation(causes + faulty, [f"{figures} {doubt}"])


def _read_again(log: Log, wants_fit: bool) -> tuple[list[Cause], list[Calibration]]:
    """Diagnose the log, and fit the noise settings to it if that is wanted and can be done."""
    source, samples, numbers = Pass(log), [], range(len(log.scenario.settings.all_sensors))
    with suppress(InputError):  # too many robots to put on common axes
        samples = [Sample(source, _CALIBRATED, number) for number in numbers if wants_fit]
    excerpts = [Excerpt(source, number) for number in numbers]
    source.fill(*excerpts, *samples)
    diagnosed = diagnose(log, *excerpts)
    if samples and not any(cause.is_decisive for cause in diagnosed):
        with suppress(InputError):  # too few sightings in a row
            return diagnosed, calibrate_each(log, samples)
    return diagnosed, []


def _misfits(evaluation: Evaluation, fitted: Calibration, is_surprised: bool) -> Iterator[str]:
    """The settings that are far from their fit.

    A fit includes any errors that the filter learns, so it may be larger unless that `is_surprised`.
    """
    settings = evaluation.scenario.settings
    stated = {"sensor": settings.all_sensors[fitted.number], "disturbance": settings.disturbance}
    learned, sigma = (
        settings.learned,
        fitted.sensor.get("range_sigma", settings.all_sensors[fitted.number].range_sigma),
    )
    for section, is_learned in (("sensor", "sensor" in learned), ("disturbance", bool(learned - {"sensor"}))):
        for key, value in getattr(fitted, section).items():
            given = getattr(stated[section], key)
            whose = settings.sensor_label(fitted.number) if section == "sensor" else section
            fits = f"it is {given:.3g}, and the log fits {value:.3g}"
            if is_learned and ((value > given and not is_surprised) or key == "range_bias"):
                continue
            if key == "range_bias" and abs(value - given) > sigma / 2:
                yield f"The {whose} range_bias is off: {fits}."
            elif key.endswith("sigma") and max(value, given) > _TOLERATED * min(value, given):
                size = f"{max(value / given, given / value):.1f} times " if value and given else ""
                yield f"The {whose} {key} is {size}too {'small' if value > given else 'large'}: {fits}."

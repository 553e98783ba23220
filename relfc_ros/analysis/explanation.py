"""Finds why a filter does not fit a log. The usual causes are tested first, and the noise is blamed last."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from relfc_ros.analysis.calibration.fit import Calibration, calibrate
from relfc_ros.analysis.diagnosis.diagnose import diagnose
from relfc_ros.analysis.evaluation import Evaluation
from relfc_ros.analysis.hardware import suspects
from relfc_ros.errors import InputError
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
    """The log is read again only if the fit leaves a doubt."""
    names, kind = evaluation.scenario.names, evaluation.main_kind
    scores = evaluation.scores[kind]
    nees, nis = (scores.summary()[key] for key in ("nees", "nis"))
    is_overconfident = nis >= _TOLERATED or nees > _TOLERATED**2
    # A filter that learns is given room for what its models leave out, so its innovations may be small.
    is_cautious = nis <= (_CAUTIOUS if evaluation.scenario.settings.learned else 1 / _TOLERATED)
    is_lost = scores.unplaced_share > _MOSTLY or evaluation.unplaced(kind)
    is_in_doubt = is_overconfident or is_cautious or is_lost or scores.much_rejected()
    diagnosed = diagnose(evaluation.log) if is_in_doubt else []
    causes = [cause.text for cause in diagnosed]
    if any(cause.is_decisive for cause in diagnosed):
        return Explanation(causes, [_MEND_FIRST], is_decisive=True)
    learned = list(suspects(next(iter(evaluation.learned().values()), []), names))
    if kind in UNFILTERED or sum(scores.judged) < _FEWEST or math.isnan(nis):
        return Explanation(causes + learned, [])
    figures = f"{kind}'s normalised innovations average {nis:.2f}"
    figures += f" and its NEES is {nees:.3g}" * (nees >= 0) + ", where 1 is honest."
    if not (is_overconfident or is_cautious):
        return Explanation(causes + learned, [f"The noise settings agree with the log: {figures}"])
    try:
        fitted = calibrate(evaluation.log, _CALIBRATED)
    except InputError:  # too few sightings in a row
        fitted = Calibration()
    faulty = list(suspects(fitted.by_truth, names)) if fitted.by_truth else learned
    if faulty and is_overconfident and "sensor" not in evaluation.scenario.settings.learned:
        return Explanation(causes + faulty, [_MEND_FIRST], is_decisive=True)
    if misfits := list(_misfits(evaluation, fitted)):
        return Explanation(causes + faulty, [*misfits, f"With the settings as they are, {figures}"])
    doubt = (
        "No sigma that could be fitted is far off, so errors may last between sightings, or have heavy tails."
    )
    return Explanation(causes + faulty, [f"{figures} {doubt}"])


def _misfits(evaluation: Evaluation, fitted: Calibration) -> Iterator[str]:
    """The settings that are far from their fit. A fit includes any errors that the filter would learn."""
    settings = evaluation.scenario.settings
    learned, sigma = settings.learned, fitted.sensor.get("range_sigma", settings.sensor.range_sigma)
    for section, is_learned in (("sensor", "sensor" in learned), ("disturbance", bool(learned - {"sensor"}))):
        for key, value in getattr(fitted, section).items():
            given = getattr(getattr(settings, section), key)
            fits = f"it is {given:.3g}, and the log fits {value:.3g}"
            if is_learned and (value > given or key == "range_bias"):
                continue
            if key == "range_bias" and abs(value - given) > sigma / 2:
                yield f"The sensor range_bias is off: {fits}."
            elif key.endswith("sigma") and max(value, given) > _TOLERATED * min(value, given):
                size = f"{max(value / given, given / value):.1f} times " if value and given else ""
                yield f"The {section} {key} is {size}too {'small' if value > given else 'large'}: {fits}."

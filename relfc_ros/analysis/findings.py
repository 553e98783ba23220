"""Puts what an evaluation found into sentences, the gravest first. Times count from the start of the log."""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby

from relfc_ros.agent.broadcast import State
from relfc_ros.analysis.calibration.fit import Calibration, calibrate
from relfc_ros.analysis.evaluation import Evaluation
from relfc_ros.analysis.hardware import suspects
from relfc_ros.analysis.log_statistics import Rhythm
from relfc_ros.analysis.scores import Scores
from relfc_ros.errors import InputError
from relfc_ros.estimation.state import Learned

_MOST = 5  # findings of one kind
_TOLERATED = 1.4  # the ratio by which a variance or a sigma may be off without a word
_CAUTIOUS = 0.2  # a NIS
_FEWEST = 100  # sightings from which to judge the noise settings
_CALIBRATED = 30_000  # sightings
_MANY_REJECTED = 0.05
_SLOW = 0.1  # s
_TROUBLE = {
    State.FAULT: "was stopped by a failed check or an internal error",
    State.BLIND: "stood still for want of sightings",
    State.UNCERTAIN: "stood still since its estimates were too uncertain",
    State.PAUSED: "waited for a robot that was lost or had failed a check",
    State.DEGRADED: "went on without a lost robot",
}


def findings(evaluation: Evaluation) -> list[str]:
    """A sentence for each thing worth a user's attention. A long list of one kind is cut short."""
    noise, by_truth = _noise(evaluation)
    learned = by_truth or next(iter(evaluation.learned().values()), [])
    return [
        *_unplaced(evaluation),
        *_shortened(suspects(learned, evaluation.scenario.names), "faults of hardware"),
        *_shortened(noise, "settings"),
        *_shortened(_troubles(evaluation), "spells of trouble"),
        *_shortened(_gaps(evaluation), "gaps"),
        *_shortened(_unseen(evaluation), "robots that miss a neighbour"),
        *_shortened(_rejections(evaluation), "edges with many rejections"),
        *_shortened(_timing(evaluation), "faults of timing"),
        *_comparison(evaluation),
    ]


def gated_scores(evaluation: Evaluation) -> tuple[str, Scores] | None:
    """The estimator by whose innovations the log is judged: the scenario's, or the first that has any."""
    kinds = sorted(evaluation.scores, key=lambda kind: kind != evaluation.scenario.settings.estimator.kind)
    return next(((kind, evaluation.scores[kind]) for kind in kinds if kind not in ("raw", "mle")), None)


def _shortened(sentences: Iterable[str], what: str) -> list[str]:
    listed = list(sentences)
    if len(listed) <= _MOST + 1:
        return listed
    return [*listed[:_MOST], f"There are at least {len(listed) - _MOST} more {what}."]


def _unplaced(evaluation: Evaluation) -> Iterator[str]:
    if not evaluation.scenario.settings.starts_from_ranges:
        return
    names = evaluation.scenario.names
    for kind, scores in evaluation.scores.items():
        unplaced = groupby(evaluation.unplaced(kind), lambda edge: edge[0])
        listed = [
            f"{names[robot]} has not placed {', '.join(names[b] for _, b in own)}" for robot, own in unplaced
        ]
        if listed:
            yield (
                f"At the end, by {kind}, {'; '.join(listed[:_MOST])}{'; and more' * (len(listed) > _MOST)}. "
                "Ranges show directions only to a robot that drives and turns, and not just as the others do."
            )
        if 0 < (share := scores.unplaced_share) < 1:
            yield f"{kind} had no estimate for {share:.0%} of the scored time. Its error leaves that out."


def _noise(evaluation: Evaluation) -> tuple[list[str], list[Learned]]:
    """Sentences on the noise settings. If they are off, also the hardware's errors by the truth."""
    if not (gated := gated_scores(evaluation)) or sum(gated[1].judged) < _FEWEST:
        return [], []
    summary = gated[1].summary()
    if math.isnan(summary["nis"]):
        return [], []
    figures = f"{gated[0]}'s normalised innovations average {summary['nis']:.2f}"
    figures += f" and its NEES is {summary['nees']:.3g}" if summary["nees"] >= 0 else ""
    figures += ", where 1 is honest."
    # A filter that learns is given room for what its models leave out, so its innovations may be small.
    least = _CAUTIOUS if evaluation.scenario.settings.learned else 1 / _TOLERATED
    if least < summary["nis"] < _TOLERATED and not summary["nees"] > _TOLERATED**2:
        return [f"The noise settings agree with the log: {figures}"], []
    try:
        fitted = calibrate(evaluation.log, _CALIBRATED)
    except InputError:  # too few sightings in a row
        fitted = Calibration()
    if misfits := list(_misfits(evaluation, fitted)):
        return [*misfits, f"With the settings as they are, {figures}"], fitted.by_truth
    doubt = "No sigma is far off, so errors may last between sightings, or have heavy tails."
    return [f"{figures} {doubt}"], fitted.by_truth


def _misfits(evaluation: Evaluation, fitted: Calibration) -> Iterator[str]:
    """The settings that are far from their fit. A fit includes any errors that the filter would learn."""
    learned = evaluation.scenario.settings.learned
    for section, is_learned in (("sensor", "sensor" in learned), ("disturbance", bool(learned - {"sensor"}))):
        for key, value in getattr(fitted, section).items():
            given = getattr(getattr(evaluation.scenario.settings, section), key)
            fits = f"it is {given:.3g}, and the log fits {value:.3g}"
            if is_learned and (value > given or key == "range_bias"):
                continue
            if key == "range_bias" and abs(value - given) > fitted.sensor["range_sigma"] / 2:
                yield f"The sensor range_bias is off: {fits}."
            elif key.endswith("sigma") and max(value, given) > _TOLERATED * min(value, given):
                size = f"{max(value / given, given / value):.1f} times " if value and given else ""
                yield f"The {section} {key} is {size}too {'small' if value > given else 'large'}: {fits}."


def _troubles(evaluation: Evaluation) -> Iterator[str]:
    statistics, period = evaluation.statistics, evaluation.scenario.settings.control.period
    for state, trouble in _TROUBLE.items():
        for robot, name in enumerate(evaluation.scenario.names):
            if steps := statistics.states[robot][state]:
                first = statistics.entered[robot, state] - statistics.start
                yield f"{name} {trouble} for {steps * period:.3g} s in all, first at {_time(first)} s."


def _gaps(evaluation: Evaluation) -> list[str]:
    statistics, names = evaluation.statistics, evaluation.scenario.names
    streams: list[tuple[str, Rhythm]] = [
        *(
            (f"{names[a]} did not see {names[b]}", statistics.sightings[edge])
            for (a, b), edge in statistics.edges.items()
        ),
        *((f"Nothing was recorded from {name}'s agent", own) for name, own in zip(names, statistics.inputs)),
        *((f"{names[a]} did not hear {names[b]}", link) for (a, b), link in sorted(statistics.links.items())),
    ]
    gaps = [
        (round(end - start, 3), f"{words} from {_time(start)} s to {_time(end)} s.")
        for words, rhythm in streams
        if rhythm.count
        for start, end in rhythm.gaps(statistics.start, statistics.end)
    ]
    return [sentence for _, sentence in sorted(gaps, key=lambda gap: -gap[0])]


def _unseen(evaluation: Evaluation) -> Iterator[str]:
    statistics, names = evaluation.statistics, evaluation.scenario.names
    for robot, others in enumerate(evaluation.scenario.neighbours):
        unseen = [names[other] for other in others if not statistics.sighted[statistics.edges[robot, other]]]
        if len(unseen) == len(others):
            yield f"The log has no sightings by {names[robot]}."
        elif unseen:
            yield f"{names[robot]} never saw {', '.join(unseen)}."


def _rejections(evaluation: Evaluation) -> Iterator[str]:
    if not (gated := gated_scores(evaluation)):
        return
    (kind, scores), names = gated, evaluation.scenario.names
    for (observer, target), edge in sorted(
        evaluation.statistics.edges.items(), key=lambda item: -scores.rejected[item[1]]
    ):
        rejected, judged = scores.rejected[edge], scores.judged[edge]
        if rejected > max(_MANY_REJECTED * judged, 2):
            sightings = f"{names[observer]}'s {judged:,} sightings of {names[target]}"
            yield f"{kind}'s gate rejected {rejected:,} of {sightings}."


def _timing(evaluation: Evaluation) -> Iterator[str]:
    statistics, names, control = (
        evaluation.statistics,
        evaluation.scenario.names,
        evaluation.scenario.settings.control,
    )
    for robot, name in enumerate(names):
        inputs, missing = statistics.inputs[robot], statistics.unrecorded[robot]
        if missing > 0.01 * inputs.count:
            yield f"The recording lacks {missing:,} of {name}'s inputs, so the rerun had to guess them."
        if statistics.step_rate(robot) < 0.9 * control.rate:
            yield f"{name} ran at {statistics.step_rate(robot):.3g} Hz, not at {control.rate:g} Hz."
    for (receiver, sender), link in sorted(statistics.links.items(), key=lambda item: -item[1].mean_delay):
        if link.mean_delay > _SLOW:
            yield f"{names[sender]}'s messages took {link.mean_delay:.2f} s to reach {names[receiver]}."


def _comparison(evaluation: Evaluation) -> Iterator[str]:
    errors = {kind: scores.summary()["rmse"] for kind, scores in evaluation.scores.items()}
    if any(scores.unplaced_share == 1 for scores in evaluation.scores.values()):
        yield "No robot was placed while there was truth to score it by, so errors are not measured."
    elif any(map(math.isnan, errors.values())):
        yield "The log has no truth for the edges that were sighted, so errors are not measured."
        if not evaluation.scenario.settings.heading.shared:
            yield "With no shared heading, the truth must give each observer's heading as well."
    elif len(errors) > 1:
        best, *others = sorted(errors, key=errors.__getitem__)
        listed = ", ".join(f"{kind} {errors[kind]:.3g} m" for kind in others)
        yield f"{best} has the least error, {errors[best]:.3g} m, against {listed}."
    if "raw" in errors and evaluation.scenario.settings.sensor.samples > 1:
        yield "The log holds means of samples, not single ones, so raw is the same as mle here."
    for kind, scores in evaluation.scores.items():
        if scores.difference <= 1e-9:
            yield f"The rerun {kind} equals what the robots estimated at the time."
        elif scores.difference > 0:
            yield (
                f"The rerun {kind} differs from the robots' own by up to {scores.difference:.2g} m. It has "
                "every recorded message at once; they had their own settings, and what reached them."
            )


def _time(seconds: float) -> str:
    return f"{seconds:.0f}" if seconds >= 100 else f"{round(seconds, 1):g}"

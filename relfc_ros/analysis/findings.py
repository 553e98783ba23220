"""Puts what an evaluation found into sentences, the verdict first. Times count from the start of the log."""

import math
from collections.abc import Iterable, Iterator
from itertools import compress, groupby

from relfc_ros.agent.broadcast import State
from relfc_ros.analysis.evaluation import Evaluation
from relfc_ros.analysis.explanation import explain
from relfc_ros.analysis.log_statistics import Rhythm
from relfc_ros.analysis.verdict import verdict

_MOST = 5  # findings of one kind
_SLOW = 0.1  # s
_TROUBLE = {
    State.FAULT: "was stopped by a failed check or an internal error",
    State.BLIND: "stood still for want of sightings or scans",
    State.UNCERTAIN: "was finding the others, or stood, since its estimates were too uncertain",
    State.PAUSED: "waited for a lost robot, or for a check",
    State.DEGRADED: "went on without a lost robot",
}


def findings(evaluation: Evaluation) -> list[str]:
    """A sentence for each thing worth a user's attention. A long list of one kind is cut short."""
    why = explain(evaluation)
    return [
        verdict(evaluation),
        *_shortened(why.causes, "faults of the log or the hardware"),
        *_unplaced(evaluation),
        *_shortened(why.noise, "settings"),
        *_shortened(_silent_sensors(evaluation), "silences of a sensor"),
        *_shortened(_troubles(evaluation), "spells of trouble"),
        *_shortened(_gaps(evaluation), "gaps"),
        *_shortened(_unseen(evaluation), "robots that miss a neighbour"),
        *_shortened([] if why.is_decisive else _rejections(evaluation), "edges with many rejections"),
        *_shortened(_timing(evaluation), "faults of timing"),
        *_comparison(evaluation),
    ]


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


def _silent_sensors(evaluation: Evaluation) -> Iterator[str]:
    """Of the robots that have several. The silence of an only sensor shows in its robot's gaps."""
    statistics, scenario = evaluation.statistics, evaluation.scenario
    for (robot, sensor), rhythm in statistics.reports.items():
        if len(scenario.robots[robot].carried) > 1:
            whose = f"{scenario.names[robot]}'s {scenario.settings.sensor_label(sensor)}"
            if not rhythm.count:
                yield f"The log has nothing from {whose}."
            elif gaps := rhythm.gaps(statistics.start, statistics.end):
                start, end = gaps[0]  # the longest
                yield f"{whose} was silent from {_time(start)} s to {_time(end)} s."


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
    sighted = set(compress(statistics.edges, statistics.sighted))
    if evaluation.scenario.settings.ranges_alone:  # which serves both ends
        sighted |= {(target, observer) for observer, target in sighted}
    for robot, linked in enumerate(evaluation.scenario.neighbours):
        others = [other for other in linked if evaluation.scenario.can_sense(robot, other)]
        unseen = [names[other] for other in others if (robot, other) not in sighted]
        if others and len(unseen) == len(others):
            yield f"The log has no sightings by {names[robot]}."
        elif unseen:
            yield f"{names[robot]} never saw {', '.join(unseen)}."


def _rejections(evaluation: Evaluation) -> Iterator[str]:
    kind, names = evaluation.main_kind, evaluation.scenario.names
    scores, edges = evaluation.scores[kind], list(evaluation.statistics.edges)
    for edge in scores.much_rejected():
        observer, target = edges[edge]
        sightings = f"{names[observer]}'s {scores.judged[edge]:,} sightings of {names[target]}"
        yield f"{kind}'s gate rejected {scores.rejected[edge]:,} of {sightings}."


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
    if len(errors) > 1 and not any(map(math.isnan, errors.values())):
        best, *others = sorted(errors, key=errors.__getitem__)
        listed = ", ".join(f"{kind} {errors[kind]:.3g} m" for kind in others)
        yield f"{best} has the least error, {errors[best]:.3g} m, against {listed}."
    if "raw" in errors and any(each.samples > 1 for each in evaluation.scenario.settings.all_sensors):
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

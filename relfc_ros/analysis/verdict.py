"""Says in one sentence how well the filter did on a log."""

import math

from relfc_ros.analysis.evaluation import Evaluation
from relfc_ros.analysis.scores import Scores

_LOST_NEES, _LOST_ERROR = 9.0, 0.25  # A filter is lost when it is three sigmas off, by this many metres.
_LOST_NIS, _LOST_REJECTED = 4.0, 0.25
_OVERCONFIDENT = 2.5  # a NEES


def verdict(evaluation: Evaluation) -> str:
    """Give the filter's error, and whether it expected that; or, without truth, how the sightings fit."""
    kind, scores = evaluation.main_kind, evaluation.scores[evaluation.main_kind]
    rmse, nees, _, nis = scores.summary().values()
    if scores.unplaced_share == 1:
        return f"{kind} placed no robot while there was truth to score it by, so errors are not measured."
    if not math.isnan(rmse):
        if not nees > _OVERCONFIDENT:
            share = _rejected_share(scores)
            remark = ", within what it expects" * (nees >= 0)
            remark += f", but it rejected {share:.0%} of the sightings" * (share > _LOST_REJECTED)
            return f"{kind} has an RMS error of {rmse:,.3f} m{remark}."
        state = "diverged" if nees > _LOST_NEES and rmse > _LOST_ERROR else "is overconfident"
        return (
            f"{kind} {state}: its RMS error is {rmse:,.3f} m, {math.sqrt(nees):,.1f} times what it expects."
        )
    untested = "The log has no truth for the edges that were sighted, so errors are not measured."
    if not evaluation.scenario.settings.heading.shared:
        untested += " With no shared heading, the truth must give each observer's heading as well."
    if not any(scores.judged):
        return untested
    figures = f"it rejected {_rejected_share(scores):.0%} of the sightings"
    if _rejected_share(scores) > _LOST_REJECTED or nis > _LOST_NIS:
        far = f", and the rest were {math.sqrt(nis):.2g} times as far off as it expects" * (nis > _LOST_NIS)
        return f"{kind} does not fit the log, and may have diverged: {figures}{far}. {untested}"
    return f"{kind} followed the log: {figures}. {untested}"


def _rejected_share(scores: Scores) -> float:
    return sum(scores.rejected) / max(sum(scores.judged), 1)

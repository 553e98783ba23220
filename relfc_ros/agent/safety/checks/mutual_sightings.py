"""Compares a robot's sighting of a neighbour with the neighbour's sighting of it.

The two should be opposite. The angle between them is the difference of the two robots' heading errors,
and the ratio of their lengths is that of their range scales. With no compass the filter follows the headings,
so they are compared only to see that the robots were put down facing one way, if the scenario says so.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator

from relfc_ros.agent.perception.own_sightings import Sighting
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.safety.reasons import UNDECIDED
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.agent.swarm.peers import Neighbour
from relfc_ros.agent.world import World
from relfc_ros.sensing.frames import wrap

HEADING_LIMIT = math.radians(20)
SCALE_LIMIT = math.log(1.25)
_OFF_CENTRE = 0.3  # m of disagreement that may come from tags or sensors that are off their stated places
_SIMULTANEOUS = 0.6  # s within which two sightings are compared
_SUSPECT, _CERTAIN = 3, 6  # samples beyond the limit, less those within it
_LINED_UP = 20  # samples after which two robots are known to have been put down facing one way
_KEPT = 64  # own sightings of each neighbour
_MEMORY = 10.0  # s after which a link's samples say nothing of the present


class _Disagreement:
    """One quantity on one link: an angle, or the logarithm of a ratio, as the neighbour's minus ours.

    A sample counts against the link if it is beyond the limit and near the last one that was.
    Outliers scatter, so they do not add up.
    """

    def __init__(self) -> None:
        self.score = self.passed = 0  # the second counts the samples since the score was last above 0
        self.time = -math.inf  # of the last sample
        self._samples: deque[float] = deque(maxlen=2 * _CERTAIN - 3)
        self._last_beyond = 0.0

    def add(self, time: float, value: float, least_limit: float) -> bool:
        """Keep a sample, and return whether to `judge` it. Most are well within any limit."""
        self.time = time
        self._samples.append(value)
        self.passed = 0 if self.score else self.passed + 1
        return self.score > 0 or abs(value) > least_limit

    def judge(self, value: float, limit: float, sigma: float) -> None:
        is_beyond = abs(value) > limit + sigma
        if not (is_beyond or self.score):
            return
        is_steady = not self.score or abs(wrap(value - self._last_beyond)) < 3 * sigma + abs(value) / 3
        self.score = min(self.score + 1, 2 * _CERTAIN) if is_beyond and is_steady else max(self.score - 1, 0)
        if is_beyond:
            self._last_beyond = value

    def value(self) -> float:
        """A robust average of the recent samples."""
        return _medoid(list(self._samples))


class MutualSightings(Check):
    """Finds headings and range scales that disagree, and works out whose is the odd one."""

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._headings = [_Disagreement() for _ in plan.neighbours]
        self._scales = [_Disagreement() for _ in plan.neighbours]
        self._all = self._headings + self._scales
        self._own: list[deque[Sighting]] = [deque(maxlen=_KEPT) for _ in plan.neighbours]
        self._compared = [(-math.inf, -math.inf)] * len(plan.neighbours)  # the times of the last pair

    def run(self, world: World) -> list[Notice]:
        for index, sighting in world.sight.new:
            if len(sighting.value) == self._plan.dimension:
                self._own[index].append(sighting)
        velocity = world.last.command.velocity
        for index, peer in enumerate(world.neighbours):
            theirs, (our_last, their_last) = peer.sighting_of_us, self._compared[index]
            if theirs and theirs.time > their_last + 1e-3 and not peer.has_left:
                ours = _nearest(self._own[index], theirs.time)
                if ours and ours.time != our_last:
                    self._compared[index] = (ours.time, theirs.time)
                    as_sent = theirs._replace(value=peer.report.sighting)
                    speed = math.dist(peer.velocity, velocity)
                    self._compare(index, ours, as_sent, speed, self._expects_one_heading(index, peer))
        recent = world.now - _MEMORY
        worst = max([0] + [each.score for each in self._all if each.score and each.time > recent])
        self.reason = UNDECIDED if worst >= _SUSPECT else None
        if worst < _CERTAIN:
            return []
        return [
            *self._blame(Cause.HEADING, self._headings, recent, lambda angle: angle),
            *self._blame(Cause.RANGE_SCALE, self._scales, recent, math.exp),
        ]

    def figures(self, world: World) -> dict[str, str]:
        """Each neighbour's heading error minus ours, in rad, where they have been compared lately."""
        links = zip(self._plan.neighbours, self._headings)
        return {
            f"{name} heading difference": f"{each.value():.3f}"
            for name, each in links
            if world.now - each.time < _MEMORY
        }

    def _expects_one_heading(self, index: int, peer: Neighbour) -> bool:
        """With no compass, not once they have passed, nor of a neighbour that has long been under way."""
        settings, message = self._plan.settings, peer.message
        if settings.has_compass or not self._plan.model.facing_sigma:
            return settings.has_compass
        is_under_way = (
            message.formation_frame.is_settled and message.sequence > _MEMORY * settings.control.rate
        )
        return not is_under_way and self._headings[index].passed < _LINED_UP

    def _compare(
        self, index: int, ours: Sighting, theirs: Sighting, speed: float, has_headings: bool
    ) -> None:
        """`speed` is that of the two robots relative to each other, in m/s."""
        apart = abs(ours.time - theirs.time)
        if apart > _SIMULTANEOUS:
            return
        sigma = math.sqrt(ours.variance + theirs.variance) + speed * apart
        x, y, other_x, other_y = ours.value[0], ours.value[1], theirs.value[0], theirs.value[1]
        # Straight above each other, two robots learn nothing of their headings.
        level = min(math.hypot(x, y), math.hypot(other_x, other_y))
        if level > _OFF_CENTRE and has_headings:
            angle = math.atan2(y * other_x - x * other_y, -x * other_x - y * other_y)
            if self._headings[index].add(theirs.time, angle, HEADING_LIMIT):
                self._headings[index].judge(angle, max(HEADING_LIMIT, _OFF_CENTRE / level), sigma / level)
        own_length, their_length = math.hypot(*ours.value) + 1e-9, math.hypot(*theirs.value) + 1e-9
        scale, ratio = self._scales[index], math.log(their_length / own_length)
        longer = own_length if own_length > their_length else their_length
        if longer <= 2 * _OFF_CENTRE:  # too near to tell a scale. They agree, or only outliers would count.
            scale.score = max(scale.score - 1, 0)
        elif scale.add(theirs.time, ratio, SCALE_LIMIT):
            limit = max(SCALE_LIMIT, -math.log1p(-_OFF_CENTRE / longer))
            scale.judge(ratio, limit, sigma / max(min(own_length, their_length), longer / 2))

    def _blame(
        self, cause: Cause, links: list[_Disagreement], recent: float, size_of: Callable[[float], float]
    ) -> Iterator[Notice]:
        """For each link that fails, name the end that is farther from most of the neighbourhood."""
        plan = self._plan
        compared = {name: link for name, link in zip(plan.neighbours, links) if link.time > recent}
        values = {plan.name: 0.0} | {name: link.value() for name, link in compared.items()}
        usual = _medoid([values[name] for name in sorted(values)])  # so that all break a tie alike
        gap = wrap if cause == Cause.HEADING else float
        for name in (name for name, link in compared.items() if link.score >= _CERTAIN):
            if len(values) == 2:  # nothing says which of the two is right
                first, second = sorted(values)
                size = size_of(gap(values[second] - values[first]))
                yield Notice(cause, second, size, first, self._plan.reach)
            else:
                odd = max(plan.name, name, key=lambda robot: abs(gap(values[robot] - usual)))
                yield Notice(cause, odd, size_of(gap(values[odd] - usual)), "", self._plan.reach)


def _nearest(sightings: deque[Sighting], time: float) -> Sighting | None:
    """The sighting that is nearest to `time`, if there is any."""
    best, least = None, math.inf
    for sighting in reversed(sightings):
        ahead = sighting.time - time
        if ahead <= 0:  # all before this one are farther
            return sighting if -ahead <= least else best
        best, least = sighting, ahead
    return best


def _medoid(angles: list[float]) -> float:
    """The one that is nearest to all the others. It is a median that also works across ±π.

    Of two that are equally near, it is the first.
    """
    return min(angles, key=lambda one: round(sum([abs(wrap(one - other)) for other in angles]), 9))

"""The paper's CRKF: one filter that is told what every robot senses and commands."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.estimation.base import Estimate, Model
from relfc_ros.estimation.building import build_filter, build_tracker, input_history
from relfc_ros.estimation.joint import JointFilter
from relfc_ros.estimation.learning.blocks import Team
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.tracker import Judged

MAX_AGENTS = 100  # an update costs the cube of the swarm's size


class CentralFilter:
    """One joint filter for the whole swarm, which tracks every robot relative to the first.

    That state is exact, and unlike a state of all edges its covariance is not singular.
    """

    def __init__(
        self, plans: Sequence[AgentPlan], model: Model, start: float, on_verdict: Judged | None = None
    ) -> None:
        numbers = {plan.name: number for number, plan in enumerate(plans)}
        self._numberings = [[numbers[name] for name in (plan.name, *plan.neighbours)] for plan in plans]
        edges = [(first, other) for first, *others in self._numberings for other in others]
        self._observers, self._targets = np.array(edges).T
        settings = plans[0].settings
        places, yaws = zip(*((plan.team.places[0], plan.team.camera_yaws[0]) for plan in plans))
        team = Team(np.array(places), np.array(yaws), [edge for edge in edges if edge[0] < edge[1]])
        estimator = build_filter(model, settings, team, is_central=True)
        inputs = [input_history(settings, plans[0].dimension) for _ in plans]
        self.tracker = build_tracker(estimator, settings, start, on_verdict or (lambda *_: None), inputs)

    def add_sightings(self, robot: int, time: float, sightings: RawSightings) -> None:
        """Take in the sightings of `robot`, which are numbered as that robot numbers its neighbours."""
        self.tracker.add_sightings(time, sightings.renumbered(self._numberings[robot]))

    def estimates(self, now: float) -> list[Estimate]:
        """Return, for each robot, the estimate of its neighbours relative to it at time `now`."""
        joint = self.tracker.at(now)
        assert isinstance(joint, JointFilter)
        edges = joint.between(self._observers, self._targets)
        ends = np.cumsum([0] + [len(numbering) - 1 for numbering in self._numberings]).tolist()
        return [edges.select(slice(a, b)) for a, b in pairwise(ends)]

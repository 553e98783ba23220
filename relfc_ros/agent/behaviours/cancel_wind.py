"""The feed-forward with which robots cancel the differences between their winds.

Each wants fᵢ + wᵢ = fⱼ + wⱼ for its neighbours, and comes to that by averaging:

    fᵢ ← Σⱼ (fⱼ + w̄ᵢⱼ) / (M + leak)        w̄ᵢⱼ = (ŵᵢⱼ - ŵⱼᵢ) / 2

Since both ends of a link use one w̄, the leak takes the sum of all f to zero. So the feed-forward never drives
the swarm as a whole, and the wind that all share carries it along.
"""

import numpy as np

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.safety.reasons import Permit
from relfc_ros.agent.world import World
from relfc_ros.arrays import Array
from relfc_ros.sensing.frames import rotated
from relfc_ros.sensing.vectors import added

_LEAK = 0.1
_STEP = 0.7  # of the way to the average. A whole step would oscillate on some graphs.


class CancelWind(Behaviour):
    """Adds the robot's share of the feed-forward to any velocity that it wants."""

    _last: tuple[Array, Array] | None = None  # the feed-forward and the winds that it last sent

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent | None:
        winds = world.sight.winds
        if below.velocity is None or winds is None:
            self.rest(world, permit)
            return None
        # A neighbour's estimate is a step old, so it is paired with the one that was sent then.
        last, sent = self._last or (np.zeros(winds.shape[1]), winds)
        offers = [
            ours / 2 + rotated(added(each.message.wind_command, each.report.wind, -0.5), turn or 0.0)
            for ours, each, turn, is_present in zip(sent, world.neighbours, world.frame.turns, world.present)
            if is_present and each.report.wind
        ]
        command = last + _STEP * (sum(offers) / (len(offers) + _LEAK) - last)
        self._last = command, winds
        return below._replace(velocity=below.velocity + command, wind_command=command.tolist())

    def rest(self, world: World, permit: Permit) -> None:
        self._last = None

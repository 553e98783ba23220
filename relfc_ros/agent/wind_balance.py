"""The feed-forward with which robots cancel the differences between their winds.

Each wants fᵢ + wᵢ = fⱼ + wⱼ for its neighbours, and comes to that by averaging:

    fᵢ ← Σⱼ (fⱼ + w̄ᵢⱼ) / (M + leak)        w̄ᵢⱼ = (ŵᵢⱼ - ŵⱼᵢ) / 2

Since both ends of a link use one w̄, the leak takes the sum of all f to zero. So the feed-forward never drives
the swarm as a whole, and the wind that all share carries it along.
"""

from collections.abc import Sequence

import numpy as np

from relfc_ros.agent.peers import Peer
from relfc_ros.arrays import Array
from relfc_ros.sensing.frames import rotated

_LEAK = 0.1
_STEP = 0.7  # of the way to the average. A whole step would oscillate on some graphs.


class WindBalance:
    """One robot's share of the feed-forward, in `command`. All vectors are along its own axes, in m/s."""

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self.rest()

    def rest(self) -> None:
        """Note that the robot is not taking part."""
        self.command: list[float] = []
        self.winds: list[float] = []  # ControlInput's

    def update(self, winds: Array, peers: Sequence[Peer], present: Sequence[bool]) -> Array:
        """The (D,) feed-forward for this step. `winds` is (M, D): the neighbours', less the robot's own."""
        # A neighbour's estimate is a step old, so it is paired with the one that was sent then.
        sent = np.reshape(self.winds, winds.shape) if self.winds else winds
        offers = [
            ours / 2 + rotated(peer.wind_offer, peer.turn or 0.0)
            for ours, peer, is_present in zip(sent, peers, present)
            if is_present and peer.wind_offer
        ]
        last = np.array(self.command or [0.0] * self._dimension)
        command = last + _STEP * (sum(offers) / (len(offers) + _LEAK) - last)
        self.command, self.winds = command.tolist(), winds.ravel().tolist()
        return command

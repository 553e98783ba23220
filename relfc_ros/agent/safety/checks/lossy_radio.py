"""Stands a robot that needs its neighbours' messages to know where they are, while most are lost."""

from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.safety.reasons import LOSSY_RADIO, UNPLACED
from relfc_ros.agent.swarm.notices import Notice
from relfc_ros.agent.world import World

_MOST_LOSS = 0.75  # of the messages


class LossyRadio(Check):
    """Only their messages tell of robots on a sensor's blind side, and of the motion that a search needs."""

    def run(self, world: World) -> list[Notice]:
        losses = [each.loss for each in world.neighbours if each.is_heard]
        is_lossy = min(losses) > _MOST_LOSS if losses else bool(self.reason)
        settings = self._plan.settings
        sees_all = (settings.senses_directions or settings.ranges_alone) and not settings.has_blind_side
        is_needed = not sees_all or UNPLACED in world.last.permit.reasons
        self.reason = LOSSY_RADIO if is_lossy and is_needed else None
        return []

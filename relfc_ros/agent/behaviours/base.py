"""The interface of a behaviour, and the intent that it proposes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.part import Part
from relfc_ros.agent.safety.reasons import Permit, Scope
from relfc_ros.agent.swarm.notices import Notice
from relfc_ros.agent.world import World
from relfc_ros.arrays import Array
from relfc_ros.control.pace import Aim


class Intent(NamedTuple):
    """What a robot wants to do at one step, along its own axes. The velocity filter has the last word."""

    state: State
    velocity: Array | None = None  # (D,), in m/s; None to stay where it is
    turn_rate: float | None = None  # in rad/s; it comes before the velocity if the base cannot do both
    aim: Aim | None = None  # where the formation wants it, if anything may hold it back
    notices: Sequence[Notice] = ()  # for the swarm
    wind_command: Sequence[float] = ()  # the part of `velocity` that makes up for the wind
    to_place: Sequence[float] | None = None  # (D,): from it to its place, in m, unless that is steered
    is_blocked: bool = False  # whether it stands because it cannot get on


class Behaviour(Part, ABC):
    """One thing that a robot may want to do. At each step either `propose` or `rest` is called."""

    needs = Scope.FORM  # what the permit must allow

    @abstractmethod
    def propose(self, world: World, permit: Permit, below: Intent) -> Intent | None:
        """An intent that replaces or amends that of the behaviours `below` it, or None to leave that be."""

    def rest(self, world: World, permit: Permit) -> None:
        """Note that the permit does not allow this behaviour at this step."""

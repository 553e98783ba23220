"""The part of a scenario that one agent is given. Nothing in it is of size N by N."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from relfc_ros.control.place import Gains, Place, ShapeSet
from relfc_ros.errors import InputError
from relfc_ros.estimation.base import Model
from relfc_ros.estimation.learning.blocks import Team
from relfc_ros.settings.kinds import plain
from relfc_ros.settings.loader import parse_section
from relfc_ros.settings.schema import RobotSettings


@dataclass(frozen=True)
class AgentPlan:
    """One agent's neighbourhood, settings, filter model and place in the formation.

    Robots are numbered locally: the agent is robot 0, and `neighbours[j - 1]` is robot j.
    """

    name: str
    neighbours: tuple[str, ...]
    #: For each neighbour: itself and then its own neighbours, by our numbers; -1 for one we do not track.
    numberings: tuple[tuple[int, ...], ...]
    roster: frozenset[str]  # every name in the swarm
    fingerprint: int
    reach: int  # no robot is more links than this from another
    heading_offset: float
    settings: RobotSettings
    model: Model
    place: Place
    shape_set: ShapeSet
    gains: Gains
    rank: int = 0  # its place in the scenario's list of robots
    camera_yaws: tuple[float, ...] = ()  # of the sensors' mounts, for robots 0..M
    top_speed: float | None = None  # of the slowest robot, where they differ, in m/s

    @property
    def dimension(self) -> int:
        return self.model.start.shape[1]

    @property
    def team(self) -> Team:
        """Its neighbourhood, as the blocks that learn need it."""
        robots = range(len(self.neighbours) + 1)
        pairs = [(0, other) for other in robots[1:]]
        if self.settings.estimator.kind == "nrkf":
            pairs += [
                (first, other) for first, *others in self.numberings for other in others if other > first
            ]
        return Team(self.place.positions[0], np.array(self.camera_yaws or [0.0] * len(robots)), pairs)

    def unplaced(self) -> "AgentPlan":
        """The plan of a robot that can no longer be taken to stand at `formation.start`."""
        return dataclasses.replace(self, model=dataclasses.replace(self.model, initial_sigma=None))

    def to_json(self) -> str:
        """Serialise the plan for the node's `plan` parameter. Floats survive the round trip exactly."""
        return json.dumps({**vars(self), "settings": plain(self.settings)}, default=_encoded)

    @staticmethod
    def from_json(text: str) -> "AgentPlan":
        try:
            data = json.loads(text)
            shapes = data["shape_set"]
            parts = {
                "neighbours": tuple(data["neighbours"]),
                "numberings": tuple(map(tuple, data["numberings"])),
                "camera_yaws": tuple(data.get("camera_yaws", ())),
                "roster": frozenset(data["roster"]),
                "settings": parse_section(RobotSettings, data["settings"], "plan"),
                "model": Model(**_with_arrays(data["model"])),
                "place": Place(**_with_arrays(data["place"])),
                "shape_set": ShapeSet(tuple(shapes.pop("names")), **_with_arrays(shapes)),
                "gains": Gains(**data["gains"]),
            }
            return AgentPlan(**data | parts)
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"plan: not an agent's plan ({error}). Set `scenario` instead.") from None


def _encoded(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return vars(value)
    return sorted(value) if isinstance(value, frozenset) else value.tolist()


def _with_arrays(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: np.array(value) if isinstance(value, list) else value for key, value in fields.items()}

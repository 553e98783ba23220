"""The part of a scenario that one agent is given. Nothing in it is of size N by N."""

import dataclasses
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relfc_ros.agent.swarm.places import PlaceTable
from relfc_ros.control.place import Gains, Place, ShapeSet
from relfc_ros.errors import InputError
from relfc_ros.estimation.base import Model
from relfc_ros.estimation.building import Team
from relfc_ros.settings.kinds import plain
from relfc_ros.settings.loader import parse_section
from relfc_ros.settings.robot_settings import RobotSettings


@dataclass(frozen=True)
class AgentPlan:
    """One agent's settings, its place in the formation, and its filter's model of the robots around that."""

    name: str
    rank: int  # its number in the scenario's list of robots
    fingerprint: int
    heading_offset: float
    settings: RobotSettings
    places: PlaceTable
    place: Place
    reach: int  # no place is more links than this from another
    shape_set: ShapeSet
    gains: Gains
    top_speed: float | None  # of the slowest robot, where they differ, in m/s
    model: Model
    sensor_yaws: tuple[tuple[float | None, ...], ...]  # as in `Team`, with None for NaN

    @cached_property
    def neighbours(self) -> tuple[str, ...]:
        """The robots that have the linked places. Every sequence over neighbours is in this order."""
        return tuple(self.places.robots[place] for place in self.place.linked)

    @cached_property
    def dimension(self) -> int:
        return self.model.start.shape[1]

    @property
    def team(self) -> Team:
        """Itself and its neighbours, as its filter needs them."""
        pairs = [(0, other) for other in range(1, len(self.neighbours) + 1)]
        pairs += self.place.cross_links if self.settings.shares_sightings else ()
        robots = (self.name, *self.neighbours)
        return Team(
            robots, self.model, self.place.positions[0], np.array(self.sensor_yaws, dtype=float), pairs
        )

    def unplaced(self) -> "AgentPlan":
        """The plan of a robot that can no longer be taken to stand and face as it was put down.

        Ranges alone would never find its yaw again, so with them it keeps that.
        """
        facing = self.model.facing_sigma if self.settings.ranges_alone else None
        model = dataclasses.replace(self.model, initial_sigma=None, facing_sigma=facing)
        return dataclasses.replace(self, model=model)

    def to_json(self) -> str:
        """Serialise the plan for the node's `plan` parameter. Floats survive the round trip exactly."""
        parts = {"settings": plain(self.settings), "places": self.places.robots}
        return json.dumps(_encoded(self) | parts, default=_encoded)

    @staticmethod
    def from_json(text: str) -> "AgentPlan":
        try:
            data = json.loads(text)
            shapes, place = data["shape_set"], data["place"]
            links = tuple(place.pop("linked")), tuple(map(tuple, place.pop("cross_links")))
            parts = {
                "settings": parse_section(RobotSettings, data["settings"], "plan"),
                "places": PlaceTable(data["places"]),
                "place": Place(*links, **_with_arrays(place)),
                "shape_set": ShapeSet(tuple(shapes.pop("names")), **_with_arrays(shapes)),
                "gains": Gains(**data["gains"]),
                "model": Model(**_with_arrays(data["model"])),
                "sensor_yaws": tuple(map(tuple, data["sensor_yaws"])),
            }
            return AgentPlan(**data | parts)
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"plan: not an agent's plan ({error}). Set `scenario` instead.") from None


def _encoded(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return value.tolist()


def _with_arrays(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: np.array(value) if isinstance(value, list) else value for key, value in fields.items()}

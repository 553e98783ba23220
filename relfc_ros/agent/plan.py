"""The part of a scenario that one agent is given. Only `layouts` can be of size N by N."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relfc_ros.control.layouts import Layouts
from relfc_ros.control.place import Gains, Place, ShapeSet
from relfc_ros.errors import InputError
from relfc_ros.estimation.base import Model
from relfc_ros.estimation.building import Team
from relfc_ros.settings.kinds import plain
from relfc_ros.settings.loader import parse_section
from relfc_ros.settings.robot_settings import RobotSettings


@dataclass(frozen=True)
class AgentPlan:
    """One agent's settings, its place in the formation, and its filter's model of its neighbours."""

    name: str
    fingerprint: int
    heading_offset: float
    settings: RobotSettings
    robots: Mapping[str, int]  # each one's number in the scenario's list. The agents of a process share one.
    spares: tuple[str, ...]
    neighbours: tuple[str, ...]  # that it tracks and listens to. Every sequence over them is in this order.
    cross_links: tuple[tuple[int, int], ...]  # between those, as numbers from 1 to M, the lower first
    place: Place  # at the start
    layouts: Layouts | None  # where places are chosen
    reach: int  # no place is more links than this from another
    shape_set: ShapeSet
    gains: Gains
    top_speed: float | None  # of the slowest robot, where they differ, in m/s
    model: Model
    sensor_yaws: tuple[tuple[float | None, ...], ...]  # as in `Team`, with None for NaN

    @cached_property
    def rank(self) -> int:
        return self.robots[self.name]

    @property
    def is_linked_to_all(self) -> bool:
        return len(self.neighbours) == len(self.robots) - 1

    @cached_property
    def dimension(self) -> int:
        return self.model.start.shape[1]

    @property
    def team(self) -> Team:
        """Itself and its neighbours, as its filter needs them."""
        pairs = [(0, other) for other in range(1, len(self.neighbours) + 1)]
        pairs += self.cross_links if self.settings.shares_sightings else ()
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
        parts = {"settings": plain(self.settings), "robots": list(self.robots)}
        return json.dumps(_encoded(self) | parts, default=_encoded)

    @staticmethod
    def from_json(text: str) -> "AgentPlan":
        try:
            data = json.loads(text)
            shapes, layouts = data["shape_set"], data["layouts"]
            named = layouts and tuple(each and tuple(each) for each in layouts.pop("named"))
            parts = {
                "settings": parse_section(RobotSettings, data["settings"], "plan"),
                "robots": {name: rank for rank, name in enumerate(data["robots"])},
                "spares": tuple(data["spares"]),
                "neighbours": tuple(data["neighbours"]),
                "cross_links": tuple(map(tuple, data["cross_links"])),
                "place": Place(**_with_arrays(data["place"])),
                "layouts": layouts and Layouts(named=named, **_with_arrays(layouts)),
                "shape_set": ShapeSet(tuple(shapes.pop("names")), **_with_arrays(shapes)),
                "gains": Gains(**data["gains"]),
                "model": Model(**_with_arrays(data["model"])),
                "sensor_yaws": tuple(map(tuple, data["sensor_yaws"])),
            }
            return AgentPlan(**data | parts)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"plan: not an agent's plan ({error}). Set `scenario` instead.") from None


def _encoded(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return value.tolist()


def _with_arrays(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: np.array(value) if isinstance(value, list) else value for key, value in fields.items()}

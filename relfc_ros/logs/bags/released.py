"""Reads this project's messages as earlier releases wrote them, and migrates them to the present ones."""

import math
from functools import cache
from typing import Any

from rosbags.typesys import get_types_from_msg
from rosbags.typesys.store import Typestore

from relfc_ros.agent.io import message_types
from relfc_ros.logs.bags.building import build_message
from relfc_ros.logs.bags.types import store_with, typestore

_CONTROL_INPUT_1 = (
    "builtin_interfaces/Time stamp, uint64 sequence, uint64 boot_id, uint64 fingerprint, uint8 state, "
    "float64[] velocity, float64[] measured_velocity, float64[] echoes, float64[] sightings, "
    "float64[] steering, uint16 alarm, float64[] frame"
)
_CONTROL_INPUT_2 = (
    f"{_CONTROL_INPUT_1}, float64[] estimates, float64[] estimate_variances, float64[] last_sightings, "
    "float64[] sighting_variances, float64[] sighting_ages, float64[] travelled, uint16 reshaping, "
    "FailedCheck[] failed_checks, float64[] tag, float64[] yaws, FormationFrame formation_frame, "
    "float64 heading, uint32 fresh_starts, float64[] winds, float64[] wind_command, "
    "string held_robot, float64 held_pace, uint16 held_hops"
)
#: For each earlier version, newest first: the fields of each type that differs from the present one.
#: They serve bags that hold no definitions.
_VERSIONS = (
    {
        "ControlInput": _CONTROL_INPUT_2,
        "FailedCheck": "uint8 cause, string robot, string other, float64 size, uint16 hops, string text",
        "FormationFrame": "uint64 root, float64 yaw, bool is_settled, uint16 support",
    },
    {
        "ControlInput": _CONTROL_INPUT_1,
        "RelativeEstimates": (
            "std_msgs/Header header, uint8 dimension, string[] neighbours, float64[] positions, "
            "float64[] covariances"
        ),
    },
)
#: A field that only the present version has, for each type that has changed.
_NEWEST_FIELDS = {message_types.CONTROL_INPUT: "neighbours", message_types.ESTIMATES: "forward"}


@cache
def released_stores(kind: str) -> list[Typestore]:
    """Return a type store for each earlier version of `kind`."""
    stores = []
    for version in (each for each in _VERSIONS if kind.removeprefix("relfc_ros/msg/") in each):
        definitions: dict[str, Any] = {}
        for name, fields in version.items():
            definitions |= get_types_from_msg(fields.replace(", ", "\n"), f"relfc_ros/msg/{name}")
        stores.append(store_with(definitions))
    return stores


def upgraded(message: Any, kind: str) -> Any:
    """Return a decoded message of type `kind` in its present form.

    Fields keep their values by name, and new ones are empty. A ControlInput's echoes and yaws become its
    `neighbours`, which have no names, and are in the scenario's order. The rest of the robots' old talk
    is of no use to an analysis, and stays in the bag.
    """
    if kind not in _NEWEST_FIELDS or hasattr(message, _NEWEST_FIELDS[kind]):
        return message
    fields: dict[str, Any] = {}
    known = {name for name, _ in typestore().fielddefs[kind][1]} - {"sightings", "formation_frame"}
    if kind == message_types.CONTROL_INPUT:
        echoes, yaws = message.echoes.tolist(), list(getattr(message, "yaws", ()))
        rows = zip(echoes[::2], echoes[1::2], yaws or [0.0] * len(echoes))
        fields = {"neighbours": [dict(zip(("echo_stamp", "echo_arrival", "yaw"), row)) for row in rows]}
        frame = vars(message.formation_frame) if hasattr(message, "formation_frame") else {}
        fields |= {"heading": math.nan, "formation_frame": frame}
    present = build_message(kind, fields)
    vars(present).update({name: value for name, value in vars(message).items() if name in known})
    return present

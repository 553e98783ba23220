"""Decodes this project's messages as earlier releases wrote them, for bags that hold no definitions.

A release may append fields to a message, but never changes or removes one. So an earlier version is
the present definition cut after its last field, and an old message reads as one whose newer fields are empty.
"""

from functools import cache
from typing import Any

from rosbags.typesys.store import Typestore

from relfc_ros.agent import message_types
from relfc_ros.logs.bags.building import build_message
from relfc_ros.logs.bags.types import store_with, typestore

#: For each released version of the messages, newest first: the last field of each type.
_LAST_FIELDS = (
    {message_types.CONTROL_INPUT: "formation_frame"},
    {message_types.CONTROL_INPUT: "failed_checks"},
    {
        message_types.CONTROL_INPUT: "frame",
        message_types.ESTIMATES: "covariances",
        message_types.MEASUREMENTS: "covariances",
        message_types.TRUTH: "yaws",
    },
)


@cache
def released_stores(kind: str) -> list[Typestore]:
    """Return a type store for each released version of `kind` that lacks some of its present fields."""
    stores = []
    for last in (version[kind] for version in _LAST_FIELDS if kind in version):
        constants, fields = typestore().fielddefs[kind]
        count = [name for name, _ in fields].index(last) + 1
        if count < len(fields):
            stores.append(store_with({kind: (constants, fields[:count])}))
    return stores


def upgraded(message: Any, kind: str) -> Any:
    """Return a decoded message of type `kind`, with empty values for fields added since it was written."""
    if released_stores(kind) and not hasattr(message, typestore().fielddefs[kind][1][-1][0]):
        known = {name for name, _ in typestore().fielddefs[kind][1]}
        present = build_message(kind, {})
        vars(present).update({name: value for name, value in vars(message).items() if name in known})
        return present
    return message

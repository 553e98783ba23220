"""Type stores for ROS messages: the standard types, this project's, and those that a bag defines."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from relfc_ros.logs.bags import ros1_file
from relfc_ros.logs.bags.storage import Channel
from relfc_ros.resources import share_directory

# Some standard types have changed: sensor_msgs/Range, for one, gained a field after Humble.
_OTHER_RELEASES = (Stores.ROS2_HUMBLE, Stores.ROS2_FOXY, Stores.LATEST)
# Comments and constants, which take no room in a message, and which ROS 1 lets be written more freely.
_ROS1_EXTRAS = re.compile(r"#.*|^[ \t]*\w+[ \t]+\w+[ \t]*=.*|\r", re.MULTILINE)
_IDL_SEPARATOR = re.compile(r"^={80}\nIDL: .*\n", re.MULTILINE)


@cache
def typestore() -> Typestore:
    """Return the store of ROS 2 Jazzy's standard types, and this project's as `relfc_ros/msg/<Name>`."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for path in sorted((share_directory() / "msg").glob("*.msg")):
        store.register(get_types_from_msg(path.read_text(encoding="utf-8"), f"relfc_ros/msg/{path.stem}"))
    return store


def learn_type(name: str, definition_of: Callable[[str], str]) -> None:
    """Add a type, and those that it holds, to `typestore()`. `definition_of` gives a type's .msg text."""
    store = typestore()
    if name in store.types:
        return
    parsed: Any = get_types_from_msg(definition_of(name), name)
    for _, (form, detail) in parsed[name][1]:
        item_form, item = detail[0] if form in (Nodetype.ARRAY, Nodetype.SEQUENCE) else (form, detail)
        if item_form == Nodetype.NAME:
            learn_type(item, definition_of)
    store.register(parsed)


@lru_cache(maxsize=64)  # a store generates code for each type, which every robot's topics can share
def stores_for(channel: Channel) -> list[Typestore]:
    """The stores that may decode a channel, likeliest first.

    The channel's own definition leads, where it has a usable one, though real bags hold wrong ones.
    Then come the versions of a standard type, which a message's length tells apart.
    """
    if channel.serialization not in ("cdr", ros1_file.SERIALIZATION):
        return []
    standard = [store for store in _standard_stores(channel.serialization) if channel.type in store.types]
    # The parser and code generator of rosbags raise many kinds of error on a bad definition.
    with suppress(Exception):
        if definitions := _definitions(channel):
            store = store_with(definitions)
            store.get_msgdef(channel.type)
            return [store, *standard]
    return standard


def store_with(definitions: dict[str, Any]) -> Typestore:
    """A new store with the types of `typestore()`, and these parsed definitions in place of its own."""
    store = get_typestore(Stores.EMPTY)
    store.fielddefs.update(typestore().fielddefs)
    store.types.update(typestore().types)
    for name in definitions:
        store.fielddefs.pop(name, None)
    store.register(definitions)
    return store


def _definitions(channel: Channel) -> dict[str, Any]:
    if channel.definition_format == "ros1msg" and channel.definition.strip():
        return get_types_from_msg(_ROS1_EXTRAS.sub("", channel.definition), channel.type)
    if channel.definition_format == "ros2msg" and channel.definition.strip():
        return get_types_from_msg(channel.definition, channel.type)
    definitions = {}
    if channel.definition_format == "ros2idl":
        for text in filter(str.strip, _IDL_SEPARATOR.split(channel.definition)):
            definitions.update(get_types_from_idl(text))
    return definitions


@cache
def _standard_stores(serialization: str) -> list[Typestore]:
    if serialization == ros1_file.SERIALIZATION:
        return [get_typestore(Stores.ROS1_NOETIC)]
    return [typestore(), *map(get_typestore, _OTHER_RELEASES)]

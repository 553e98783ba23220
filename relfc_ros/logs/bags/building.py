"""Builds the message objects of the rosbags library from plain dicts and lists."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype

from relfc_ros.logs.bags.types import typestore


def build_message(kind: str, fields: Mapping[str, Any]) -> Any:
    """Build a message of type `kind` with these fields. A field that is left out is zero or empty."""
    return typestore().types[kind](
        *(
            _value(form, detail, fields[name]) if name in fields else _empty(form, detail)
            for name, (form, detail) in typestore().fielddefs[kind][1]
        )
    )


def _value(form: Nodetype, detail: Any, given: Any) -> Any:
    if form == Nodetype.NAME:
        return build_message(detail, given)
    if form == Nodetype.BASE:
        return given
    (item_form, item), _ = detail
    if item_form == Nodetype.BASE and item[0] != "string":
        return np.asarray(given, dtype=item[0])
    return [_value(item_form, item, value) for value in given]


@cache
def _empty(form: Nodetype, detail: Any) -> Any:
    if form == Nodetype.BASE:
        return "" if detail[0] == "string" else 0
    return _value(form, detail, {} if form == Nodetype.NAME else [0] * detail[1] * (form == Nodetype.ARRAY))

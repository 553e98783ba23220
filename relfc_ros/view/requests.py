"""What the page may ask for. Each request is one JSON object, such as {"action": "stop"}."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from relfc_ros.settings.rehearsal import ROBOT_ORDERS, SCALE


class Request(NamedTuple):
    action: str
    #: For drive, the shares from -1 to 1 of the top speed forward, left and up, and of the top turn rate.
    #: For goal, x and y in the picture.
    value: Any = None
    #: When the page made it, by the server's `time.monotonic`, which each frame tells the page.
    made: float = 0.0


def _is_between(value: object, low: float, high: float) -> bool:
    return isinstance(value, int | float) and low <= value <= high


_VALUES: dict[str, Callable[[Any], bool]] = {
    **dict.fromkeys(("next", "stop", "clear", "arm", "disarm"), lambda _: True),
    "drive": lambda value: (
        isinstance(value, list) and len(value) == 4 and all(_is_between(x, -1, 1) for x in value)
    ),
    "goal": lambda value: (
        isinstance(value, list) and len(value) == 2 and all(_is_between(x, -1e9, 1e9) for x in value)
    ),
    "scale": lambda value: _is_between(value, SCALE.low, SCALE.high),
    **dict.fromkeys(("shape", *ROBOT_ORDERS), lambda value: isinstance(value, str)),
}


def read_request(text: str | bytes) -> Request:
    """Raises ValueError unless it is a whole and valid request."""
    try:
        request = Request(**json.loads(text))
        if _VALUES[request.action](request.value) and _is_between(request.made, -1e12, 1e12):
            return request
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    raise ValueError("not a request")

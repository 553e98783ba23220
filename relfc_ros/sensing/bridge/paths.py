"""Finds values in a message by a path such as `nodes[].dis`, in rclpy's messages and in those from bags."""

import numbers
from collections.abc import Sized
from typing import Any

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.settings.bridge import id_key


class FieldPath:
    """A path to values in a message, with methods that check and convert the values found.

    `a.b` is a field of a field, `a[2]` one item of an array, and `a[]` each of its items.

    A path that does not fit the message type raises InputError. A single message whose array is too short
    or of the wrong size raises Invalid.
    """

    def __init__(self, text: str, key: str, source: str) -> None:
        self.is_array = "[]" in text
        self._place = f"{source}: bridge.fields.{key}: {text!r}"
        self._steps = [step.rstrip("]").partition("[") for step in text.split(".")]

    def find(self, message: Any) -> list[Any]:
        """Return the values at this path in `message`: a single one, or with `[]` one for each item."""
        values = [message]
        for name, bracket, index in self._steps:
            values = [self._field(value, name) for value in values]
            if bracket and not all(map(_is_array, values)):
                raise InputError(f"{self._place}: {name} is not an array. Remove its brackets.")
            if index:
                if any(int(index) >= len(value) for value in values):
                    raise Invalid("array too short")
                values = [value[int(index)] for value in values]
            elif bracket:
                values = [item for value in values for item in value]
        return values

    def as_id(self, value: Any) -> str:
        if not isinstance(value, str | numbers.Real):
            raise self._misfit(value, "a number or a string")
        return id_key(value)

    def as_number(self, value: Any) -> float:
        if not isinstance(value, numbers.Real):
            raise self._misfit(value, "a number")
        return float(value)

    def as_numbers(self, value: Any) -> Array:
        if not _is_array(value) or not all(isinstance(item, numbers.Real) for item in value):
            raise self._misfit(value, "an array of numbers")
        return np.array(list(value), dtype=float)

    def as_point(self, value: Any) -> Array:
        """Return the (3,) position in a point, a pose, a transform, or an array of 2 or 3 numbers."""
        point = getattr(value, "position", getattr(value, "translation", value))
        if hasattr(point, "x") and hasattr(point, "y"):
            return self.as_numbers([point.x, point.y, getattr(point, "z", 0.0)])
        if not _is_array(point):
            raise self._misfit(value, "a point, a pose or a transform")
        if len(parts := self.as_numbers(point)) not in (2, 3):
            raise Invalid("array of the wrong size")
        return np.append(parts, 0.0)[:3]

    def as_quaternion(self, value: Any) -> tuple[float, float, float, float]:
        """Return the orientation of a pose or a transform, as (x, y, z, w)."""
        turn = getattr(value, "orientation", getattr(value, "rotation", None))
        if turn is None or not hasattr(turn, "w"):
            raise self._misfit(value, "a pose or a transform")
        return turn.x, turn.y, turn.z, turn.w

    def _field(self, value: Any, name: str) -> Any:
        if _is_array(value) or not hasattr(value, name):
            raise InputError(f"{self._place}: there is no field {name!r} in {_described(value)}.")
        return getattr(value, name)

    def _misfit(self, value: Any, expected: str) -> InputError:
        return InputError(f"{self._place}: expected {expected}, but it leads to {_described(value)}.")


def _is_array(value: Any) -> bool:
    return isinstance(value, Sized) and not isinstance(value, str)


def _described(value: Any) -> str:
    if _is_array(value):
        return "an array. Write [] after its name for each item, or [0] for the first"
    if isinstance(value, str | numbers.Number):
        return f"a {'string' if isinstance(value, str) else 'number'}. Check the path against the type"
    declared = getattr(value, "get_fields_and_field_types", lambda: getattr(value, "__dict__", {}))()
    names = [name for name in declared if name[0].islower()]
    return f"{type(value).__name__.rpartition('__')[2]}. Choose from its fields: {', '.join(names)}"

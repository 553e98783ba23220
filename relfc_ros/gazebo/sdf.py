"""Builds the elements of an SDF document. Lengths are in m."""

from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

_ATTRIBUTES = ("name", "type", "filename", "version")


def element(tag: str, /, *children: Element, **values: Any) -> Element:
    """An element with these children, and one more for each value. A dict gives an element of its own."""
    made = Element(tag, {key: values.pop(key) for key in _ATTRIBUTES if key in values})
    made.extend(children)
    for key, value in values.items():
        made.append(element(key, **value) if isinstance(value, dict) else Element(key))
        if not isinstance(value, dict):
            made[-1].text = _text(value)
    return made


def system(name: str, **values: Any) -> Element:
    """One of Gazebo's own plugins, such as DiffDrive."""
    file = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name)
    return element("plugin", filename=f"gz-sim{file}-system", name=f"gz::sim::systems::{name}", **values)


def pose(x: float = 0, y: float = 0, z: float = 0, rpy: Sequence[float] = (0, 0, 0)) -> list[float]:
    return [x, y, z, *rpy]


def box(*size: float) -> dict[str, Any]:
    return {"box": {"size": size}}


def cylinder(diameter: float, length: float) -> dict[str, Any]:
    return {"cylinder": {"radius": diameter / 2, "length": length}}


def visual(name: str, place: list[float], shape: dict[str, Any], grey: float) -> Element:
    colour = (grey, grey, grey, 1)
    material = {"ambient": colour, "diffuse": colour}
    return element("visual", name=name, pose=place, geometry=shape, material=material)


def collision(name: str, place: list[float], shape: dict[str, Any], friction: float = 1.0) -> Element:
    surface = {"friction": {"ode": {"mu": friction, "mu2": friction}}}
    return element("collision", name=name, pose=place, geometry=shape, surface=surface)


def solid(name: str, place: list[float], shape: dict[str, Any], grey: float) -> list[Element]:
    """A shape that is both seen and touched."""
    return [visual(name, place, shape, grey), collision(f"{name}_contact", place, shape)]


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_text, value))
    return value if isinstance(value, str) else f"{value:.6g}"

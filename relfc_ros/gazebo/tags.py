"""Draws AprilTags of the family 36h11."""

import io
from pathlib import Path

import numpy as np
from matplotlib.image import imsave

from relfc_ros.errors import InputError
from relfc_ros.settings.bridge import BridgeSettings, id_key

WITH_BORDER = 1.25  # a tag's side with its white border, over that of its black square
_PIXELS = 64  # of one cell


def _codes() -> list[int]:
    lines = Path(__file__).with_name("tag36h11.txt").read_text(encoding="ascii").splitlines()
    return [int(word, 16) for line in lines if not line.startswith("#") for word in line.split()]


def tag_picture(bridge: BridgeSettings, robot: str, source: str) -> bytes:
    """A PNG of the robot's first tag, with its border. Raises InputError if that is of another family."""
    name = next((key for key, owner in bridge.ids.items() if owner == robot), robot)
    prefix, codes = "tag36h11:" if bridge.kind == "tf" else "", _codes()
    code = {f"{prefix}{number}": code for number, code in enumerate(codes)}.get(id_key(name))
    if code is None:
        raise InputError(
            f"{source}: bridge.ids: {name!r} cannot be drawn in Gazebo. Give {robot} an id from {prefix}0 to "
            f"{prefix}{len(codes) - 1}."
        )
    cells = np.reshape([int(bit) for bit in f"{code:036b}"], (6, 6))
    cells = np.pad(np.pad(cells, 1), 1, constant_values=1)
    picture = io.BytesIO()
    imsave(picture, np.kron(cells, np.ones((_PIXELS, _PIXELS))), cmap="gray")
    return picture.getvalue()

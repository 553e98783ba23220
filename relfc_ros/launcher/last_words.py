"""Lets nodes hand the error of a user's class to `relfc`, which says it once, however many robots had it."""

import os
from pathlib import Path

from relfc_ros.errors import ClassError
from relfc_ros.files import atomic

VARIABLE = "RELFC_LAST_WORDS"  # the file for it


def leave(error: ClassError) -> bool:
    """Write the error down, and return whether there is anyone to read it."""
    if path := os.environ.get(VARIABLE):
        with atomic(Path(path), "w", encoding="utf-8") as stream:
            stream.write(str(error))
    return bool(path)

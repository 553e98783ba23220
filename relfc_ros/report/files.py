"""Writes a report's files."""

from pathlib import Path

from relfc_ros.errors import InputError


def write_file(path: Path, content: bytes) -> None:
    """Write a file, creating its folder if need be. Raises InputError if it cannot be written."""
    try:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_bytes(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another place.") from None

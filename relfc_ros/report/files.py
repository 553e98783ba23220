"""Writes a report's files."""

import os
from pathlib import Path

from relfc_ros.errors import InputError
from relfc_ros.files import CREATOR, atomic

#: The last column of a table of results. It holds the version of the table's layout.
FORMAT_COLUMN = "relfc_format"
#: The first line of a LaTeX table.
TABLE_MARK = f"% {CREATOR}"
FIGURE_FORMATS = ("pdf", "png")
_MARKED = 1024  # bytes at the start of a file that hold its mark, but for a PDF's


def is_ours(path: Path) -> bool:
    """Whether a file is a page, a picture or a table of results that this package wrote."""
    with path.open("rb") as stream:
        head = stream.read(_MARKED)
        if head.startswith(b"%PDF"):
            stream.seek(0)
            return f"/Creator ({CREATOR})".encode() in stream.read()
    marks = (f'<meta name="generator" content="{CREATOR}">', f"Software\0{CREATOR}", f"<dc:title>{CREATOR}<")
    return is_csv(head) or is_latex(head) or any(mark.encode() in head for mark in marks)


def is_csv(head: bytes) -> bool:
    """Whether a file that begins so is a table of results."""
    return head.partition(b"\n")[0].endswith(f",{FORMAT_COLUMN}".encode())


def is_latex(head: bytes) -> bool:
    return head.startswith(f"{TABLE_MARK}\n".encode())


def check_replaceable(path: Path) -> None:
    """Raise InputError if there is a file that this package did not write."""
    if os.path.isfile(path) and path.stat().st_size and not (os.access(path, os.R_OK) and is_ours(path)):
        raise InputError(f"{path}: that file exists, and relfc did not write it. Choose another name.")


def write_file(path: Path, content: bytes) -> None:
    """Write a file whole, creating its folder if need be. Raises InputError if it cannot or may not be."""
    try:
        check_replaceable(Path(path))
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with atomic(Path(path)) as stream:
            stream.write(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another place.") from None

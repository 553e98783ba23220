"""Writes a file so that it is there whole, or not changed at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

#: What the package's pages and pictures say made them. An output replaces only a file that says so.
CREATOR = "relfc_ros report writer"


@contextmanager
def atomic(path: Path, mode: str = "wb", **options: Any) -> Iterator[IO[Any]]:
    """Open a draft, which takes the place of `path` once the block has ended well. Raises OSError.

    With an x in `mode`, a file that exists is never replaced.
    """
    if "x" in mode and os.path.lexists(path):
        raise FileExistsError(errno.EEXIST, "File exists", str(path))
    if path.exists() and not path.is_file():  # such as /dev/stdout
        with path.open(mode, **options) as stream:
            yield stream
        return
    target = path.resolve()
    draft = target.with_name(f".relfc-{secrets.token_hex(8)}")
    try:
        with draft.open(mode, **options) as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if "x" in mode:
            target.touch(exist_ok=False)
        elif target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)

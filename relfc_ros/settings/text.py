"""Reads text files in the encodings and line endings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from relfc_ros.errors import InputError

UNDECODABLE = "\N{REPLACEMENT CHARACTER}"

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_SAMPLE_BYTES = 4096


def read_text(path: Path, limit: int | None = None) -> str:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, with every line ending as `\\n`.

    A legacy code page does not say which one it is, so it is not guessed: its ASCII is read, and any
    other byte becomes `UNDECODABLE`. That does no harm in a comment or a title. A caller refuses it
    in a value that it uses. A file of more than `limit` bytes is refused unread.
    """
    data = _read_bytes(path, limit)
    text = data.decode(_encoding(data), errors="replace")
    # Joined files have a mark on inner lines too, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if found := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{path}, line {line}: this is not text (it holds the control character "
            f"{ord(found.group()):#04x}). Save the file as plain text in UTF-8."
        )
    return text


def _read_bytes(path: Path, limit: int | None) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file instead.")
        with path.open("rb") as stream:
            data = stream.read(-1 if limit is None else limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
    if limit is not None and len(data) > limit:
        raise InputError(f"{path} is over the limit of {limit:,} bytes. Check that it is the right file.")
    return data


def _encoding(data: bytes) -> str:
    """Detect the encoding from the byte-order mark.

    Without one, choose the wide encoding in which the start is mostly ASCII, or else UTF-8.
    """
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    if b"\0" in sample:
        for encoding in _MARKS.values():
            text = sample.decode(encoding, errors="replace")
            if 2 * sum("\t" <= character <= "~" for character in text) > len(text):
                return encoding
    return "utf-8"

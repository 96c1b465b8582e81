"""Reading a file that is small enough to be held whole, such as a tariff."""

from __future__ import annotations

import codecs
from pathlib import Path

from engine.refusals import LimitExceeded
from ledger.refusals import UnreadableFile

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_small_file(path: Path, most_megabytes: int) -> bytes:
    most = most_megabytes * 1_000_000
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise UnreadableFile(cause, place=str(path)) from None
    if len(content) > most:
        raise LimitExceeded(f"the file is larger than {most_megabytes} MB", place=str(path))
    return content


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark states, or that UTF-16 shows by its zero bytes."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if content[:2].count(0) == 1:
        return "utf-16-le" if content[0] else "utf-16-be"
    return None

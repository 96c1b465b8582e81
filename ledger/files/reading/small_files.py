"""Reading a file that is small enough to be held whole, such as a tariff."""

from __future__ import annotations

from pathlib import Path

from engine.refusals import LimitExceeded
from ledger.refusals import UnreadableFile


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

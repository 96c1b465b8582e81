"""The event file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from engine.records import Event
from engine.refusals import Refusal
from ledger.files.reading.options import ReadOptions

__all__ = ["EventFile", "Incoming", "ReadOptions"]

_LARGE_TEXT_BYTES = 8_000_000


class Incoming(NamedTuple):
    """An event and where it came from. Among events of one day, a lower `order` goes first."""

    event: Event
    place: str
    order: int
    currency: str = ""  # if the file states one; the ledger checks it against the tariff


@dataclass
class EventFile:
    """Yields each row as an event or as its refusals. A fault of the whole file is raised.

    The path `-` is standard input. The names in `tariffs` are known in any letter case.
    """

    path: Path
    options: ReadOptions
    tariffs: Iterable[str] = ()
    share: tuple[int, int] = (0, 1)  # of the blocks of rows: which one in how many to yield
    # Known once reading has begun.
    cells_digest: str = ""  # of the cells as they stand, without names and notes
    sheet: str | None = None
    unread_sheets: tuple[str, ...] = ()

    def is_large_text(self) -> bool:
        """Whether it pays to read it in shares. A workbook would be held in memory for each."""
        from ledger.files.reading.opening import text_bytes

        return text_bytes(self.path) >= _LARGE_TEXT_BYTES

    def __iter__(self) -> Iterator[Incoming | Refusal]:
        from ledger.files.event_rows import read_rows

        return read_rows(self)

"""The event file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from engine.refusals import Refusal
from ledger.files.reading.incoming import Incoming, Reading
from ledger.files.reading.options import ReadOptions

__all__ = ["EventFile", "Incoming", "ReadOptions", "Reading"]

_LARGE_TEXT_BYTES = 8_000_000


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
    reading: Reading = field(default_factory=Reading)

    def is_large_text(self) -> bool:
        """Whether it pays to read it in shares. A workbook would be held in memory for each."""
        from ledger.files.reading.opening import text_bytes

        return text_bytes(self.path) >= _LARGE_TEXT_BYTES

    def advise(self, refusal: Refusal) -> None:
        """End the refusal of this file's import with the options that would settle it."""
        from ledger.files.words.advice import advise

        advise(refusal, self.reading)

    def __iter__(self) -> Iterator[Incoming | Refusal]:
        from ledger.files.events.columns import Columns, headings_for
        from ledger.files.events.layout import Layout
        from ledger.files.events.rows import Rows
        from ledger.files.reading.opening import open_grid
        from ledger.files.words.spelling import Spelling

        spelling = Spelling(self.options, self.tariffs)
        headings = headings_for(self.options, spelling.vocabulary)
        with open_grid(self.path, self.options, headings) as grid:
            columns = Columns(grid, spelling, self.options)
            columns.require()
            layout = Layout(columns)
            self.cells_digest, self.reading = layout.first.digest.hexdigest(), layout.reading
            self.sheet, self.unread_sheets = grid.sheet, grid.unread_sheets
            yield from layout.faults
            yield from Rows(layout, self.share)

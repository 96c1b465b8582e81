"""The event file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path

from engine.refusals import Refusal
from ledger.files.reading.incoming import Incoming, Portion, Reading
from ledger.files.reading.options import ReadOptions

__all__ = ["EventFile", "Incoming", "ReadOptions", "Reading"]


@dataclass
class EventFile:
    """Yields each row as an event or as its refusals. A fault of the whole file is raised.

    The path `-` is standard input. The names in `tariffs` are known in any letter case.
    """

    path: Path
    options: ReadOptions
    tariffs: Iterable[str] = ()
    # Known once reading has begun.
    cells_digest: str = ""  # of the cells as they stand, without names and notes
    sheet: str | None = None
    unread_sheets: tuple[str, ...] = ()
    reading: Reading = field(default_factory=Reading)

    def advise(self, refusal: Refusal) -> None:
        """End the refusal of this file's import with the options that would settle it."""
        from ledger.files.words.advice import advise

        advise(refusal, self.reading)

    def __iter__(self) -> Iterator[Incoming | Refusal]:
        for events, faults in self.portions():
            rows: list[tuple[int, Incoming | Refusal]] = list(faults)
            rows += [(abs(one.order), one) for own in events for one in own.one_by_one()]
            yield from (item for _, item in sorted(rows, key=itemgetter(0)))

    def portions(self) -> Iterator[Portion]:
        """The same in bulk, which is far quicker."""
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
            yield Portion([], [(0, fault) for fault in layout.faults])
            yield from Rows(layout)

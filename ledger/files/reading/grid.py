"""A file as a header and rows, whatever its format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from engine.refusals import Refusal
from ledger.files.reading import limits
from ledger.files.reading.cells import Cell, Row, column_letters, is_blank, trimmed

ROWS_IN_A_BLOCK = 500
_FURTHEST_HEADER = 2000  # one below the limit of title rows is found, to be named in the refusal


class EvenRows(Sequence[Row]):
    """Rows of one length, kept by column. Most are never needed as rows."""

    def __init__(self, columns: list[tuple[Cell, ...]]) -> None:
        self.columns = columns

    def __len__(self) -> int:
        return len(self.columns[0])

    def __iter__(self) -> Iterator[Row]:
        return map(list, zip(*self.columns, strict=True))

    def __getitem__(self, at: int | slice) -> Any:
        cells: list[Any] = [column[at] for column in self.columns]
        return EvenRows(cells) if isinstance(at, slice) else cells


class Block(NamedTuple):
    lines: Sequence[int]  # on which each row starts, from 1
    rows: Sequence[Row]

    def columns(self) -> list[tuple[Cell, ...]]:
        """As many as the longest row has cells. Shorter rows are filled up with empty ones."""
        if isinstance(self.rows, EvenRows):
            return self.rows.columns
        return list(zip_longest(*self.rows, fillvalue=""))

    def lengths(self) -> set[int]:
        rows = self.rows
        return {len(rows.columns)} if isinstance(rows, EvenRows) else set(map(len, rows))


class Headings(NamedTuple):
    """How to tell the header: `name` says which column a text stands for, if any."""

    name: Callable[[str], str | None]
    needed: tuple[str, ...]
    advice: str = ""  # ends the message about a missing column, whose name fills {}
    is_list: bool = False  # of events: its reader says what is missing, and no heading is a figure

    def fit(self, row: Row) -> tuple[int, int]:
        """How many needed headings the row has, and how many known ones."""
        names = {self.name(trimmed(cell)[:200]) for cell in row[: limits.MOST_COLUMNS] if cell}
        return len(names.intersection(self.needed)), len(names - {None})


@dataclass
class Grid:
    """`read` starts again from the top at each call. Line 0 is a header that no line holds."""

    read: Callable[[], Iterator[Block]]
    sheet: str | None = None
    unread_sheets: tuple[str, ...] = ()  # that hold anything, unless one was asked for
    delimiter: str = ""
    faults: list[Refusal] = field(default_factory=list)  # of lines that gave no row
    notes: list[str] = field(default_factory=list)  # to be stated, such as a guessed encoding
    doubts: list[str] = field(default_factory=list)  # to be warned of
    lacks_last_line_end: bool = False
    header: Row = field(default_factory=list)
    header_line: int = 0
    titles: list[tuple[int, Row]] = field(default_factory=list)
    fit: tuple[int, int] = (0, 0)

    def find_header(self, headings: Headings) -> Grid:
        """Take the first row with all needed headings, or else the one that comes nearest."""
        seen: list[tuple[int, Row]] = []
        filled = (pair for pair in self.rows() if not is_blank(pair[1]))
        if headings.is_list:
            return self._find_header_of_list(headings, filled)
        for line, row in islice(filled, limits.MOST_TITLE_ROWS + 1):
            fit = headings.fit(row)
            is_whole = fit[0] == len(headings.needed)
            # A title may well say "Age" and nothing else.
            if not seen or (is_whole and fit[1] > 1) or fit > self.fit:
                self.header_line, self.header, self.fit, self.titles = line, row, fit, list(seen)
            if is_whole and fit[1] > 1:
                break
            seen.append((line, row))
        return self

    def _find_header_of_list(self, headings: Headings, rows: Iterator[tuple[int, Row]]) -> Grid:
        """Few headings may be needed, and a form's "Vertrag: 4711" has one of them too."""
        seen: list[tuple[int, Row]] = []
        best, is_found = (-1, False, 0, 0), False
        for line, row in islice(rows, _FURTHEST_HEADER):
            texts = [text for text in map(trimmed, row[: limits.MOST_COLUMNS]) if text]
            needed, known = headings.fit(row)
            words = sum(not text[0].isdigit() for text in texts)
            is_form = words < len(texts) or 0 < sum(t.endswith(":") for t in texts) < len(texts)
            is_whole = needed == len(headings.needed) and known > 1
            is_sure = is_whole and (needed > 2 or not is_form)
            if is_found and not (is_sure and known > best[0]):
                break  # only the very next row can still prove the last one a title
            is_near = len(seen) <= limits.MOST_TITLE_ROWS
            rank = known, not is_form, needed, words
            if is_form and known < 2:
                rank = 0, False, needed, words
            if is_sure or (rank > best and (is_near or known > max(best[0], 2))):
                self.header_line, self.header, self.titles = line, row, list(seen)
                best, self.fit = rank, (0 if is_form and known < 3 else needed, known)
            is_found = is_sure
            if (is_sure and needed > 2) or (not is_near and best[0] > 2):
                break
            seen.append((line, row))
        return self

    def blocks(self) -> Iterator[Block]:
        """The rows below the header."""
        for lines, rows in self.read():
            if lines[0] <= self.header_line:
                skipped = sum(line <= self.header_line for line in lines)
                lines, rows = lines[skipped:], rows[skipped:]
            if rows:
                yield Block(lines, rows)

    def rows(self) -> Iterator[tuple[int, Row]]:
        """The same one by one, each with its line."""
        return (pair for block in self.blocks() for pair in zip(*block, strict=True))

    def close(self) -> None:
        """Let go of the rows. A sheet would otherwise stay in memory while they are recorded."""
        del self.read

    @property
    def row_prefix(self) -> str:
        return "line " if self.sheet is None else f"sheet {self.sheet}, row "

    def place(self, line: int, column: int | None = None) -> str:
        if self.sheet is not None and column is not None:
            return f"sheet {self.sheet}, cell {column_letters(column)}{line}"
        return f"{self.row_prefix}{max(line, 1)}"


def in_blocks(numbered: Iterable[tuple[int, Row]]) -> Iterator[Block]:
    pairs = iter(numbered)
    while some := list(islice(pairs, ROWS_IN_A_BLOCK)):
        yield Block([line for line, _ in some], [row for _, row in some])

"""Which column of an event file is which, and a first pass that decides its conventions."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any, TypeVar

from engine.events import RECORDABLE, Takeover
from engine.records import Rank
from engine.refusals import InvalidAmount, Refusal, choices, quoted
from ledger.files.reading.cells import Cell, Row, cleaned, column_letters, is_blank, trimmed
from ledger.files.reading.grid import Grid
from ledger.files.reading.numbers import CURRENCIES
from ledger.files.reading.options import IGNORE
from ledger.files.reading.refusals import AmbiguousInput, MalformedRow, UnknownColumn
from ledger.files.row_order import RowOrder
from ledger.files.spelling import Spelling
from ledger.files.vocabulary import offered_fields

Value = TypeVar("Value")
_MOST_REMEMBERED = 50_000
# On their own, DEM and Fr. are German words.
_CURRENCY = re.compile(
    r"(?<=\b[ie]n )(?:DEM\b|Fr\.)|\b(?!DEM)[A-Z]{3}\b|\b(?:Franken|francs|[Ee]uros?)\b|[€$£]"
)
_SCALE = re.compile(
    r"\b[ie]n (?:[A-Z]{3} |Fr\. )?(?:1[ '’.,]?000|Tausend|Tsd|Mio|Millionen|Rappen|Rp|"
    r"thousands|millions|cents|milliers|centimes)\b|\b[Tk](?:CHF|EUR|USD)\b",
    re.I,
)
_REST_OF_AN_AMOUNT = re.compile(r"[0-9]{2}|[0-9]{3}(\.[0-9]{1,2})?")
_DIGESTED = ("policy", "date", "event", "amount", "salary", "pension", "reference")


class Memo(dict[Cell, Value]):
    """What a function gives for each distinct cell, in bounded memory."""

    def __init__(self, read: Callable[[Cell], Value]) -> None:
        self._read = read

    def __missing__(self, cell: Cell) -> Value:
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        value = self[cell] = self._read(cell)
        return value


class Columns:
    """`names` has a field for each column: None under no heading, `ignore` if not to be read."""

    def __init__(self, grid: Grid, spelling: Spelling, row_order: str | None) -> None:
        self.grid, self.spelling = grid, spelling
        self.faults: list[Refusal] = list(grid.faults)
        self.names: list[str | None] = []
        self.currencies: list[str] = []
        for column, heading in enumerate(map(trimmed, grid.header)):
            name, currency = self._named(column, heading)
            self.names.append(name)
            self.currencies.append(currency)
        self.widest = len(self.names)  # a longer row has a delimiter too many
        self.index = {name: column for column, name in enumerate(self.names)}
        self.step = -1 if row_order == "newest-first" else 1
        self.title_currency = self._read_titles()
        self.digest = hashlib.sha256()
        self._survey(None if row_order else RowOrder())

    def _named(self, column: int, heading: str) -> tuple[str | None, str]:
        vocabulary = self.spelling.vocabulary
        name, currency = vocabulary.column(heading or f"column {column_letters(column)}")
        if name is None and heading:
            cause = (
                f"the column {quoted(heading)} is unknown; say what it is with "
                f"--map {quoted(heading + '=FIELD')} or --map {quoted(f'{heading}={IGNORE}')}; "
                + choices(heading.lower(), ["event", *offered_fields()])
            )
        elif name not in (None, IGNORE) and name in self.names:
            other = trimmed(self.grid.header[self.names.index(name)])
            cause = f"the columns {quoted(other)} and {quoted(heading)} both stand for {name}"
        else:
            return name, currency
        self.faults.append(
            UnknownColumn(cause, place=self.grid.place(self.grid.header_line, column))
        )
        return IGNORE, ""

    def _read_titles(self) -> str:
        """The currency in a title such as "Beträge in EUR". An event is not a title."""
        found = set()
        for line, row in self.grid.titles:
            texts = [*map(trimmed, row), *[""] * len(self.names)]
            is_event = self.spelling.vocabulary.event(texts[self.index["event"]]) in RECORDABLE
            if is_event and any(map(str.isdigit, texts[self.index["date"]])):
                cause = "this event stands above the header"
                self.faults.append(MalformedRow(cause, place=self.grid.place(line)))
            title = " ".join(texts)
            if scale := _SCALE.search(title):
                cause = f"the title says {quoted(scale[0])}; amounts must be plain francs or euros"
                self.faults.append(InvalidAmount(cause, place=self.grid.place(line)))
            for unit in _CURRENCY.findall(title):
                found.add(CURRENCIES.get(unit.lower().rstrip("."), ""))
        found.discard("")
        return found.pop() if len(found) == 1 else ""

    def _survey(self, order: RowOrder | None) -> None:
        fields, index, width = offered_fields(), self.index, len(self.names)
        observed = [(fields[name], n) for n, name in enumerate(self.names) if name in fields]
        ranks = Memo(self._rank)
        lengths: set[int] = set()
        last: tuple[int, Row] = (0, [])
        for lines, rows in self.grid.blocks():
            lengths.update(map(len, filter(any, [last[1], *rows[:-1]])))
            last = lines[-1], rows[-1]
            cells: list[Any] = list(zip_longest(*rows, fillvalue=""))
            cells += [[""] * len(rows)] * (width - len(cells))
            for field, column in observed:
                self.spelling.observe(field, cells[column])
            self.digest.update(repr([cells[index[n]] for n in _DIGESTED if n in index]).encode())
            if order is not None:
                own = list(map(ranks.__getitem__, cells[index["event"]]))
                if -1 in own:
                    births = (
                        cells[index["birth_date"]] if "birth_date" in index else [""] * len(own)
                    )
                    own = list(map(_takeover_rank, own, births))
                policies = map(str.strip, map(str, cells[index["policy"]]))
                order.observe(policies, cells[index["date"]], own)
        self._check_lengths(lengths, *last)
        for column in range(width, self.widest):
            is_ignored = self._named(column, "")[0] == IGNORE
            self.names.append(IGNORE if is_ignored else None)
        if order is not None:
            self.step, doubtful = order.direction(self._ordinal)
            if doubtful is not None:
                self._refuse_order(doubtful)

    def _check_lengths(self, lengths: set[int], line: int, last: Row) -> None:
        every = lengths | ({len(last)} if any(last) else set())
        if self.grid.sheet is not None:
            self.widest = max([self.widest, *every])
        elif len(every) == 1:
            self.widest = max(self.widest, *every)  # every row ends with a delimiter
        elif every and self.grid.delimiter == ",":
            self._check_commas(min(every))
        is_short = len(lengths) == 1 and len(last) < len(self.names) <= min(lengths)
        if is_short and self.grid.lacks_last_line_end and not is_blank(last):
            cause = "the file ends in the middle of this row; it may have been cut off"
            self.faults.append(MalformedRow(cause, place=self.grid.place(line)))

    def _check_commas(self, shortest: int) -> None:
        """In rows of uneven length, 16,000.50 without quotes would pass as 16 and a note."""
        fields = offered_fields()
        amounts = [
            column
            for column, name in enumerate(self.names)
            if name in fields and fields[name].kind.shape == "money"
        ]
        for line, row in (pair for b in self.grid.blocks() for pair in zip(*b, strict=True)):
            for column in amounts if shortest < len(row) <= self.widest else ():
                whole, rest = [*map(str, row[column : column + 2]), "", ""][:2]
                if whole.isdigit() and _REST_OF_AN_AMOUNT.fullmatch(rest):
                    cause = (
                        f"{whole},{rest} may be one amount or two cells; "
                        f"put it in quotes, or write {whole}.00"
                    )
                    self.faults.append(AmbiguousInput(cause, place=self.grid.place(line)))

    def _rank(self, cell: Cell) -> int:
        event_type = RECORDABLE.get(self.spelling.vocabulary.event(trimmed(cell)))
        return -1 if event_type is Takeover else event_type.rank if event_type else Rank.CHANGE

    def _ordinal(self, cell: Cell) -> int:
        try:
            return self.spelling.dates.read(cleaned(cell)).toordinal() if cell else 0
        except Refusal:
            return 0

    def _refuse_order(self, row: int) -> None:
        lines: Iterator[int] = (line for block in self.grid.blocks() for line in block.lines)
        line = next(line for n, line in enumerate(lines) if n == row)
        cause = (
            "the policy has another event on this day, and the file's order does not show "
            "which came first; give --row-order oldest-first or --row-order newest-first"
        )
        self.faults.append(AmbiguousInput(cause, place=self.grid.place(line)))


def _takeover_rank(rank: int, birth_date: Cell) -> int:
    """A takeover with a birth date opens its policy."""
    return rank if rank >= 0 else Rank.OPENING if trimmed(birth_date) else Rank.NEW_LAYER

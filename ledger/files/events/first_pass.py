"""A first pass over an event file: its conventions, its direction, and its rows of events."""

from __future__ import annotations

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from engine.events import RECORDABLE, Takeover
from engine.events.records import Rank
from engine.refusals import Refusal
from ledger.files.events.columns import Columns
from ledger.files.events.other_rows import OtherRows
from ledger.files.events.row_order import RowOrder
from ledger.files.reading.cells import Cell, Memo, Row, cleaned, is_blank, trimmed
from ledger.files.reading.grid import Block
from ledger.files.reading.refusals import AmbiguousInput, MalformedRow
from ledger.files.words.vocabulary import is_money, offered_fields, shape_of, words_of

_REST_OF_AN_AMOUNT = re.compile(r"[0-9]{2}|[0-9]{3}(\.[0-9]{1,2})?")
_DIGESTED = ("policy", "date", "event", "amount", "salary", "pension", "reference")
_TAKEOVER, _NO_EVENT = -1, -2  # in place of a rank


class FirstPass:
    def __init__(self, columns: Columns) -> None:
        self._columns, self._grid, self._spelling = columns, columns.grid, columns.spelling
        self.faults: list[Refusal] = []
        self.step = -1 if columns.options.row_order == "newest-first" else 1
        self.digest = hashlib.sha256()
        self.others = OtherRows(columns)
        self.kinds: set[str] = set()  # of the events in the file
        self._ranks = Memo(self._rank)
        self._order = None if columns.options.row_order else RowOrder()
        self._lengths: set[int] = set()
        self._last: tuple[int, Row] = (0, [])
        is_notice = self._spelling.vocabulary.event(columns.set.get("event", "")) == "salary"
        is_of_one_day = columns.index.keys().isdisjoint(["date", "event"])
        self._salaried = Counter[str]() if is_notice and is_of_one_day else None
        self._check_titles()
        for block in self._grid.blocks():
            self._observe(block)
        self.passed_over = self.others.finish()
        self._check_lengths()
        if self._order is not None:
            self.step, doubtful = self._order.direction(self._ordinal)
            if doubtful is not None:
                self._refuse_order(doubtful)

    def salaried_twice(self) -> list[str]:
        """The policies with several rows in a list of salaries, as for two posts."""
        return [policy for policy, rows in (self._salaried or {}).items() if policy and rows > 1]

    def _check_titles(self) -> None:
        """An event is not a title."""
        index, width = self._columns.index, len(self._columns.names)
        figures = [n for name, n in index.items() if shape_of(name) in ("date", "money")]
        for line, row in self._grid.titles:
            texts = [*map(trimmed, row), *[""] * width]
            if "event" in index:
                is_event = self._spelling.vocabulary.event(texts[index["event"]]) in RECORDABLE
            else:
                policy = texts[index["policy"]] if "policy" in index else ""
                is_event = " " not in policy and any(map(str.isdigit, policy))
            is_dated = "date" in index and any(map(str.isdigit, texts[index["date"]]))
            if is_event and (is_dated or any(texts[n][:1].isdigit() for n in figures)):
                cause = "this event stands above the header"
                self.faults.append(MalformedRow(cause, place=self._grid.place(line)))

    def _observe(self, block: Block) -> None:
        index, given, rows = self._columns.index, self._columns.set, block.rows
        by_column, nothing = block.columns(), [""] * len(rows)
        cells: dict[str, Sequence[Cell]] = {
            name: by_column[n] if n < len(by_column) else nothing for name, n in index.items()
        }
        # Ledgers keep this digest, so neither the size of a block nor these types may change.
        self.digest.update(repr([cells[name] for name in _DIGESTED if name in cells]).encode())

        ranks = list(map(self._ranks.__getitem__, cells.get("event", nothing)))
        if "event" in given:
            doubtful = self.others.doubtful(cells.get("policy", nothing), len(rows))
        else:
            doubtful = (
                [n for n, r in enumerate(ranks) if r == _NO_EVENT] if _NO_EVENT in ranks else []
            )
        if others := self.others.observe(block, doubtful):
            cells = {
                name: ["" if n in others else cell for n, cell in enumerate(own)]
                for name, own in cells.items()
            }
            rows = [[] if n in others else row for n, row in enumerate(rows)]
        is_new = not block.lengths() <= self._lengths
        self._lengths.update(map(len, filter(any, [self._last[1], *(rows[:-1] if is_new else ())])))
        self._last = block.lines[-1], rows[-1]
        self._observe_spelling(cells)
        if self._salaried is not None:
            self._salaried.update(map(trimmed, cells.get("policy", ())))
        if self._order is not None:
            if min(ranks) < 0:
                births = cells.get("birth_date") or [given.get("birth_date", "")] * len(rows)
                ranks = list(map(_settled_rank, ranks, births))
            policies = map(str.strip, map(str, cells.get("policy", nothing)))
            self._order.observe(policies, cells.get("date", nothing), ranks)

    def _observe_spelling(self, cells: dict[str, Sequence[Cell]]) -> None:
        fields, vocabulary = offered_fields(), self._spelling.vocabulary
        for name, own in cells.items():
            if name in fields:
                self._spelling.observe(fields[name], own)
            if vocabulary.unmatched and (
                name in vocabulary.codes or name in ("tariff", "amount") or words_of(name)
            ):
                for text in map(trimmed, set(own)):
                    if name != "amount" or name in vocabulary.codes or not text[:1].isdigit():
                        vocabulary.notice(name, text)

    def _check_lengths(self) -> None:
        (line, last), lengths, columns = self._last, self._lengths, self._columns
        every = lengths | ({len(last)} if any(last) else set())
        is_short = len(lengths) == 1 and len(last) < len(columns.names) <= min(lengths)
        # In text, rows that are all longer end with a delimiter.
        if self._grid.sheet is not None or len(every) == 1:
            columns.widen(max(every, default=0))
        elif every and self._grid.delimiter == ",":
            self._check_commas(min(every))
        if is_short and self._grid.lacks_last_line_end and not is_blank(last):
            cause = "the file ends in the middle of this row; it may have been cut off"
            self.faults.append(MalformedRow(cause, place=self._grid.place(line)))

    def _check_commas(self, shortest: int) -> None:
        """In rows of uneven length, 16,000.50 without quotes would pass as 16 and a note."""
        amounts = [n for name, n in self._columns.index.items() if is_money(name)]
        for line, row in self._grid.rows():
            for column in amounts if shortest < len(row) <= self._columns.widest else ():
                whole, rest = [*map(str, row[column : column + 2]), "", ""][:2]
                if whole.isdigit() and _REST_OF_AN_AMOUNT.fullmatch(rest):
                    cause = (
                        f"{whole},{rest} may be one amount or two cells; "
                        f"put it in quotes, or write {whole}.00"
                    )
                    self.faults.append(AmbiguousInput(cause, place=self._grid.place(line)))

    def _rank(self, cell: Cell) -> int:
        text = trimmed(cell) or self._columns.set.get("event", "")
        event_type = RECORDABLE.get(self._spelling.vocabulary.event(text))
        if event_type is None:
            return _NO_EVENT
        self.kinds.add(event_type.kind)
        return _TAKEOVER if event_type is Takeover else event_type.rank

    def _ordinal(self, cell: Cell) -> int:
        try:
            return self._spelling.dates.read(cleaned(cell)).toordinal() if cell else 0
        except Refusal:
            return 0

    def _refuse_order(self, row: int) -> None:
        line, _ = next(islice(self._grid.rows(), row, None))
        cause = (
            "the policy has another event on this day, and the file's order does not show "
            "which came first; give --row-order oldest-first or --row-order newest-first"
        )
        self.faults.append(AmbiguousInput(cause, place=self._grid.place(line)))


def _settled_rank(rank: int, birth_date: Cell) -> int:
    """A takeover with a birth date opens its policy."""
    if rank == _TAKEOVER:
        return Rank.OPENING if trimmed(birth_date) else Rank.NEW_LAYER
    return Rank.CHANGE if rank == _NO_EVENT else rank

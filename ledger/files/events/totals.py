"""Checking the sums and counts that a list states of its own rows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal

from engine.money import EXACT
from engine.refusals import Refusal, quoted
from ledger.files.events.columns import Columns
from ledger.files.events.other_rows import OtherRows
from ledger.files.events.titles import line_of
from ledger.files.reading.cells import Cell, Memo, Row, is_blank, trimmed
from ledger.files.reading.incoming import CheckedTotal
from ledger.files.words.labels import COUNT, GRAND_TOTAL, OF_A_PART, TOTAL, counts_in
from ledger.files.words.spelling import is_empty, to_the_cent

_DIGIT = re.compile("[0-9]")
_ZERO = Decimal(0)


class TotalDiffers(Refusal):
    """A row of totals differs from the sum or the count of the rows above it."""


class Totals:
    """A total is that of all rows above it, or of those since an earlier row of totals."""

    def __init__(self, columns: Columns, others: OtherRows) -> None:
        self._columns, self._grid, self._others = columns, columns.grid, others
        self._rows = {line: row for line, (kind, row) in others.found.items() if kind == "totals"}
        self._sums = {column: _Sums() for column in others.money}
        self._counts = _Sums(), _Sums()  # of rows, and of the policies that they are grouped in

    def check(self) -> Iterator[CheckedTotal | Refusal]:
        if not self._rows:
            return
        self._add_up()
        parts = {line for line, row in self._rows.items() if OF_A_PART.search(line_of(row))}
        for line, row in self._rows.items():
            found = list(self._check_row(line, row))
            # "Total Frauen" may sum rows that lie scattered. The total of all then speaks for it.
            if line in parts and len(parts) < len(self._rows):
                found = [one for one in found if not isinstance(one, Refusal)]
            yield from found

    def _add_up(self) -> None:
        amounts, others, one = Memo(self._others.amount), self._others.found, Decimal(1)
        (rows, policies), last = self._counts, ""
        counts = any(self._stated_counts(row) for row in self._rows.values())
        for line, row in self._grid.rows():
            if line in self._rows:
                for own in (*self._sums.values(), rows, policies):
                    own.mark(line)
            elif line in self._others.unexplained:
                continue
            elif line not in others or others[line][0] == "left out":
                for column, own in self._sums.items():
                    if column < len(row) and row[column]:
                        own.add(amounts[row[column]])
                if counts and not is_blank(row):
                    rows.add(one)
                    before, last = last, self._others.text(row, "policy")
                    policies.add(one if last != before else _ZERO)

    def _stated_counts(self, row: Row) -> list[int]:
        policy = self._others.text(row, "policy")
        if policy.isdecimal() and len(policy) < 9:
            return [int(policy)]
        cells = [
            cell
            for n, cell in enumerate(row)
            if n not in self._sums or self._others.amount(cell) is None
        ]
        beside = counts_in(line_of(cells))
        return beside or (counts_in(line_of(row)) if COUNT.match(line_of(row)) else [])

    def _check_row(self, line: int, row: Row) -> Iterator[CheckedTotal | Refusal]:
        is_grand = line == next(reversed(self._rows)) and bool(GRAND_TOTAL.match(line_of(row)))
        counts = self._stated_counts(row)
        if counts and not any(
            own.agree(line, Decimal(count), is_grand)
            for own in self._counts
            for count in (*counts, sum(counts))
        ):
            there = " or ".join(f"{n:,.0f}" for n in self._counts[0].expected(line, is_grand))
            cause = f"the list counts {counts[0]:,} here, but it has {there} rows"
            yield TotalDiffers(cause, place=self._grid.place(line))
        for column, own in self._sums.items():
            if column < len(row) and own.is_readable:
                is_count = COUNT.match(line_of(row)) and self._others.amount(row[column]) in counts
                if not is_count:
                    yield from self._check_cell(line, column, row[column], is_grand)

    def _check_cell(
        self, line: int, column: int, cell: Cell, is_grand: bool
    ) -> Iterator[CheckedTotal | Refusal]:
        text, place, sums = trimmed(cell), self._grid.place(line, column), self._sums[column]
        if is_empty(text) or TOTAL.match(text) or not (_DIGIT.search(text) or text[0] == "#"):
            return
        heading, stated = self._columns.label(column), self._others.amount(cell)
        if stated is not None and sums.agree(line, to_the_cent(stated), is_grand):
            yield CheckedTotal(place, heading, to_the_cent(stated))
            return
        shown = f"{quoted(text)}, which is no amount" if stated is None else f"{stated:,.2f}"
        rows = " or ".join(f"{total:,.2f}" for total in sums.expected(line, is_grand))
        cause = f"the total of {quoted(heading)} is {shown}, but its rows add up to {rows}"
        yield TotalDiffers(cause, place=place)


class _Sums:
    """A column's running sum at each row of totals: exact, and of amounts rounded one by one."""

    def __init__(self) -> None:
        self.is_readable = True
        self._now, self._count = (_ZERO, _ZERO), 0
        self._at: dict[int, tuple[tuple[Decimal, Decimal], tuple[Decimal, Decimal]] | None] = {}
        self._before = self._now
        self._earliest = {_ZERO: 0}  # the first line at which the rounded sum stood at a figure

    def add(self, amount: Decimal | None) -> None:
        if amount is None:
            self.is_readable = False  # and its row is refused
        else:
            exact, rounded = self._now
            self._now = EXACT.add(exact, amount), EXACT.add(rounded, to_the_cent(amount))
            self._count += 1

    def mark(self, line: int) -> None:
        self._at[line] = (self._before, self._now) if self._count else None
        self._earliest.setdefault(self._now[1], line)
        self._before = self._now

    def expected(self, line: int, is_grand: bool) -> list[Decimal]:
        """Since the last row of totals, and from the top. One above all rows is of all rows."""
        before, now = self._at[line] or ((_ZERO, _ZERO), self._now)
        since = EXACT.subtract(now[0], before[0])
        totals = [now[0]] if is_grand else [since or now[0], now[0]]
        return list(dict.fromkeys(map(to_the_cent, totals)))

    def agree(self, line: int, stated: Decimal, is_grand: bool) -> bool:
        rounded = (self._at[line] or (self._now, self._now))[1][1]
        start = self._earliest.get(EXACT.subtract(rounded, stated), line)
        is_run = stated == rounded if is_grand else start < line
        return is_run or stated in self.expected(line, is_grand)

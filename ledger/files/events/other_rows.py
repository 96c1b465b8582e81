"""The rows below a header that are no events: totals, headings of sections, and footers."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

from engine.events import RECORDABLE
from engine.events.fields import ALL
from engine.refusals import Refusal
from ledger.files.events.columns import Columns
from ledger.files.events.titles import currencies_in, line_of
from ledger.files.reading.cells import Cell, Row, cleaned, is_blank, trimmed
from ledger.files.reading.dates import is_no_date
from ledger.files.reading.grid import Block
from ledger.files.reading.incoming import PassedOver
from ledger.files.words.labels import (
    COUNT,
    DEATH,
    FOOTER,
    LEAVING,
    OF_A_PART,
    OF_A_STATUS,
    PAGE,
    STATISTIC,
    TOTAL,
    TOTAL_BEHIND,
)
from ledger.files.words.spelling import is_empty
from ledger.files.words.units import unit_in_title
from ledger.files.words.vocabulary import FIRST_NAME, is_money, shape_of

Kind = Literal["blank", "header", "totals", "page", "footer", "text", "heading", "left out"]

_DIGIT = re.compile("[0-9]")
_WORDS = re.compile(r"[^\W\d_]{3}.* .*?[^\W\d_]{3}")
_DAY = re.compile(r"[0-9]{1,2}\.[0-9]{1,2}\.(?:19|20)[0-9]{2}(?:,? [0-9:]{4,8})?")
_PHRASE = re.compile(r"(?=.* ).*[^\W\d_]{2}")
_NUMBERED = re.compile(r"[A-Za-z]{0,2}[-/]?[0-9][-0-9A-Za-z/]*").fullmatch
_CALLED = {"page": "footer", "text": "heading"}
_LAST_ROWS = 5
_ZERO = Decimal(0)


class OtherRows:
    """Show it every block. `found` then has the rows to pass over, by their lines."""

    def __init__(self, columns: Columns) -> None:
        self._columns, self._grid, self._index = columns, columns.grid, columns.index
        self.found: dict[int, tuple[Kind, Row]] = {}
        self._footers: dict[int, Row] = {}  # unless an event follows
        self._headers = set(map(line_of, columns.header_rows))
        self._titles = set(columns.titles)
        self._has_numbers: bool | None = None  # for policies, going by the first
        self._has_spaces = True
        last_title = "".join(columns.titles[-1:]) if "event" not in self._index else ""
        self._starts_with_leavers = bool(LEAVING.search(last_title) or DEATH.search(last_title))
        self.unexplained: dict[int, bool] = {}  # lines of words between rows: whether of a status
        self.money = [n for name, n in self._index.items() if is_money(name)]
        self._dates = [n for name, n in self._index.items() if shape_of(name) == "date"]

    def doubtful(self, policies: Iterable[Cell], count: int) -> list[int]:
        """Where no column names the event: the rows of a block that may be none."""
        odd = [n for n, policy in enumerate(policies) if not _NUMBERED(str(policy))]
        return sorted({*odd, *range(max(count - _LAST_ROWS, 0), count)})

    def observe(self, block: Block, doubtful: list[int]) -> set[int]:
        """Which of the `doubtful` rows, counted in the block, look like no event."""
        others: set[int] = set()
        if self._has_numbers is None:
            # A section's heading fills fewer cells than the rows below it.
            early = [row for row in block.rows[:_LAST_ROWS] if line_of(row) not in self._headers]
            fullest = sorted(early, key=lambda row: -sum(map(bool, row)))
            policies = (self.text(row, "policy") for row in (*fullest, *block.rows))
            first = next(filter(None, policies), None)
            if first:
                self._has_numbers = bool(_DIGIT.search(first) and not _WORDS.search(first))
                self._has_spaces = " " in first
        for n in doubtful:
            line, row = block.lines[n], block.rows[n]
            if kind := self._kind(line, row):
                others.add(n)
                if kind == "footer":
                    self._footers[line] = row
                elif kind != "blank" or "policy" not in self._index:
                    self.found[line] = kind, row
        for column, is_left_out in self._columns.leaving_out.items():
            for n, (line, row) in enumerate(zip(*block, strict=True)):
                if (
                    n not in others
                    and any(row)
                    and is_left_out[row[column] if column < len(row) else ""]
                ):
                    others.add(n)
                    self.found[line] = "left out", row
        last = next((n for n in reversed(range(len(block.rows))) if n not in others), None)
        if last is not None:
            for line in [line for line in self._footers if line < block.lines[last]]:
                self._between_rows(line, self._footers.pop(line))
        return others

    def _between_rows(self, line: int, row: Row) -> None:
        """A department is none of our business. "Austritte" changes what the rows below mean."""
        whole = line_of(row)
        is_status = bool(
            currencies_in(whole) or ("event" not in self._index and OF_A_STATUS.search(whole))
        )
        is_status = is_status or self._starts_with_leavers or bool(unit_in_title(whole).words)
        is_status = is_status or bool("sex" in self._columns.set and OF_A_PART.search(whole))
        if STATISTIC.match(whole):
            self.found[line] = "footer", row
        elif self._columns.options.ignore_others and not is_status:
            self.found[line] = "heading", row
        else:
            self.unexplained[line] = is_status

    def finish(self) -> list[PassedOver]:
        self.found |= {line: ("footer", row) for line, row in self._footers.items()}
        return [
            PassedOver(self._grid.place(line), _CALLED.get(kind, kind), line_of(row))
            for line, (kind, row) in sorted(self.found.items())
            if kind not in ("blank", "header")
        ]

    def text(self, row: Row, name: str) -> str:
        column = self._index.get(name, len(row))
        return trimmed(row[column]) if column < len(row) else ""

    def _kind(self, line: int, row: Row) -> Kind | None:
        texts = {n: text for n, text in enumerate(map(trimmed, row)) if not is_empty(text)}
        if is_blank(row):
            return "blank"
        if self._columns.spelling.vocabulary.event(self.text(row, "event")) in RECORDABLE:
            return None
        whole = line_of(row)
        if whole in self._headers:
            return "header"
        if self._columns.spelling.vocabulary.is_text(whole):
            return "text"
        is_page_mark = PAGE.fullmatch(whole) and not any(
            texts[n].isdigit() for n in self.money if n in texts
        )
        if not texts or whole in self._titles or is_page_mark:
            return "page"
        if COUNT.match(whole) or self._is_totals(line, texts):
            return "totals"
        return "footer" if self._is_footer(texts) else None

    def _figures(self, texts: dict[int, str]) -> tuple[set[int], set[int]]:
        """The columns of dates and those of money in which the row has a figure."""
        found = {n for n, text in texts.items() if _DIGIT.search(text) and not TOTAL.match(text)}
        days = {n for n in found.intersection(self._dates) if not is_no_date(texts[n])}
        return days, found.intersection(self.money)

    def _is_totals(self, line: int, texts: dict[int, str]) -> bool:
        """A row that is taken for totals by mistake does not add up, and so is not lost."""
        at_policy = self._index.get("policy", -1)
        policy, (days, amounts) = texts.get(at_policy, ""), self._figures(texts)
        labels = {n for n, text in texts.items() if TOTAL.match(text)}
        if amounts and not days:
            labels |= {n for n, text in texts.items() if TOTAL_BEHIND.fullmatch(text)}
        if at_policy in labels:
            return self._index.get("birth_date") not in days
        if labels and not days:
            rows_above = line - self._grid.header_line - 1
            is_count = policy.isdecimal() and len(policy) < 9 and int(policy) <= rows_above
            return not policy or bool(is_count and amounts and min(labels) <= at_policy + 1)
        return bool(amounts) and at_policy >= 0 and amounts == texts.keys() & self._index.values()

    def _is_footer(self, texts: dict[int, str]) -> bool:
        """Words with no policy and no amount. An incomplete row is none, and is refused."""
        at_policy, first = self._index.get("policy", -1), min(texts)
        policy, (days, amounts) = texts.get(at_policy, ""), self._figures(texts)
        names = (self._index.get("name"), self._index.get(FIRST_NAME))
        if (first == at_policy or not policy) and (first not in names or ":" in texts[first]):
            if STATISTIC.match(texts[first]):
                return True
            if FOOTER.match(texts[first]):
                has_money = any(self.amount(texts[n]) is not None for n in amounts)
                return not has_money and len(days) <= (first not in names)
        if days or amounts or self._is_a_person(texts):
            return False
        if policy:
            is_prose = not _DIGIT.search(policy) or _WORDS.search(policy) or _DAY.fullmatch(policy)
            if (self.money or self._dates) and self._index.get("event") not in texts:
                is_prose = is_prose or (None if self._has_spaces else _PHRASE.match(policy))
            return bool(is_prose and self._has_numbers)
        return at_policy >= 0

    def _is_a_person(self, texts: dict[int, str]) -> bool:
        """A name with another cell that is read, or alone in a list that asks for no more."""
        name = texts.get(self._index.get("name", -1), "")
        if not name or len(name.split()) > 3 or ":" in name:
            return False
        is_bare = not self.money and self._index.get("policy") not in texts
        return is_bare or len(texts.keys() & self._index.values()) > 1

    def amount(self, cell: Cell) -> Decimal | None:
        """As the file has it, in the file's unit. None if it cannot be read."""
        try:
            value = cleaned(cell)
            if is_empty(value) or self._columns.spelling.vocabulary.word(str(value), (ALL,)):
                return _ZERO
            amount = self._columns.spelling.amounts.read(value)[0]
        except Refusal:
            return None
        return amount if amount.is_finite() and amount.adjusted() < 20 else None

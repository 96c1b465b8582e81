"""The rows below a header that are no events: totals, which are checked, and footers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Literal

from engine.events import RECORDABLE
from engine.events.fields import ALL
from engine.money import EXACT
from engine.refusals import Refusal, quoted
from ledger.files.events.columns import Columns, Memo
from ledger.files.events.titles import line_of
from ledger.files.reading.cells import Cell, Row, cleaned, trimmed
from ledger.files.reading.dates import is_no_date
from ledger.files.reading.grid import Block
from ledger.files.reading.incoming import CheckedTotal, PassedOver
from ledger.files.words.spelling import is_empty, to_the_cent
from ledger.files.words.vocabulary import FIRST_NAME, is_money, offered_fields

Kind = Literal["blank", "header", "totals", "page", "footer"]

_TOTAL = re.compile(
    r"[\W_]*(?:(?:Gesamt|Zwischen|End|Seiten|Kontroll|Sub|Grand|Sous)[- ]?)?"
    r"(?:totale?|totals|totaux|summen?|sum|somme|gesamt(?:betrag|ergebnis)?|insgesamt|zusammen|"
    r"Lohnsumme|Rentensumme|masse salariale|"
    r"ergebnis|(?:ü|ue)bertrag|(?:carried|brought) forward|Σ|"
    r"[0-9'’,.]+ (?:Versicherte|Personen|Mitglieder|Rentner|Policen|Verträge|members|persons|"
    r"policies|assurés|personnes))(?=$|[\s:.*(])",
    re.I,
)
_STATISTIC = re.compile(
    r"(?:Anzahl|Durchschnitt|Mittelwert|Minimum|Maximum|count|number of|average|nombre|moyenne)"
    r"(?:$|:|\s+\D)",
    re.I,
)
_FOOTER = re.compile(
    r"(?:erstellt|gedruckt|ausgedruckt|Druckdatum|Stand|Datum|Ort|Seite|Unterschrift|Visum|Quelle|"
    r"Legende|Ende|printed|created|generated|prepared|page|date|signature|signed|source|end of|"
    r"imprimé|établi|édité|lieu)(?:$|,|\s+\D|\s+\d+\D)"
    r"|[^\W\d][^:]*:(?:\s|$)|[*¹²³]+\)?\s*[^\W\d]{2}|\(\d+ \w+",
    re.I,
)
_PAGE = re.compile(r"(?:Seite|Blatt|page) \d+(?: ?(?:von|of|sur|de|/) ?\d+)?|[-=_*+ ]{3,}", re.I)
_DIGIT = re.compile("[0-9]")
_WORDS = re.compile(r"[^\W\d_]{3}.* .*?[^\W\d_]{3}")
_DAY = re.compile(r"[0-9]{1,2}\.[0-9]{1,2}\.(?:19|20)[0-9]{2}")
_NUMBERED = re.compile(r"[A-Za-z]{0,2}[-/]?[0-9][-0-9A-Za-z/]*").fullmatch
_LAST_ROWS = 5
_ZERO = Decimal(0)


class TotalDiffers(Refusal):
    """A row of totals differs from the sum of the rows above it."""


class OtherRows:
    """Show it every block. `found` then has the rows to pass over, by their lines."""

    def __init__(self, columns: Columns) -> None:
        self._columns, self._grid, self._index = columns, columns.grid, columns.index
        self.found: dict[int, tuple[Kind, Row]] = {}
        self._footers: dict[int, Row] = {}  # unless an event follows
        self._titles = {line_of(row) for _, row in self._grid.titles}
        self._has_numbers: bool | None = None  # for policies, going by the first
        fields = offered_fields()
        self._money = [n for name, n in self._index.items() if is_money(name)]
        self._dates = [
            n
            for name, n in self._index.items()
            if name in fields and fields[name].kind.shape == "date"
        ]

    def doubtful(self, policies: Iterable[Cell], count: int) -> list[int]:
        """Where no column names the event: the rows of a block that may be none."""
        odd = [n for n, policy in enumerate(policies) if not _NUMBERED(str(policy))]
        return sorted({*odd, *range(max(count - _LAST_ROWS, 0), count)})

    def observe(self, block: Block, doubtful: list[int]) -> set[int]:
        """Which of the `doubtful` rows, counted in the block, look like no event."""
        others: set[int] = set()
        if self._has_numbers is None:
            first = next(filter(None, (self._text(row, "policy") for row in block.rows)), None)
            if first:
                self._has_numbers = bool(_DIGIT.search(first) and not _WORDS.search(first))
        for n in doubtful:
            line, row = block.lines[n], block.rows[n]
            if kind := self._kind(line, row):
                others.add(n)
                if kind == "footer":
                    self._footers[line] = row
                elif kind != "blank" or "policy" not in self._index:
                    self.found[line] = kind, row
        last = next((n for n in reversed(range(len(block.rows))) if n not in others), None)
        if last is not None and self._footers:
            end = block.lines[last]
            self._footers = {line: row for line, row in self._footers.items() if line > end}
        return others

    def finish(self) -> list[PassedOver]:
        self.found |= {line: ("footer", row) for line, row in self._footers.items()}
        return [
            PassedOver(
                self._grid.place(line), "totals" if kind == "totals" else "footer", line_of(row)
            )
            for line, (kind, row) in sorted(self.found.items())
            if kind not in ("blank", "header")
        ]

    def _text(self, row: Row, name: str) -> str:
        column = self._index.get(name, len(row))
        return trimmed(row[column]) if column < len(row) else ""

    def _kind(self, line: int, row: Row) -> Kind | None:
        texts = {n: text for n, text in enumerate(map(trimmed, row)) if not is_empty(text)}
        if not any(map(trimmed, row)):
            return "blank"
        if self._columns.spelling.vocabulary.event(self._text(row, "event")) in RECORDABLE:
            return None
        whole = line_of(row)
        if whole == line_of(self._grid.header):
            return "header"
        is_page_mark = _PAGE.fullmatch(whole) and not any(
            texts[n].isdigit() for n in self._money if n in texts
        )
        if not texts or whole in self._titles or is_page_mark:
            return "page"
        return (
            "totals"
            if self._is_totals(line, texts)
            else "footer"
            if self._is_footer(texts)
            else None
        )

    def _figures(self, texts: dict[int, str]) -> tuple[set[int], set[int]]:
        """The columns of dates and those of money in which the row has a figure."""
        found = {n for n, text in texts.items() if _DIGIT.search(text) and not _TOTAL.match(text)}
        days = {n for n in found.intersection(self._dates) if not is_no_date(texts[n])}
        return days, found.intersection(self._money)

    def _is_totals(self, line: int, texts: dict[int, str]) -> bool:
        """A row that is taken for totals by mistake does not add up, and so is not lost."""
        at_policy = self._index.get("policy", -1)
        policy, (days, amounts) = texts.get(at_policy, ""), self._figures(texts)
        labels = {n for n, text in texts.items() if _TOTAL.match(text)}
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
            if _STATISTIC.match(texts[first]):
                return True
            if _FOOTER.match(texts[first]):
                has_money = any(self._amount(texts[n]) is not None for n in amounts)
                return not has_money and len(days) <= (first not in names)
        if days or amounts:
            return False
        if policy:
            is_prose = not _DIGIT.search(policy) or _WORDS.search(policy) or _DAY.fullmatch(policy)
            return bool(is_prose and self._has_numbers)
        return at_policy >= 0

    def check_totals(self) -> Iterator[CheckedTotal | Refusal]:
        """A total is that of all rows above it, or of those since an earlier row of totals."""
        totals = {line: row for line, (kind, row) in self.found.items() if kind == "totals"}
        if not totals:
            return
        amounts = Memo(self._amount)
        sums = {column: _Sums() for column in self._money}
        for block in self._grid.blocks():
            for line, row in zip(*block, strict=True):
                for column, own in sums.items():
                    if line in totals:
                        own.mark(line)
                    elif line not in self.found and column < len(row) and row[column]:
                        own.add(amounts[row[column]])
        for line, row in totals.items():
            for column, own in sums.items():
                if column < len(row) and own.is_readable:
                    yield from self._checked(line, column, row[column], own)

    def _checked(
        self, line: int, column: int, cell: Cell, sums: _Sums
    ) -> Iterator[CheckedTotal | Refusal]:
        text, place = trimmed(cell), self._grid.place(line, column)
        if is_empty(text) or _TOTAL.match(text) or not (_DIGIT.search(text) or text[0] == "#"):
            return
        heading, stated = self._columns.label(column), self._amount(cell)
        if stated is not None and sums.agree(line, to_the_cent(stated)):
            yield CheckedTotal(place, heading, to_the_cent(stated))
            return
        shown = f"{quoted(text)}, which is no amount" if stated is None else f"{stated:,.2f}"
        rows = " or ".join(dict.fromkeys(f"{total:,.2f}" for total in sums.expected(line)))
        cause = f"the total of {quoted(heading)} is {shown}, but its rows add up to {rows}"
        yield TotalDiffers(cause, place=place)

    def _amount(self, cell: Cell) -> Decimal | None:
        """As the file has it, in the file's unit. None if it cannot be read."""
        try:
            value = cleaned(cell)
            if is_empty(value) or self._columns.spelling.vocabulary.word(str(value), (ALL,)):
                return _ZERO
            amount = self._columns.spelling.amounts.read(value)[0]
        except Refusal:
            return None
        return amount if amount.is_finite() and amount.adjusted() < 20 else None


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

    def expected(self, line: int) -> list[Decimal]:
        """Since the last row of totals, and from the top. One above all rows is of all rows."""
        before, now = self._at[line] or ((_ZERO, _ZERO), self._now)
        since = EXACT.subtract(now[0], before[0])
        return [to_the_cent(total) for total in (since or now[0], now[0])]

    def agree(self, line: int, stated: Decimal) -> bool:
        rounded = (self._at[line] or (self._now, self._now))[1][1]
        start = self._earliest.get(EXACT.subtract(rounded, stated), line)
        return start < line or stated in self.expected(line)

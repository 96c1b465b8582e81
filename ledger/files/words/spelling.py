"""From a cell, or the text of an option, to the checked value of an event's field."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from engine.events.fields import CENT
from engine.events.records import Spec
from engine.money import EXACT
from engine.refusals import InvalidValue, Refusal
from ledger.files.reading.cells import Cell, Number, cleaned
from ledger.files.reading.dates import Dates, is_no_date
from ledger.files.reading.numbers import Numbers, is_zero, without_noise
from ledger.files.reading.options import ReadOptions
from ledger.files.words.vocabulary import Vocabulary

_NULLS = ("", "NULL", "\\N")
_DASHES = ("-", "–", "—")
_ISO_DATE = re.compile("(?!1900-01-00)(?:1[0-9]|2[0-2])[0-9]{2}-[0-9]{2}-[0-9]{2}")  # no filler
_PLAIN_TEXT = re.compile(r"(?!NULL$)\w[^+\xa0\u202f]{0,200}\w")
_SHORTENED = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]+")
_ESCAPED = re.compile(r"'([=+@-].*|[0-9]+)", re.S)
_LAYER_DATE = re.compile(r"[0-9]{1,4}([-./])[0-9]{1,2}\1[0-9]{2,4}( 00:00(:00)?)?")


class Spelling:
    """One file's conventions. `observe` all of a column's cells before reading any."""

    def __init__(self, options: ReadOptions, tariffs: Iterable[str] = ()) -> None:
        self.vocabulary = Vocabulary(options.map, tariffs)
        self.dates = Dates(options.date_order, options.century)
        # Shares and counts have no thousands, so their mark is never in doubt and is no evidence.
        self.amounts = Numbers(options.decimal, cents=True)
        self._figures = Numbers(thousands=False)
        self.factors: dict[str, Decimal] = {}  # by field, for a column in another unit
        self._rounds, self.has_rounded = options.round, False

    def observe(self, field: Spec, cells: Iterable[Cell]) -> None:
        if field.kind.shape == "date":
            self.dates.observe(cells)
        elif field.kind.shape == "money":
            self.amounts.observe(cells)

    def read(self, field: Spec, cell: Cell) -> tuple[Any, str]:
        """The value, which is None for an empty cell, and the currency if the cell names one."""
        cell, kind = cleaned(cell), field.kind
        if field.name in self.vocabulary.codes:
            word = self.vocabulary.decoded(field.name, str(cell))
            cell = cell if word == str(cell) else word
        if cell in _NULLS or (cell in _DASHES and kind.shape != "text"):
            return None, ""
        if kind.shape in ("key", "text"):
            return kind.read(self._text(field, cell)), ""
        if kind.shape == "date":
            return None if is_no_date(cell) else kind.read(self.dates.read(cell)), ""
        is_amount = kind.shape == "money" and str(cell)[0].isdigit()
        if kind.words and not is_amount and (own := self.vocabulary.word(str(cell), kind.words)):
            return kind.read(own), ""
        if kind.shape == "money":
            amount, currency = self.amounts.read(cell)
            return kind.read(self._money(field, amount)), currency
        if kind.shape in ("share", "count"):
            return kind.read(self._figure(cell)), ""
        return kind.read(str(cell)), ""

    def read_amounts(self, field: Spec, cells: Sequence[Cell]) -> list[Decimal] | None:
        """What `read` gives for each cell of a column of money, if all are usual."""
        if field.name in self.factors or field.name in self.vocabulary.codes:
            return None
        amounts = self.amounts.read_usual(cells)
        try:
            # They are whole cents, so only their range is left to check.
            for amount in (min(amounts), max(amounts)) if amounts else ():
                field.kind.read(amount)
        except Refusal:
            return None
        return amounts

    def plain(self, field: Spec) -> Callable[[str], object]:
        """A quick test for a text that needs no translation before the field's own check."""
        if field.name in (*self.vocabulary.codes, "tariff", "layer"):
            return lambda text: False
        if field.kind.shape == "date":
            return _ISO_DATE.fullmatch
        return _PLAIN_TEXT.fullmatch if field.kind.shape in ("key", "text") else lambda text: False

    def _money(self, field: Spec, amount: Decimal) -> Decimal:
        if not amount.is_finite() or amount.adjusted() > 15:
            return amount  # for the field's own check to refuse
        if field.name in self.factors:
            amount = EXACT.multiply(amount, self.factors[field.name])
        amount = without_noise(amount)
        if self._rounds and amount != to_the_cent(amount):
            self.has_rounded = True
            return to_the_cent(amount)
        return amount

    def _text(self, field: Spec, cell: Cell) -> str:
        text = cell.as_shown() if isinstance(cell, Number) else str(cell)
        if field.name in ("policy", "reference"):
            if isinstance(cell, date):
                raise InvalidValue(f"the cell has become the date {cell}; format it as text")
            is_float = isinstance(cell, Number) and isinstance(cell.value, float)
            if is_float and (not str(cell).isdigit() or len(str(cell)) > 15):
                raise InvalidValue(f"the number {text} may have lost digits; format it as text")
            if "E+" in text and _SHORTENED.fullmatch(text):
                raise InvalidValue(f"a spreadsheet has shortened this number to {text}")
        elif field.name == "tariff":
            return self.vocabulary.tariff(text)
        elif field.name == "layer" and _LAYER_DATE.fullmatch(text):
            # A layer is named by its date unless told otherwise, and spreadsheets respell dates.
            try:
                return self.dates.read(text).isoformat()
            except Refusal:
                return text
        return text[1:] if text[0] == "'" and _ESCAPED.fullmatch(text) else text

    def _figure(self, cell: Cell) -> Decimal | str:
        text = str(cell)
        try:
            value, currency = self._figures.read(text[:-1].rstrip() if text[-1] == "%" else cell)
        except Refusal:
            return text  # the field's own check says best what it expects
        if currency:
            return text
        if isinstance(cell, Number) or len(text) > 17:
            value = Decimal(f"{value:.15g}")  # all that a binary float vouches for
        return value.scaleb(-2, EXACT) if text.endswith("%") else value


def is_empty(cell: Cell) -> bool:
    """Whether a cleaned cell holds nothing, or a database's or a typist's sign for nothing."""
    return cell in _NULLS or cell in _DASHES


def is_filler(cell: Cell) -> bool:
    """Whether a cleaned cell is empty, or holds what an old system writes for nothing."""
    return is_empty(cell) or is_zero(cell) or is_no_date(cell)


def to_the_cent(amount: Decimal) -> Decimal:
    return amount.quantize(CENT, ROUND_HALF_UP, EXACT)

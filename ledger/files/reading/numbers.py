"""Numbers and amounts as people write them, under one decimal mark."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from itertools import filterfalse
from typing import Any

from engine.events.fields import CENT
from engine.money import EXACT
from engine.refusals import InvalidAmount, quoted
from ledger.files.reading.cells import Cell, Number, trimmed
from ledger.files.reading.options import DECIMAL_MARKS
from ledger.files.reading.refusals import AmbiguousInput

_CODES = "CHF EUR USD GBP JPY CAD AUD NZD SEK NOK DKK PLN CZK HUF DEM FRF ATS"
CURRENCIES = {code.lower(): code for code in _CODES.split()}
CURRENCIES |= dict.fromkeys(["fr", "frs", "sfr", "sfrs", "franken", "francs"], "CHF")
CURRENCIES |= {"€": "EUR", "euro": "EUR", "euros": "EUR", "$": "USD", "us$": "USD", "£": "GBP"}

_UNIT = r"(?:[A-Za-z]{2,7}[.$]?|[€$£])"
_SIGN = "[-+−–]"
_AMOUNT = re.compile(
    rf"(?P<sign>{_SIGN})?\s*(?P<before>{_UNIT})?\s*(?P<inner>{_SIGN})?\s*"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,'’‘`´ʼ\s]{0,60}[0-9])?)"
    r"(?:(?P<mark>[.,])[-–—]{0,2}|(?P<exponent>[eE][-+]?[0-9]{1,3})|(?P<last>[-−]|\s*\+))?"
    rf"\s*(?P<after>{_UNIT})?"
)
_OTHER_MARK = {".": ",", ",": "."}
_UNDER = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<by>[{other}'’‘`´ʼ\s])[0-9]{{3}}"
        rf"(?:(?P=by)[0-9]{{3}})*)(?:[{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other in _OTHER_MARK.items()
}
_PLAIN = re.compile(r"[0-9]{1,12}\.[0-9][0-9]").fullmatch
# Many cells at once, a line for each: whole numbers, and those whose cents show their mark.
_ALL_USUAL = {
    mark: re.compile(
        rf"(?:(?:[0-9]{{1,12}}+(?:[{mark}][0-9][0-9])?+|[1-9][0-9]{{0,2}}+"
        rf"(?:(?:'[0-9]{{3}}){{1,3}}|(?:[{other}][0-9]{{3}}){{1,3}})[{mark}][0-9][0-9])\n)*+"
    )
    for mark, other in _OTHER_MARK.items()
}
_EXPONENT = re.compile("[0-9][eE][-+]?[0-9]")
_THREE_DECIMALS = re.compile(r"[.,][0-9]{3}(?![0-9.,'’\s]*[0-9])")
_ZERO = re.compile(r"[-+]?(?:0+(?:[.,](?:0*|[-–]))?|[.,]0+)\s*[-+]?")
_NOISE = Decimal("0.000004")  # two steps of a binary float at the largest amount


def currency_code(text: str) -> str | None:
    word = text.strip().rstrip(".")
    is_code = len(word) == 3 and word.isascii() and word.isalpha()
    return CURRENCIES.get(word.lower(), word.upper() if is_code else None)


def is_zero(cell: Cell) -> bool:
    """Whether a cleaned cell is 0 under any decimal mark, as the filler 0000000.00 is."""
    return cell.value == 0 if isinstance(cell, Number) else bool(_ZERO.fullmatch(str(cell)))


def _readings(text: str) -> tuple[dict[str, Decimal], str]:
    """The value under each decimal mark that fits, and the currency named."""
    bracketed = text[:1] == "(" and text[-1:] == ")"
    match = _AMOUNT.fullmatch(text[1:-1].strip() if bracketed else text)
    if not match or (match["before"] and match["after"]):
        return {}, ""
    signs = [*filter(None, match.group("sign", "inner", "last")), *"-" * bracketed]
    unit = match["before"] or match["after"]
    currency = currency_code(unit) if unit else ""
    if len(signs) > 1 or currency is None:
        return {}, ""
    sign = "" if not signs or signs[0].endswith("+") else "-"
    found = {}
    for mark, pattern in _UNDER.items():
        parts = pattern.fullmatch(match["digits"] + (match["mark"] or ""))
        if parts and not (parts["by"] and match["exponent"]):
            whole = "".join(filter(str.isdigit, parts["whole"]))
            fraction = parts["fraction"] or ""
            found[mark] = Decimal(f"{sign}0{whole}.{fraction}{match['exponent'] or ''}")
    return found, currency


class Numbers:
    """The numbers of some columns. Show it all of their cells, then read them.

    The decimal mark is the one that fits most cells; a cell that needs the other is refused.
    Rates and prices have no `thousands`. With `cents`, an exponent must not hide any digit.
    """

    def __init__(
        self, decimal: str | None = None, *, thousands: bool = True, cents: bool = False
    ) -> None:
        self._stated = decimal
        self._thousands, self._cents = thousands, cents
        self._votes: Counter[str] = Counter()
        self._has_three_decimals = False

    def observe(self, cells: Iterable[Cell]) -> None:
        distinct = set(cells) - {""}
        for mark in DECIMAL_MARKS:
            if lines := _as_lines(distinct, mark):
                self._votes[mark] += lines.count(mark)
                return
        for text in filterfalse(str.isdigit, (c for c in distinct if isinstance(c, str))):
            if _PLAIN(text):
                self._votes["."] += 1
                continue
            readings, _ = self._readings(trimmed(text))
            if len(readings) == 1:
                self._votes[next(iter(readings))] += 1
                self._has_three_decimals |= bool(_THREE_DECIMALS.search(text))

    def read(self, cell: Cell) -> tuple[Decimal, str]:
        """The value, and the currency if the cell names one."""
        if isinstance(cell, Number):
            return Decimal(str(cell.value)), cell.currency
        text, marks = str(cell), self._marks()
        if marks == ["."] and _PLAIN(text):
            return Decimal(text), ""
        readings, currency = self._readings(text)
        if not readings:
            raise InvalidAmount(f"{quoted(text)} is not a number such as 6000.50 or 6'000.50")
        values = set(readings.values())
        if len(values) > 1 and not self._settles(readings, marks):
            either = " or ".join(f"{value:f}" for value in readings.values())
            raise AmbiguousInput(
                f"{quoted(text)} may be {either}; state the decimal mark "
                "with --decimal . or --decimal ,"
            )
        if len(marks) == 1 and marks[0] in readings:
            return readings[marks[0]], currency
        if len(marks) == 1 or (len(readings) == 1 and self._votes.total()):
            why = "--decimal states" if self._stated else "other cells have"
            other = marks[0] if len(marks) == 1 else _OTHER_MARK[next(iter(readings))]
            raise InvalidAmount(
                f"{quoted(text)} does not fit the decimal mark {other!r} that {why}"
            )
        return values.pop(), currency

    def read_usual(self, cells: Sequence[Cell]) -> list[Decimal] | None:
        """Many amounts at once, with their cents, if all are spelled in a usual way."""
        mark, *others = self._marks()
        lines = _as_lines(cells, mark)
        if not lines or (others and mark in lines):
            return None
        texts = lines.replace("'", "").replace(_OTHER_MARK[mark], "").replace(",", ".").split()
        return [Decimal(text if "." in text else text + ".00") for text in texts]

    def _settles(self, readings: dict[str, Decimal], marks: list[str]) -> bool:
        """Beside 10.50, a lone 6.000 is as likely a slip for 6000 as it is 6."""
        if len(marks) > 1:
            return False
        is_grouped = abs(readings[marks[0]]) >= 1000
        return bool(self._stated or is_grouped or self._has_three_decimals)

    def _marks(self) -> list[str]:
        if self._stated:
            return [self._stated]
        points, commas = self._votes["."], self._votes[","]
        return list(DECIMAL_MARKS) if points == commas else ["." if points > commas else ","]

    def _readings(self, text: str) -> tuple[dict[str, Decimal], str]:
        readings, currency = _readings(text)
        if self._cents and _EXPONENT.search(text):
            readings = {m: v for m, v in readings.items() if int(v.as_tuple().exponent) <= -2}
        if not self._thousands and len(set(readings.values())) > 1:
            mark = min(readings, key=lambda mark: readings[mark].copy_abs())
            return {mark: readings[mark]}, currency
        return readings, currency


def _as_lines(cells: Collection[Any], mark: str) -> str:
    """Empty unless each cell is a usual amount under this decimal mark."""
    try:
        lines = "\n".join(cells) + "\n"
    except TypeError:  # a workbook's number or date
        return ""
    return lines if lines.count("\n") == len(cells) and _ALL_USUAL[mark].fullmatch(lines) else ""


def without_noise(value: Decimal) -> Decimal:
    """0.30000000000000004 is what binary arithmetic makes of 0.3. Nobody types so many digits."""
    if not value.is_finite() or value.adjusted() > 15:
        return value
    near = value.quantize(CENT, None, EXACT)
    if near == value:
        return value
    is_long = len(value.as_tuple().digits) >= 13
    return near if is_long and EXACT.subtract(value, near).copy_abs() <= _NOISE else value

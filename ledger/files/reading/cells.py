"""What a cell can hold. An empty one is "", and nothing else in a cell is falsy."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple, TypeVar

from engine.refusals import InvalidValue
from ledger.files.reading import limits
from ledger.files.reading.identifiers import shown_by

DIGIT = "\0"
_MOST_REMEMBERED = 50_000
Value = TypeVar("Value")


class Number(NamedTuple):
    """A number that the file stores as one, with what its cell format adds to it."""

    value: Decimal | float
    currency: str = ""
    pattern: str = ""  # how it is shown, with a `DIGIT` for each place that is padded with 0
    code: str = ""  # the cell's format, if it makes an identifier of a whole number

    def __repr__(self) -> str:
        """Ledgers keep a digest of this for each file imported, so it must never change."""
        return f"Number(value={self.value!r}, currency={self.currency!r}, pattern={self.pattern!r})"

    def __str__(self) -> str:
        return str(self.value).removesuffix(".0")

    def as_shown(self) -> str:
        """As a name, such as P-0007. Digits that have no place go before the first."""
        text = str(self)
        if self.code and text.isdigit() and (shown := shown_by(self.code, text)):
            return shown
        if not self.pattern or not text.isdigit():
            return text
        first, *others = self.pattern.split(DIGIT)
        digits = text.zfill(len(others))
        spare = len(digits) - len(others)
        places = (digit + after for digit, after in zip(digits[spare:], others, strict=True))
        return first + digits[:spare] + "".join(places)


Cell = str | Number | date
Row = list[Cell]

UNCALCULATED = "#UNCALCULATED"
BEFORE_1900 = "#BEFORE-1900"
MERGED = "#MERGED"

_SPACE = " \t\n\r\v\f\x1a\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
_ERROR = re.compile(
    r"#(N/A|NV|(DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC|BEZUG|WERT|ZAHL|VALEUR|NOMBRE|ERROR)!"
    r"|(NAME|NOM)\?|##+)"
)
_FAULTS = {
    UNCALCULATED: (
        "the formula has no stored result, as the program that wrote it left it uncalculated; "
        "open the workbook, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) "
        "and save it"
    ),
    BEFORE_1900: "a date cell cannot hold this; write a date before 1900 as text, as 1881-01-20",
    MERGED: "the cell is merged with the one above; give each row its own value",
}
_UMLAUTS = {"ä": ("a", "ae"), "ö": ("o", "oe"), "ü": ("u", "ue")}


class Memo(dict[Any, Value]):
    """What a function gives for each distinct cell, in bounded memory. Quicker than lru_cache."""

    def __init__(self, read: Callable[[Any], Value]) -> None:
        self._read = read

    def __missing__(self, cell: Any) -> Value:
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        value = self[cell] = self._read(cell)
        return value


def trimmed(cell: Cell) -> str:
    return str(cell).strip(_SPACE)


def cleaned(cell: Cell) -> Cell:
    """The cell without stray spaces. A spreadsheet's error value is refused."""
    if not isinstance(cell, str):
        return cell
    limits.require(len(cell), limits.LONGEST_CELL, "characters in a cell")
    text = cell.strip(_SPACE).replace("\xa0", " ").replace("\u202f", " ")
    if text[:1] == "#" and (text in _FAULTS or _ERROR.fullmatch(text)):
        raise InvalidValue(_FAULTS.get(text, f"the cell holds the spreadsheet error {text}"))
    return text[2:-1].strip(_SPACE) if text[:2] == '="' and text[-1] == '"' else text


def is_blank(row: Row) -> bool:
    return not any(map(trimmed, row))


def folded(text: str) -> str:
    """A word without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def foldings(word: str) -> set[str]:
    """Rückzug is also typed as Rueckzug."""
    letters = (_UMLAUTS.get(letter, letter) for letter in word.casefold())
    return {folded("".join(form)) for form in product(*letters)}


def column_letters(column: int) -> str:
    """A for 0, and AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)

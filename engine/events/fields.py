"""The kinds of value that an event's field can hold, and their limits.

Each kind reads a Python value or its plain spelling (ISO date, decimal point).
Local spellings are the business of the file readers.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, Final, Literal

from engine.money import EXACT
from engine.refusals import InvalidAmount, InvalidDate, InvalidValue, LimitExceeded, choices, quoted

ALL: Final = "all"
EARLIEST_DATE = date(1700, 1, 1)
LATEST_DATE = date(2299, 12, 31)
CENT = Decimal("0.01")
LARGEST_AMOUNT = Decimal("10000000000.00")
LONGEST_KEY = 120
LONGEST_TEXT = 4000
BONUS_SUFFIX = "+bonus"
# What an opening may say of the insured beside the name. No figure depends on it.
PERSON_FIELDS = (
    *("first_name", "street", "building", "postcode", "town", "country"),
    *("iban", "language", "national_id", "party"),
)

_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]{1,40}(\.[0-9]{1,40})?")
_USUAL_AMOUNT = re.compile(r"[0-9]{1,10}(?:\.[0-9][0-9])?")  # needs no further check
_NOT_IN_KEY = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_NOT_IN_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
# Fillers, joiners and variation selectors, which Unicode does not class as formatting.
_INVISIBLE = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\u3164\ufe00-\ufe0f\uffa0"
    "\U000e0100-\U000e01ef]"
)

Shape = Literal["key", "text", "date", "money", "share", "count", "flag", "choice"]


@dataclass(frozen=True)
class Kind:
    """How a field is checked (`read`), and restored from storage without checks (`load`)."""

    shape: Shape
    read: Callable[[Any], Any]
    load: Callable[[Any], Any] | None = None
    words: tuple[str, ...] = ()


def _read_string(value: object, forbidden: re.Pattern[str], longest: int) -> str:
    if not isinstance(value, str):
        raise InvalidValue(f"{quoted(value)} is not text")
    if len(value) > longest:
        raise LimitExceeded(f"{len(value):,} characters; the limit is {longest:,}")
    text = value.strip()
    if not text:
        raise InvalidValue("the text is empty")
    if forbidden.search(text):
        raise InvalidValue(f"{quoted(value)} holds a control character")
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def read_key(value: object) -> str:
    return _read_string(value, _NOT_IN_KEY, LONGEST_KEY)


def is_bonus(layer: str) -> bool:
    """Whether a layer of that name, and so a payment of it, is bonus and not guaranteed."""
    return layer.endswith(BONUS_SUFFIX)


def read_layer(value: object) -> str:
    name = read_key(value)
    if is_bonus(name):
        cause = f"a name that ends in {BONUS_SUFFIX} is a layer's bonus, which follows that layer"
        raise InvalidValue(f"{cause}; name the layer itself")
    return name


def visible(key: str) -> str:
    """The key as it prints: without invisible characters, and with plain spaces."""
    if key.isascii():
        return key
    kinds = ((letter, unicodedata.category(letter)) for letter in _INVISIBLE.sub("", key))
    shown = "".join(" " if kind == "Zs" else letter for letter, kind in kinds if kind != "Cf")
    return unicodedata.normalize("NFC", shown).strip()


def read_text(value: object) -> str:
    text = _read_string(value, _NOT_IN_TEXT, LONGEST_TEXT)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_date(value: object) -> date:
    if type(value) is not date:
        value = _to_date(value)
    if not EARLIEST_DATE <= value <= LATEST_DATE:
        raise InvalidDate(f"{value} lies outside {EARLIEST_DATE} to {LATEST_DATE}")
    return value


def _to_date(value: object) -> date:
    if isinstance(value, datetime) and value.time() == time():
        return date(value.year, value.month, value.day)
    if not isinstance(value, str) or not _ISO_DATE.fullmatch(value):
        raise InvalidDate(f"{quoted(value)} is not a date of the form 2001-04-15")
    try:
        return date.fromisoformat(value)
    except ValueError:
        raise InvalidDate(f"{value} is not a day of the calendar") from None


def _to_decimal(value: object) -> Decimal | None:
    if isinstance(value, str):
        return Decimal(value) if _PLAIN_NUMBER.fullmatch(value) else None
    if isinstance(value, float):
        value = Decimal(repr(float(value)))
    elif isinstance(value, int) and not isinstance(value, bool):
        value = Decimal(value)
    return value if isinstance(value, Decimal) and value.is_finite() else None


def read_signed_money(value: object) -> Decimal:
    if type(value) is str and _USUAL_AMOUNT.fullmatch(value):
        return Decimal(value if "." in value else value + ".00")
    amount = _to_decimal(value)
    if amount is None:
        raise InvalidAmount(f"{quoted(value)} is not a finite number such as 6000.50")
    if amount.copy_abs() > LARGEST_AMOUNT:
        raise LimitExceeded(f"{quoted(value)} is past the limit of {LARGEST_AMOUNT:,}")
    whole = amount.quantize(CENT, None, EXACT)
    if whole != amount:
        raise InvalidAmount(f"{quoted(value)} is finer than a cent")
    return whole if whole else whole.copy_abs()


def read_balance(value: object) -> Decimal:
    amount = read_signed_money(value)
    if amount < 0:
        raise InvalidAmount(f"{amount} is negative")
    return amount


def read_money(value: object) -> Decimal:
    amount = read_signed_money(value)
    if amount <= 0:
        raise InvalidAmount(f"{amount} is not positive")
    return amount


def read_share(value: object) -> Decimal:
    share = _to_decimal(value)
    if share is None or not Decimal("0.000001") <= share <= 1:
        raise InvalidValue(f"{quoted(value)} is not a fraction from 0.000001 to 1, such as 0.5")
    return share.normalize(EXACT)


def read_flag(value: object) -> bool:
    if isinstance(value, bool):
        return value
    if value not in ("yes", "no"):
        raise InvalidValue(f"{quoted(value)} is neither yes nor no")
    return value == "yes"


def choice(*words: str) -> Kind:
    def read(value: object) -> str:
        if value not in words:
            raise InvalidValue(f"{quoted(value)} is unknown; {choices(str(value), words)}")
        return str(value)

    return Kind("choice", read, words=words)


def count(least: int, most: int, only: tuple[int, ...] = ()) -> Kind:
    """A whole number within bounds that are both included, or one of `only`."""
    allowed = f"one of {', '.join(map(str, only))}" if only else f"from {least} to {most}"

    def read(value: object) -> int:
        number = _to_decimal(value)
        if (
            number is None
            or not least <= number <= most
            or number != int(number)
            or (only and number not in only)
        ):
            raise InvalidValue(f"{quoted(value)} is not a whole number {allowed}")
        return int(number)

    return Kind("count", read, words=tuple(map(str, only)))


KEY = Kind("key", read_key)
LAYER = Kind("key", read_layer)
TEXT = Kind("text", read_text)
DATE = Kind("date", read_date, date.fromisoformat)
MONEY = Kind("money", read_money, Decimal)
BALANCE = Kind("money", read_balance, Decimal)
SIGNED_MONEY = Kind("money", read_signed_money, Decimal)
MONEY_OR_ALL = Kind(
    "money",
    lambda value: ALL if value == ALL else read_money(value),
    lambda value: ALL if value == ALL else Decimal(value),
    words=(ALL,),
)
SHARE = Kind("share", read_share, Decimal)
FLAG = Kind("flag", read_flag, words=("yes", "no"))
SEX = choice("m", "f")
FREQUENCY = count(1, 12, only=(1, 2, 4, 12))
YEARS = count(0, 150)
EVENT_NUMBER = count(1, 2**31 - 1)

"""What settles a file that could be read in more than one way."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from engine.refusals import InvalidValue, choices, quoted
from ledger.files.reading.code_pages import TWICE

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = (".", ",")
ROW_ORDERS = ("oldest-first", "newest-first")
IGNORE = "ignore"
# What an amount is multiplied by, to be in francs or euros, and to be for a year.
SCALES = {"thousands": Decimal(1000), "millions": Decimal(10**6), "cents": Decimal("0.01")}
PERIODS = {"monthly": 12, "quarterly": 4, "half-yearly": 2, "weekly": 52, "yearly": 1}
PLAIN = "plain"
UNITS = (PLAIN, *SCALES, *PERIODS)
_FACTOR = re.compile(r"[1-9][0-9]{0,6}")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each is None, or empty, where the file is to speak for itself.

    `map` takes a column's heading to a field's name or to `ignore`. It also takes a
    word of the file, such as `Austritt`, to the ledger's word, such as `surrender`, and
    a code of one column, such as `Geschlecht:1`, to `m`.
    `century` is the first of the hundred years in which two-digit years lie: with 1930,
    61 is 1961 and 05 is 2005.
    `set` takes a field to its value in the rows that have none, spelled as in a file.
    `units` takes the heading or field of a column of money to its unit: see `unit_factor`.
    """

    sheet: str | None = None
    map: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    century: int | None = None
    row_order: str | None = None
    set: Mapping[str, str] = field(default_factory=dict)
    ignore_others: bool = False  # pass over the columns with no known or mapped heading
    open_new: bool = False  # a `salary` row opens a policy that is unknown
    zeros_differ: bool = False  # 12 and 0012 are two policies
    units: Mapping[str, str] = field(default_factory=dict)
    round: bool = False  # amounts finer than a cent
    ignore_totals: bool = False  # a row of totals that differs is a warning
    title_date: bool = False  # a title's "per 31.12.2025" goes before the date in `set`

    def __post_init__(self) -> None:
        offered = {"date_order": DATE_ORDERS, "decimal": DECIMAL_MARKS, "row_order": ROW_ORDERS}
        for name, valid in offered.items():
            if (value := getattr(self, name)) not in (None, *valid):
                cause = f"{quoted(value)} is unknown; {choices(str(value), map(repr, valid))}"
                raise InvalidValue(cause, field=name)
        if self.century is not None and not 1700 <= self.century <= 2200:
            cause = f"{self.century} is not a year from 1700 to 2200, such as 1930"
            raise InvalidValue(cause, field="century")
        for unit in self.units.values():
            unit_factor(unit)
        if self.encoding not in (None, TWICE):
            try:
                "a".encode(str(self.encoding))
            except (LookupError, ValueError):
                cause = f"{quoted(self.encoding)} is unknown; try utf-8, cp1252, cp850 or mac-roman"
                raise InvalidValue(cause, field="encoding") from None


def unit_factor(unit: str) -> Decimal:
    """One of `UNITS`, a whole number such as 13 for thirteen salaries, or `thousands,monthly`."""
    factor, words = Decimal(1), unit_words(unit)
    # Two words are a scale and a period. `monthly,13` is not meant as 156, nor `12,5` as 60.
    for word in words if sum(word in SCALES for word in words) == 1 else [",".join(words)]:
        if word not in UNITS and not _FACTOR.fullmatch(word):
            like = "" if "," in word else word
            cause = f"{quoted(word)} is no unit; {choices(like, [*UNITS, 'a whole number'])}"
            raise InvalidValue(cause, field="unit")
        factor *= SCALES.get(word) or PERIODS.get(word) or (1 if word == PLAIN else int(word))
    return factor


def unit_words(unit: str) -> list[str]:
    return [word.strip().lower() for word in unit.split(",", 1)]


def read_map(pairs: Iterable[str]) -> dict[str, str]:
    """`ReadOptions.map` from texts such as `Vers.-Nr.=policy`. Empty ones are skipped."""
    advice = "; give each column its own codes, as in --map 'COLUMN:{}={}'"
    return _read_pairs(pairs, "map", "HEADING=FIELD", advice)


def read_set(pairs: Iterable[str]) -> dict[str, str]:
    """`ReadOptions.set` from texts such as `event=takeover`."""
    return _read_pairs(pairs, "set", "FIELD=VALUE")


def read_units(pairs: Iterable[str]) -> dict[str, str]:
    """`ReadOptions.units` from texts such as `Rente=monthly`."""
    return _read_pairs(pairs, "unit", "COLUMN=UNIT")


def _read_pairs(pairs: Iterable[str], option: str, form: str, advice: str = "") -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in filter(str.strip, pairs):
        # A heading may hold an equals sign, and so may a value that is set.
        parts = pair.partition("=") if option == "set" else pair.rpartition("=")
        key, _, value = (part.strip() for part in parts)
        if not key or not value:
            raise InvalidValue(f"{quoted(pair)} is not of the form {form}", field=option)
        if found.setdefault(key, value) != value:
            cause = f"{quoted(pair)} contradicts {quoted(f'{key}={found[key]}')}"
            raise InvalidValue(cause + advice.format(key, value) * (":" not in key), field=option)
    return found

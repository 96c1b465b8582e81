"""Dates as people write them, under one order of day, month and year."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date

from engine.refusals import InvalidDate, quoted
from ledger.files.reading.cells import Cell, Number, folded, foldings, trimmed
from ledger.files.reading.options import DATE_ORDERS
from ledger.files.reading.refusals import AmbiguousInput

_MONTH_NAMES = (
    "january jan januar jänner jän janvier janv",
    "february feb februar feber febr février févr fév",
    "march mar märz mär mrz mars",
    "april apr avril avr",
    "may mai",
    "june jun juni juin",
    "july jul juli juillet juil",
    "august aug août",
    "september sep sept septembre",
    "october oct oktober okt octobre",
    "november nov novembre",
    "december dec dezember dez décembre",
)
_MONTHS = {
    form: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for form in foldings(name)
}

_TIME = re.compile(
    r"(?:T|,?\s+)([0-9]{1,2}:[0-9:.,]{2,20}(?:\s?[AP]M)?)\s?(?:Z|UTC|[+-][0-9:]{2,5})?$", re.I
)
_MIDNIGHT = re.compile(r"[0:.,]+|12[0:.,]+\s?AM", re.I)
_YEAR_FIRST = re.compile(r"([0-9]{4})[-./]([0-9]{1,2})[-./]([0-9]{1,2})")
_COMPACT = re.compile(r"([12][0-9]{3})([01][0-9])([0-9]{2})")
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_IN_FIGURES = re.compile(rf"([0-9]{{1,2}})([-./])\s?([0-9]{{1,2}})\2\s?{_YEAR}")
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th|er)?"
_MONTH = r"(?P<month>[^\W\d_]{3,9})"
_IN_WORDS = [
    re.compile(rf"{first}[-./\s]*{second}[-.,/\s]+{_YEAR}", re.I)
    for first, second in ((_DAY, _MONTH), (_MONTH, _DAY))
]

# What old systems write where there is no date: zeros, nines, or an end of their calendar.
_NO_DATE = re.compile(
    r"0+|0+([-./]0+){2}|9{8}|99[-./]99[-./]9999|9999[-./]99[-./]99|[-./ ]{2,10}"
    r"|[29]999[-./]?12[-./]?3[01]|(3[01][-./]?12|12[-./]?3[01])[-./]?[29]999"
    r"|0001[-./]?01[-./]?01|0?1[-./]0?1[-./]0001|0?0[-./]0?1[-./]1900|1/0/1900|1900-01-00"
)

_MOST_REMEMBERED = 200_000

Parts = tuple[str, str, str]  # year, month and day


def is_no_date(cell: Cell) -> bool:
    """Whether a cleaned cell holds a filler such as 00000000 or 31.12.9999."""
    text = str(cell)
    return bool(_NO_DATE.fullmatch(_TIME.sub("", text) if ":" in text else text))


def _in_figures(match: re.Match[str]) -> dict[str, Parts]:
    first, _, second, last = match.groups()
    found = {"dmy": (last, second, first), "mdy": (last, first, second)}
    if len(first) == len(last) == 2:
        found["ymd"] = first, second, last
    return found


def _exists(parts: Parts) -> bool:
    year, month, day = map(int, parts)
    try:
        return bool(date(year if len(parts[0]) == 4 else 2000 + year, month, day))
    except ValueError:
        return False


class Dates:
    """The dates of a file. Show it all of their cells, then read them.

    With dots, the day comes first. With slashes or dashes, the order is the one that
    fits most cells; a cell that needs another is refused.
    """

    def __init__(self, order: str | None = None, century: int | None = None) -> None:
        self._stated, self._century = order, century
        self._votes: Counter[str] = Counter()
        self._seen: set[Cell] = set()

    def observe(self, cells: Iterable[Cell]) -> None:
        for cell in set(cells) - self._seen:
            if len(self._seen) < _MOST_REMEMBERED:
                self._seen.add(cell)
            match = _IN_FIGURES.match(trimmed(cell))
            if match and match[2] != "." and not is_no_date(match[0]):
                readings = _in_figures(match)
                self._votes.update(order for order in readings if _exists(readings[order]))

    def read(self, cell: Cell) -> date:
        if isinstance(cell, date):
            return cell
        text = str(cell)
        if ":" in text and (time := _TIME.search(text)):
            if not _MIDNIGHT.fullmatch(time[1]):
                # 23:00 is often the next day's midnight, moved by a time zone.
                raise InvalidDate(f"{quoted(cell)} has a time of day; give the day alone")
            text = text[: time.start()]
        if match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
            return self._day(text, (match[1], match[2], match[3]))
        if match := _IN_FIGURES.fullmatch(text):
            return self._day(text, self._ordered(text, match))
        for pattern in _IN_WORDS:
            if (match := pattern.fullmatch(text)) and folded(match["month"]) in _MONTHS:
                month = str(_MONTHS[folded(match["month"])])
                return self._day(text, (match["year"], month, match["day"]))
        if is_no_date(cell):
            raise InvalidDate(f"{quoted(cell)} stands for no date, and one is needed here")
        if isinstance(cell, Number) or text.isdigit():
            raise InvalidDate(f"{quoted(cell)} is a number; format the cell as a date")
        raise InvalidDate(f"{quoted(cell)} is not a date such as 2001-04-15 or 15.04.2001")

    def _ordered(self, text: str, match: re.Match[str]) -> Parts:
        readings = _in_figures(match)
        possible = {order: parts for order, parts in readings.items() if _exists(parts)}
        if not possible:
            return readings["dmy"]
        most = max(self._votes.values(), default=0)
        orders = [order for order in DATE_ORDERS if self._votes[order] == most]
        why = "other cells have"
        if self._stated:
            orders, why = [self._stated], "--date-order states"
        elif match[2] == ".":
            orders, why = ["dmy"], "dots stand for"
        fitting = [order for order in orders if order in possible]
        if not fitting:
            raise InvalidDate(
                f"{quoted(text)} is no day in the order {orders[0]} that {why}; "
                "mend it, or state another with --date-order"
            )
        is_mixed = most > 0 and len(fitting) < len(orders)
        if is_mixed or len({tuple(map(int, possible[order])) for order in fitting}) > 1:
            options = " or ".join(f"--date-order {order}" for order in readings if order in orders)
            raise AmbiguousInput(f"the order of day and month in {quoted(text)} is open; {options}")
        return possible[fitting[0]]

    def _day(self, text: str, parts: Parts) -> date:
        year, month, day = map(int, parts)
        if len(parts[0]) == 2 and _exists(parts):
            if self._century is None:
                raise AmbiguousInput(
                    f"{quoted(text)} leaves the century open; --century 1930 reads "
                    "two-digit years as 1930 to 2029"
                )
            year = self._century + (year - self._century) % 100
        try:
            return date(year, month, day)
        except ValueError:
            raise InvalidDate(f"{quoted(text)} is not a day of the calendar") from None

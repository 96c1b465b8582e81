"""Anniversaries, ages and parts of a year.

A `Day` is a date as one ordered integer: months since year 0 times 32, plus the day
of the month. Month arithmetic and 30E/360 are then shifts and masks, for arrays too.
A day up to the 28th is never clamped, so it recurs by plain addition. Any `day - 1` sorts
just before the day, even where it is no date.
"""

from collections.abc import Iterable
from datetime import date
from functools import lru_cache, partial
from itertools import count, takewhile
from typing import TypeAlias

Day: TypeAlias = int

FOREVER: Day = 2**31 - 1
_YEAR = 12 << 5
_COUNTED_DAY = (*range(31), 30)
MONTH_LENGTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


@lru_cache(maxsize=1 << 16)
def to_day(value: date) -> Day:
    return (value.year * 12 + value.month - 1) << 5 | value.day


def to_date(day: Day) -> date:
    year, month = divmod(day >> 5, 12)
    return date(year, month + 1, day & 31)


@lru_cache(maxsize=1 << 16)
def to_text(day: Day) -> str:
    return to_date(day).isoformat()


def year_of(day: Day) -> int:
    return (day >> 5) // 12


def month_length(months: int) -> int:
    """The days of the month that lies `months` after January of year 0."""
    year, month = divmod(months, 12)
    if month == 1 and year % 4 == 0 and (year % 100 != 0 or year % 400 == 0):
        return 29
    return MONTH_LENGTHS[month]


def add_months(origin: Day, months: int) -> Day:
    """The day `months` after the origin, clamped to the month's end."""
    if origin & 31 <= 28:
        return origin + (months << 5)
    month = (origin >> 5) + months
    return month << 5 | min(origin & 31, month_length(month))


def whole_months(origin: Day, day: Day) -> int:
    """The monthly recurrences of the origin up to and including the day."""
    if origin & 31 <= 28:
        return (day - origin) >> 5
    months = (day >> 5) - (origin >> 5)
    return months - 1 if day < add_months(origin, months) else months


def recurring(origin: Day, step: int, after: Day, until: Day) -> Iterable[Day]:
    """The origin's recurrences every `step` months, after one day and up to another."""
    first = (max(whole_months(origin, after) // step, 0) + 1) * step
    if origin & 31 <= 28:
        return range(origin + (first << 5), until + 1, step << 5)
    return takewhile(until.__ge__, map(partial(add_months, origin), count(first, step)))


def whole_years(origin: Day, day: Day) -> int:
    """The anniversaries of the origin up to and including the day."""
    return (day - origin) // _YEAR if origin & 31 <= 28 else whole_months(origin, day) // 12


def anniversary(origin: Day, years: int) -> Day:
    return origin + years * _YEAR if origin & 31 <= 28 else add_months(origin, 12 * years)


def years_strictly_before(origin: Day, day: Day) -> int:
    """The anniversaries of the origin before the day, the day itself excluded."""
    return whole_years(origin, day - 1)


def part(start: Day, end: Day) -> float:
    """The part of a year by 30E/360, at most 1."""
    days = ((end >> 5) - (start >> 5)) * 30 + _COUNTED_DAY[end & 31] - _COUNTED_DAY[start & 31]
    return days / 360 if days < 360 else 1.0


def age_on(birth: Day, day: Day, rule: str) -> int:
    """The age at the `last` birthday, or the `nearest`, which rounds up from six months."""
    months = whole_months(birth, day)
    return (months + 6 if rule == "nearest" else months) // 12

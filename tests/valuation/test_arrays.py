"""The calendar exists for single days and for arrays. Both must give the same figures."""

import random
from calendar import monthrange
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.calendar import add_months, age_on, part, to_date, to_day
from engine.money import from_cents, round_cents
from engine.policy.formulas import figures_of
from tests.support.histories import random_book, random_day
from tests.support.stories import Story

days = st.dates(date(1700, 1, 1), date(2299, 12, 31))


@given(days, st.integers(0, 1800))
def test_months_are_added_as_on_a_wall_calendar(start, months):
    year, month = divmod(start.year * 12 + start.month - 1 + months, 12)
    expected = date(year, month + 1, min(start.day, monthrange(year, month + 1)[1]))
    assert to_date(add_months(to_day(start), months)) == expected


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("1936-04-15", "1936-09-01", 136),
        ("2001-01-31", "2001-03-31", 60),
        ("2001-01-30", "2001-02-28", 28),
        ("2023-02-28", "2024-02-29", 360),
    ],
)
def test_parts_of_a_year_are_30e_360(start, end, expected):
    assert part(*(to_day(date.fromisoformat(day)) for day in (start, end))) == expected / 360


def test_the_nearest_age_rounds_up_from_six_months():
    birth = to_day(date(1960, 8, 31))
    ages = [age_on(birth, to_day(date(2001, 2, day)), "nearest") for day in (27, 28)]
    assert ages == [40, 41]
    assert age_on(birth, to_day(date(2001, 8, 30)), "last") == 40


@given(st.integers(0, 10**6))
def test_the_array_valuation_equals_the_sum_of_single_states(seed):
    rng, ledger = random.Random(seed), Story().ledger
    for opened in random_book(rng, ledger, 2):
        layers = ledger.policy(opened.policy).state.layers.values()
        dates = [random_day(rng, 1986, 2090) for _ in range(30)]
        for row in ledger.timeline(opened.policy, dates):
            day = to_day(row.date)
            each = [figures_of(own.at(day), day) for own in layers if own.states[0].since <= day]
            sums = [from_cents(round_cents(sum(parts))) for parts in zip(*each, strict=True)]
            assert list(row[3:9]) == (sums or [0] * 6)

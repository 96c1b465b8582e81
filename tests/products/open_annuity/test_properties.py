"""The closed forms against the paper's equations and a plain simulation, on random cases."""

import csv
import random
from decimal import Decimal
from fractions import Fraction
from math import prod

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledger import Ledger
from ledger.files.tariffs import bundled_tariff
from tests.support.histories import opening, possible_events, try_to
from tests.support.stories import DATA, Story, story

with (DATA / "base-numbers-1911.csv").open() as file:
    PRICE = [Fraction(row["price"]) for row in csv.DictReader(file)]
RATE = Fraction("0.035")

ages = st.integers(0, 80)
francs = st.integers(1, 1_000_000)


def gamma(age):
    return prod(1 + 1 / price for price in PRICE[: age + 1])


def alpha(age):
    return RATE / gamma(age)


def beta(age):
    return 1 / (PRICE[age] * gamma(age))


def epsilon(age):
    return prod(1 - RATE + 1 / price for price in PRICE[: age + 1])


def to_the_cent(exact):
    return Decimal(int(exact * 100 + Fraction(1, 2))) / 100


def policy_of(text):
    """The holder is born in 1900, so the year says the age."""
    return story(text, born="1900-01-01")


@given(
    st.lists(ages, min_size=4, max_size=4).map(sorted),
    francs,
    st.booleans(),
    st.lists(st.tuples(st.sampled_from(["withdrawal", "waiver"]), st.integers(1, 45)), max_size=2),
)
def test_the_closed_forms_equal_a_year_by_year_simulation(years, amount, refund, changes):
    entry, *middle, last = years
    steps = [
        (age, kind, Fraction(amount * percent, 100))
        for age, (kind, percent) in zip(middle, changes if refund else [], strict=False)
    ]
    life, capital = (0, Fraction(amount)) if refund else (amount / PRICE[entry], 0)
    for age in range(entry, last + 1):
        if age > entry:
            life += (life + RATE * capital) / PRICE[age]
        for _, kind, taken in (step for step in steps if step[0] == age):
            capital -= taken
            life += taken / PRICE[age] if kind == "waiver" else 0

    lines = [f"{1900 + entry}-04-15 deposit amount={amount} refund={'yes' if refund else 'no'}"]
    lines += [f"{1900 + age}-06-01 {kind} amount={to_the_cent(w)}" for age, kind, w in steps]
    figures = policy_of("\n".join(lines)).at(f"{1900 + last}-10-15")
    assert figures.pension == to_the_cent(life + RATE * capital)
    assert figures.capital_reserve == to_the_cent(capital * (1 + RATE / 2))
    assert figures.accrued_pension == to_the_cent(life / 2)


@given(st.lists(ages, min_size=3, max_size=3).map(sorted), francs, st.integers(1, 100))
def test_equations_55_62_71_and_80(years, amount, percent):
    x, middle, late = years
    k, taken = Fraction(percent, 100), Decimal(amount * percent) / 100

    def pension(kind, changed_at, starts_at):
        policy = policy_of(f"""
            {1900 + x}-04-15 deposit amount={amount} refund=yes
            {1900 + starts_at}-05-01 declaration first_payment={1901 + starts_at}-04-15
            {1900 + changed_at}-06-01 {kind} amount={taken}
        """)
        return policy.paid(f"{1901 + late}-04-15")

    before = alpha(middle) * -k, (beta(middle) - alpha(middle)) * k
    after = -k * RATE, k * (1 / PRICE[late] - RATE)
    for kind, early, later in zip(("withdrawal", "waiver"), before, after, strict=True):
        assert pension(kind, middle, late) == to_the_cent(amount * (alpha(x) + early) * gamma(late))
        assert pension(kind, late, middle) == to_the_cent(
            amount * (alpha(x) * gamma(middle) + later)
        )


@given(st.integers(20, 40), st.integers(0, 10), st.integers(0, 10), st.integers(0, 5))
def test_equation_98(x, n, t, s):
    policy = policy_of(f"""
        {1900 + x}-04-15 deposit amount=100000 refund=yes
        {1900 + x + n}-05-01 declaration first_payment={1901 + x + n}-04-15
        {1900 + x + n + t}-06-01 gradual_waiver
    """)
    exact = 100_000 * alpha(x) * gamma(x + n) * epsilon(x + n + t + s) / epsilon(x + n + t)
    # What is waived is the rounded payment, which the equation ignores.
    assert policy.paid(f"{1901 + x + n + t + s}-04-15") == pytest.approx(
        to_the_cent(exact), abs=Decimal("0.01")
    )


@given(ages, francs, st.integers(0, 40))
def test_waiving_everything_at_once_equals_a_deposit_without_refund(age, amount, years):
    day, later = f"{1900 + age}-04-15", f"{1900 + age + years}-11-30"
    waived = policy_of(f"{day} deposit amount={amount} refund=yes\n{day} waiver amount=all")
    plain = policy_of(f"{day} deposit amount={amount} refund=no")
    assert waived.at(later) == plain.at(later)
    assert waived.payments(day, later) == plain.payments(day, later)


def answers(ledger: Ledger):
    days = [f"{year}-08-31" for year in range(1980, 2030, 3)]
    return ledger.timeline("P", days), ledger.payments(start="1980-01-01", end="2030-01-01")


@given(st.integers(0, 10**6), st.sampled_from(["open-annuity-1911", "staff-pension-1932"]))
def test_the_order_of_recording_does_not_matter_and_the_cache_equals_a_replay(seed, tariff):
    rng = random.Random(seed)
    opened = opening(rng, "P", tariff, tariff.startswith("staff"))
    events = possible_events(rng, opened, bundled_tariff)
    by_day = {event.date: [e for e in events if e.date == event.date] for event in events}
    in_order, shuffled = Story().ledger, Story().ledger
    in_order.record_all(events)

    waiting = list(by_day.values())
    while waiting:  # a day is put back while something that it needs is missing
        day = waiting.pop(rng.randrange(len(waiting)))
        if not try_to(shuffled.record_all, day):
            if all(try_to(shuffled.record_all, d, dry_run=True) is None for d in waiting):
                shuffled.record_all(event for own in [day, *waiting] for event in own)
                break
            waiting.append(day)

    cached = answers(shuffled)
    assert cached == answers(in_order)
    assert shuffled.verify().ok
    shuffled.rebuild()
    assert answers(shuffled) == cached

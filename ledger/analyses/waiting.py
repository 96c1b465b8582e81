"""Buying a pension now or saving first, as reports."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from engine.analyses import waiting
from engine.basis.sections import SEXES
from engine.events.fields import read_balance, read_money
from engine.money import round_cents, to_cents
from engine.refusals import EventDoesNotFit, InvalidAmount, Refusal
from ledger.analyses.assumptions import (
    Interest,
    TariffSource,
    check_person,
    checked,
    rates_of,
    tariff_of,
)
from ledger.reports import Report

Amount = Decimal | int | str


class Waiting(NamedTuple):
    years: int
    age: int
    capital_left: Decimal
    pension_rate: float  # for 100
    pension: Decimal
    gain: Decimal


class MinimumRate(NamedTuple):
    """Pensions for 100."""

    interest: float
    age: int
    tariff_rate: float
    minimum_rate: float
    best_wait: int


class Saving(NamedTuple):
    age: int
    savings: Decimal
    pension_by_saving: Decimal
    pension_by_deposit: Decimal
    advantage: Decimal


def wait_or_buy(
    tariff: TariffSource,
    interest: float,
    *,
    age: int,
    amount: Amount = 100_000,
    round_rates: bool = False,
    sex: str = "m",
    year: int | None = None,
) -> Report[Waiting]:
    """Draw the pension on offer from a savings account, and buy with the rest in a later year.

    `round_rates` takes the pension for 100 to two decimals, as Riem's price lists do.
    """
    check_person(sex, year)
    tariff, (interest,), cents = tariff_of(tariff), rates_of([interest]), _cents("amount", amount)
    age = checked("age", age, 0, 150, whole=True)
    rates = [100 / price for price in waiting.prices_ahead(tariff, sex, age, year)]
    if round_rates:
        rates = [round_cents(rate * 100) / 100 for rate in rates]
    offered = cents * rates[0] / 100
    rows = []
    left = waiting.capital_left(cents, offered, interest)
    for years, (capital, rate) in enumerate(zip(left, rates, strict=False)):
        pension = round_cents(capital * rate / 100)
        gain = pension - round_cents(offered)
        rows.append((years, age + years, round_cents(capital), rate, pension, gain))
    title = f"Wait or buy at age {age}: {tariff.name}, savings at {interest * 100:g} %"
    facts = {
        "best_wait_in_years": max(rows, key=lambda row: row[-1])[0],
        "longest_wait_without_loss": max(row[0] for row in rows if row[-1] >= 0),
    }
    return Report(title, Waiting, rows, facts=facts)


def minimum_rates(
    tariff: TariffSource,
    interest: Interest,
    *,
    only: Sequence[int] = (),
    sex: str = "m",
    year: int | None = None,
) -> Report[MinimumRate]:
    """For each savings rate and age, the pension at which waiting stops paying."""
    check_person(sex, year)
    tariff = tariff_of(tariff)
    index, last = SEXES.index(sex), waiting.latest_age(tariff)
    first_listed = tariff.terms.prices[index].first_age if tariff.terms.prices else 0
    ages = range(max(tariff.basis.first_age(index), first_listed), last + 1)
    prices = {age: waiting.prices_ahead(tariff, sex, age, year) for age in ages}
    rows, facts = [], {}
    for rate in rates_of(interest):
        buy_from = ages.start
        for age in ages:
            minimum, years = waiting.minimum_rate(prices[age], rate)
            buy_from = age + 1 if years else buy_from
            if age in only or not only:
                rows.append((rate, age, 100 / prices[age][0], 100 * minimum, years))
        facts[f"buying_pays_at_{rate * 100:g}_%"] = f"from age {buy_from}"
    return Report(f"Minimum pensions for 100: {tariff.name}", MinimumRate, rows, facts=facts)


def savings_comparison(
    tariff: TariffSource,
    interest: float | None = None,
    *,
    age: int,
    amount: Amount = 100_000,
    keep: Amount = 0,
    sex: str = "m",
    year: int | None = None,
) -> Report[Saving]:
    """A deposit with refund beside a savings account, for each age at which the pension starts.

    Then `keep` stays free and earns interest, and the rest buys pension. Without
    `interest`, the account earns the tariff's.
    """
    check_person(sex, year)
    tariff, cents, kept = tariff_of(tariff), _cents("amount", amount), _cents("keep", keep)
    if kept > cents:
        raise InvalidAmount("it is more than the amount", field="keep")
    age = checked("age", age, 0, 150, whole=True)
    prices = waiting.prices_ahead(tariff, sex, age, year)
    if min(tariff.basis.interest) < 0:
        raise EventDoesNotFit(f"{tariff.name} has a negative rate, so it cannot refund capital")
    curve = waiting.deposit_curve(tariff, sex, age, year)
    rows, savings = [], float(cents)
    for start, price in enumerate(prices, age):
        rate = curve.at(start).interest if interest is None else rates_of([interest])[0]
        saved = round_cents((savings - kept) / price + kept * rate)
        deposited = round_cents(waiting.pension_with_refund(curve, age, start, cents, kept))
        rows.append((start, round_cents(savings), saved, deposited, deposited - saved))
        savings *= 1 + rate
    title = f"Savings account or deposit with refund at age {age}: {tariff.name}"
    return Report(title, Saving, rows)


def _cents(name: str, amount: Amount) -> int:
    try:
        return to_cents(read_balance(amount) if name == "keep" else read_money(amount))
    except Refusal as refusal:
        raise refusal.at(field=name) from None

"""Published values of the tariffs that are sold today, and a month-by-month derivation.

The values are from the vignette and runs of R. Kainhofer's LifeInsureR, the sample questions for
the Society of Actuaries' exam FAM-L, and the tests of G. Spedicato's lifecontingencies. Where a
source rounds coarsely or has no figure, the value was computed by a separate program.
"""

from decimal import Decimal
from pathlib import Path

import pytest

from ledger.quotes import quote, tariff_of
from tests.basis.support import makeham
from tests.support.stories import story

RATES = Path(__file__).with_name("data") / "austrian_rates.csv"
SULT = {"law": "makeham", "A": 0.00022, "B": 2.7e-6, "c": 1.124}
ILT = {"law": "makeham", "A": 0.0007, "B": 0.00005, "c": 10**0.04}
CENSUS, ANNUITANTS, TREND = (
    {"file": str(RATES), "column": heading} for heading in ("census", "annuitants", "trend")
)
COSTS = {"initial_of_premiums": 0.04, "zillmer": 0.025, "acquisition": 0.05}
COSTS |= {"yearly_of_amount": 0.001, "policy_fee": 10, "premium_tax": 0.04}
EXITS = {"spread_initial_years": 5, "surrender_charge": 0.1, "exit_before_premium": True}
COVER = "2020-07-01 cover amount=10000 term=10"


def endowment(**keys):
    return tariff_of("endowment", CENSUS, 0.005, **COSTS | keys)


def at_35(text, **keys):
    return story(text, born="1985-07-01", tariff=endowment(**keys))


def texts(*values):
    return [str(value) for value in values]


def test_an_endowment_with_real_costs():
    offer, reserves = (
        quote(endowment(), age=35, term=10, amount=10000),
        ["-271.31", "730.78", "1738.16", "4792.82", "8945.97"],
    )
    assert texts(offer.price.yearly_premium, offer.price.billed_premium) == ["1085.25", "1139.06"]
    assert texts(*(offer.by_year[n].reserve for n in (0, 1, 2, 5, 9))) == reserves
    policy = at_35(COVER)
    days = (f"{2020 + n}-07-01" for n in (0, 1, 2, 5, 9))
    assert texts(*(policy.at(day).deckungskapital for day in days)) == reserves
    bills = policy.payments("2020-01-01", "2040-01-01", "premium")
    assert texts(*(row.amount for row in bills)) == ["1139.06"] * 10


def test_its_surrender_value_and_its_paid_up_sum():
    year = quote(endowment(**EXITS), age=35, term=10, amount=10000).by_year[1]
    assert texts(year.surrender_value, year.paid_up_amount) == ["853.05", "982.17"]
    left = at_35(f"{COVER}\n2021-07-01 surrender", **EXITS).payments("2021-01-01", "2040-01-01")
    assert [(row.kind, str(row.amount)) for row in left] == [("surrender", "853.05")]
    kept = at_35(f"{COVER}\n2021-07-01 paid_up", **EXITS).payments("2021-01-01", "2040-01-01")
    assert [texts(row.date, row.amount) for row in kept] == [["2030-07-01", "982.17"]]


def test_an_endowment_paid_monthly():
    offer = quote(endowment(), age=50, term=35, amount=100000, premium_frequency=12)
    found = offer.price.yearly_premium, offer.price.billed_premium, offer.by_year[1].reserve
    assert texts(*found) == ["3636.67", "316.04", "-191.78"]


def test_soa_6_18_a_deferred_annuity_with_refund():
    tariff = tariff_of("annuity", SULT, 0.05, timing="advance", refund_premiums=True)
    price = quote(tariff, age=40, deferral=20, premium_term=0, amount=30000).price
    assert price.single_premium == price.billed_premium == Decimal("166362.84")


def test_soa_6_35_costs_on_the_first_premium():
    tariff = tariff_of("whole_life", SULT, 0.05, acquisition=0.04, initial_of_first_premium=0.15)
    assert quote(tariff, age=35, amount=100000).price.yearly_premium == Decimal("534.41")


def test_soa_6_22_monthly_premiums():
    tariff = tariff_of("whole_life", SULT, 0.05, sums_due="at_once", instalments="udd")
    price = quote(tariff, age=45, amount=100000, premium_term=20, premium_frequency=12).price
    assert price.billed_premium == Decimal("102.41")


def test_soa_7_19_the_gross_premium_reserve():
    costs = {"initial_of_amount": 0.003, "initial_of_first_premium": 0.4, "acquisition": 0.1}
    tariff = tariff_of("whole_life", SULT, 0.05, zillmer="all", **costs)
    policy = story("2020-01-01 cover amount=100000", born="1980-01-01", tariff=tariff)
    assert policy.paid("2020-01-01", "premium") == Decimal("765.23")
    assert policy.at("2021-01-01").total_reserve == Decimal("722.75")


@pytest.mark.parametrize(
    ("product", "age", "partner_age", "value"),
    [("first_death", 61, 61, "494.72"), ("second_death", 60, 70, "311.80")],
)
def test_a_sum_on_one_of_two_deaths(product, age, partner_age, value):
    offer = quote(tariff_of(product, ILT, 0.06), age=age, partner_age=partner_age, amount=1000)
    assert str(offer.price.single_premium) == value


@pytest.mark.parametrize(
    ("guarantee", "escalation", "value"),
    [(0, 0, "30773.73"), (15, 0, "31378.59"), (0, 0.02, "41404.79")],
)
def test_an_annuity_in_advance(guarantee, escalation, value):
    trend = {"improvement": TREND, "base_year": 2001, "improvement_form": "exponential"}
    terms = {"timing": "advance", "escalation": escalation}
    tariff = tariff_of("annuity", ANNUITANTS, 0.005, improvement_damping=100, **trend, **terms)
    price = quote(tariff, age=65, year=2020, amount=1200, guarantee=guarantee).price
    assert str(price.single_premium) == value


def test_a_term_fix_and_a_falling_term_cover():
    fixed = quote(tariff_of("term_fix", CENSUS, 0.005), age=40, term=20, amount=10000)
    falling = tariff_of("term", CENSUS, 0.005, amount_steps=[1 - n / 20 for n in range(20)])
    cover = quote(falling, age=40, term=20, amount=100000)
    assert texts(fixed.price.yearly_premium, cover.price.yearly_premium) == ["483.36", "112.95"]
    assert cover.by_year[19].on_death == 5000


def test_the_parts_of_a_premium():
    """Net premium and reserve by their textbook sums, and the risk on the sum less the reserve."""
    v, living = 1 / 1.05, [1.0]
    for age in range(40, 50):
        living.append(living[-1] * (1 - makeham(age)))

    def annuity(t):
        return sum(living[k] / living[t] * v ** (k - t) for k in range(t, 10))

    tariff = tariff_of("endowment", SULT, 0.05, **COSTS)
    year = quote(tariff, age=40, term=10, amount=100000).by_year[3]
    now, then = (100000 * (1 - annuity(t) / annuity(0)) for t in (3, 4))
    assert float(year.net_reserve) == pytest.approx(now, abs=0.005)
    assert float(year.risk_premium) == pytest.approx(v * makeham(43) * (100000 - then), abs=0.005)
    assert float(year.saving_premium) == pytest.approx(v * then - now, abs=0.015)
    assert year.saving_premium + year.risk_premium + year.cost_premium == year.premium


def test_prospective_equals_retrospective_month_by_month():
    """A cohort's account under every term at once, with deaths spread evenly over each year."""
    terms = {"timing": "advance", "escalation": 0.02, "refund_premiums": True}
    costs = COSTS | {"zillmer": 0.04, "administration": 0.015}
    tariff = tariff_of("annuity", SULT, 0.03, instalments="udd", **terms, **costs)
    wish = {"deferral": 15, "frequency": 4, "premium_frequency": 12, "guarantee": 10}
    offer = quote(tariff, age=50, amount=10**9, **wish)
    premium, reserves = float(offer.price.yearly_premium) / 10**9, offer.by_year
    fund, living, started = -0.04 * 15 * premium, 1.0, 0.0
    for year in range(45):
        is_certain = 15 <= year < 25
        started = living if year == 15 else started
        if not 15 < year < 25:  # in between, the fund is also the heirs'
            assert fund / living == pytest.approx(float(reserves[year].reserve) / 10**9, abs=1e-7)
        fund -= 0.001 * (started if is_certain else living)
        dying, refunds = living * makeham(50 + year) / 12, 0.0
        for month in range(12):
            if year < 15:
                fund += 0.95 * premium / 12 * living
                refunds += dying * premium / 12 * (12 * year + month + 1)
            elif month % 3 == 0:
                fund -= 1.015 * 1.02 ** (year - 15) / 4 * (started if is_certain else living)
            fund, living = fund * 1.03 ** (1 / 12), living - dying
        fund -= 1.015 * refunds

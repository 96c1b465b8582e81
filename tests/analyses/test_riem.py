"""Riem, "Variabler Zinsfuss für Rententarife" (1920), and section IV of the 1911 paper."""

from decimal import Decimal

import pytest
from pytest import approx

from engine.basis.tables import Table
from ledger import analyses
from tests.basis.support import MAKEHAM, makeham
from tests.support.stories import story

OF_1911 = "open-annuity-1911"
PHI_AT_3 = [1.033162, 1.068624, 1.106074, 1.145467, 1.186712]
PHI_AT_3 += [1.229877, 1.275235, 1.322953, 1.373065, 1.425801]
AT_4_25 = [
    (1.045700, 1.045700, 0.003135, 1.042565),
    (1.094718, 2.141594, 0.007568, 2.129741),
    (1.146834, 3.291156, 0.012929, 3.263734),
    (1.202092, 4.497917, 0.019119, 4.446909),
    (1.260490, 5.765006, 0.026003, 5.681744),
    (1.322192, 7.096159, 0.033594, 6.970911),
    (1.387593, 8.496628, 0.042076, 8.317443),
    (1.456985, 9.971545, 0.051534, 9.724562),
    (1.530526, 11.525334, 0.061946, 11.195588),
    (1.608597, 13.164239, 0.073440, 12.734335),
]


def test_his_first_ten_rows_follow_from_his_table_at_three_per_cent():
    rates = [1 - 1.03 * before / phi for before, phi in zip([1, *PHI_AT_3], PHI_AT_3, strict=False)]
    rows = analyses.riem_quantities(Table("Gotha", 30, (*rates, 1)), analyses.RIEM_SCALE, age=30)
    # ψ of year 9 is the one figure that his two tables do not agree on, by 0.000009. It is taken
    # from his definition instead: φ, at the new rate, times the sum of 1/φ over the earlier years.
    phi = [value * (1.0425 / 1.03) ** year for year, value in enumerate([1, *PHI_AT_3])]
    expected = [list(printed) for printed in AT_4_25]
    expected[8][1] = phi[9] * sum(1 / value for value in phi[:9])
    assert [list(row[3:]) for row in rows] == [approx(row, abs=5e-6) for row in expected]


def test_his_scale_falls_from_the_eleventh_year_to_the_twentieth():
    rows = analyses.riem_quantities("english-17", analyses.RIEM_SCALE, age=30)
    rates = [rows[year - 1].interest for year in (10, 11, 16, 20, 40)]
    assert rates == [0.0425, 0.04175, 0.038, 0.035, 0.035]


def test_premiums_and_reserves_are_those_of_the_prospective_method():
    rates = [0.05, 0.04, 0.03] + [0.02] * 17

    def values(start):
        """The annuity due, the pure endowment, the term cover, and the refund of 1 a year."""
        due = cover = refund = 0.0
        factor = 1.0
        for year in range(start, 20):
            death = factor * makeham(40 + year) / (1 + rates[year]) ** 0.5
            due, cover, refund = due + factor, cover + death, refund + (year + 1) * death
            factor *= (1 - makeham(40 + year)) / (1 + rates[year])
        return due, factor, cover, refund

    quantities = analyses.riem_quantities(MAKEHAM, rates, age=40, term=20)
    due, alive, cover, refund = values(0)
    yearly = alive / due, alive / (due - refund), cover / due, (alive + cover) / due
    single = alive, cover, alive + cover
    assert analyses.riem_premiums(quantities)[-1] == approx((20, due, *single, *yearly))
    for row in analyses.riem_reserves(quantities):
        due, alive, cover, refund = values(row.year)
        owed = alive, alive + yearly[1] * refund, cover, alive + cover
        assert row[2:] == approx(
            [a - p * due for a, p in zip(owed, yearly, strict=True)], abs=1e-12
        )


@pytest.mark.parametrize(
    ("age", "offered", "years", "left", "pension", "longest"),
    [
        (30, 4820, 41, 4820 / 0.0425 - (4820 / 0.0425 - 1e5) * 1.0425**41, 5035, 41),  # not 39,523
        (40, 5460, 20, 63019, 5464, 20),
        (49, 6430, 1, 97820, 6436, 2),  # he stops at one; a second year still gains 34 cents
        (50, 6580, 1, None, 6573, 0),
        (50, 6580, 10, None, 6216, 0),
        (60, 8670, 1, None, 8574, 0),
        (60, 8670, 10, None, 5733, 0),
    ],
)
def test_his_five_waiting_cases(age, offered, years, left, pension, longest):
    report = analyses.wait_or_buy(OF_1911, 0.0425, age=age, round_rates=True)
    assert report[0].pension == offered
    assert float(report[years].pension) == approx(pension, abs=1)
    assert left is None or float(report[years].capital_left) == approx(left, abs=1)
    assert report.facts["longest_wait_without_loss"] == longest


MINIMUM_RATES = {
    30: (4.89, 5.02, 5.19, 5.36, 5.55, 4.82),
    35: (5.13, 5.24, 5.39, 5.55, 5.72, 5.09),  # he prints 5.99
    40: (5.47, 5.54, 5.66, 5.80, 5.95, 5.46),
    45: (5.94, 5.96, 6.05, 6.16, 6.28, 5.93),
    50: (6.58, 6.58, 6.60, 6.67, 6.76, 6.58),
    55: (7.45, 7.45, 7.45, 7.46, 7.49, 7.45),
    58: (8.13,) * 6,
    59: (8.39,) * 6,
    60: (8.67,) * 6,
}


def test_buying_pays_from_the_ages_that_he_names():
    report = analyses.minimum_rates(OF_1911, [0.0425, 0.045, 0.0475, 0.05])
    assert list(report.facts.values()) == [f"from age {age}" for age in (50, 53, 56, 58)]


def test_his_minimum_rates():
    rates = [0.04, 0.0425, 0.045, 0.0475, 0.05]
    report = analyses.minimum_rates(OF_1911, rates, only=list(MINIMUM_RATES))
    for age, printed in MINIMUM_RATES.items():
        rows = [row for row in report if row.age == age]
        found = [*(row.minimum_rate for row in rows), rows[0].tariff_rate]
        assert found == approx(printed, abs=0.01), age


@pytest.mark.parametrize(
    ("keep", "saved", "deposited"),
    [(6000, "819.60", "875.56"), (3000, "938.18", "994.14"), (0, "1056.76", "1112.72")],
)
def test_a_savings_account_gives_55_96_less(keep, saved, deposited):
    row = analyses.savings_comparison(OF_1911, age=30, amount=6000, keep=keep)[25]
    assert row[:2] == (55, Decimal("14179.47"))
    assert row[2:] == approx(tuple(map(Decimal, (saved, deposited, "55.96"))), abs=Decimal("0.01"))


def test_the_comparison_gives_what_the_ledger_gives():
    policy = story("1911-04-15 deposit amount=6000 refund=yes\n1941-04-15 waiver amount=4000")
    row = analyses.savings_comparison(OF_1911, age=30, amount=6000, keep=2000)[30]
    assert row.pension_by_deposit == policy.at("1941-04-15").pension


@pytest.mark.parametrize("analysis", [analyses.wait_or_buy, analyses.savings_comparison])
def test_a_whole_age_may_come_as_a_float(analysis):
    rows = analysis(OF_1911, 0.03, age=60.0)
    assert list(rows) == list(analysis(OF_1911, 0.03, age=60))
    assert type(rows[1].age) is int

"""Each kind of basis, through the ledger, against values derived apart from the engine."""

import random
import subprocess
import sys
from decimal import Decimal
from math import exp, log
from pathlib import Path

import pytest
from pytest import approx

from engine.refusals import AgeOutOfRange, CurrencyMismatch, EventDoesNotFit
from ledger import Ledger, analyses, read_tariff
from ledger.refusals import TariffClosed
from tests.basis.support import (
    BORN,
    MAKEHAM,
    annuity,
    csv_file,
    factor,
    makeham,
    makeham_rates,
    money,
    select_file,
    select_rates,
    tariff_file,
    varied_tariffs,
)
from tests.support.histories import random_book
from tests.support.stories import story

DEPOSIT = "2020-01-01 deposit amount=1000000000 refund=no\n"
YEARLY = DEPOSIT + "2020-01-01 declaration first_payment=2021-01-01\n"
MONTHLY = DEPOSIT + "2020-01-01 declaration first_payment=2020-02-01 frequency=12\n"


@pytest.mark.parametrize(
    ("age", "interest", "due", "within"),
    [
        (20, 0.05, 19.966, 5e-4),
        (65, 0.05, 13.54979, 5e-6),
        (80, 0.05, 8.548, 5e-4),
        (65, 0, 23.242084, 5e-7),
        (65, -0.005, 24.807983, 5e-7),
    ],
)
def test_makehams_annuity_due(age, interest, due, within):
    policy = story(DEPOSIT, born=f"{2020 - age}-01-01", tariff=tariff_file(interest=interest))
    assert factor(policy, "2020-01-01") + 1 == approx(due, abs=within)


@pytest.mark.parametrize(("method", "due"), [("woolhouse2", 13.09146), ("udd", 13.08595)])
@pytest.mark.parametrize("section", ["", "[terms]\n"])
def test_makehams_monthly_annuity_due(method, due, section):
    policy = story(
        MONTHLY, born=BORN, tariff=tariff_file(more=f'{section}instalments = "{method}"')
    )
    assert factor(policy, "2020-01-01") + 1 / 12 == approx(due, abs=5e-6)


def test_woolhouses_third_term_comes_close_to_the_laws_own_monthly_sum():
    def alive(years):
        return exp(-0.00022 * years - 2.7e-6 * 1.124**65 * (1.124**years - 1) / log(1.124))

    exact = sum(alive(k / 12) / 1.05 ** (k / 12) for k in range(1, 800)) / 12
    policy = story(MONTHLY, born=BORN, tariff=tariff_file(more='instalments = "woolhouse3"'))
    assert factor(policy, "2020-01-01") == approx(exact, abs=5e-6)


def test_grm_95_at_three_and_a_half_per_cent():
    tariff = tariff_file("soa:34060", 0.035)
    assert factor(story(YEARLY, born=BORN, tariff=tariff), "2020-01-01") + 1 == approx(
        14.245382, abs=5e-7
    )
    monthly = story(MONTHLY, born=BORN, tariff=tariff)
    assert factor(monthly, "2020-01-01") + 1 / 12 == approx(13.78705, abs=5e-6)


@pytest.mark.parametrize(("frequency", "due"), [(1, 14.245382), (12, 13.78705)])
def test_an_annuity_deferred_by_no_years_is_the_immediate_one(frequency, due):
    policy = story(
        f"2020-01-01 cover amount=1000000 deferral=0 premium_term=0 frequency={frequency}",
        born=BORN,
        tariff=tariff_file("soa:34060", 0.035, product="annuity"),
    )
    assert factor(policy, "2020-01-01") + 1 / frequency == approx(due, abs=5e-6)


def test_2012_iam_with_scale_g2():
    tariff = read_tariff(
        tariff_file("soa:2585", basis='improvement = "soa:2583"\nbase_year = 2012')
    )
    assert round(analyses.commutation_numbers(tariff, age=30, year=2014)[0].qx * 1000, 3) == 0.726


def test_improvement_follows_the_calendar_and_outlasts_its_scale():
    csv_file("scale.csv", "age,rate", [(age, 0.02 if age < 90 else 0.01) for age in range(91)])
    tariff = tariff_file(basis='improvement = "scale.csv"\nbase_year = 2022')
    policy = story(YEARLY, born=BORN, tariff=tariff)
    rates = [makeham(x) * (0.98 if x < 90 else 0.99) ** (1955 + x - 2022) for x in range(65, 130)]
    assert factor(policy, "2020-01-01") == approx(annuity(rates, 0.05), rel=1e-9)
    assert factor(policy, "2030-01-01") == approx(annuity(rates[10:], 0.05), rel=1e-9)


def test_each_sex_has_its_table():
    tariff = tariff_file(f'{{ m = {MAKEHAM}, f = {{ law = "de_moivre", end_age = 86 }} }}', 0)
    assert factor(story(DEPOSIT, born=BORN, tariff=tariff, sex="f"), "2020-01-01") == approx(10)
    assert factor(story(DEPOSIT, born=BORN, tariff=tariff), "2020-01-01") == approx(22.242084)


def test_a_select_life_in_payment_uses_the_years_since_selection():
    policy = story(YEARLY, born=BORN, tariff=tariff_file(select_file()))
    for years in range(5):
        expected = annuity(select_rates(65, 65 + years), 0.05)
        assert factor(policy, f"{2020 + years}-01-01") == approx(expected, rel=1e-9)


def test_a_deferred_layer_is_selected_anew_until_its_pension_starts():
    policy = story(
        DEPOSIT + "2020-06-01 declaration first_payment=2023-01-01",
        born=BORN,
        tariff=tariff_file(select_file()),
    )
    price = {age: annuity(select_rates(age, age), 0.05) for age in (65, 66, 67)}
    assert factor(policy, "2021-01-01") == approx(price[66], rel=1e-9)
    assert factor(policy, "2023-01-01") == approx(annuity(select_rates(67, 68), 0.05), rel=1e-9)
    pension = 1e9 / price[65] * (1 + 1 / price[66]) * (1 + 1 / price[67])
    assert policy.paid("2023-01-01") == money(pension)


def test_a_mortality_factor_reaches_every_derived_value():
    """A tariff with the factor cannot be told from one whose table was multiplied beforehand."""
    csv_file("scaled.csv", "age,qx", [(age, f"{0.75 * makeham(age):.17f}") for age in range(131)])
    terms = 'instalments = "woolhouse3"\nfinal_payment = "pro_rata"\n'
    tariffs = (
        tariff_file(basis=terms + "mortality_factor = 0.75", name="factor"),
        tariff_file("scaled.csv", basis=terms, name="scaled"),
        tariff_file(basis=terms, name="plain"),
    )
    seen = []
    for tariff in tariffs:
        policy = story(
            """
            2020-01-01 deposit amount=100000 refund=yes
            2022-03-01 waiver amount=30000
            2024-06-01 declaration first_payment=2024-09-01 frequency=4
            """,
            born=BORN,
            tariff=tariff,
        )
        read = read_tariff(tariff)
        seen.append(
            (
                policy.at("2030-05-05"),
                policy.payments("2020-01-01", "2030-01-01"),
                [row[:-1] for row in policy.ledger.cashflows(at="2023-01-01")],
                round(analyses.commutation_numbers(read)[65].Mx, 6),
                round(analyses.riem_quantities(read, age=30)[20].omega_r, 9),
                round(analyses.sensitivity(read, 0.03, only=[65])[0].exact, 9),
            )
        )
    assert seen[0] == seen[1]
    assert all(one != other for one, other in zip(seen[0], seen[2], strict=True))


def test_an_age_shift_reads_the_table_at_another_age():
    policy = story(DEPOSIT, born=BORN, tariff=tariff_file(basis="age_shift = -3"))
    assert factor(policy, "2020-01-01") == approx(annuity(makeham_rates(62), 0.05), rel=1e-9)


def test_interest_by_policy_year_counts_from_each_deposit():
    rates = [0.04, 0.03, 0.02, 0.01]
    policy = story(YEARLY, born=BORN, tariff=tariff_file(interest=rates))
    assert factor(policy, "2020-01-01") == approx(annuity(makeham_rates(65), rates), rel=1e-9)
    assert factor(policy, "2022-01-01") == approx(annuity(makeham_rates(67), rates[2:]), rel=1e-9)
    policy.then("""
        2022-01-01 deposit amount=10000 refund=yes layer=late
        2022-01-01 declaration first_payment=2023-01-01
    """)
    paid = [p.amount for p in policy.payments("2023-01-01", "2027-01-01") if p.layer == "late"]
    assert paid == [400, 300, 200, 100, 100]


def test_negative_interest_refunds_no_capital():
    with pytest.raises(EventDoesNotFit, match="negative interest"):
        story(
            "2020-01-01 deposit amount=1 refund=yes", born=BORN, tariff=tariff_file(interest=-0.005)
        )


@pytest.mark.parametrize(
    ("final_payment", "rate", "share"),
    [("none", 13.105, 0), ("pro_rata", 12.555, 0.25), ("full", 12.050, 1)],
)
def test_the_final_payment_changes_the_price_and_what_a_death_pays(final_payment, rate, share):
    """Dizler's rates of §3, at age 65 and 4 %."""
    tariff = tariff_file(
        '{ law = "de_moivre", end_age = 86 }', 0.04, basis=f'final_payment = "{final_payment}"'
    )
    policy = story(YEARLY + "2022-04-01 death", born=BORN, tariff=tariff)
    start = policy.at("2020-01-01")
    assert float(start.pension) / 1e7 == approx(rate, abs=1e-3)
    assert start.deckungskapital == 1_000_000_000
    assert float(policy.paid("2022-04-01")) == approx(float(start.pension) * share, abs=0.01)


@pytest.mark.parametrize(("form", "growth"), [("simple", 1.025), ("compound", 1.05**0.5)])
def test_the_capital_reserve_between_anniversaries(form, growth):
    policy = story(
        "2020-01-01 deposit amount=100000 refund=yes\n2022-07-01 death",
        born=BORN,
        tariff=tariff_file(more=f'[terms]\ncapital_interest = "{form}"'),
    )
    assert policy.at("2021-07-01").capital_reserve == money(100000 * growth)
    assert policy.paid("2022-07-01", "refund") == money(100000 * growth)


def test_a_floor_hides_a_negative_reserve():
    terms = """[terms]
        contribution_rate = 0.1
        pension_rate = 0.1
        last_contribution_age = 64
        first_pension_age = 65
    """
    reserves = [
        story(
            "2020-01-01 salary_increase salary=2000",
            born="1990-01-01",
            salary=1000,
            tariff=tariff_file(product="staff_pension", more=terms + floor),
        ).at("2021-01-01")
        for floor in ("", "floor_reserve = true")
    ]
    assert reserves[0].deckungskapital < 0 == reserves[1].deckungskapital
    assert reserves[1].total_reserve == reserves[1].unearned_premium == 200


def test_new_money_goes_to_a_newer_tariff_once_the_old_one_is_closed():
    policy = story(DEPOSIT, born=BORN, tariff=tariff_file(name="old"))
    policy.ledger.add_tariff(tariff_file(interest=0.01, name="new"))
    policy.ledger.close_tariff("old", "2022-01-01")
    policy.then("2021-12-31 deposit amount=1 refund=yes")
    with pytest.raises(TariffClosed):
        policy.then("2022-01-01 deposit amount=50000 refund=no")
    before = policy.at("2022-01-01").pension
    policy.then("2022-01-01 deposit amount=50000 refund=no tariff=new")
    bought = policy.at("2022-01-01").pension - before
    assert float(bought) == approx(50000 / annuity(makeham_rates(67), 0.01), abs=0.01)
    policy.then("2022-06-01 declaration first_payment=2023-01-01")
    assert policy.ledger.verify().ok


@pytest.mark.parametrize("day", ["2021-01-01", '"2021-01-01"', "2021-01-01T00:00:00"])
def test_a_tariff_file_can_close_itself(day):
    policy = story(DEPOSIT, born=BORN, tariff=tariff_file(more=f"[terms]\nclosed_from = {day}"))
    with pytest.raises(TariffClosed, match="2021-01-01"):
        policy.then("2021-01-01 deposit amount=5 refund=no")


def test_new_money_keeps_the_policys_currency():
    policy = story(DEPOSIT, born=BORN, tariff=tariff_file())
    euros = tariff_file(name="euros")
    euros.write_text('currency = "EUR"\n' + euros.read_text())
    policy.ledger.add_tariff(euros)
    with pytest.raises(CurrencyMismatch):
        policy.then("2021-01-01 deposit amount=5 refund=no tariff=euros")


def test_an_age_below_the_table_is_refused_at_the_event():
    with pytest.raises(AgeOutOfRange, match="the age is 10, and table soa:34060 runs from 15"):
        story(DEPOSIT, born="2010-01-01", tariff=tariff_file("soa:34060"))


def test_the_movement_explains_itself_on_every_basis():
    with Ledger("book.db") as ledger:
        names = [ledger.add_tariff(path).name for path in varied_tariffs()]
        for opened in random_book(random.Random(4), ledger, 32, names):
            for start, end in (("1979-12-31", "2035-02-28"), ("1995-08-31", "1997-03-15")):
                report = ledger.movement(opened.policy, start=start, end=end)
                rest = sum((row.amount for row in report if row.line == "rounding"), Decimal(0))
                assert abs(rest) <= report.facts["rounding_bound_CHF"], opened
        assert ledger.verify().ok


def test_a_ledger_replays_without_its_table_files_and_without_pymort():
    table = f'{{ m = "soa:34060", f = "{select_file()}" }}'
    with Ledger("book.db") as ledger:
        random_book(random.Random(1), ledger, 6, [ledger.add_tariff(tariff_file(table)).name])
        before = [str(row.total_reserve) for row in ledger.value(at="2005-12-31")]
    for name in ("t.toml", "select.csv"):
        Path(name).unlink()
    script = """if True:
        import sys
        sys.modules["pymort"] = None
        from ledger import Ledger, analyses
        assert "only_the_bundled_tables" in analyses.search_tables().facts
        ledger = Ledger("book.db")
        assert ledger.verify().ok and ledger.rebuild() == 6
        print(*(row.total_reserve for row in ledger.value(at="2005-12-31")))
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == before, done.stderr

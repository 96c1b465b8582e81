"""Revaluing the book, and projecting its payments."""

import json
import random
from pathlib import Path

import pytest
from pytest import approx

from engine.refusals import AgeOutOfRange, InvalidTariff, InvalidValue
from ledger import Ledger
from tests.basis.support import (
    BORN,
    MAKEHAM,
    annuity,
    csv_file,
    makeham,
    makeham_rates,
    money,
    select_file,
    select_rates,
    tariff_file,
    varied_tariffs,
)
from tests.products.cover import histories as cover_histories
from tests.products.cover.tariffs import COVERS, random_tariff
from tests.support.command import policy_ledger
from tests.support.histories import random_book
from tests.support.stories import events, story

IN_PAYMENT = """
    2020-01-01 deposit amount=100000 refund=no
    2020-01-01 declaration first_payment=2021-01-01
"""


def basis_file(text):
    Path("other.toml").write_text("[basis]\n" + text)
    return "other.toml"


def test_lower_interest_leaves_a_shortfall_and_records_nothing(ledger, command):
    ledger.add_tariff(tariff_file())
    ledger.record_all(events(f"2020-01-01 open tariff=t birth_date={BORN} sex=m" + IN_PAYMENT))
    seal, pension = ledger.seal(), 100000 / annuity(makeham_rates(65), 0.05)
    (row,) = command("value", "--at=2025-01-01", "--interest-shift", "-1%", "--format=csv").rows
    own, needed = (money(pension * annuity(makeham_rates(70), rate)) for rate in (0.05, 0.04))
    assert (row["total_reserve"], row["revalued_reserve"]) == (str(own), str(needed))
    assert (row["pension"], row["shortfall"]) == (str(money(pension)), str(needed - own))
    assert ledger.seal() == seal


def test_the_other_basis_knows_the_start_age_and_the_year_that_the_tariff_ignores():
    policy = story(
        """
        2015-01-01 deposit amount=100000 refund=no
        2020-03-01 declaration first_payment=2021-01-01
        """,
        born=BORN,
        tariff=tariff_file(),
    )
    csv_file("scale.csv", "age,rate", [(60, 0.01), (61, 0.01)])
    other = basis_file(
        f'table = "{select_file()}"\nimprovement = "scale.csv"\nbase_year = 2000\n'
        "interest = [0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.03, 0.02]"
    )
    (row,) = policy.ledger.revalue(at="2021-01-01", basis=other)
    rates = [q * 0.99 ** (21 + year) for year, q in enumerate(select_rates(65, 66))]
    expected = float(row.pension) * annuity(rates, [0.03, 0.02])
    assert float(row.revalued_reserve) == approx(expected, abs=0.1)


def test_a_basis_file_with_a_table_drops_the_tariffs_factor_and_keeps_its_interest():
    policy = story(IN_PAYMENT, born=BORN, tariff=tariff_file(basis="mortality_factor = 2"))
    (row,) = policy.ledger.revalue(at="2020-01-01", basis=basis_file(f"table = {MAKEHAM}"))
    assert float(row.revalued_reserve / row.pension) == approx(12.54979, abs=2e-5)


def test_the_interest_promised_on_refundable_capital_has_a_cost():
    policy = story(IN_PAYMENT.replace("=no", "=yes"), born=BORN, tariff=tariff_file())
    (row,) = policy.ledger.revalue(at="2020-01-01", interest_shift=-0.02)
    due = 1 + annuity(makeham_rates(65), 0.03)
    assert row.shortfall == row.interest_guarantee == money(100000 * 0.02 * due / 1.03)
    assert policy.ledger.revalue(at="2020-01-01", interest_shift=0.02)[0].shortfall == 0


def test_a_table_need_not_reach_back_to_the_age_at_entry():
    policy = story("1960-01-01 deposit amount=1000 refund=yes", born=BORN)
    other = basis_file('table = "soa:34060"')
    (row,) = policy.ledger.revalue(at="2020-01-01", basis=other)
    life_pension = float(row.pension) - 35
    assert float(row.revalued_deckungskapital) == approx(life_pension * 13.245382 * 1.05, abs=0.1)
    with pytest.raises(AgeOutOfRange, match=r"policy P: the age is 10, .* runs from 15"):
        policy.ledger.revalue(at="1965-01-01", basis=other)


def test_a_wrong_basis_or_shift_is_refused():
    ledger = story(IN_PAYMENT, born=BORN).ledger
    with pytest.raises(InvalidTariff, match=r"other\.toml, field basis\.intrest"):
        ledger.revalue(at="2000-01-01", basis=basis_file("intrest = 0.01"))
    for shift in (-0.5, float("nan")):
        with pytest.raises(InvalidValue, match="half a point"):
            ledger.revalue(at="2020-01-01", interest_shift=shift)


def test_every_product_revalued_on_its_own_basis_keeps_its_reserve():
    with Ledger("book.db") as ledger:
        cover_histories.random_book(random.Random(2), ledger, 39)
        names = [ledger.add_tariff(path).name for path in varied_tariffs()]
        random_book(random.Random(2), ledger, 12, [*names, "open-annuity-1911"])
        for day in ("1990-02-28", "2004-10-31", "2100-01-01"):
            rows = ledger.revalue(at=day)
            reserves = [row.total_reserve for row in ledger.value(at=day)]
            assert [row.revalued_reserve for row in rows] == reserves
        other = basis_file(
            'table = { m = "soa:34060", f = "soa:34059" }\ninterest = 0\ntable_covers = "active"'
        )
        assert ledger.revalue(at="2004-10-31", basis=other).totals[0].shortfall > 0


@pytest.mark.parametrize("product", [*COVERS, "staff_pension"])
def test_a_revalued_cover_keeps_its_premium(product):
    """At another rate, the reserve is the expected payments discounted at that rate."""
    rng = random.Random(product)
    plain = {"instalments": "woolhouse2", "sums_due": "year_end"}
    with Ledger("book.db") as ledger:
        tariff = ledger.add_tariff(random_tariff(rng, product, net=True, **plain))
        history = cover_histories.random_history(rng, "P", tariff, [])
        start = history[0].date
        ledger.record_all(
            event.changed(frequency=1, date=start) if event.kind == "cover" else event
            for event in history[: 1 if product == "staff_pension" else 2]
        )
        flows = ledger.cashflows(at=start)
        (row,) = ledger.revalue(at=start, basis=basis_file("interest = 0.02"))
        discounted = sum(float(flow.net) / 1.02**flow.year for flow in flows)
        assert float(row.revalued_reserve) == approx(discounted, abs=0.02 * len(flows) + 0.02)


def test_expected_pensions_are_the_pension_times_the_chance_of_living():
    policy = story(IN_PAYMENT + "2023-05-05 death", born=BORN, tariff=tariff_file())
    report = policy.ledger.cashflows(at="2021-01-01")
    pension, alive, timed = 100000 / annuity(makeham_rates(65), 0.05), 1.0, 0.0
    for year, row in enumerate(report, 1):
        alive *= 1 - makeham(65 + year)
        assert (row.year, str(row.until)) == (year, f"{2021 + year}-01-01")
        assert row.pensions == row.net == money(pension * alive)
        timed += year * alive / 1.05**year
    assert len(report) > 40
    duration = timed / annuity(makeham_rates(66), 0.05)
    assert report.facts["duration_CHF"] == report.totals[0].duration == approx(duration, abs=1e-6)
    assert list(policy.ledger.cashflows(at="2023-05-05")) == []


@pytest.mark.parametrize("method", ["woolhouse2", "woolhouse3", "udd"])
@pytest.mark.parametrize("final_payment", ["none", "pro_rata", "full"])
def test_without_costs_the_present_value_is_the_reserve_on_an_anniversary(method, final_payment):
    policy = story(
        """
        2020-01-01 deposit amount=1000000 refund=no layer=yearly
        2020-01-01 deposit amount=1000000 refund=yes layer=monthly
        2020-01-01 deposit amount=1000000 refund=no layer=quarterly
        2020-01-01 deposit amount=1000000 refund=yes layer=undeclared
        2020-01-01 declaration first_payment=2026-01-01 layer=yearly
        2020-01-01 declaration first_payment=2024-02-01 frequency=12 layer=monthly
        2020-01-01 declaration first_payment=2020-04-01 frequency=4 layer=quarterly
        """,
        born=BORN,
        tariff=tariff_file(
            interest=[0.04, 0.03, 0.03, 0.02],
            basis=f'instalments = "{method}"\nfinal_payment = "{final_payment}"',
        ),
    )
    for day in ("2020-01-01", "2022-01-01", "2030-01-01", "2040-01-01", "2090-01-01"):
        report = policy.ledger.cashflows(at=day)
        value = sum(row.present_value for row in report)
        assert float(value) == approx(float(policy.at(day).total_reserve), abs=0.005 * 70), day


@pytest.mark.parametrize("product", [*COVERS, "staff_pension"])
def test_without_costs_a_covers_present_value_is_its_reserve(product):
    rng = random.Random(product)
    with Ledger("book.db") as ledger:
        tariff = ledger.add_tariff(random_tariff(rng, product, net=True))
        history = cover_histories.random_history(rng, "P", tariff, [])
        ledger.record_all(history[: 1 if product == "staff_pension" else 2])
        start = history[product != "staff_pension"].date
        for day in (start, start.replace(year=start.year + 4)):
            value = sum(row.present_value for row in ledger.cashflows(at=day))
            reserve = ledger.value(at=day)[0].total_reserve
            assert float(value) == approx(float(reserve), abs=0.005 * 100), day


def test_where_nobody_dies_the_projection_is_what_the_ledger_then_pays():
    csv_file("safe.csv", "age,qx", [(age, 0) for age in range(121)])
    with Ledger("book.db") as ledger:
        name = ledger.add_tariff(tariff_file("safe.csv", [0.05, 0.04, 0.03])).name
        ledger.record_all(
            events(f"""
                2020-05-31 open tariff={name} birth_date={BORN} sex=f
                2020-05-31 deposit amount=50000 refund=yes layer=a
                2020-07-15 deposit amount=70000 refund=no layer=b
                2021-01-05 declaration first_payment=2021-03-30 frequency=4 layer=a
                2021-01-05 gradual_waiver layer=a
                2021-01-06 declaration first_payment=2025-11-01 frequency=12 layer=b
            """)
        )
        ledger.correct("P", 2, {"amount": "60000"}, reason="Misread")
        paid = ledger.payments(start="2021-10-01", end="2061-09-30")
        ledger.record_all(events("2030-01-01 death"))
        for row in ledger.cashflows(at="2021-09-30")[:40]:
            since = row.until.replace(year=row.until.year - 1)
            due = sum(one.amount for one in paid if since < one.date <= row.until)
            assert float(row.pensions) == approx(float(due), abs=0.085), row


def test_every_refundable_franc_is_expected_back_with_its_interest():
    policy = story("2020-01-01 deposit amount=100000 refund=yes", born=BORN, tariff=tariff_file())
    assert float(policy.ledger.cashflows(at="2020-01-01").totals[0].refunds) == approx(
        102500, abs=0.3
    )


def test_between_anniversaries_refunds_follow_the_deaths_of_each_year():
    tariff = tariff_file('{ law = "de_moivre", end_age = 86 }', 0)
    policy = story("2020-01-01 deposit amount=20500 refund=yes", born=BORN, tariff=tariff)
    assert [row.refunds for row in policy.ledger.cashflows(at="2020-07-01")] == [1000] * 20 + [500]


def test_any_book_can_be_projected_on_any_day():
    location = "book.db"
    with Ledger(location) as ledger:
        cover_histories.random_book(random.Random(3), ledger, 13)
        random_book(random.Random(3), ledger, 10)
    for day in ("1970-01-01", "1996-02-29", "2003-08-30", "2120-03-31"):
        done = policy_ledger("--db", location, "analyse", "cashflows", "--at", day, "--format=json")
        assert done.code == 0, done.err
        rows = json.loads(done.out)
        assert bool(rows) == (day > "1980") or day > "2100"
        for row in rows:
            assert min(float(row[name]) for name in ("premiums", "pensions", "refunds")) >= 0
            assert (
                row["duration"] is None or row["year"] - 1.1 < row["duration"] < row["year"] + 0.1
            )

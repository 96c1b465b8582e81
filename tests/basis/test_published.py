"""The figures of the DAV's and the AVÖ's workbooks, and premiums computed apart on their rates."""

import json
from decimal import Decimal
from pathlib import Path

from pytest import approx

from ledger import Ledger
from ledger.analyses import commutation_numbers
from ledger.files.tariffs import read_tariff
from ledger.quotes import quote, tariff_of
from tests.basis.support import tariff_file
from tests.support.stories import events

RATES = Path(__file__).with_name("published_rates.csv")
SELECTION = [0.670538, *[0.876209] * 4]


def column(heading):
    return {"file": str(RATES), "column": heading}


def dav_2004(**more):
    trend = {"improvement": column("trend"), "improvement_form": "exponential", "base_year": 1999}
    return tariff_of("annuity", column("aggregate"), 0.01, **trend, **more)


def test_dav_2004_r_immediate_annuity():
    price = quote(dav_2004(), age=65, year=2026, amount=12000).price
    assert price.single_premium == Decimal("279002.18")


def test_dav_2004_r_is_selected_when_the_pension_starts():
    tariff = dav_2004(pension_table=column("selected"), selection_factors=SELECTION)
    price = quote(tariff, age=35, year=2026, amount=12000, deferral=32, premium_term=0).price
    assert price.single_premium == Decimal("216101.30")


def test_dav_2004_r_blends_its_first_trend_into_the_target():
    trends = {"improvement": column("first trend"), "improvement_target": column("target trend")}
    keys = {"improvement_blend": [5, 10], "base_year": 1999}
    tariff = tariff_of("annuity", column("best estimate"), 0.01, **trends, **keys)
    rows = commutation_numbers(tariff, age=60, year=2005)
    assert (rows[0].qx, rows[20].qx) == approx((0.00549650196, 0.03586442757), abs=5e-12)


def test_avoe_2005_r_damps_its_trend():
    trend = {"improvement": column("austrian trend"), "improvement_form": "exponential"}
    keys = {"improvement_damping": 100, "base_year": 2001}
    tariff = tariff_of("annuity", column("austrian"), 0.04, **trend, **keys)
    first = commutation_numbers(tariff, age=65, year=2000)[0]
    assert first.qx == approx(0.00928971373, abs=5e-12)
    assert first.annuity_due == approx(14.455157, abs=5e-7)


def test_dav_2008_t_for_men_and_unisex():
    def premium(sex, **keys):
        tariff = tariff_of(
            "term", {"m": column("term men"), "f": column("term women")}, 0.01, **keys
        )
        return quote(tariff, age=40, sex=sex, term=25, premium_term=0, amount=100000).price[4]

    assert premium("m") == Decimal("11962.57")
    assert premium("m", unisex=0.65) == premium("f", unisex=0.65) == Decimal("10347.42")


def test_a_stored_tariff_values_a_takeover_without_its_file():
    Path("rates.csv").write_bytes(RATES.read_bytes())
    trend = 'improvement = { file = "rates.csv", column = "D" }\nbase_year = 1999'
    path = tariff_file(
        '{ file = "rates.csv", column = "B" }',
        0.01,
        product="annuity",
        basis=f'{trend}\nimprovement_form = "exponential"',
    )
    assert json.loads(read_tariff(path).definition)["basis"]["table"]["name"] == "rates column B"
    with Ledger("book.db") as ledger:
        ledger.add_tariff(path)
    Path("rates.csv").unlink()
    with Ledger("book.db") as ledger:
        person = "tariff=t birth_date=1961-01-01 sex=m"
        ledger.record_all(
            events(f"2026-01-01 takeover {person} anniversary=2020-01-01 amount=12000")
        )
        assert ledger.value(at="2026-01-01")[0].total_reserve == Decimal("279002.18")
        assert ledger.verify().ok

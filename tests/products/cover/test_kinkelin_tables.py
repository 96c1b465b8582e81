"""Kinkelin's tables I to IV (1932), each figure as the single premium of some cover.

A figure must hold to one unit of its last printed digit; in table IV, within 0.03 %.
"""

import csv
from decimal import Decimal
from functools import cache
from pathlib import Path

import pytest

from ledger.quotes import present_values, quote
from tests.products.cover.closed_forms import annuity
from tests.products.cover.tariffs import tariff

LARGE = 10**8
on_english_17 = cache(tariff)


def rows(number):
    with (Path(__file__).parent / "data" / f"kinkelin-table-{number}.csv").open() as file:
        return list(csv.DictReader(file))


def worth(product, interest, age, **terms):
    price = quote(on_english_17(product, interest), age=age, amount=LARGE, **terms).price
    return float(price.single_premium) / LARGE


def misses(found, printed, units=1):
    return abs(found - float(printed)) > units * 10.0 ** Decimal(printed).as_tuple().exponent


def test_table_1_of_mortality():
    wrong = []
    for row in rows(1):
        age = int(row["age"])
        flowing = present_values(on_english_17("annuity", 0), age=age, continuous=True)
        found = {
            "living": 100_000 * (worth("pure_endowment", 0, 10, term=age - 10) if age > 10 else 1),
            "dying": worth("term", 0, age, term=1),
            "surviving": worth("pure_endowment", 0, age, term=1) if age < 99 else 0,
            "expectation": flowing[0].value,
        }
        wrong += [(age, name) for name in found if misses(found[name], row[name])]
    assert (len(rows(1)), wrong) == (90, [])


@pytest.mark.parametrize("rate", ["3.5", "4"])
def test_table_2_of_interest(rate):
    wrong = []
    for row in rows(2):
        years = int(row["years"])
        discounted = worth("annuity_certain", float(rate) / 100, 10, deferral=years - 1, term=1)
        found = {f"grown_{rate}": 1 / discounted, f"discounted_{rate}": discounted}
        wrong += [(years, name) for name in found if misses(found[name], row[name])]
    assert (len(rows(2)), wrong) == (100, [])


def test_table_3_of_one_life():
    wrong, first = [], 100_000 / 1.035**10
    for row in rows(3):
        age = int(row["age"])
        alive = first * (worth("pure_endowment", 0.035, 10, term=age - 10) if age > 10 else 1)
        found = {"D": alive}
        for rate in ("3.5", "4"):
            found[f"annuity_{rate}"] = worth("annuity", float(rate) / 100, age) if age < 99 else 0
        wrong += [(age, name) for name in found if misses(found[name], row[name])]
        # He adds up his rounded D, so N may be off by a few units.
        if misses(alive * (1 + found["annuity_3.5"]), row["N"], units=3):
            wrong.append((age, "N"))
    assert (len(rows(3)), wrong) == (90, [])


@pytest.mark.parametrize("rate", ["3.5", "4"])
def test_table_4_of_two_lives(rate):
    """The copy at hand has the older ages 45 to 65 beside the wrong rows. They are put back."""
    wrong = []
    for row in rows(4):
        older, younger = int(row["older"]), int(row["younger"])
        found = worth("joint_annuity", float(rate) / 100, older, partner_age=younger)
        assert found == pytest.approx(annuity(older, younger, interest=float(rate) / 100), abs=1e-9)
        if found != pytest.approx(float(row[f"annuity_{rate}"]), rel=0.0003, abs=0.001):
            wrong.append((older, younger, round(found, 4), row[f"annuity_{rate}"]))
    assert (len(rows(4)), wrong) == (94, [])

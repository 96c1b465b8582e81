"""`quote`, and that a policy then costs what was quoted."""

import random
from decimal import Decimal
from pathlib import Path

import pytest

from engine.events import make_event
from ledger import Ledger
from ledger.quotes import quote, tariff_of
from tests.products.cover.checks import cents
from tests.products.cover.closed_forms import annuity
from tests.products.cover.histories import random_wish
from tests.products.cover.tariffs import COVERS, random_tariff
from tests.support.command import policy_ledger

ENGLISH = ("--table", "english-17", "--interest", "0.035")


def quoted(*arguments):
    return policy_ledger("quote", *arguments, "--format", "csv").rows


def test_from_a_table_and_a_rate_without_a_ledger():
    (row,) = quoted("annuity", *ENGLISH, "--age", 50, "--amount", "CHF 3'000.00")
    assert (row["single_premium"], row["yearly_premium"]) == (str(cents(3000 * annuity(50))), "")
    assert list(Path().iterdir()) == []


def test_further_keys_of_a_tariff_are_set_by_name():
    settings = ("--set", "acquisition=0.5", "--set", "paid-to=insured", "--set", "currency=EUR")
    asked = ("--age", 35, "--partner-age", 30, "--single-premium", 2000)
    (row,) = quoted("survivor_pension", *ENGLISH, *settings, *asked)
    assert (row["currency"], row["amount"]) == (
        "EUR",
        str(cents(1000 / (annuity(35) - annuity(35, 30)))),
    )


def test_from_a_tariff_file_or_a_registered_tariff():
    Path("t.toml").write_text(
        'name="t"\nproduct="term"\n[basis]\ntable="english-17"\ninterest=0.035'
    )
    asked = ("--age", 30, "--term", 5, "--amount", 20_000, "--by-year")
    years = quoted("t.toml", *asked)
    assert [row["premium"] for row in years] == ["168.86"] * 5
    assert policy_ledger("tariff", "add", "t.toml").code == 0
    assert quoted("t", *asked) == years


def test_an_open_term_annuity_gives_the_papers_pension():
    (row,) = quoted("open-annuity-1911", "--age", 30, "--deferral", 25, "--single-premium", 6000)
    assert row["pension"] == "1205.22"


def test_schaertlins_values_by_condition():
    Path("i.csv").write_text("age,rate\n" + "".join(f"{age},0.01\n" for age in range(20, 65)))
    asked = ("--values", *ENGLISH, "--set", "incidence=i.csv", "--age", 40, "--partner-age", 35)
    active = {row["name"]: float(row["value"]) for row in quoted(*asked)}
    disabled = {row["name"]: float(row["value"]) for row in quoted(*asked, "--disabled")}
    assert 0 < active["widow_pension_after_disabled_death"] < active["widow_pension"]
    # Without a table of their own the disabled die like everybody.
    assert disabled["joint_annuity"] == pytest.approx(annuity(40, 35))


def test_a_law_of_mortality_as_the_table():
    law = tariff_of("annuity", {"law": "de_moivre", "end_age": 86}, 0)
    assert quote(law, age=76, amount=100).price.single_premium == 450


def test_a_policy_costs_and_holds_what_was_quoted():
    rng = random.Random(1)
    with Ledger("book.db") as ledger:
        for product in COVERS:
            own = ledger.add_tariff(random_tariff(rng, product))
            wish = random_wish(rng, own.product) | {"amount": Decimal("12345.67")}
            partner = {"partner_age": 37} if own.product.two_lives else {}
            offer = quote(own, age=40, year=1990, **wish, **partner)
            common = {"policy": product, "date": "1990-06-01"}
            people = {"birth_date": "1950-01-01", "sex": "m", "tariff": own.name}
            people |= {"partner_birth_date": "1953-01-01", "partner_sex": "f"}
            ledger.record_all(
                [make_event("open", common | people), make_event("cover", common | wish)]
            )
            first = ledger.payments(product, start="1990-06-01", end="1990-06-01")[0]
            assert first.amount == (offer.price.yearly_premium or offer.price.single_premium)
            assert (
                ledger.value(product, at="1993-06-01")[0].deckungskapital
                == offer.by_year[3].reserve
            )


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("whole_life", "--amount", 1), "field table"),
        (("nothing", "--amount", 1), "unknown_tariff"),
        (("nothing", *ENGLISH, "--amount", 1), "field product"),
        (("whole_life", *ENGLISH), "field amount"),
        (("whole_life", *ENGLISH, "--amount", 1, "--premium", 1), "invalid_value"),
        (("whole_life", *ENGLISH, "--amount", "EUR 1"), "currency_mismatch"),
        (("whole_life", *ENGLISH, "--amount", 1, "--partner-age", 30), "on one life"),
        (("whole_life", *ENGLISH, "--amount", 1, "--set", "colour=red"), "terms.colour"),
        (("whole_life", *ENGLISH, "--amount", 1, "--set", "incidence=3"), "field incidence"),
        (("whole_life", *ENGLISH, "--amount", 1, "--disabled"), "with --values"),
        (("whole_life", *ENGLISH, "--premium", 10**10), "limit_exceeded"),
        (("whole_life", "--table", "english-17", "--interest", "3.5", "--amount", 1), "interest"),
        (("annuity", *ENGLISH, "--premium", 1), "no yearly premium"),
        (("joint_annuity", *ENGLISH, "--amount", 1), "field partner_age"),
        (("joint_annuity", *ENGLISH, "--amount", 1, "--partner-age", 5), "age_out_of_range"),
        (("disability_pension", *ENGLISH, "--amount", 1), "basis.incidence"),
        (("staff-pension-1932", "--amount", 1, "--term", 5), "field term"),
        (("open-annuity-1911", "--amount", 1, "--deferral", 70), "field deferral"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(arguments, said):
    outcome = policy_ledger("quote", *arguments, "--age", 30)
    assert (outcome.code, outcome.out) == (1, "")
    assert said in outcome.err

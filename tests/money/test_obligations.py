"""A name stays while anything is held, is still to fall due, or waits for a pay-run."""

from datetime import date, timedelta

import pytest

from ledger.refusals import PolicyNotEnded
from tests.products.cover.tariffs import tariff
from tests.support.stories import story

TODAY = date.today()
START, DIED = TODAY - timedelta(500), TODAY - timedelta(10)
HOLDER = {"born": str(TODAY - timedelta(15000)), "name": "Quirinus"}
PARTNER = {"partner_birth_date": HOLDER["born"], "partner_sex": "f"}


def dead(product="term", cover="term=20", people=None, **terms):
    text = f"{START} cover amount=100000 {cover}\n{DIED} death"
    return story(text, tariff=tariff(product, **terms), **HOLDER, **people or {})


def assert_kept(told, why=None):
    with pytest.raises(PolicyNotEnded, match=why):
        told.ledger.erase("P")
    assert told.ledger.policy("P").opening.name == "Quirinus"


def test_a_sum_due_at_the_end_of_the_year():
    assert_kept(dead(), "a benefit of CHF 100,000.00 falls due on")


def test_a_pay_run_ahead_of_the_due_date_is_not_enough():
    told = dead()
    told.ledger.pay_run(TODAY + timedelta(300))
    assert_kept(told, "falls due on")


@pytest.mark.parametrize("product", ["survivor_pension", "survivor_capital"])
def test_a_survivor(product):
    assert_kept(dead(product, "", PARTNER))


def test_the_heirs_of_an_annuity_certain():
    assert_kept(dead("annuity_certain", "term=5 deferral=10"))


def test_a_payment_that_no_pay_run_has_listed():
    told = dead(sums_due="at_once")
    told.ledger.pay_run(DIED - timedelta(1))
    assert_kept(told, f"the benefit of {DIED}, CHF 100,000.00, is in no pay-run")
    told.ledger.pay_run(TODAY)
    assert told.ledger.erase("P") == 1


def test_a_claim_on_what_was_run_ahead():
    told = story(f"{START} cover amount=1000", tariff=tariff("annuity"), **HOLDER)
    told.ledger.pay_run(TODAY + timedelta(300))
    assert_kept(told.then(f"{DIED} death"), "the claim on the pension")


def test_without_pay_runs_what_has_fallen_due_counts_as_paid():
    assert dead(sums_due="at_once").ledger.erase("P") == 1

"""Mending a mistake without erasing it."""

from datetime import date
from decimal import Decimal

import pytest

from engine.refusals import (
    AlreadyOpen,
    CurrencyMismatch,
    InvalidValue,
    LaterEventImpossible,
    NotReversible,
    UnknownEvent,
)
from ledger.refusals import PeriodClosed
from tests.support.stories import event, events, story

WHY = {"reason": "A slip"}


def test_a_reversal_cancels_by_a_new_event(pensioner):
    before = pensioner.value(at="1950-01-01")
    pensioner.record(event("1945-06-15 withdrawal amount=3000"))
    pensioner.reverse("P", 4, reason="Meant for another policy")
    assert pensioner.value(at="1950-01-01") == before
    wrong, reversal = pensioner.history("P")[3:]
    assert (wrong.event, wrong.reversed_by) == ("withdrawal", 5)
    assert (reversal.details, reversal.reason) == ("cancels=4", "Meant for another policy")
    assert pensioner.verify().ok


def test_a_wrong_birth_date_is_corrected_in_one_step(pensioner):
    position = pensioner.seal().position
    pensioner.correct("P", 1, {"birth_date": "1876-01-20"}, **WHY)
    right = story(
        """
        1911-04-15 deposit amount=6000 refund=yes
        1936-06-01 declaration first_payment=1937-04-15
        """,
        born="1876-01-20",
    )
    assert pensioner.value(at="1950-01-01")[0] == right.at("1950-01-01")
    assert pensioner.policy("P").opening.name == "Quirinus"
    assert pensioner.seal(position + 1).position == position  # never seen half done


def test_a_death_recorded_in_error_is_reversed_and_the_pension_runs_on(pensioner):
    pensioner.record(event("1940-01-01 death"))
    pensioner.correct("P", 4, {"date": "1941-01-01"}, **WHY)
    assert pensioner.value(at="1940-06-01")[0].status == "in_payment"
    pensioner.reverse("P", 6, **WHY)
    assert pensioner.payments(start="1950-04-15", end="1950-04-15")[0].amount == Decimal("875.56")


def test_a_correction_keeps_its_original_s_place_in_the_day():
    policy = story("""
        1911-04-15 deposit amount=6000 refund=yes
        1920-04-15 withdrawal amount=1000
        1920-04-15 waiver amount=all
    """)
    policy.ledger.correct("P", 3, {"amount": 2000}, **WHY)  # after the waiver, it would overdraw
    policy.ledger.correct("P", 6, {"amount": 2500}, **WHY)
    assert policy.paid("1920-04-15", "withdrawal") == 2500


@pytest.mark.parametrize(
    "change",
    [
        lambda ledger: ledger.reverse("P", 1, **WHY),
        lambda ledger: ledger.reverse("P", 2, **WHY),
        lambda ledger: ledger.correct("P", 2, {"amount": 4999}, **WHY),
        lambda ledger: ledger.correct("P", 1, {"date": "1912-01-01"}, **WHY),
        lambda ledger: ledger.record(event("1920-01-01 waiver amount=1001")),
        lambda ledger: ledger.record(event("1940-01-01 death")),
    ],
)
def test_nothing_may_make_a_later_event_impossible(pensioner, change):
    pensioner.record(event("1945-06-15 withdrawal amount=5000"))
    seal = pensioner.seal()
    with pytest.raises(LaterEventImpossible, match=r"event \d \(\w+ on 19\d\d-\d\d-\d\d\)"):
        change(pensioner)
    assert pensioner.seal() == seal


def test_a_later_event_never_slips_to_another_layer_of_the_same_name():
    policy = story("""
        1911-04-15 deposit amount=100 refund=yes
        1911-04-15 deposit amount=200 refund=yes
        1920-01-01 waiver amount=all layer=1911-04-15
    """)
    with pytest.raises(LaterEventImpossible, match="event 4"):
        policy.ledger.reverse("P", 2, **WHY)
    policy.ledger.correct("P", 2, {"amount": 150}, **WHY)
    assert policy.at("1920-01-01").capital == 200


@pytest.mark.parametrize("day", ["1900-01-01", "1911-04-15", "1920-01-01"])
def test_a_policy_is_opened_once(pensioner, day):
    with pytest.raises(AlreadyOpen, match="1911-04-15"):
        pensioner.record(event(f"{day} open tariff=open-annuity-1911 birth_date=1881-01-20 sex=m"))


def test_a_policy_opened_in_error_leaves_the_book_and_can_be_opened_anew():
    ledger = story("", date="1911-04-15").ledger
    ledger.reverse("P", 1, **WHY)
    assert ledger.value(at="1950-01-01") == ledger.explain("P", at="1950-01-01") == []
    ledger.record(event("1912-01-01 open tariff=open-annuity-1911 birth_date=1881-01-20 sex=f"))
    assert len(ledger.value(at="1950-01-01")) == 1
    assert ledger.verify().ok


def test_what_cannot_be_reversed(pensioner):
    pensioner.reverse("P", 3, **WHY)
    for number, refusal in ((3, NotReversible), (4, NotReversible), (5, UnknownEvent)):
        with pytest.raises(refusal):
            pensioner.reverse("P", number, **WHY)
    with pytest.raises(NotReversible):
        pensioner.correct("P", 3, {"frequency": 4}, **WHY)
    with pytest.raises(InvalidValue, match="reason"):
        pensioner.reverse("P", 2, reason=" ")


def test_a_dry_run_shows_the_figures_and_the_past_payments_that_would_change(pensioner):
    seal = pensioner.seal()
    trial = pensioner.record(event("1945-06-15 withdrawal amount=3000"), dry_run=True)
    assert (trial.before().pension, trial.after().pension) == (Decimal("875.56"), Decimal("770.56"))
    assert [tuple(row)[2:] for row in trial.payment_changes(date(1946, 12, 31))] == [
        ("withdrawal", "out", 0, Decimal("3017.50"), Decimal("3017.50")),
        ("pension", "out", Decimal("875.56"), Decimal("770.56"), -105),
    ]
    assert pensioner.seal() == seal


def test_a_closed_period_needs_the_flag_and_a_reason(pensioner):
    pensioner.close("1945-12-31")
    late = event("1945-12-31 withdrawal amount=3000")
    for attempt in (
        lambda: pensioner.record(late),
        lambda: pensioner.record(late, restate=True),
        lambda: pensioner.record_all([late], reason="Late"),
        lambda: pensioner.reverse("P", 3, **WHY),
        lambda: pensioner.correct(
            "P", 3, {"date": "1946-01-01", "first_payment": "1947-01-01"}, **WHY
        ),
        lambda: pensioner.close("1945-12-31"),
    ):
        with pytest.raises(PeriodClosed):
            attempt()
    pensioner.record_all([late, *events("1946-01-01 waiver amount=1")], restate=True, reason="Late")
    assert [line.reason for line in pensioner.history("P")[3:]] == ["Late", None]


def test_a_stated_currency_must_be_the_policy_s(book):
    book.record(event("1911-04-15 open tariff=open-annuity-1911 birth_date=1881-01-20 sex=m"))
    deposit = event("1911-04-15 deposit amount=1000 refund=yes")
    with pytest.raises(CurrencyMismatch):
        book.record(deposit, currency="EUR")
    book.record(deposit, currency="CHF")
    with pytest.raises(CurrencyMismatch):
        book.correct("P", 2, {"amount": 900}, reason="A slip", currency="EUR")
    assert book.policy("P").version == 2

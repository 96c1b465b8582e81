"""The spellings of a file work in the command's options."""

from datetime import date
from decimal import Decimal

import pytest

from ledger import Ledger, Refusal
from ledger.files.reading.options import unit_factor


@pytest.fixture
def opened(run):
    fields = ("--tariff", "open-annuity-1911", "--birth-date", "20.1.1961", "--sex", "weiblich")
    assert run("record", "Eröffnung", "007", "--date", "15. April 2001", *fields).code == 0
    return run


def deposit(run, amount="100", day="15.04.2001"):
    return run("record", "Einlage", "007", "--date", day, "--amount", amount, "--refund", "ja")


def test_dates_amounts_words_and_events_are_read_as_in_a_file(opened):
    for amount in ("CHF 16'000.50", "16.000,50", "Fr. 3'000.–"):
        assert deposit(opened, amount).code == 0
    assert opened("record", "retrait", "007", "--date", "13/04/2002", "--amount", "tout").code == 0

    with Ledger("ledger.db") as ledger:
        opening, *deposits, withdrawal = ledger.policy("007").events
    assert (opening.birth_date, opening.sex) == (date(1961, 1, 20), "f")
    assert [(event.amount, event.refund) for event in deposits] == [
        (Decimal(amount), True) for amount in ("16000.50", "16000.50", "3000")
    ]
    assert (withdrawal.date, withdrawal.amount) == (date(2002, 4, 13), "all")
    assert opened("value", "--at", "31.12.2001").out == opened("value", "--at", "2001-12-31").out


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"amount": "1.234"}, "may be 1.234 or 1234; write it in the form 1234.00"),
        ({"day": "03/04/2002"}, "write it in the form 2001-04-15 [ambiguous_input]"),
        ({"day": "15.04.02"}, "leaves the century open"),
        ({"amount": "EUR 100"}, "[currency_mismatch]"),
    ],
)
def test_a_doubtful_value_is_refused(opened, typed, message):
    outcome = deposit(opened, **typed)
    assert (outcome.code, message in outcome.err) == (1, True), outcome.err


@pytest.mark.parametrize("unit", ["monthly,13", "12,5", "monthly,quarterly", "cents,thousands"])
def test_two_words_of_a_unit_are_a_scale_and_a_period(unit):
    assert unit_factor("thousands,13") == unit_factor("13, Thousands") == 13_000
    with pytest.raises(Refusal, match=f"'{unit}' is no unit"):
        unit_factor(unit)

"""Pay-runs: nothing twice, and late events netted."""

import random
from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from ledger import Ledger
from ledger.money import run_rows
from tests.support.database import contents
from tests.support.histories import meddle, random_book, random_day, try_to
from tests.support.paying import OFFICE
from tests.support.stories import event, story


def brief(report):
    return [(str(r.date), r.kind, r.direction, str(r.amount), r.cause) for r in report]


def test_a_pay_run_pays_nothing_twice(pensioner):
    assert pensioner.pay_run("1937-12-31", dry_run=True) == (
        first := pensioner.pay_run("1937-12-31")
    )
    assert brief(first) == [
        ("1911-04-15", "deposit", "in", "6000.00", "due"),
        ("1937-04-15", "pension", "out", "875.56", "due"),
    ]
    assert pensioner.pay_run("1937-12-31") == pensioner.pay_run("1920-01-01") == []
    assert brief(pensioner.pay_run("1938-04-15")) == [
        ("1938-04-15", "pension", "out", "875.56", "due")
    ]
    assert pensioner.past_pay_run(1) == first
    assert [run.lines for run in pensioner.pay_runs()] == [2, 0, 0, 1]


def test_a_death_reported_three_months_late_yields_a_claim():
    policy = story("""
        1911-04-15 deposit amount=6000 refund=yes
        1936-06-01 declaration first_payment=1936-07-01 frequency=12
    """)
    policy.ledger.pay_run("1946-11-20")
    assert brief(policy.then("1946-08-20 death").ledger.pay_run("1946-11-20")) == [
        ("1946-08-20", "refund", "out", "6011.08", "arrears"),
        *((f"1946-{month:02}-01", "pension", "in", "70.99", "claim") for month in (9, 10, 11)),
    ]


def test_a_back_dated_waiver_yields_arrears(pensioner):
    pensioner.pay_run("1946-12-31")
    pensioner.record(event("1945-06-15 waiver amount=3000"))
    assert brief(pensioner.pay_run("1947-12-31")) == [
        ("1946-04-15", "pension", "out", "195.23", "arrears"),
        ("1947-04-15", "pension", "out", "1070.79", "due"),
    ]


def signed(rows):
    sums = Counter()
    for row in rows:
        sums[row.policy, row.date, row.kind] += row.amount * (1 if row.direction == "in" else -1)
    return {key: amount for key, amount in sums.items() if amount}


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_the_pay_runs_add_up_to_what_was_finally_due(database_kind, new_location, seed):
    rng, paid = random.Random(seed), []
    with Ledger(new_location(database_kind)) as ledger:
        openings = random_book(rng, ledger, 4)
        for _ in range(8):
            paid += ledger.pay_run(random_day(rng, 1980, 2014))
            try_to(ledger.close, random_day(rng, 1980, 1990))
            for _ in range(3):
                meddle(rng, ledger, openings)
        paid += ledger.pay_run("2015-12-31")
        assert signed(paid) == signed(ledger.payments(start="1900-01-01", end="2015-12-31"))
        assert ledger.verify().ok


def test_a_slip_in_a_pay_runs_year_cannot_silence_the_later_runs(pensioner, command):
    assert "more than a year ahead" in command("pay-run", "--to", "2262-11-30").err
    assert not pensioner.pay_runs()
    pensioner.pay_run("1941-12-31")
    assert "An earlier run went up to 1941-12-31" in command("pay-run", "--to", "1940-12-31").err


@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_what_is_looked_up_is_stored_as_a_replay_would_store_it(new_location, monkeypatch, seed):
    def stored():
        rng, location = random.Random(seed), new_location("sqlite")
        with Ledger(location) as ledger:
            openings = random_book(rng, ledger, 5)
            ledger.people.set_office(OFFICE)
            for year in range(1994, 2012):
                ledger.pay_run(f"{year}-06-30", settled=rng.random() < 0.2)
                if rng.random() < 0.3:
                    meddle(rng, ledger, openings)
                if rng.random() < 0.3:
                    try_to(ledger.money.confirm, reason="Checked")
            assert ledger.verify().ok
        return contents(location)["details"]

    with monkeypatch.context() as patch:
        patch.setattr(run_rows, "_looked_up", lambda *given: ({}, given[3]))
        replayed = stored()
    assert stored() == replayed

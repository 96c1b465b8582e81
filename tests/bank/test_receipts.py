"""Money that comes in, suspense, and what a clerk decides."""

import pytest

from ledger import Refusal
from tests.bank.story import on_one_database
from tests.support.bank import entry
from tests.support.database import contents
from tests.support.paying import ordered, person
from tests.support.stories import events

WHY = {"reason": "She rang"}
DORA = "Dora", "open"


def owed(story):
    return [(str(item.date), item.amount) for item in story.ledger.money.open_items()]


def test_receipts_match_in_part_in_excess_and_ahead_of_the_pay_run(billed):
    premium = billed.premium
    billed.book(billed.credit(100))
    assert owed(billed) == [("2026-01-01", premium - 100), ("2026-02-01", premium)]
    billed.book(billed.credit(3 * premium - 50, reference=billed.references.rf_reference))
    assert (owed(billed), billed.suspense) == ([], {"2-1": premium + 50})
    billed.ledger.pay_run("2026-03-31")
    assert (owed(billed), billed.suspense) == ([], {"2-1": 50})
    billed.bank.book_as("refund", "2-1", **WHY)
    assert (ordered(billed.ledger, "2026-02-25"), billed.suspense) == ({"Dora Müller": "50.00"}, {})
    billed.check()


@on_one_database
def test_a_reference_counts_in_the_text_but_not_if_it_is_another_systems(billed):
    ours = billed.references.qr_reference
    spaced = " ".join(ours[n : n + 5] for n in range(0, 27, 5))
    others = [f"{0:016}{ours[16:]}", f"{ours[:9]}{(int(ours[9]) + 1) % 10}{ours[10:]}"]
    billed.book(
        billed.credit(billed.premium, text=f"Premium {spaced}"),
        *(billed.credit(billed.premium, reference=other) for other in others),
    )
    assert (billed.open, list(billed.suspense)) == ({DORA: -billed.premium}, ["1-2", "1-3"])


def test_a_guess_is_only_offered_and_a_match_can_be_undone(billed, command):
    premium = billed.premium
    billed.book(billed.credit(premium, name="MUELLER DORA"))
    assert billed.bank.suspense()[0].offer == "policy D-1 (name and amount)"
    before = billed.ledger.seal().position
    match = "bank", "match", "1-1", "--policy", "D-1", "--due", "2026-02-01"
    assert command(*match).code == 2
    assert command(*match, "--reason", "She rang", "--dry-run").code == 0
    assert billed.open == {DORA: -2 * premium}
    assert f"position {before + 1}" in command(*match, "--reason", "She rang").err
    assert (owed(billed), billed.suspense) == ([("2026-01-01", premium)], {})
    assert [row.amount for row in billed.bank.suspense(at="2026-02-19")] == [premium]
    assert "not_matchable" in command(*match, "--reason", "Twice").err
    assert [row.matched for row in billed.bank.transactions()] == ["clerk"]
    assert [row.suspense for row in billed.bank.transactions(known_at=before)] == [premium]
    assert command("bank", "undo", before + 1, "--reason", "No").code == 0
    assert "not_undoable" in command("bank", "undo", before + 1, "--reason", "No").err
    assert (billed.open, billed.suspense) == ({DORA: -2 * premium}, {"1-1": premium})
    assert [row.matched for row in billed.bank.transactions()] == [None]
    billed.check()


@on_one_database
def test_what_is_unmatched_is_left_to_the_clerk(billed):
    billed.book(billed.credit(billed.premium))
    with pytest.raises(Refusal, match="what the bank said"):
        billed.bank.undo(
            next(e.position for e in billed.ledger.journal() if e.event == "statement"), **WHY
        )
    unmatched = billed.bank.unmatch("1-1", **WHY)
    billed.ledger.pay_run("2026-03-31")
    assert (billed.open, billed.suspense) == ({DORA: -3 * billed.premium}, {"1-1": billed.premium})
    billed.bank.undo(unmatched.position, **WHY)
    assert (billed.open, billed.suspense) == ({DORA: -2 * billed.premium}, {})
    billed.check()


@on_one_database
def test_a_reversal_takes_back_the_receipt_and_its_excess(billed):
    amount = 2 * billed.premium + 30
    back = {"direction": "debit", "reversal": True, "day": "2026-02-19"}
    billed.book(billed.credit(amount), billed.credit(55, name="Nobody"))
    billed.book(billed.credit(amount, **back), billed.credit(55, name="Nobody", **back))
    assert (billed.open, billed.suspense) == ({DORA: -2 * billed.premium}, {})
    billed.check()
    billed.bank.unmatch("2-1", **WHY)
    assert (billed.open, billed.suspense) == ({}, {"1-1": 30, "2-1": -amount})
    billed.check()


@on_one_database
@pytest.mark.parametrize("said", [{}, {"name": "D. Müller"}], ids=["reference", "none"])
def test_a_receipt_by_hand_is_not_doubled_by_its_statement(billed, said):
    premium = billed.premium
    entered = billed.bank.receipt("D-1", premium, "2026-02-17", **WHY)
    with pytest.raises(Refusal, match="received_already"):
        billed.bank.receipt("D-1", premium, "2026-02-17", **WHY)
    assert billed.book(billed.credit(premium, **said)) == ["doubtful_repeat"] * bool(said)
    assert (billed.open, billed.suspense) == ({DORA: -premium}, {})
    with pytest.raises(Refusal, match="1-1 is matched to hand-1"):
        billed.bank.undo(entered.position, **WHY)
    billed.book(billed.credit(premium, "2026-02-19"))
    assert billed.open == {}
    billed.check()


@on_one_database
def test_a_receipt_by_hand_after_its_statement_is_refused_and_one_too_many_undone(billed):
    billed.book(billed.credit(billed.premium))
    with pytest.raises(Refusal, match="1-1 of 2026-02-18 may be this money"):
        billed.bank.receipt("D-1", billed.premium, "2026-02-17", **WHY)
    entered = billed.bank.receipt("D-1", billed.premium + 5, "2026-02-17", **WHY)
    assert (billed.open, billed.suspense) == ({}, {"hand-1": 5})
    billed.bank.undo(entered.position, **WHY)
    assert (billed.open, billed.suspense) == ({DORA: -billed.premium}, {})
    billed.check()


@on_one_database
def test_a_late_line_is_offered_its_receipt_by_hand(billed):
    billed.bank.receipt("D-1", billed.premium, "2026-02-02", **WHY)
    billed.book(billed.credit(billed.premium, name="Treuhand AG"))
    assert billed.bank.offers()[0][:3] == ("1-1", "transaction", "hand-1")
    billed.bank.match("1-1", transaction="hand-1", **WHY)
    assert (billed.open, billed.suspense) == ({DORA: -billed.premium}, {})
    billed.check()


@on_one_database
def test_a_deposit_is_matched_and_not_written_off_with_the_rest(office):
    story = """2026-02-02 open tariff=open-annuity-1911 birth_date=1986-01-01 sex=f
        2026-02-02 deposit amount=6000 refund=no"""
    office.ledger.record_all(events(story, "E"))
    person(office.ledger, "Emil", E="insured")
    office.book(office.credit(6000, reference=office.bank.references("E")[0].qr_reference))
    office.ledger.record_all(events("2026-02-10 deposit amount=500 refund=no", "E"))
    office.ledger.pay_run("2026-02-28")
    assert (owed(office), office.suspense) == ([("2026-02-10", 500)], {})
    with pytest.raises(Refusal, match="nothing_open"):
        office.bank.write_off("E", **WHY)
    office.check()


def test_write_offs_charges_and_interest(billed, command):
    billed.book(entry("5.00", "debit"), entry("5.00", "debit"), entry("1.25"))
    assert command("bank", "match", "1-1", "1-2", "--as", "charges", "--reason", "Fees").code == 0
    billed.bank.book_as("interest", "1-3", **WHY)
    assert [row.matched for row in billed.bank.transactions()] == ["charges"] * 2 + ["interest"]
    assert command("write-off", "D-1", "--amount", "0.05", "--reason", "Rounding").code == 0
    whole = billed.bank.write_off("D-1", end="2026-01-31", **WHY)
    assert (owed(billed), billed.suspense) == ([("2026-02-01", billed.premium)], {})
    billed.bank.undo(whole.position, **WHY)
    assert 100 * billed.open[DORA] == -200 * billed.premium + 5
    billed.bank.unmatch("1-2", **WHY)
    assert billed.suspense == {"1-2": -5}
    billed.check()


@on_one_database
def test_a_decision_that_does_not_fit_records_nothing(billed, location):
    billed.book(billed.credit(70, name="Nobody"), entry("5.00", "debit"))
    bank, before = billed.bank, contents(location)
    for name, decide in [
        ("unknown_transaction", lambda: bank.match("9-9", policy="D-1", **WHY)),
        ("unknown_policy", lambda: bank.match("1-1", policy="X", **WHY)),
        ("unknown_payment", lambda: bank.match("1-1", payments=["X-1"], **WHY)),
        ("unknown_order", lambda: bank.match("1-2", order=1, **WHY)),
        ("missing_field", lambda: bank.match("1-1", **WHY)),
        ("missing_field", lambda: bank.match("1-1", policy="D-1", reason=" ")),
        ("not_matchable", lambda: bank.match("1-1", policy="D-1", amount=71, **WHY)),
        ("not_matchable", lambda: bank.match("1-1", transaction="1-2", **WHY)),
        ("not_matchable", lambda: bank.match("1-1", transaction="1-1", **WHY)),
        ("not_matchable", lambda: bank.book_as("refund", "1-2", policy="D-1", **WHY)),
        ("not_matchable", lambda: bank.unmatch("1-1", **WHY)),
        ("nothing_open", lambda: bank.match("1-2", policy="D-1", **WHY)),
        ("nothing_open", lambda: bank.write_off("D-1", amount=100_000, **WHY)),
        ("nothing_open", lambda: bank.write_off("D-1", direction="out", **WHY)),
        ("invalid_date", lambda: bank.receipt("D-1", 1, "2026-02-21", **WHY)),
        ("not_undoable", lambda: bank.undo(1, **WHY)),
    ]:
        with pytest.raises(Refusal) as refused:
            decide()
        assert refused.value.name == name
    assert contents(location) == before

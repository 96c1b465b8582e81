"""Money is booked once, what is amiss is told, and a bad file leaves no trace."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ledger import Ledger, Refusal
from ledger.bank.erasure import erase_transactions
from ledger.bank.sheet import Sheet
from tests.bank.story import LATER, on_one_database
from tests.support.bank import (
    camt053,
    camt054,
    debits,
    detail,
    entry,
    iban,
    pain002,
    returns,
    zipped,
)
from tests.support.database import contents
from tests.support.paying import account


def test_the_same_statement_under_another_name_is_booked_once(billed, command):
    twice = [billed.credit(billed.premium)] * 2
    Path("a.xml").write_bytes(camt053(twice))
    Path("b.zip").write_bytes(zipped({"b.xml": camt053(twice, message_id="other")}))
    assert "Matched: 2. In suspense: 0." in command("bank", "import", "a.xml").err
    seal = billed.ledger.seal()
    assert "Nothing is new" in command("bank", "import", "b.zip").err
    assert (billed.ledger.seal(), billed.open) == (seal, {})
    assert billed.bank.import_file(camt053(twice, id="again", version="04")).repeated == 2
    billed.check(2 * billed.premium)


def test_clerks_who_import_at_once_book_once(sent, location):
    file = sent.statement(debits(sent.order))

    def run(_):
        with Ledger(location, user="clerk") as own:
            return own.bank.import_file(file).is_new

    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(run, range(3))) == [False, False, True]
    sent.check()


@on_one_database
@pytest.mark.parametrize("step", [1, -1], ids=["statement first", "notification first"])
@pytest.mark.parametrize("singly", [True, False], ids=["singly", "collected"])
def test_a_sum_and_its_details_are_the_same_money(billed, step, singly):
    one, other = billed.credit(billed.premium), billed.credit(40, name="Nobody")
    total, day = str(billed.premium + 40), one["date"]
    collected = entry(total, "credit", day, [*one["details"], *other["details"]])
    files = [
        billed.statement([entry(total, "credit", day)]),
        camt054([one, other] if singly else [collected]),
    ]
    for file in files[::step] * 2:
        billed.take(file)
    assert billed.open == {("Dora", "open"): -billed.premium}
    assert [(row.name, row.amount) for row in billed.bank.suspense()] == [("Nobody", 40)]
    billed.check()


@on_one_database
def test_details_wait_until_a_sum_that_was_matched_by_hand_is_unmatched(billed):
    details = camt054([billed.credit(billed.premium)])
    billed.book(entry(str(billed.premium), "credit", "2026-02-18"))
    billed.bank.book_as("other", "1-1", reason="Unknown")
    assert billed.take(details) == ["doubtful_repeat"]
    billed.bank.unmatch("1-1", reason="Now known")
    billed.take(details)
    assert (billed.open, billed.suspense) == ({("Dora", "open"): -billed.premium}, {})
    billed.check()


@on_one_database
def test_a_missing_statement_and_a_gap_are_told(office):
    days = [office.statement([entry("10.00", date=f"2026-02-1{n}")]) for n in range(3)]
    assert (office.take(days[0]), office.take(days[2])) == ([], ["missing_statement"] * 2)
    assert "statement 2 is missing" in office.bank.statements()[1].note
    assert office.take(days[1]) == []
    assert [line.note for line in office.bank.statements()] == [None] * 3
    short = camt053([entry("1.00", date=LATER)], opening="30.00", closing="33.00", sequence=4)
    assert (office.take(short), office.bank.statements()[3].gap) == (["statement_gap"], 2)


@on_one_database
def test_what_is_not_ours_is_left_out(office):
    foreign = camt053([entry("10.00")], account=iban(5))
    for file in (foreign, pain002("OTHER", status="RJCT")):
        with pytest.raises(Refusal, match="foreign_file"):
            office.take(file)
    both = zipped({"a.xml": foreign, "b.xml": office.statement([entry("7.00")])})
    assert (office.take(both), office.suspense) == (["foreign_account"], {"1-1": 7})
    nameless = camt053([entry("8.00", date=LATER)], account="", opening="7.00", sequence=2)
    assert (office.take(nameless), office.suspense["2-1"]) == (["doubtful_reading"], 8)


def test_a_bad_file_or_a_failure_records_nothing(sent, location, monkeypatch):
    good, before = sent.statement(debits(sent.order)), contents(location)
    for name, file in [
        ("unreadable_file|invalid_bank_file", zipped({"a.xml": good, "b.xml": good[:-40]})),
        ("invalid_bank_file", sent.order),
        ("limit_exceeded", camt053([entry("1.00", details=[detail(text="x" * 20_000)])])),
    ]:
        with pytest.raises(Refusal, match=name):
            sent.take(file)
    later = sent.statement(returns(sent.order, [sent.ids["Anna"]], LATER))
    monkeypatch.setattr(Sheet, "give_back", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sent.take(zipped({"a.xml": good, "b.xml": later}))
    assert contents(location) == before


@on_one_database
def test_a_late_statement_leaves_a_closed_period_as_it_was(billed):
    billed.ledger.close("2026-01-31")
    billed.book(billed.credit(billed.premium, "2026-01-20"), entry("3.00", date="2026-01-20"))
    assert (billed.bank.suspense(at="2026-01-31"), billed.suspense) == ([], {"1-2": 3})


def test_erasure_reaches_a_persons_text_matched_or_not(billed, location):
    billed.book(
        billed.credit(10, reference=billed.references.qr_reference, name="Her Son"),
        billed.credit(11, name="MUELLER DORA"),
        billed.credit(12, name="Her Bank", iban=account("Dora")),
        billed.credit(13, name="Otto Müller"),
    )
    billed.bank.book_as("other", "1-2", reason="A gift of Dora's")
    given = {"parties": ["Dora"], "names": ["Dora Müller"], "ibans": [account("Dora")]}
    with billed.ledger._book.database.writing("clerk") as writer:
        assert erase_transactions(writer, "2026-02-20", **given) == 4
    assert [row.name for row in billed.bank.transactions()] == [None, None, None, "Otto Müller"]
    assert not any(text in str(contents(location)) for text in ("MUELLER", "Her Son", "A gift"))
    billed.check()


@on_one_database
@pytest.mark.parametrize("ahead", [0, 1, 3])
def test_a_batch_and_its_single_notifications_pay_each_payee_once(sent, ahead):
    files = [camt054([each]) for each in debits(sent.order)]
    files.insert(ahead, sent.statement(debits(sent.order, batch=True, details=False)))
    assert {name for file in files * 2 for name in sent.take(file)} == {"doubtful_repeat"}
    assert (sent.open, sent.suspense) == ({}, {})
    sent.check()

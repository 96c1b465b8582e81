"""What was paid without the ledger's knowledge: by an old system, or by an order it has lost."""

import shutil
from pathlib import Path

import pytest

from ledger import Ledger, Refusal
from tests.products.cover.tariffs import tariff
from tests.support.bank import camt053, debits, entry, sent, status_report
from tests.support.paying import OFFICE, open_sums, person, set_clock
from tests.support.stories import events

DAY = "2026-02-25"
STORY = """2025-11-01 open tariff=annuity birth_date=1955-01-01 sex=m
    2025-11-01 cover amount=12000 frequency=12"""


@pytest.fixture
def office(monkeypatch):
    """It is 20 February, and Hans has had 1,000 due on the first of each month since December."""
    set_clock(monkeypatch, "2026-02-20")
    with Ledger("office.db") as ledger:
        ledger.people.set_office(OFFICE)
        ledger.add_tariff(tariff("annuity"))
        ledger.record_all(events(STORY))
        person(ledger, "Hans", P="insured")
        yield ledger


@pytest.fixture
def restored(office):
    """From before February's pay-run, whose order has gone out as sent.xml."""
    office.pay_run("2026-01-31", settled=True)
    office.backup("backup.db")
    office.pay_run("2026-02-28")
    office.money.order(DAY, "sent.xml")
    with Ledger("backup.db") as ledger:
        yield ledger


def doubts(ledger):
    return list(ledger.money.order(DAY, dry_run=True).warnings.counts)


def test_a_short_history_is_warned_of_until_somebody_says_where_it_ends(office):
    office.pay_run("2026-02-28")
    (warning,) = office.money.order(DAY).warnings
    assert (warning.name, warning.policy, "2025-12-01" in warning.cause) == (
        "perhaps_paid",
        "P",
        True,
    )
    office.money.cancel_order(1)
    office.money.settle(end="2026-01-31", reason="Paid by the old system")
    assert doubts(office) == []


def test_what_falls_due_after_the_policy_is_recorded_is_not_doubted(office, monkeypatch):
    office.pay_run("2026-02-28")
    office.money.order(DAY)
    set_clock(monkeypatch, "2026-03-20")
    office.pay_run("2026-03-31")
    assert "perhaps_paid" not in office.money.order("2026-03-25").warnings.counts


def test_a_debit_in_suspense_that_may_have_paid_an_item_is_warned_of(office):
    office.pay_run("2026-01-31", settled=True)
    office.pay_run("2026-02-28")
    harmless = [entry("12.00", "debit", "2026-02-02"), entry("1000.00", "credit", "2026-02-02")]
    office.bank.import_file(camt053([entry("1000.00", "debit", "2025-12-01"), *harmless]))
    assert doubts(office) == []
    office.bank.import_file(camt053([entry("1000.00", "debit", "2026-02-03")], opening="-12.00"))
    assert doubts(office) == ["perhaps_paid"]


def test_a_lost_order_is_made_again_under_its_ids_and_the_banks_debit_settles_it(restored):
    restored.pay_run("2026-02-28")
    again = restored.money.order("2026-02-26", "again.xml")
    first = Path("sent.xml").read_bytes()
    assert [each[:3] for each in sent(again.files[0].read_bytes())] == [sent(first)[0][:3]]
    assert [(each.name, each.place) for each in again.warnings] == [("lost_order", "sent.xml")]
    restored.bank.import_file(camt053(debits(first)))
    assert open_sums(restored) == {}


def test_another_order_is_refused_beside_the_file_of_a_lost_one(restored):
    restored.pay_run("2026-03-31")
    with pytest.raises(Refusal, match=r"sent\.xml.*order_out_of_step"):
        restored.money.order(DAY, "march.xml")
    assert not restored.money.orders()
    restored.money.settle(end="2026-02-28", reason="Paid by the lost order")
    shutil.move("sent.xml", "sent.xml.old")
    (march,) = restored.money.order(DAY, "march.xml").payments
    (february,) = sent(Path("sent.xml.old").read_bytes())
    assert march.amount == 1000 and march.end_to_end_id != february.end_to_end_id


def test_the_banks_answers_tell_of_a_lost_order(restored):
    first = Path("sent.xml").read_bytes()
    with pytest.raises(Refusal, match="restored backup"):
        restored.bank.import_file(status_report(first))
    file = camt053(debits(first, batch=True, details=False))
    assert list(restored.bank.import_file(file).warnings.counts) == ["lost_order"]
    restored.pay_run("2026-03-31")
    assert doubts(restored) == ["perhaps_paid"]


def test_the_same_order_of_another_ledger_has_other_ids_and_is_no_obstacle(office):
    office.pay_run("2026-02-28")
    with Ledger("other.db", user="other") as other:
        other.people.set_office(OFFICE)
        other.add_tariff(office.tariff("annuity"))
        other.record_all(events(STORY))
        person(other, "Hans", P="insured")
        other.pay_run("2026-02-28")
        theirs = other.money.order(DAY, "other.xml")
    ours = office.money.order(DAY, "ours.xml")
    assert ours.payments[0].end_to_end_id != theirs.payments[0].end_to_end_id

"""What waits, what it does once approved, and what voids it."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import pytest

from engine.events import Bonus, Death, Deposit, Open
from engine.refusals import Refusal
from ledger import Ledger, ReadOptions
from ledger.approvals import stored
from ledger.approvals.calls import OPERATIONS
from ledger.approvals.refusals import AwaitsApproval
from ledger.bound import BoundLedger
from tests.approvals.conftest import RULE
from tests.bank.story import PENSIONS, on_one_database
from tests.support import bank
from tests.support.paying import OFFICE, account, set_clock

NEW = bank.iban(987_654)
OPENING = {
    "date": "2026-01-05",
    "tariff": "open-annuity-1911",
    "birth_date": "1970-01-01",
    "sex": "f",
}
WHY = {"reason": "Letter of 3 February"}


def waits(call, *given, **named):
    with pytest.raises(AwaitsApproval) as waiting:
        call(*given, **named)
    return waiting.value.number


def refused(call, *given, **named):
    with pytest.raises(Refusal) as refusal:
        call(*given, **named)
    return refusal.value.name


def book(ledger):
    """Every line of the export that is no request's."""
    lines = [json.loads(line) for line in ledger.export_lines()][1:-1]
    return [line for line in lines if not line["policy"].startswith((" approval", " attachment"))]


def file(text):
    Path("list.csv").write_text(text)
    return "list.csv"


def deposit(amount, policy="N", date="2026-02-01"):
    return Deposit(policy=policy, date=date, amount=amount, refund=False)


def test_every_way_waits_changes_nothing_and_is_recorded_once_approved(story, asking, second):
    ledger, people, money, desk = story.ledger, asking.people, asking.money, asking.bank
    ledger.record_all([Open(policy="N", **OPENING), deposit(900), deposit(800, date="2026-02-02")])
    story.book(story.credit(700, text="Unknown"), story.credit(600, text="Interest"))
    opening = "Nummer,date,event,tariff,birth_date,sex,name,iban\n"
    opening += f"F,2026-01-05,open,open-annuity-1911,1970-01-01,f,Frei,{bank.iban(5)}\n"
    bonus = "open-annuity-1911", "2026-02-10", Decimal("0.01")
    late = Death(policy="C", date="2024-06-01")
    ways = [
        ("orders", lambda: desk.reject(story.ids["Cleo"], **WHY)),
        ("orders", lambda: money.order("2026-02-27", "order.xml")),
        ("orders", lambda: money.cancel_order(2)),
        ("accounts", lambda: people.change("Anna", {"iban": NEW})),
        ("accounts", lambda: people.change("Beat", {"iban": NEW}, date="2026-06-01")),
        ("accounts", lambda: people.add("Gus", {"name": "Gus", "iban": bank.iban(3)})),
        ("accounts", lambda: people.unlink("B", "insured", "Beat")),
        ("accounts", lambda: people.link("B", "insured", "Eve")),
        ("accounts", lambda: people.import_file(file(f"party,iban\nCleo,{bank.iban(4)}\n"))),
        ("accounts", lambda: people.import_file(file("party,policy,role\nGus,A,beneficiary\n"))),
        (
            "accounts",
            lambda: asking.import_file(file(opening), ReadOptions(map={"Nummer": "policy"})),
        ),
        ("accounts", lambda: asking.correct("F", 1, {"iban": bank.iban(6)}, **WHY)),
        ("accounts", lambda: asking.record(Open(policy="G", party="Gus", **OPENING))),
        ("limit", lambda: asking.record(deposit("500.01", date="2026-02-03"))),
        ("limit", lambda: asking.record_all(iter([deposit(1), deposit(501)]))),
        ("limit", lambda: asking.reverse("N", 2, **WHY)),
        ("limit", lambda: asking.correct("N", 3, {"amount": Decimal(8)}, **WHY)),
        ("limit", lambda: asking.record(Bonus(policy="A", date="2026-02-09", rate="0.5"))),
        ("limit", lambda: asking.declare_bonus(*bonus)),
        ("limit", lambda: asking.reverse_bonus(1, **WHY)),
        ("limit", lambda: desk.match("1-1", policy="D-1", **WHY)),
        ("limit", lambda: desk.unmatch("1-1", **WHY)),
        ("limit", lambda: desk.book_as("interest", "1-2", **WHY)),
        ("limit", lambda: desk.receipt("D-1", "2000", "2026-02-10", **WHY)),
        ("limit", lambda: desk.write_off("A", direction="out", **WHY)),
        ("limit", lambda: desk.undo(last_of(ledger, "write_off"), **WHY)),
        ("limit", lambda: money.settle("C", end="2026-03-01", **WHY)),
        ("limit", lambda: asking.pay_run("2026-04-01", settled=True)),
        ("restatements", lambda: asking.record(late, restate=True, **WHY)),
        ("closes", lambda: asking.close("2025-12-31")),
        ("office", lambda: people.set_office(OFFICE | {"approval": RULE, "bank": {"CHF": NEW}})),
        ("office", lambda: people.set_office(OFFICE | {"bank": {"CHF": NEW}})),
    ]
    for ground, way in ways:
        before = book(ledger)
        number = waits(way)
        Path("list.csv").unlink(missing_ok=True)
        assert ground in second.request(number).grounds, number
        assert book(ledger) == before, number
        assert second.approve(number).state == "approved"
        recorded = [entry for entry in book(ledger) if entry not in before and "hash" in entry]
        assert {entry["recorded_by"] for entry in recorded} == {"maria"}, number
    assert not Path("order.xml").exists()
    assert {line.operation for line in second.requests()} == OPERATIONS.keys() - {"money.confirm"}
    assert not second.rule() and ledger.verify().ok


def last_of(ledger, kind):
    return next(line.position for line in ledger.journal() if line.event == kind)


@on_one_database
def test_old_items_are_confirmed_by_two(story, asking, second):
    story.ledger.record_all([Open(policy="N", **OPENING | {"date": "2025-01-05"})])
    story.ledger.record(deposit(900, date="2025-01-05"))
    asking.pay_run("2026-03-01")
    second.approve(waits(asking.money.confirm, **WHY))
    assert [item.state for item in asking.money.open_items("N")] == ["open"]


@on_one_database
def test_the_rest_is_recorded_at_once(story, asking, second):
    asking.record(Open(policy="N", name="Neu", town="Thun", **OPENING))
    asking.record(deposit(500))
    asking.people.change("Anna", {"town": "Biel"})
    asking.people.hold("Beat", **WHY)
    asking.people.set_office(OFFICE | {"approval": RULE, "town": "Biel"})
    asking.bank.import_file(story.statement([story.credit(5000)]))
    asking.pay_run("2026-04-01")
    assert asking.money.order("2026-02-27", dry_run=True).payments
    assert asking.record(deposit(9000), dry_run=True).receipt.events == 1
    assert not second.requests()


@on_one_database
@pytest.mark.parametrize("key", [None, *RULE])
def test_each_key_binds_only_its_own_and_none_is_the_default(story, asking, key):
    story.ledger.people.set_office(OFFICE | {"approval": {key: RULE[key]} if key else {}})
    story.ledger.record(Open(policy="N", **OPENING))
    story.ledger.bank.write_off("A", direction="out", **WHY)
    story.ledger.bank.write_off("B", direction="out", **WHY)
    story.ledger.bank.write_off("C", direction="out", amount=600, **WHY)
    for way in (
        lambda: asking.money.order("2026-02-27"),
        lambda: asking.people.change("Eve", {"iban": NEW}),
        lambda: asking.record(Death(policy="B", date="2024-06-01"), restate=True, **WHY),
        lambda: asking.close("2025-12-31"),
        lambda: asking.record(deposit(501)),
    ):
        with suppress(AwaitsApproval):
            way()
    assert [line.grounds for line in asking.approvals.requests()] == ([key] if key else [])


def test_an_order_pays_what_was_shown_even_on_a_later_day(story, asking, second, monkeypatch):
    number = waits(asking.money.order, "2026-02-27")
    assert waits(asking.money.order, "2026-02-27") == number
    assert second.shown(number).to_pay == {"CHF": 2700}
    assert [each.number for each in second.waiting(policy="A", party="Anna")] == [number]
    assert not second.waiting(policy="D-1")
    set_clock(monkeypatch, "2026-02-23")
    second.approve(number)
    second.approve(number)
    sent = bank.sent(asking.money.order_contents(2)[0])
    assert {each.name: Decimal(each.amount) for each in sent} == PENSIONS
    assert len(asking.money.orders()) == 2
    assert [line.recorded_by for line in asking.journal() if line.event == "approval"] == ["otto"]


@on_one_database
def test_who_may_decide(asking, second):
    number = waits(asking.people.change, "Anna", {"iban": NEW})
    for name in ("maria", "MARIA", "ｍaria", "Ma ria"):
        own = asking.as_user(name).approvals
        assert refused(own.approve, number) == refused(own.decline, number) == "own_request"
    assert refused(second.withdraw, number) == "others_request"
    assert second.decline(number, reason="Not her hand").reason == "Not her hand"
    assert refused(second.approve, number) == "request_decided"
    again = waits(asking.people.change, "Anna", {"iban": NEW})
    assert asking.approvals.withdraw(again).state == "withdrawn"
    assert refused(second.approve, again) == "request_decided"
    assert refused(second.approve, again + 1) == "unknown_request"
    assert asking.people.person("Anna").iban == account("Anna")


@on_one_database
@pytest.mark.parametrize("few", [0, 5000])
def test_a_change_voids_it(story, asking, second, monkeypatch, few):
    monkeypatch.setattr(stored, "_FEW_ENTRIES", few)
    ledger = story.ledger
    for change in (
        lambda: ledger.people.change("Anna", {"town": "Biel"}),
        lambda: ledger.people.link("A", "beneficiary", "Eve"),
        lambda: ledger.record(Death(policy="C", date="2026-02-19")),
        lambda: ledger.pay_run("2026-03-02"),
        lambda: ledger.people.set_office(OFFICE | {"approval": RULE, "town": "Biel"}),
    ):
        number = waits(asking.money.order, "2026-02-27")
        ledger.people.hold("Eve", **WHY)
        assert second.request(number).state == "waiting"
        change()
        assert second.request(number).state == "void" and not second.waiting()
        assert refused(second.approve, number) == "request_void"
    assert len(ledger.money.orders()) == 1


def test_another_effect_voids_it_at_the_approval(story, asking, second, monkeypatch):
    close = waits(asking.close, "2025-12-31")
    story.ledger.record(Death(policy="C", date="2025-06-01"))
    assert refused(second.approve, close) == "request_void"
    order = waits(asking.money.order, "2026-02-27")
    set_clock(monkeypatch, "2026-03-05")
    assert refused(second.approve, order) == "request_void"
    assert [line.state for line in second.requests()] == ["void", "void"]
    assert len(asking.closes()) == len(asking.money.orders()) == 1


def test_of_two_approvers_and_a_withdrawal_at_once_one_decides(story, asking):
    story.ledger.record(Open(policy="N", **OPENING))
    number, start = waits(asking.record, deposit(900)), threading.Barrier(3)

    def decide(user):
        approvals = asking.as_user(user).approvals
        start.wait()
        with suppress(Refusal):
            return (approvals.withdraw if user == "maria" else approvals.approve)(number).state

    with ThreadPoolExecutor(3) as pool:
        (state,) = filter(None, pool.map(decide, ["otto", "paula", "maria"]))
    assert len(asking.history("N")) == 1 + (state == "approved")
    assert asking.verify().ok


@on_one_database
def test_what_cannot_wait_is_refused(story, asking):
    assert refused(Ledger.close, asking, "2025-12-31") == "approval_needed"
    assert len(asking.closes()) == 1


@on_one_database
def test_the_approver_sees_the_old_account_and_the_warnings(asking, second):
    shown = second.shown(waits(asking.people.change, "Anna", {"iban": account("Eve")}))
    assert ("iban", account("Anna"), account("Eve")) in map(tuple, shown.changes[0].fields)
    assert [name for name, _, _ in shown.warnings] == ["shared_account"]
    second.approve(1)
    order = second.shown(waits(asking.money.order, "2026-02-27"))
    assert any("Anna" in cause and "account" in cause for _, _, cause in order.warnings)


def test_an_erasure_takes_a_requests_text(story, asking, second):
    ledger, others = story.ledger, (bank.iban(7), bank.iban(8))
    eve = waits(asking.people.change, "Eve", {"iban": NEW})
    stranger = waits(asking.people.add, "Zed", {"name": "Zed", "iban": others[0]})
    listed = waits(asking.people.import_file, file(f"party,iban\nEve,\nCleo,{others[1]}\n"))
    second.decline(stranger, reason="Zed is unknown")
    ledger.erase_person("Eve")
    assert not second.shown(stranger).is_erased
    second.erase(stranger)
    assert [second.request(n).state for n in (eve, stranger, listed)] == [
        "void",
        "declined",
        "void",
    ]
    kept = b"".join(ledger.export_lines())
    if ledger.path:
        kept += b"".join(path.read_bytes() for path in ledger.path.parent.glob("ledger-0.db*"))
    assert not any(text.encode() in kept for text in (NEW, *others, "Zed is unknown"))
    assert ledger.verify().ok


def test_a_request_survives_export_and_restore(story, asking, new_location, database_kind):
    number = waits(asking.people.change, "Anna", {"iban": NEW})
    story.ledger.export("all.jsonl")
    with Ledger(new_location(database_kind), user="otto") as copy:
        copy.restore("all.jsonl")
        BoundLedger(copy).approvals.approve(number)
        assert copy.people.person("Anna").iban == NEW and copy.verify().ok


@on_one_database
def test_verify_finds_an_approval_that_the_ledger_would_not_give(story, asking, second):
    number = waits(asking.people.change, "Anna", {"iban": NEW})
    with story.ledger._book.database.writing("Maria") as writer:
        stored.decide(writer, number, stored.APPROVAL, {"batch": 1, "digest": "0"})
    findings = story.ledger.verify().findings
    assert [finding.check for finding in findings] == ["approval"] * 3
    assert "approved their own request" in findings[0].cause


@on_one_database
def test_the_command_is_not_bound_but_decides(asking, command):
    number = waits(asking.people.change, "Anna", {"iban": NEW})
    assert command("person", "change", "Beat", "--iban", bank.iban(9)).code == 0
    (line,) = command("approvals", "list", "--format", "csv").rows
    assert (line["state"], line["concerns"]) == ("waiting", "Anna")
    (change,) = command("approvals", "show", number, "--format", "csv").rows
    assert f"iban {account('Anna')} -> {NEW}" in change["details"]
    assert "own_request" in command("--user", "Maria", "approvals", "approve", number).err
    assert command("--user", "otto", "approvals", "approve", number).code == 0
    assert asking.people.person("Anna").iban == NEW


@on_one_database
@pytest.mark.parametrize("keys", [True, {"order": True}, {"orders": 2}, {"limit": "-1"}])
def test_a_mistyped_rule_is_refused(ledger, keys):
    with pytest.raises(Refusal) as refusal:
        ledger.people.set_office(OFFICE | {"approval": keys})
    assert refusal.value.field.startswith("approval")

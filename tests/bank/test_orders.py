"""The bank's answers to an order, in any order."""

from itertools import permutations

import pytest

from ledger import Refusal
from tests.bank.story import DAY, LATER, PENSIONS, on_one_database
from tests.support import bank
from tests.support.bank import camt054, debits, entry, pain002, returns, status_report
from tests.support.mock_bank import running_bank
from tests.support.paying import account, left_out, ordered

ORDERED = {(name, "ordered"): amount for name, amount in PENSIONS.items()}


def test_a_statement_settles_the_order(sent):
    before = sent.ledger.seal()
    file = sent.statement(debits(sent.order))
    assert len(sent.bank.import_file(file, dry_run=True).transactions) == 3
    assert (sent.ledger.seal(), sent.open) == (before, ORDERED)
    assert (sent.take(file), sent.open, sent.suspense) == ([], {}, {})
    assert [(t.transaction, t.party, t.matched) for t in sent.bank.transactions(1)] == [
        (f"1-{n}", name, "order") for n, name in enumerate(PENSIONS, 1)
    ]
    assert {line.state for line in sent.ledger.money.past_order(1)} == {"paid"}
    assert sent.bank.statements(known_at=before.position) == []
    sent.check()


@on_one_database
@pytest.mark.parametrize("shape", ["details", "batch", "bare", "accounts", "amounts"])
def test_an_order_is_known_however_it_is_booked(sent, shape):
    payments = bank.sent(sent.order)
    entries = {
        "details": debits(sent.order, batch=True),
        "batch": debits(sent.order, batch=True, details=False),
        "bare": [entry("2700.00", "debit", DAY)],
        "accounts": [
            entry(p.amount, "debit", DAY, [bank.detail(p.amount, iban=p.iban)]) for p in payments
        ],
        "amounts": [
            entry(
                "2700",
                "debit",
                DAY,
                [bank.detail(p.amount) for p in payments],
                batch=payments[0][:2],
            )
        ],
    }[shape]
    assert (sent.book(*entries), sent.open, sent.suspense) == ([], {}, {})
    sent.check()


@pytest.mark.parametrize("with_id", [True, False])
def test_a_return_opens_the_items_and_holds_the_account(sent, with_id):
    sent.book(*debits(sent.order, batch=True, details=False))
    sent.book(*returns(sent.order, [sent.ids["Beat"]], LATER, with_id=with_id))
    assert (sent.open, sent.suspense) == ({("Beat", "held"): 1000}, {})
    assert left_out(sent.ledger, LATER) == {("Beat", "held"): "1000.00"}
    sent.ledger.people.release("Beat")
    assert sent.next_order(LATER)[1]["Beat"] not in sent.ids.values()
    sent.check()


@on_one_database
def test_a_return_that_may_be_either_of_two_payees_waits_for_a_clerk(sent):
    bare = [entry(amount, "credit", LATER, returned=True) for amount in ("1000.00", "700.00")]
    sent.book(*debits(sent.order), *bare)
    assert (sent.open, sent.suspense) == ({("Cleo", "held"): 700}, {"1-4": 1000})
    sent.bank.match("1-4", payments=[sent.ids["Anna"]], reason="The bank says so")
    assert sent.open == {("Anna", "held"): 1000, ("Cleo", "held"): 700}
    sent.check()


@on_one_database
def test_a_return_less_charges_opens_the_whole_pension(sent):
    (back,) = returns(sent.order, [sent.ids["Cleo"]], LATER)
    back["amount"] = back["details"][0]["amount"] = "688.00"
    sent.book(*debits(sent.order), back)
    (offer,) = sent.bank.offers()
    assert (offer.to, offer.value, sent.open) == ("payment", sent.ids["Cleo"], {})
    sent.bank.match("1-4", payments=[offer.value], reason="Less 12 in charges")
    assert (sent.open, sent.suspense) == ({("Cleo", "held"): 700}, {"1-4": -12})
    sent.bank.book_as("charges", "1-4", reason="Ours to bear")
    assert sent.suspense == {}
    sent.check()


@on_one_database
@pytest.mark.parametrize("turn", list(permutations(range(3))), ids=str)
@pytest.mark.parametrize("is_net", [True, False], ids=["net", "gross"])
def test_answers_in_any_order_come_to_the_same(sent, turn, is_net):
    """Cleo's is rejected and Anna's returned. A bank that debits gross returns Cleo's too."""
    anna, cleo = sent.ids["Anna"], sent.ids["Cleo"]
    files = [
        status_report(sent.order, [cleo]),
        sent.statement(debits(sent.order, batch=True, details=False, without=[cleo] * is_net)),
        sent.statement(returns(sent.order, [anna] if is_net else [anna, cleo], LATER)),
    ]
    for number in turn:
        sent.take(files[number])
        assert all(0 < amount <= PENSIONS[name] for (name, _), amount in sent.open.items())
    assert (sent.open, sent.suspense) == ({("Anna", "held"): 1000, ("Cleo", "held"): 700}, {})
    seal = sent.ledger.seal()
    assert not any(sent.bank.import_file(file).is_new for file in files)
    assert sent.ledger.seal() == seal
    sent.check()


@on_one_database
@pytest.mark.parametrize("level", ["file", "group"])
def test_a_rejected_file_or_group_opens_all_and_holds_nobody(sent, level):
    message, group = bank.sent(sent.order)[0][:2]
    said = {"status": "RJCT"} if level == "file" else {"groups": {group: ("RJCT", "AM04")}}
    assert sent.bank.import_file(pain002(message, **said)).rejected == 3
    assert ordered(sent.ledger, DAY) == {name: f"{n}.00" for name, n in PENSIONS.items()}
    assert not sent.bank.import_file(pain002(message, **said)).is_new
    assert sent.open == ORDERED


@on_one_database
def test_a_rejection_as_duplicate_or_after_the_booking_opens_nothing(sent):
    message = bank.sent(sent.order)[0].message_id
    assert sent.take(pain002(message, status="RJCT", reason="DUPL")) == ["unexpected_answer"]
    assert sent.open == ORDERED
    with pytest.raises(Refusal, match="not_cancellable"):
        sent.ledger.money.cancel_order(1)
    sent.book(debits(sent.order)[0])
    assert sent.take(pain002(message, status="RJCT")) == ["unexpected_answer"]
    assert sent.take(status_report(sent.order, [sent.ids["Anna"]])) == ["unexpected_answer"]
    assert sent.open == {("Beat", "ordered"): 1000, ("Cleo", "ordered"): 700}


@on_one_database
@pytest.mark.parametrize("batch", [True, False])
def test_a_cancelled_order_that_is_paid_all_the_same_is_not_paid_again(sent, batch):
    sent.ledger.money.cancel_order(1)
    assert set(sent.book(*debits(sent.order, batch=batch, details=not batch))) == {
        "unexpected_answer"
    }
    assert (sent.open, ordered(sent.ledger, LATER)) == ({}, {})
    sent.check()


@on_one_database
@pytest.mark.parametrize("batch", [True, False])
def test_an_order_carried_out_twice_is_set_off_or_reversed(sent, batch):
    first = debits(sent.order, batch=batch, details=not batch)
    second = [each | {"date": LATER, "bank_reference": None} for each in first]
    sent.book(*first)
    assert sent.book(*second) == ["paid_twice"] * 3
    assert sent.open == {(name, "open"): -amount for name, amount in PENSIONS.items()}
    sent.ledger.pay_run("2026-03-31")
    assert ordered(sent.ledger, LATER) == {}
    sent.book(
        *(e | {"direction": "credit", "reversal": True, "date": "2026-03-02"} for e in second)
    )
    assert sent.open == {(name, "open"): amount for name, amount in PENSIONS.items()}
    sent.check()


@on_one_database
def test_a_clerk_matches_a_short_batch_and_can_take_each_step_back(sent):
    cleo, why = sent.ids["Cleo"], {"reason": "By telephone"}
    sent.book(*debits(sent.order, batch=True, details=False, without=[cleo]))
    assert (sent.open, sent.bank.suspense()[0].offer) == (ORDERED, "order 1 (its id)")
    matched = sent.bank.match("1-1", order=1, without=[cleo], **why)
    rejected = sent.bank.reject(cleo, **why)
    assert (sent.open, sent.suspense) == ({("Cleo", "held"): 700}, {})
    sent.book(*returns(sent.order, [sent.ids["Anna"]], LATER))
    with pytest.raises(Refusal, match="2-1 has brought it back"):
        sent.bank.undo(matched.position, **why)
    sent.bank.unmatch("2-1", **why)
    for decided in (rejected, matched):
        sent.bank.undo(decided.position, **why)
    assert (sent.open, sent.suspense) == (ORDERED, {"1-1": -2000, "2-1": 1000})
    sent.check()


@on_one_database
def test_the_details_of_a_matched_batch_change_nothing(sent):
    sent.book(*debits(sent.order, batch=True, details=False))
    assert sent.take(camt054(debits(sent.order, batch=True))) == []
    assert (sent.open, len(sent.bank.transactions())) == ({}, 1)
    sent.check()


@on_one_database
def test_an_outside_bank_takes_the_order_and_its_answers_settle_it(sent, tmp_path):
    sent.with_premiums()
    with running_bank("2026-02-20", tmp_path / "log") as outside:
        outside.open_account()
        outside.reject_payments_to(account("Cleo"))
        outside.return_later(sent.ids["Anna"], days=2)
        outside.send(sent.order)
        reference = sent.references.rf_reference
        outside.receive(str(2 * sent.premium), "Dora Müller", account("Dora"), reference=reference)
        files = outside.collect()
        for day in ("2026-02-26", "2026-03-04"):
            outside.advance(day)
            files += outside.collect()
    assert [str(w) for file in files for w in sent.bank.import_file(file).warnings] == []
    assert (sent.open, sent.suspense) == ({("Anna", "held"): 1000, ("Cleo", "held"): 700}, {})
    assert not sent.bank.import_file(
        bank.zipped({f"{n}.xml": f for n, f in enumerate(files)})
    ).is_new
    assert sent.bank.statements()[-1].closing_balance == 1_000_000 + 2 * sent.premium - 1000
    sent.check(2 * sent.premium - 1000)


@on_one_database
def test_an_order_that_the_bank_has_booked_is_not_offered_for_writing_again(sent, command):
    again = "order", "--date", LATER, "--output", "next.xml"
    assert "order --show 1" in command(*again).err
    sent.book(*debits(sent.order))
    assert "order --show" not in command(*again).err

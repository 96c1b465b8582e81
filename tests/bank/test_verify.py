"""`verify` holds the moves against the bank's transactions, even where every hash is right."""

import pytest

from engine.items.moves import BANK, OPEN, Move, Place
from ledger.bank.transactions import TRANSACTIONS, Booked
from ledger.money import journal
from ledger.money.balances import held
from tests.bank.story import on_one_database


def findings(story, **given):
    return [(each.check, each.cause) for each in story.ledger.verify(**given).findings]


@pytest.mark.parametrize("key", ["1-1", "9-9"], ids=["used up", "unknown"])
def test_an_item_settled_by_money_that_never_came_is_found(billed, key):
    billed.book(billed.credit(billed.premium))
    seal = billed.ledger.seal()
    with billed.ledger._book.database.writing("clerk") as writer:
        (((item, _), cents),) = held(writer).items()
        move = Move(item, cents, Place(OPEN), Place(BANK, "Dora", key), item.date)
        journal.record(writer, "match", item.date, [move])
    cause = f"transaction {key} brings 0.00, but {billed.premium} is booked"
    assert findings(billed) == findings(billed, since=seal) == [("bank", cause)]


@on_one_database
def test_a_transaction_that_no_move_books_is_found(billed):
    billed.book(billed.credit(billed.premium))
    with billed.ledger._book.database.writing("clerk") as writer:
        said = {"entry": journal.entries(writer)[-1].position}
        TRANSACTIONS.append(writer, [Booked("1-2", "2026-02-18", "CHF", 500).first_record(said)])
    assert findings(billed) == [
        ("bank", "transaction 1-2 brings 5.00, but 0.00 is booked"),
        ("bank", "the statement counts 1 transactions, but has 2"),
    ]

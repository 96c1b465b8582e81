"""Whatever the bank and the clerks do, in whatever order, no cent is lost or doubled."""

import random
from contextlib import suppress

import pytest

from ledger import Refusal
from tests.bank.story import LATER, on_one_database
from tests.support.bank import camt054, debits, returns, status_report


def answers(story, chance):
    """The files, and what each payee is owed once all are in."""
    names, ids = list(story.ids), story.ids
    rejected, returned, _ = chance.sample(names, 3)
    batch = chance.random() < 0.5
    paid = debits(story.order, batch=batch, details=not batch, without=[ids[rejected]])
    back = returns(story.order, [ids[returned]], LATER, with_id=chance.random() < 0.5)
    premium = story.credit(2 * story.premium + 9, "2026-03-02")
    days = [paid, back, [premium]]
    files = [*map(story.statement, days), *map(camt054, days)]
    return [*files, status_report(story.order, [ids[rejected]])], {rejected, returned}


@on_one_database
@pytest.mark.parametrize("seed", range(10))
def test_decisions_that_are_undone_leave_no_trace_on_the_outcome(sent, seed):
    chance, bank, why = random.Random(seed), sent.with_premiums().bank, {"reason": "Trying"}
    files, owed = answers(sent, chance)
    for file in chance.sample(files * 2, 2 * len(files)):
        sent.take(file)
        keys, before, made = [t.transaction for t in bank.transactions()], sent.open, []
        for _ in range(3 if keys else 0):
            key, other = chance.choices(keys, k=2)
            method, arguments, said = chance.choice(
                [
                    (bank.unmatch, [key], {}),
                    (bank.unmatch, [key], {}),
                    (bank.book_as, ["other", key], {}),
                    (bank.match, [key], {"policy": "D-1"}),
                    (bank.match, [key], {"order": 1}),
                    (bank.match, [key], {"transaction": other}),
                    (bank.write_off, ["D-1"], {"amount": 7}),
                    (bank.receipt, ["D-1", 11, "2026-02-19"], {}),
                ]
            )
            with suppress(Refusal):
                made.append(method(*arguments, **said, **why).position)
        for position in reversed(made):
            bank.undo(position, **why)
        assert sent.open == before
    assert sent.open == {(name, "held"): 700 if name == "Cleo" else 1000 for name in owed}
    assert list(sent.suspense.values()) == [9]
    sent.check()

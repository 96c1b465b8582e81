"""Random histories of an office. `HISTORIES=500 pytest` on this file tries more of them."""

import os
import shutil
from collections import Counter
from datetime import timedelta

import pytest

from ledger import Ledger
from tests.accounts import histories
from tests.accounts.histories import BOOK, FIRST_DAY, MOVED_IN, History
from tests.accounts.support import beancount_sums, nonzero, signed
from tests.support.command import policy_ledger
from tests.support.paying import set_clock


@pytest.fixture(scope="module")
def moved_in(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    with pytest.MonkeyPatch.context() as patch, Ledger(folder / "office.db") as ledger:
        set_clock(patch, FIRST_DAY)
        histories.moved_in(ledger)
        ledger.export(folder / "office.jsonl")
    return folder


@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORIES", "8"))))
def test_no_cent_is_lost_or_paid_twice(seed, moved_in, monkeypatch, new_location):
    if seed % 8 == 7:
        location = new_location("postgresql")
    else:
        location = shutil.copy(moved_in / "office.db", "office.db")
    with Ledger(location) as ledger:
        if not ledger.exists():
            ledger.restore(moved_in / "office.jsonl")
        history = History(ledger, monkeypatch, seed)
        try:
            live_and_check(history, location)
        finally:
            print(*history.log, history.done, sep="\n")


def live_and_check(history, location):
    ledger = history.ledger
    outside = list(ledger.payments(start="2025-01-01", end=MOVED_IN))
    history.live(30)
    seal, then = ledger.seal(), histories.answers(ledger)
    history.live(30)
    history.run_until = max(history.run_until, history.today)
    ledger.pay_run(history.run_until)
    history.hand_over()

    check_payees(history, outside)
    histories.check_income(history, outside)
    span = (history.today - FIRST_DAY).days + 1
    days = [FIRST_DAY + timedelta(history.rng.randrange(span)) for _ in range(4)]
    histories.check_accounts(history, days)
    ids = Counter(each.end_to_end_id for order in history.orders for each in order.payments)
    assert set(ids.values()) <= {1}
    for order in history.orders:
        if order.number not in history.ever_cancelled:
            assert ledger.money.order_contents(order.number) == [order.content]
    assert ledger.postings(known_at=seal.position) == then[0]
    assert [ledger.trail(policy, known_at=seal.position) for policy in BOOK] == then[4:]

    accounts = Counter()
    for row in history.handed_over:
        accounts[row.account] += signed(row)
    text = policy_ledger("--db", location, "postings", "--format", "beancount").out
    assert beancount_sums(text) == nonzero(accounts)

    verified = ledger.verify(seal)
    assert verified.ok, verified
    ledger.export("copy.jsonl")
    with Ledger("copy.db") as copy:
        assert copy.restore("copy.jsonl") == ledger.seal()
        assert histories.answers(copy) == histories.answers(ledger)


def check_payees(history, outside):
    """What was the due of someone who has died passes to the heirs, and may have been paid them."""
    left = histories.check_payees(history, outside)
    for party in history.ever_died - {"Theo"}:
        heir = "Erbe" if party == "Anton" else "Kind"
        left[heir] += left.pop(party, 0)
    assert nonzero(left) == {}

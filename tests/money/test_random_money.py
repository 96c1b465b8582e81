"""Whatever is recorded, run, ordered and cancelled, each payee is sent what is due, once."""

import random
from collections import Counter
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from ledger import Ledger
from tests.support.bank import sent
from tests.support.histories import meddle, random_book, random_day, try_to
from tests.support.paying import OFFICE, account, person, set_clock

DAY, LAST = "2016-01-25", "2015-12-31"


def going_out(rows):
    sums = Counter()
    for row in rows:
        sums[row.policy] += row.amount if row.direction == "out" else -row.amount
    return sums


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_what_was_due_is_in_one_live_order_or_open(new_location, monkeypatch, seed):
    set_clock(monkeypatch, "2016-01-20")
    rng = random.Random(seed)
    with Ledger(new_location("sqlite")) as ledger:
        openings = random_book(rng, ledger, 4)
        outside = going_out(ledger.pay_run(random_day(rng, 1980, 1990)))
        ledger.people.set_office(OFFICE)
        for opened in openings:
            person(ledger, f"I{opened.policy}", opened.name, **{opened.policy: "insured"})
            person(ledger, f"B{opened.policy}", **{opened.policy: "beneficiary"})
        for _ in range(7):
            ledger.pay_run(random_day(rng, 1985, 2014))
            for _ in range(rng.randrange(4)):
                meddle(rng, ledger, openings)
            try_to(ledger.money.confirm, reason="Checked")
            if (number := ledger.money.order(DAY).number) and rng.random() < 0.4:
                try_to(ledger.money.cancel_order, rng.randint(1, number))
        ledger.pay_run(LAST)

        in_files, ids = Counter(), []
        for order in ledger.money.orders():
            if order.state != "cancelled":
                for payment in sent(ledger.money.order_contents(order.number)[0]):
                    in_files[payment.iban] += Decimal(payment.amount)
                    ids.append(payment.end_to_end_id)
        items, in_orders = ledger.money.open_items(), Counter()
        for item in items.where(lambda item: item.state == "ordered"):
            in_orders[account(item.party)] += item.amount
        assert (in_files, len(ids)) == (in_orders, len(set(ids)))

        due, still = going_out(ledger.payments(start="1900-01-01", end=LAST)), going_out(items)
        for opened in openings:
            assert due[opened.policy] == outside[opened.policy] + still[opened.policy]
        assert ledger.verify().ok

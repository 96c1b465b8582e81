"""What the stories of covers and funds look at."""

from decimal import Decimal

import pytest

from ledger import Refusal
from tests.support.stories import event


def cents(exact):
    return round(Decimal(exact), 2)


def paid_out(policy, start="1900-01-01", end="2000-01-01"):
    rows = policy.payments(start, end)
    return [(str(row.date), row.kind, row.amount) for row in rows if row.direction == "out"]


def refusal_of(policy, line):
    with pytest.raises(Refusal) as raised:
        policy.ledger.record(event(line))
    return raised.value.name, raised.value.field

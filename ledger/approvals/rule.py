"""What an office wants a second user's approval for."""

from __future__ import annotations

import unicodedata
from decimal import Decimal
from typing import NamedTuple

from ledger.people.office import office_at
from ledger.store.reader import NO_LIMIT, Reader

# The grounds on which something waits. The last holds as soon as any other does.
ORDERS, ACCOUNTS, RESTATEMENTS, CLOSES = "orders", "accounts", "restatements", "closes"
LIMIT, OFFICE_CHANGE = "limit", "office"


class Rule(NamedTuple):
    """False while four eyes is off."""

    orders: bool = False
    accounts: bool = False
    restatements: bool = False
    closes: bool = False
    limit: Decimal | None = None

    def __bool__(self) -> bool:
        return any(self)

    def is_over(self, amount: Decimal) -> bool:
        return self.limit is not None and abs(amount) > self.limit


def rule_at(reader: Reader, position: int = NO_LIMIT) -> Rule:
    office = office_at(reader, position)
    keys = dict(office.settings.get("approval", {})) if office else {}
    limit = keys.pop("limit", None)
    return Rule(**keys, limit=limit and Decimal(limit))


def is_same_user(one: str, other: str) -> bool:
    """Whatever the letter case, the spacing or the form of a letter."""
    first, second = (
        "".join(unicodedata.normalize("NFKC", name).casefold().split()) for name in (one, other)
    )
    return first == second

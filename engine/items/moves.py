"""Items, and the moves of their cents. Open items, suspense and postings are sums of moves.

Cents above 0 are money that the office owes or pays out; those below 0 come in.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from engine.policy.layers import INCOMING

# Where an item's cents can be.
DUE = "due"  # what pay-runs release comes from here
UNCONFIRMED = "unconfirmed"  # it looks like history, and nobody has said that it is payable
OPEN = "open"
ORDERED = "ordered"
BANK = "bank"  # paid or received
SET_OFF = "set_off"
WRITTEN_OFF = "written_off"
OUTSIDE = "outside"  # settled outside the ledger
HELD = frozenset({UNCONFIRMED, OPEN, ORDERED})  # not yet settled

DEPOSIT = "deposit"
SUSPENSE = "suspense"  # the kind of an item that is a bank's transaction, and fits nothing


class Item(NamedTuple):
    """What one role of a policy is owed, or owes, for one date. The date is in ISO form."""

    policy: str
    date: str
    layer: str
    kind: str
    currency: str
    role: str


class Place(NamedTuple):
    """With no `party`, the money is that of whoever has the item's role.

    `reference` is an order's end-to-end id, or the key of a bank's transaction.
    """

    state: str
    party: str = ""
    reference: str = ""


class Move(NamedTuple):
    """`cents` go off the source and onto the target. They count from `day` on."""

    item: Item
    cents: int
    source: Place
    target: Place
    day: str

    def undone(self, day: str) -> Move:
        return Move(self.item, self.cents, self.target, self.source, day)


# None of them is 0.
Balances = dict[tuple[Item, Place], int]


def fold(balances: Balances, moves: Iterable[Move], sign: int = 1) -> None:
    """Apply the moves to what is held, or with a `sign` of -1 take them back."""
    for item, cents, source, target, _ in moves:
        if source.state in HELD:
            add(balances, (item, source), -sign * cents)
        if target.state in HELD:
            add(balances, (item, target), sign * cents)


def add(balances: Balances, key: tuple[Item, Place], cents: int) -> None:
    if total := balances.get(key, 0) + cents:
        balances[key] = total
    else:
        balances.pop(key, None)


def outgoing(kind: str, cents: int) -> int:
    """From cents in the usual direction of their kind to cents going out, and back."""
    return -cents if kind in INCOMING else cents


def is_claim(item: Item, cents: int) -> bool:
    """Whether it was paid out and has to come back."""
    return cents < 0 and item.kind not in INCOMING and item.kind != SUSPENSE


def split(cents: int, weights: Sequence[Fraction | int]) -> list[int]:
    """Whole cents that add up. Those left over go to the largest remainders, then to the first."""
    total, whole = sum(weights), abs(cents)
    exact = [divmod(whole * weight, total) for weight in weights]
    parts = [int(part) for part, _ in exact]
    for index in sorted(range(len(parts)), key=lambda n: -exact[n][1])[: whole - sum(parts)]:
        parts[index] += 1
    return parts if cents > 0 else [-part for part in parts]

"""What a change in an item does to its places, and what is set off within one payee's sum."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from engine.items.moves import (
    DUE,
    OPEN,
    OUTSIDE,
    UNCONFIRMED,
    WRITTEN_OFF,
    Item,
    Move,
    Place,
    is_claim,
    outgoing,
    split,
)
from engine.policy.layers import INCOMING

_DUE = Place(DUE)


def released(
    item: Item, cents: int, places: Mapping[Place, int], state: str, day: str
) -> list[Move]:
    """The moves for a change in what is due. `places` are where the item's cents have gone.

    The change first cancels what was never paid. A claim then goes against those who were
    paid, by their parts. The rest goes to `state`.
    """
    moves, is_cut = [], outgoing(item.kind, cents) < 0
    by_parts = is_cut and state != OUTSIDE
    for place, there in sorted(places.items()):
        is_unpaid = place.state in (UNCONFIRMED, WRITTEN_OFF) or (
            place.state == OPEN and not (place.party and by_parts)
        )
        if is_unpaid and (taken := _against(cents, there)):
            moves.append(Move(item, taken, _DUE, place, day))
            cents -= taken
    if cents and by_parts:
        had: Counter[str] = Counter()
        for place, there in places.items():
            had[place.party] += there
        for move in moves:
            had[move.target.party] += move.cents
        parts = {
            party: there for party, there in sorted(had.items()) if party and there * cents < 0
        }
        if taken := _against(cents, sum(parts.values())):
            shares = zip(parts, split(taken, [abs(part) for part in parts.values()]), strict=True)
            moves += [Move(item, part, _DUE, Place(OPEN, who), day) for who, part in shares if part]
            cents -= taken
    if cents:
        moves.append(Move(item, cents, _DUE, Place(state), day))
    return moves


def _against(cents: int, there: int) -> int:
    """As much of the cents as cancels what is there."""
    if cents * there >= 0:
        return 0
    return cents if abs(cents) <= abs(there) else -there


class Netted(NamedTuple):
    paid: list[tuple[Item, int]]
    set_off: list[tuple[Item, int]]  # payments and claims, which add up to 0

    @property
    def cents(self) -> int:
        return sum(cents for _, cents in self.paid)


def netted(balances: Iterable[tuple[Item, int]], instalment: int | None = None) -> Netted:
    """One payee's items in one currency. The oldest claim takes from the oldest payment.

    With an `instalment`, claims take at most so much from what is due in any one month.
    A premium that the payee owes takes only from premiums that they are to get back.
    """
    left = dict(sorted(balances, key=lambda each: (each[0].date, each[0])))
    owed = [item for item, cents in left.items() if cents > 0]
    refunds = [item for item in owed if item.kind in INCOMING]
    premiums = [item for item, cents in left.items() if cents < 0 and item.kind in INCOMING]
    claims = [item for item, cents in left.items() if is_claim(item, cents)]
    set_off = [*_set_off(left, refunds, premiums, None), *_set_off(left, owed, claims, instalment)]
    return Netted([(item, left[item]) for item in owed if left[item]], set_off)


def _set_off(
    left: dict[Item, int], owed: list[Item], against: list[Item], instalment: int | None
) -> Iterator[tuple[Item, int]]:
    """What it yields, it takes off `left`."""
    if not against:
        return
    claimed = rest = -sum(left[item] for item in against)
    taken_in: Counter[str] = Counter()
    for item in owed:
        taken, month = min(left[item], rest), item.date[:7]
        if instalment is not None:
            taken = min(taken, instalment - taken_in[month])
        if taken:
            left[item] -= taken
            taken_in[month] += taken
            rest -= taken
            yield item, taken
    recovered = claimed - rest
    for item in against:
        if taken := min(-left[item], recovered):
            left[item] += taken
            recovered -= taken
            yield item, -taken

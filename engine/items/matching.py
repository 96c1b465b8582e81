"""What a bank's transaction does to items. Its own cents are above 0 for a credit.

So a transaction is wholly matched once its cents and those that arrive at its place add up to 0.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from engine.items.moves import (
    BANK,
    DEPOSIT,
    OPEN,
    SUSPENSE,
    Balances,
    Item,
    Move,
    Place,
    is_claim,
)

Part = tuple[Item, Place, int]


def suspense_item(stream: str, day: str, currency: str) -> Item:
    return Item(stream, day, "", SUSPENSE, currency, "")


def arriving(moves: Iterable[Move], key: str) -> int:
    """The cents that the moves bring to a transaction, net."""
    return sum(
        cents * (_is_at(target, key) - _is_at(source, key)) for _, cents, source, target, _ in moves
    )


def belongs_to(move: Move, key: str) -> bool:
    """Whether it says what a transaction was for. One between two belongs to the first."""
    item, _, source, target, _ = move
    if item.kind == SUSPENSE:
        return _is_at(source, key) and target.state != OPEN
    return _is_at(source, key) or _is_at(target, key)


def _is_at(place: Place, key: str) -> bool:
    return place.reference == key and place.state == BANK


def debited(ordered: Iterable[Move], is_live: bool, key: str, day: str) -> Iterator[Move]:
    """Money that has left is paid, whatever became of its order. Paid twice, it is a claim."""
    for item, cents, _, place, _ in ordered:
        source = place if is_live else Place(OPEN, place.party)
        yield Move(item, cents, source, Place(BANK, place.party, key), day)


def returned(ordered: Iterable[Move], key: str, day: str) -> Iterator[Move]:
    for item, cents, _, (_, party, _), _ in ordered:
        yield Move(item, cents, Place(BANK, party, key), Place(OPEN, party), day)


def rejected(ordered: Iterable[Move], day: str) -> Iterator[Move]:
    for item, cents, _, place, _ in ordered:
        yield Move(item, cents, place, Place(OPEN, place.party), day)


def reversed_by(moves: Iterable[Move], original: str, key: str, day: str) -> Iterator[Move]:
    """A transaction's moves backwards, as those of the one that reverses it."""

    def now(place: Place) -> Place:
        return place._replace(reference=key) if _is_at(place, original) else place

    for item, cents, source, target, _ in moves:
        if item.kind == SUSPENSE:
            yield Move(item, -cents, now(source), target, day)
        else:
            yield Move(item, cents, now(target), now(source), day)


def in_turn(balances: Balances) -> list[Part]:
    """Premiums, then claims, then deposits, each from the oldest on."""
    return sorted(
        ((item, place, cents) for (item, place), cents in balances.items()),
        key=lambda part: (part[0].kind == DEPOSIT, is_claim(part[0], part[2]), part[0].date, part),
    )


def taken(parts: Sequence[Part], most: int) -> list[Part]:
    """What an amount settles: the first part of just that size, or else each in turn."""
    if exact := next((part for part in parts if abs(part[2]) == most), None):
        return [exact]
    found = []
    for item, place, cents in parts:
        if own := min(abs(cents), most):
            found.append((item, place, own if cents > 0 else -own))
            most -= own
    return found

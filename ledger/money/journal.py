"""The money's stream: the one way to record moves, and to undo them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from engine.items.moves import HELD, ORDERED, UNCONFIRMED, WRITTEN_OFF, Item, Move, Place, fold
from engine.refusals import Refusal
from ledger.book.registers import NewRecord, Register, in_pages
from ledger.money import balances
from ledger.money.stored import MONEY, encoded
from ledger.money.stored import entries as entries
from ledger.money.stored import facts as facts
from ledger.money.stored import moves as moves
from ledger.money.stored import moves_of as moves_of
from ledger.store.chain import DetailsDigest
from ledger.store.codec import to_json
from ledger.store.writer import Writer

ITEMS = "items"
CONFIRMATION = "confirmation"
SETTLEMENT = "settlement"
ORDER = "order"
CANCELLATION = "cancellation"
UNDOING = "undoing"

# By the position of the entry that they explain, so that each can be erased by itself.
REASONS = Register("reason")


class ItemNotOpen(Refusal):
    """The money is no longer where this step would take it from."""


class NotUndoable(Refusal):
    """There is no such entry, or it was undone already, or later entries build on it."""


class Draft:
    """An entry whose rows are given a few policies at a time, in the order of their names."""

    def __init__(self, writer: Writer) -> None:
        balances.require_current(writer)
        self._writer = writer
        self._digest = DetailsDigest()
        self._rows = 0
        self._days: set[str] = set()

    def add(self, own: Mapping[str, list[Move]], beside: Mapping[str, str] = {}) -> None:
        held = balances.held(self._writer, list(own))
        taken = [move for each in own.values() for move in each]
        fold(held, taken)
        for item, cents, source, _, _ in taken:
            if source.state in (ORDERED, UNCONFIRMED) and held.get((item, source), 0) * cents < 0:
                cause = f"the {item.kind} of {item.date} is no longer {source.state}"
                raise ItemNotOpen(cause, policy=item.policy)
        rows = [*((policy, encoded(each)) for policy, each in own.items()), *beside.items()]
        cached = dict.fromkeys(own, b"") | balances.rows_of(held)
        self.add_stored(rows, cached, (move.day for move in taken))

    def add_stored(
        self, rows: Iterable[tuple[str, str]], held: Mapping[str, bytes], days: Iterable[str]
    ) -> None:
        """Encoded rows, the cached rows that they change, and the days of the moves."""
        balances.save(self._writer, held)
        in_order = sorted(rows)
        self._writer.add_details(in_order)
        self._digest.add(in_order)
        self._rows += len(in_order)
        self._days.update(days)

    def record(
        self, kind: str, day: str, values: Mapping[str, Any], reason: str | None = None
    ) -> int:
        summary = {
            **values,
            "details": str(self._digest),
            "policies": self._rows,
            "first_day": min(self._days, default=""),
            "last_day": max(self._days, default=""),
        }
        (position,) = MONEY.append(self._writer, [NewRecord("", kind, day, summary)])
        balances.mark(self._writer)
        if reason:
            note = NewRecord(str(position), "reason", day, {}, {"reason": reason})
            REASONS.append(self._writer, [note])
        return position


def record(
    writer: Writer,
    kind: str,
    day: str,
    moves: Iterable[Move],
    values: Mapping[str, Any] = {},
    *,
    facts: Mapping[str, Mapping[str, Any]] = {},
    reason: str | None = None,
) -> int:
    """Returns the entry's position. The keys of `facts` start with a space."""
    own = defaultdict(list)
    for move in moves:
        if move.cents:
            own[move.item.policy].append(move)
    draft = Draft(writer)
    for page in in_pages([*own, *facts]):
        beside = {key: to_json(facts[key]) for key in page if key in facts}
        draft.add({key: own[key] for key in page if key in own}, beside)
    return draft.record(kind, day, values, reason)


def undo(
    writer: Writer,
    position: int,
    day: str,
    reason: str,
    *,
    kind: str = UNDOING,
    values: Mapping[str, Any] = {},
) -> int:
    """Record an entry's moves backwards, none on a day before its own."""
    found = entries(writer, after=position - 1)
    if not found or found[0].position != position:
        raise NotUndoable(f"position {position} is no entry of money")
    if found[0].kind in (ITEMS, ORDER) or "undoes" in found[0].values:
        raise NotUndoable(f"position {position} is of the kind {found[0].kind}, which is for good")
    for later in found:
        if later.values.get("undoes") == position:
            raise NotUndoable(f"position {later.position} has undone it already")
    own = list(moves(writer, position))
    policies = [move.item.policy for move in own]
    since = moves_of(writer, policies, (later.position for later in found[1:]))
    _require_still_there(own, (move for _, move in since))
    backwards = [move.undone(max(day, move.day)) for move in own]
    return record(writer, kind, day, backwards, {**values, "undoes": position}, reason=reason)


def _require_still_there(own: list[Move], later: Iterable[Move]) -> None:
    change: Counter[tuple[Item, Place]] = Counter()
    for item, cents, source, target, _ in later:
        change[item, source] -= cents
        change[item, target] += cents
    for item, cents, _, target, _ in own:
        if target.state in (*HELD, WRITTEN_OFF) and change[item, target] * cents < 0:
            cause = f"a later entry has moved the {item.kind} of {item.date} on; undo that first"
            raise NotUndoable(cause)

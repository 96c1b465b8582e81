"""The entries as they were recorded, newest first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Any, NamedTuple

from engine.events import Erasure
from engine.items.moves import BANK, SET_OFF, SUSPENSE
from engine.money import to_cents
from engine.refusals import UnknownEvent, UnknownTariff
from ledger.book.arguments import require_period
from ledger.book.book import Book, as_of
from ledger.book.catalogue import CLOSE
from ledger.book.registers import in_pages
from ledger.money.journal import REASONS
from ledger.money.open_items import direction
from ledger.money.stored import MONEY, moves
from ledger.refusals import DamagedLedger
from ledger.reports import Report
from ledger.store.codec import decode, from_json
from ledger.store.journal import latest
from ledger.store.policy_list import openings
from ledger.store.reader import Reader
from ledger.store.schema import Entry, is_policy

# An entry of money that concerns more policies is not added up, so that a page stays quick.
_MOST_ADDED = 10_000
# The first of these that an event has is its amount.
_AMOUNTS = ("amount", "salary", "pension")
_LONGEST_DETAIL = 40
_NO_MONEY: tuple[Any, Any, Any] = None, None, None
# An auditor reads the journal of a damaged ledger too; `verify` names the damage.
_DAMAGE = (
    DamagedLedger,
    UnknownEvent,
    UnknownTariff,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
)
_UNSAID = ("details", "first_day", "last_day", "cents", "currency")


# Within a line, `date` is a column.
_Day = date


class JournalLine(NamedTuple):
    """`restates` is the first close that the event is dated in and came after.

    An entry that is no policy's may be a `register`'s, under a `key`. Money has its net `amount`.
    """

    position: int
    policy: str
    number: int | None  # in its policy
    event: str
    date: date | None
    recorded_at: datetime
    recorded_by: str
    hash: str
    currency: str | None
    amount: Decimal | None
    direction: str | None
    reason: str | None
    restates: _Day | None
    register: str | None
    key: str | None
    details: str | None


class Wanted(NamedTuple):
    """`first` and `last` are days of recording, in this machine's time zone."""

    user: str | None = None
    kind: str | None = None
    first: date | None = None
    last: date | None = None
    only_restatements: bool = False


def journal(book: Book, last: int | None, count: int, wanted: Wanted) -> Report[JournalLine]:
    require_period(wanted.first or date.min, wanted.last or date.max)
    head, closes = book.pin(), book.entries(CLOSE)
    after, last = 0, head.position if last is None else max(min(last, head.position), 0)
    with book.database.reading() as reader:
        if wanted.first:
            after = reader.position_at(_moment(wanted.first, time.min), last)
        if wanted.last:
            last = reader.position_at(_moment(wanted.last, time.max) + "~", last)
        restated = closes if wanted.only_restatements else None
        found = latest(
            reader, after, last, max(count, 0), user=wanted.user, kind=wanted.kind, closes=restated
        )
        lines = _Lines(book, reader, [entry for entry, _ in found], closes, head.position)
        rows = [lines.of(entry, text) for entry, text in found]
    brief = (*JournalLine._fields[:7], "amount", "restates", "reason")
    return Report("Journal", JournalLine, rows, facts=as_of(head), brief=brief)


class _Lines:
    def __init__(
        self, book: Book, reader: Reader, entries: list[Entry], closes: Sequence[Entry], last: int
    ) -> None:
        self._reader, self._closes = reader, closes
        money = (str(entry.position) for entry in entries if entry.policy == MONEY.stream())
        self._reasons = REASONS.read(reader, money)
        self._currencies: dict[str, str] = {}
        for page in in_pages(entry.policy for entry in entries if is_policy(entry.policy)):
            for policy, *_, payload, _ in openings(reader, page, last):
                with suppress(*_DAMAGE):
                    if name := from_json(payload).get("tariff"):
                        self._currencies[policy] = book.catalogue.tariff(name).currency

    def of(self, entry: Entry, text: str | None) -> tuple[Any, ...]:
        is_event, money, reason, details = is_policy(entry.policy), _NO_MONEY, None, None
        register, _, key = ("" if is_event else entry.policy[1:]).partition(" ")
        with suppress(*_DAMAGE):
            values = from_json(entry.payload)
            details, reason = _details(values), self._reason(entry, text)
            money = self._of_event(entry) if is_event else self._of_money(entry, values)
        return (
            *(entry.position, *((entry.policy, entry.number) if is_event else ("", None))),
            *(entry.kind, date.fromisoformat(entry.date) if entry.date else None),
            *(datetime.fromisoformat(entry.recorded_at), entry.recorded_by, entry.hash),
            *(*money, reason, self._restated(entry) if is_event else None),
            *(register or None, key or None, details or None),
        )

    def _reason(self, entry: Entry, text: str | None) -> Any:
        """Nothing else of the erasable text is given."""
        notes = (note.text for note in self._reasons.get(str(entry.position), ()) if note.text)
        return next(notes, from_json(text or "{}")).get("reason")

    def _restated(self, entry: Entry) -> date | None:
        for close in self._closes if entry.kind != Erasure.kind else ():
            if close.position < entry.position and entry.date <= close.date:
                return date.fromisoformat(close.date)
        return None

    def _of_event(self, entry: Entry) -> tuple[str | None, int | None, None]:
        event = decode(entry.policy, entry.kind, entry.date, entry.payload)
        for name in _AMOUNTS:
            if isinstance(amount := getattr(event, name, None), Decimal):
                return self._currencies.get(entry.policy), to_cents(amount), None
        return _NO_MONEY

    def _of_money(self, entry: Entry, values: dict[str, Any]) -> tuple[Any, Any, Any]:
        """What it did to the bank's account, or else the items that it moved."""
        if isinstance(cents := values.get("cents"), int):
            way = direction(-cents) if "currency" in values else None
            return values.get("currency"), abs(cents), way
        if entry.policy != MONEY.stream() or values["policies"] > _MOST_ADDED:
            return _NO_MONEY
        banked, items, suspense = Counter[str](), Counter[str](), Counter[str]()
        for item, cents, source, target, _ in moves(self._reader, entry.position):
            banked[item.currency] += cents * ((target.state == BANK) - (source.state == BANK))
            if item.kind == SUSPENSE:
                suspense[item.currency] -= cents
            elif source.state != target.state and SET_OFF not in (source.state, target.state):
                items[item.currency] += cents
        for sums in (banked, items, suspense):
            if own := [(currency, cents) for currency, cents in sums.items() if cents]:
                (currency, cents), *others = own
                return _NO_MONEY if others else (currency, abs(cents), direction(cents))
        return _NO_MONEY


def _details(values: dict[str, Any]) -> str:
    return " ".join(
        f"{name}={'yes' if value is True else value}"
        for name, value in values.items()
        if value and name not in _UNSAID and isinstance(value, str | int)
        if len(str(value)) <= _LONGEST_DETAIL
    )


def _moment(day: date, at: time) -> str:
    """To the second, as times are stored. A zone cannot be applied at the calendar's ends."""
    local = datetime.combine(min(max(day, date(1971, 1, 1)), date(2999, 1, 1)), at)
    return local.astimezone(UTC).isoformat()[:19]

"""A bonus declared for a whole tariff: one batch of events, with an entry that names it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from engine.calendar import to_day
from engine.events import Bonus, Reversal
from engine.money import to_cents
from engine.policy.tariff import Tariff
from engine.refusals import EventDoesNotFit, InvalidValue, Refusal
from engine.status import Status
from ledger.book.book import Book, as_of
from ledger.book.office import Office
from ledger.book.streams import by_policy
from ledger.book.workers import POLICIES_IN_A_RANGE
from ledger.recording.batch import Batch, Conditions
from ledger.recording.drafts import Drafts, draft
from ledger.recording.receipt import Receipt
from ledger.refusals import PeriodClosed
from ledger.reports import Report
from ledger.store.codec import from_json, to_json
from ledger.store.reader import Selection
from ledger.store.schema import StoredEvent
from ledger.store.writer import Writer

# The book's entries. A declaration has a further one each time that it catches up.
DECLARED, REVERSED = "declared_bonus", "reversed_bonus"


class BonusConflict(Refusal):
    """Another bonus stands declared for the same tariff, day and policies."""


class UnknownBonus(Refusal):
    """No bonus of that number was declared."""


class DeclaredBonus(NamedTuple):
    """`policies` and `cost` are as recorded, whatever has lapsed since."""

    number: int
    tariff: str
    date: date
    rate: float
    status: str | None
    policies: int
    currency: str
    cost: Decimal
    recorded_at: datetime
    recorded_by: str
    position: int
    reversed_at: datetime | None


@dataclass(frozen=True)
class Declared:
    """What declaring did, or in a dry run would do. The receipt's `bonuses` has each cost."""

    number: int
    repeated: bool  # it stood declared already
    currency: str
    cost: Decimal
    receipt: Receipt

    @property
    def policies(self) -> int:
        return self.receipt.policies


def _declarations(book: Book) -> dict[int, dict[str, Any]]:
    """By number, with the cost in cents. The catalogue must be fresh."""
    found: dict[int, dict[str, Any]] = {}
    for entry in book.catalogue.entries(DECLARED):
        values = from_json(entry.payload)
        values["cost"] = to_cents(Decimal(values["cost"]))
        if earlier := found.get(values["number"]):
            earlier["policies"] += values["policies"]
            earlier["cost"] += values["cost"]
            continue
        found[values["number"]] = values | {
            "date": date.fromisoformat(entry.date),
            "recorded_at": datetime.fromisoformat(entry.recorded_at),
            "recorded_by": entry.recorded_by,
            "position": entry.position,
            "reversed_at": None,
        }
    for entry in book.catalogue.entries(REVERSED):
        moment = datetime.fromisoformat(entry.recorded_at)
        found[from_json(entry.payload)["number"]]["reversed_at"] = moment
    return found


def declared_bonuses(book: Book) -> Report[DeclaredBonus]:
    book.entries(DECLARED)
    rows = [
        [float(own[name]) if name == "rate" else own[name] for name in DeclaredBonus._fields]
        for own in _declarations(book).values()
    ]
    brief = (*DeclaredBonus._fields[:8], "reversed_at")
    return Report("Declared bonuses", DeclaredBonus, rows, facts=as_of(book.pin()), brief=brief)


def declare(
    office: Office,
    tariff: Tariff,
    day: date,
    rate: Decimal,
    status: str | None,
    conditions: Conditions,
    catch_up: bool,
) -> Declared:
    book, workers, user = office
    if rate == 1:
        raise InvalidValue("1 would double every benefit; one per cent is 0.01", field="rate")
    if tariff.product.bonus_rules is None:
        raise EventDoesNotFit(f"the product {tariff.product.name} has no bonus", field="tariff")
    with book.database.writing(user) as writer, Drafts() as drafts:
        book.catalogue.refresh(writer)
        known = _declarations(book)
        same = _same(known, tariff.name, day, rate, status)
        number = same or len(known) + 1
        if same and not catch_up:
            receipt = Receipt(conditions.dry_run, seal=writer.start.seal)
            return Declared(number, True, tariff.currency, Decimal("0.00"), receipt)
        _require_open(book, day, conditions)
        event = Bonus(
            policy="-",
            date=day,
            rate=rate,
            of_declaration=number,
            of_tariff=tariff.name,
            of_status=status,
        )
        shared = draft(event)[1:]  # the events differ only in their policy
        for names in _candidates(book, writer, tariff, day, status):
            had = {row.policy for row, _ in _events_of(writer, names, number)} if same else ()
            for name in names:
                if name not in had:
                    drafts.add((name, *shared))
        receipt = Batch(book, writer, conditions).take(drafts, workers, []).receipt
        if not (receipt.events or same):
            which = f"has the status {status}" if status else "is running"
            cause = f"no layer of {tariff.name} {which} on {day}, so there is nothing to raise"
            raise EventDoesNotFit(cause, field="status" if status else "date")
        cost = sum((total.cost for total in receipt.bonuses.totals), Decimal("0.00"))
        if not writer.abandoned:
            summary = {"number": number, "tariff": tariff.name, "rate": rate, "status": status}
            summary |= {"policies": receipt.policies, "currency": tariff.currency, "cost": cost}
            writer.append_to_book(DECLARED, day.isoformat(), to_json(summary))
            receipt.seal, receipt.bonuses.facts = writer.end.seal, as_of(writer.end)
    return Declared(number, bool(same), tariff.currency, cost, receipt)


def _same(
    known: dict[int, dict[str, Any]], tariff: str, day: date, rate: Decimal, status: str | None
) -> int | None:
    """The number of the very same declaration. One that only overlaps is refused."""
    for number, own in known.items():
        if own["reversed_at"] or (own["tariff"], own["date"]) != (tariff, day):
            continue
        if (Decimal(own["rate"]), own["status"]) == (rate, status):
            return number
        if status is None or own["status"] in (None, status):
            whom = f"the status {own['status']}" if own["status"] else "every status"
            cause = (
                f"bonus {number} was declared for {tariff} on {day} at the rate {own['rate']}, "
                f"for {whom}; reverse it first if this one is to take its place"
            )
            raise BonusConflict(cause, field="rate" if own["status"] == status else "status")
    return None


def _require_open(book: Book, day: date, conditions: Conditions) -> None:
    """The gate would say the same, once for each policy."""
    closed = book.catalogue.closed_until
    if day.isoformat() <= closed and not (conditions.restate and conditions.reason):
        cause = (
            f"{day} lies in the period closed up to {closed}; "
            "to record it all the same, give --restate and a --reason"
        )
        raise PeriodClosed(cause, field="date")


def _candidates(
    book: Book, writer: Writer, tariff: Tariff, day: date, status: str | None
) -> Iterator[list[str]]:
    """The policies with a layer of the tariff at some time of the day; their replay decides."""
    import numpy as np

    from engine.figures.valuation import in_force, value_states

    position = writer.start.position
    for part in writer.ranges(POLICIES_IN_A_RANGE):
        names, records = book.packed(writer, part, position)
        found: set[int] = set()
        # What ends on the day itself still takes the bonus.
        for moment in (to_day(day) - 1, to_day(day)):
            states, owners = in_force(records, moment, position)
            keys = states["curve"].tolist()
            chosen = np.array([key.startswith(tariff.id) for key in keys], bool)
            chosen &= states["layer"] > 0
            if status and chosen.any():
                numbers = book.curves.numbers(keys)
                statuses, _ = value_states(states, numbers, to_day(day), book.curves)
                chosen &= statuses == Status[status.upper()]
            found.update(owners[chosen].tolist())
        if found:
            yield [names[owner] for owner in sorted(found)]


def _events_of(
    writer: Writer, policies: Selection, number: int
) -> Iterator[tuple[StoredEvent, bool]]:
    """A declaration's events, each with whether it is reversed."""
    for _, rows in by_policy(writer.stored_events(policies)):
        gone = {from_json(row.payload)["cancels"] for row in rows if row.kind == Reversal.kind}
        for row in rows:
            if row.kind == Bonus.kind and from_json(row.payload).get("of_declaration") == number:
                yield row, row.number in gone


def reverse(office: Office, number: int, reason: str, conditions: Conditions) -> Receipt:
    """Lapsed events go too, so that none can come back. A second time it does nothing."""
    book, workers, user = office
    with book.database.writing(user) as writer, Drafts() as drafts:
        book.catalogue.refresh(writer)
        known = _declarations(book)
        if number not in known:
            last = f"the last is {len(known)}" if known else "none was declared"
            raise UnknownBonus(f"there is no bonus {number}; {last}", field="number")
        if known[number]["reversed_at"]:
            return Receipt(conditions.dry_run, repeated=1, seal=writer.start.seal)
        day = known[number]["date"]
        _require_open(book, day, conditions._replace(reason=reason))
        for part in writer.ranges(POLICIES_IN_A_RANGE):
            for row, is_reversed in _events_of(writer, part, number):
                if not is_reversed:
                    values = {"policy": row.policy, "date": row.date, "cancels": row.number}
                    drafts.add(draft(Reversal.from_fields(values | {"reason": reason})))
        receipt = Receipt(conditions.dry_run, seal=writer.start.seal)
        if drafts.count:
            receipt = Batch(book, writer, conditions).take(drafts, workers, []).receipt
        if not conditions.dry_run:
            summary = {"number": number, "policies": receipt.policies}
            writer.append_to_book(REVERSED, day.isoformat(), to_json(summary))
            receipt.seal = writer.end.seal
    return receipt

"""The book's expected payments by year, and their duration."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from engine.calendar import anniversary, to_date, to_day
from engine.events.records import Event
from engine.money import round_cents
from engine.policy.policy import Policy, Tariffs
from engine.policy.replay import Replay
from ledger.book.book import Book, as_of
from ledger.book.office import Scope
from ledger.book.streams import by_policy, events_of
from ledger.reports import Report
from ledger.store.reader import Selection
from ledger.store.schema import StoredEvent

if TYPE_CHECKING:
    from engine.analyses.flows import Flows


class Cashflow(NamedTuple):
    """The year that ends with `until`. `net` is what goes out less what comes in.

    `duration` is the mean time in years to the payments out, weighted by present value.
    """

    year: int
    until: date
    currency: str
    premiums: Decimal
    pensions: Decimal
    benefits: Decimal
    refunds: Decimal
    net: Decimal
    present_value: Decimal
    duration: float | None


_CURRENCY, _PREMIUMS, _DURATION = map(Cashflow._fields.index, ("currency", "premiums", "duration"))


def _policies_on(rows: list[StoredEvent], tariffs: Tariffs, day: date) -> Iterator[Policy]:
    """What is recorded for a later date must not be foreseen."""
    for _, own in by_policy(rows):
        replay = Replay(tariffs).extend(events_of(own))
        events = [event for _, event in replay.in_force()]
        if events and events[-1].date > day:
            known = [_as_first_recorded(event) for event in events if event.date <= day]
            replay = Replay(tariffs).extend(known)
        if replay.policy:
            yield replay.policy


def _as_first_recorded(event: Event) -> Event:
    """The events in force are in order already, and what a correction replaced is not there."""
    return event if event.corrects is None else event.changed(corrects=None, reason=None)


def cashflows_part(book: Book, selection: Selection, day: date, position: int) -> dict[str, Flows]:
    from engine.analyses.cashflows import project

    rows = book.stored_events(selection, position)
    return project(_policies_on(rows, book.catalogue.tariff, day), to_day(day))


def cashflows(scope: Scope, day: date) -> Report[Cashflow]:
    from engine.analyses.flows import PREMIUMS, Flows

    totals: dict[str, Flows] = {}
    for part in scope.over("Projecting", cashflows_part, day):
        for currency, flows in part.items():
            totals.setdefault(currency, Flows()).include(flows)

    title = f"Expected payments after {day}"
    report = Report(title, Cashflow, facts={"date": day, **as_of(scope.head)})
    durations = {}
    for currency, flows in sorted(totals.items()):
        values, timed = flows.values, flows.timed_values
        out, timed_out = (array.sum(axis=0) - array[PREMIUMS] for array in (values, timed))
        rows: list[tuple[Any, ...]] = []
        for year, amounts in enumerate(flows.amounts.T.tolist()):
            premiums, *paid = map(round_cents, amounts)
            until = to_date(anniversary(to_day(day), year + 1))
            value = round_cents(out[year] - values[PREMIUMS, year])
            mean = _mean(timed_out[year], out[year])
            rows.append(
                (year + 1, until, currency, premiums, *paid, sum(paid) - premiums, value, mean)
            )
        while rows and not any(rows[-1][_PREMIUMS:_DURATION]):
            rows.pop()
        report.add_rows(rows)
        durations[currency] = _mean(timed_out.sum(), out.sum())
        for name, years in (
            ("duration", durations[currency]),
            ("duration_of_premiums", _mean(timed[PREMIUMS].sum(), values[PREMIUMS].sum())),
        ):
            if years is not None:
                report.facts[f"{name}_{currency}"] = years
    sums = report.sums("currency")
    return report.with_totals((*row[:_DURATION], durations[row[_CURRENCY]]) for row in sums)


def _mean(timed: float, value: float) -> float | None:
    return round(float(timed / value), 6) if value >= 0.5 else None

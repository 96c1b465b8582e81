"""The book's guaranteed payments on another basis, beside their reserve on the tariff's."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from engine.calendar import Day, to_day
from engine.money import from_cents
from engine.policy.policy import Tariffs
from engine.policy.replay import Replay
from engine.refusals import AgeOutOfRange, InvalidValue, Refusal
from ledger.book.book import Book, as_of
from ledger.book.catalogue import Catalogue
from ledger.book.office import Scope
from ledger.book.streams import by_policy, events_of
from ledger.files.tariffs import bundled_tariff, read_basis
from ledger.reports import Chunk, Report
from ledger.store.reader import Selection
from ledger.store.schema import StoredEvent
from ledger.valuation.values import TARIFF, Value, value_chunk

if TYPE_CHECKING:
    from engine.analyses.revaluation import Births, Revaluation
    from engine.figures.arrays import CurveBook

LARGEST_SHIFT = 0.1
# A file, or its keys as `read_basis` gives them.
BasisSource = Path | Mapping[str, Any]


class Revalued(NamedTuple):
    policy: str
    status: str
    currency: str
    pension: Decimal
    deckungskapital: Decimal
    revalued_deckungskapital: Decimal
    interest_guarantee: Decimal
    total_reserve: Decimal
    revalued_reserve: Decimal
    shortfall: Decimal


class Packed(NamedTuple):
    """Some policies with their packed states, and the position as of which those are read."""

    names: Sequence[str]
    records: Sequence[bytes]
    position: int


_BRIEF = [name for name in Revalued._fields if "deckungskapital" not in name]
_CURRENCY, _SHORTFALL = map(Revalued._fields.index, ("currency", "shortfall"))


@lru_cache(maxsize=1)
def _revaluation(book: Book, changes: str, interest_shift: float) -> Revaluation:
    """One for all the parts of a run, so that they share their curves."""
    from engine.analyses.revaluation import Revaluation

    return Revaluation(lru_cache(None)(book.catalogue.curve), json.loads(changes), interest_shift)


def _births(rows: Sequence[StoredEvent], tariffs: Tariffs, day: Day) -> dict[str, Births]:
    """Layer states hold ages, so the days of birth come from the events."""
    from engine.analyses.revaluation import Births

    found = {}
    for name, own in by_policy(rows):
        replay = Replay(tariffs).extend(events_of(own))
        if replay.policy:
            past = (event for _, event in replay.in_force() if to_day(event.date) <= day)
            named = filter(None, (getattr(event, "partner_birth_date", None) for event in past))
            found[name] = Births(replay.policy.insured.birth, tuple(map(to_day, named))[::-1])
    return found


def revalue_part(
    book: Book, selection: Selection, day: Day, changes: str, interest_shift: float, position: int
) -> Chunk:
    with book.database.reading() as reader:
        packed = Packed(*book.packed(reader, selection, position), position)
    other = _revaluation(book, changes, interest_shift)
    events = partial(book.stored_events, selection, position)
    columns = revalued_columns(other, book.catalogue, book.curves, packed, day, events)
    return [columns[name] for name in Revalued._fields]


def revalued_columns(
    revaluation: Revaluation,
    catalogue: Catalogue,
    curves: CurveBook,
    packed: Packed,
    day: Day,
    events: Callable[[], Sequence[StoredEvent]],
) -> dict[str, list[Any]]:
    """Those of `Revalued` and of `Value`. Only age shifts by year of birth ask for the `events`."""
    from engine.figures.valuation import in_force, sum_by_policy

    names = packed.names
    states, owners = in_force(packed.records, day, packed.position)
    numbers = curves.numbers(states["curve"].tolist())
    births = cache(lambda: _births(events(), catalogue.tariff, day))
    try:
        other = revaluation.value(states, owners, day, lambda owner: births()[names[owner]])
    except AgeOutOfRange as refusal:
        owner, refusal.number = refusal.number, None
        raise refusal.at(policy=None if owner is None else names[owner]) from None
    own, revalued, guarantee = (
        dict(zip(Value._fields, value_chunk(names, valued)[:TARIFF], strict=True))
        for valued in (sum_by_policy(states, owners, numbers, day, curves), *other)
    )
    guaranteed = guarantee["deckungskapital"]
    needed = [a + b for a, b in zip(revalued["total_reserve"], guaranteed, strict=True)]
    return own | {
        "revalued_deckungskapital": revalued["deckungskapital"],
        "interest_guarantee": guaranteed,
        "revalued_reserve": needed,
        "shortfall": [a - b for a, b in zip(needed, own["total_reserve"], strict=True)],
    }


def revalue(
    scope: Scope, day: date, basis: BasisSource | None, interest_shift: float
) -> Report[Revalued]:
    if not abs(interest_shift) <= LARGEST_SHIFT:
        cause = f"{interest_shift:g} lies outside ±{LARGEST_SHIFT}; half a point is 0.005"
        raise InvalidValue(cause, field="interest_shift")
    changes = "{}" if basis is None else read_changes(basis)
    how = [f"on {getattr(basis, 'name', 'another basis')}"] if basis else []
    if interest_shift or not how:
        how.append(f"with interest shifted by {interest_shift * 100:+g} points")
    title = f"Reserves at {day}, revalued {' '.join(how)}"
    report = Report(title, Revalued, facts={"date": day, **as_of(scope.head)}, brief=_BRIEF)

    # Each process would compute the same curves again, and they are most of the work.
    scope = scope._replace(workers=replace(scope.workers, processes=1))
    lacking: Counter[str] = Counter()
    try:
        for chunk in scope.over("Revaluing", revalue_part, to_day(day), changes, interest_shift):
            report.add(chunk)
            for currency, cents in zip(chunk[_CURRENCY], chunk[_SHORTFALL], strict=True):
                lacking[currency] += max(cents, 0)
    finally:
        _revaluation.cache_clear()
    for currency, cents in sorted(lacking.items()):
        report.facts[f"shortfall_without_surpluses_{currency}"] = from_cents(cents)
    return report.with_totals(report.sums("currency"))


def read_changes(basis: BasisSource) -> str:
    """As JSON. They are tried on one tariff first, so that an empty book refuses them too."""
    from engine.analyses.revaluation import changed_basis

    changes = read_basis(basis) if isinstance(basis, Path) else dict(basis)
    # A file may change only how a trend works, which that tariff lacks.
    scale = {"name": "none", "first_age": 0, "values": [0]}
    trend = {"improvement": scale, "base_year": 2000}
    if changes.keys() & {"improvement_target", "improvement_blend"}:
        trend |= {"improvement_target": scale, "improvement_blend": [0, 1]}
    is_whole = changes.keys() & {"table", "improvement"}
    try:
        tried = changes if is_whole else trend | changes
        changed_basis(bundled_tariff("open-annuity-1911"), tried, 0.0)
    except Refusal as refusal:
        raise refusal.at(place=str(basis) if isinstance(basis, Path) else None) from None
    return json.dumps(changes)

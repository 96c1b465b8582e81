"""What a close on a stronger basis holds beyond the tariffs' reserves."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from engine.calendar import Day
from engine.policy.curves import Curve, split_key
from ledger.book.catalogue import Catalogue, stored_tariff
from ledger.reports import Chunk
from ledger.store.schema import StoredEvent
from ledger.valuation.revaluation import Packed, revalued_columns
from ledger.valuation.values import TARIFF

if TYPE_CHECKING:
    from engine.analyses.revaluation import Revaluation
    from engine.figures.arrays import CurveBook


class StrengthenedValue(NamedTuple):
    """A `Value`, with the policy's reserve on the close's basis and what that exceeds it by."""

    policy: str
    status: str
    currency: str
    pension: Decimal
    capital: Decimal
    capital_reserve: Decimal
    deckungskapital: Decimal
    accrued_pension: Decimal
    unearned_premium: Decimal
    total_reserve: Decimal
    revalued_reserve: Decimal
    strengthening: Decimal


# In the chunks and stored rows of such a close, the two follow the tariff's name.
ADDED_COLUMNS = StrengthenedValue._fields[TARIFF:]
STRENGTHENING = TARIFF + len(ADDED_COLUMNS)


@lru_cache(maxsize=8)
def _revaluation(changes: str, definitions: tuple[str, ...]) -> Revaluation:
    """One for all the parts of a close or of its audit, as the curves are most of the work."""
    from engine.analyses.revaluation import Revaluation

    tariffs = {tariff.id: tariff for tariff in map(stored_tariff, definitions)}

    def curve(key: bytes) -> Curve:
        wanted, shape = split_key(key)
        return tariffs[wanted].curve(shape)

    return Revaluation(lru_cache(None)(curve), json.loads(changes), 0.0)


def strengthening_columns(
    changes: str,
    catalogue: Catalogue,
    curves: CurveBook,
    packed: Packed,
    day: Day,
    events: Callable[[], Sequence[StoredEvent]],
) -> Chunk:
    """The added columns. `changes` are the basis's keys as JSON, with their tables written out."""
    other = _revaluation(changes, tuple(catalogue.definitions.values()))
    columns = revalued_columns(other, catalogue, curves, packed, day, events)
    return [columns["revalued_reserve"], [max(cents, 0) for cents in columns["shortfall"]]]

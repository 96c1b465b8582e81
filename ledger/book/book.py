"""What every area works on: the database, its tariffs, and a position to read at."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, time
from functools import cached_property
from typing import TYPE_CHECKING, Any

from engine.policy.packing import PACKING_VERSION
from engine.policy.policy import Policy
from engine.refusals import InvalidValue, quoted
from ledger.book.catalogue import Catalogue
from ledger.book.streams import by_policy, cache_row, replayed, usable_states
from ledger.refusals import NotYetKnown
from ledger.store.database import Database
from ledger.store.reader import Head, Reader, Selection
from ledger.store.schema import Entry, StoredEvent
from ledger.store.writer import stamp

if TYPE_CHECKING:
    from engine.figures.arrays import CurveBook

# A ledger position, a time, or a day's end. Times without a zone are UTC.
KnownAt = int | str | datetime | date | None
# Told the name of a piece of work, how much of it is done, and of how much if known.
Progress = Callable[[str, int, int | None], None]


class Book:
    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.database = Database(location)
        self.catalogue = Catalogue()

    @cached_property
    def curves(self) -> CurveBook:
        from engine.figures.arrays import CurveBook

        return CurveBook(self.catalogue.curve)

    def pin(self, known_at: KnownAt = None) -> Head:
        """The end of the last batch that was committed by then."""
        point = _read_known_at(known_at)
        with self.database.reading() as reader:
            head = reader.head()
            if point is None:
                return head
            if isinstance(point, int):
                if point > head.position:
                    cause = f"the ledger ends at position {head.position}"
                    raise NotYetKnown(cause, field="known_at")
                return reader.head_at(reader.batch_end(point))
        if point > head.recorded_at:
            head = self._head_after_waiting(point)
        with self.database.reading() as reader:
            return reader.head_at(reader.position_at(point, head.position))

    def entries(self, kind: str) -> list[Entry]:
        """The catalogue's entries of a kind, up to now."""
        with self.database.reading() as reader:
            self.catalogue.refresh(reader)
        return self.catalogue.entries(kind)

    def stored_events(self, selection: Selection, position: int) -> list[StoredEvent]:
        """Afterwards the catalogue has every tariff that they name."""
        with self.database.reading() as reader:
            rows = reader.stored_events(selection, position)
            self.catalogue.refresh(reader)
        return rows

    def policies(self, selection: Selection, position: int) -> Iterator[Policy]:
        return replayed(self.stored_events(selection, position), self.catalogue.tariff)

    def packed(
        self, reader: Reader, selection: Selection, position: int
    ) -> tuple[list[str], list[bytes]]:
        """The policies known at the position, and their packed states.

        One whose cache row is gone, or is another release's, is replayed instead.
        """
        names, cached = reader.known(selection, position), reader.states(selection, PACKING_VERSION)
        self.catalogue.refresh(reader)
        if others := [name for name in names if name not in cached]:
            rows = reader.cache(others).items()
            cached |= {name: states for name, row in rows if (states := usable_states(row))}
        if stale := [name for name in others if name not in cached]:
            for name, own in by_policy(reader.stored_events(stale, position)):
                cached[name] = cache_row(own, self.catalogue.tariff).states
        return names, [cached[name] for name in names]

    def _head_after_waiting(self, moment: str) -> Head:
        """A batch under way may carry an earlier time, so it has to end before we answer."""
        head, now = self.database.settled()
        if now is None and moment > head.recorded_at:
            cause = (
                f"this standby has replayed the ledger up to {head.recorded_at or 'its creation'}; "
                f"ask the primary, or as known at position {head.position}"
            )
            raise NotYetKnown(cause, field="known_at")
        if now and moment > max(now, head.recorded_at):
            raise NotYetKnown(f"{moment} has not come yet; it is {now}", field="known_at")
        return head


def as_of(head: Head) -> dict[str, Any]:
    """The facts by which a report can be reproduced."""
    return {"position": head.position, "seal": str(head.seal)}


def _read_known_at(value: KnownAt) -> int | str | None:
    """A position, or a time as it is stored."""
    given = value
    try:
        if isinstance(value, str):
            value = value.strip()
            if re.fullmatch("[0-9]{1,18}", value):
                return int(value)
            is_day = re.fullmatch("[0-9]{4}-[0-9]{2}-[0-9]{2}", value)
            value = date.fromisoformat(value) if is_day else datetime.fromisoformat(value)
        if isinstance(value, datetime):
            return stamp(value if value.tzinfo else value.replace(tzinfo=UTC))
        if isinstance(value, date):
            return stamp(datetime.combine(value, time.max, UTC))
        if value is None or value >= 0:
            return value
    except (ValueError, OverflowError):
        pass
    cause = f"{quoted(given)} is no ledger position, day, or time like 2026-03-31T17:00:00Z"
    raise InvalidValue(cause, field="known_at")

"""The entries that belong to no policy: tariffs, closes, pay-runs and imports."""

from __future__ import annotations

import threading
from datetime import date
from functools import lru_cache

from engine.policy.curves import Curve, split_key
from engine.policy.tariff import Tariff, tariff_id
from engine.refusals import UnknownTariff, choices, quoted
from ledger.files.tariffs import bundled_names
from ledger.refusals import DamagedLedger
from ledger.store.codec import from_json
from ledger.store.reader import NO_LIMIT, Reader
from ledger.store.schema import Entry
from ledger.store.writer import Writer

TARIFF = "tariff"
TARIFF_CLOSING = "tariff_closing"
CLOSE = "close"
PAY_RUN = "pay_run"
IMPORT = "import"


@lru_cache(maxsize=256)
def stored_tariff(definition: str) -> Tariff:
    """One object for one definition, so that its curves are computed once a process."""
    return Tariff.from_definition(from_json(definition))


class Catalogue:
    """These entries are few and never change, so the committed ones are kept in memory."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.seen = 0  # the number of the last entry taken
        self._entries: dict[str, list[Entry]] = {}
        self._by_id: dict[bytes, str] = {}
        self.definitions: dict[str, str] = {}
        self.closings: dict[str, date] = {}

    def refresh(self, reader: Reader) -> None:
        # A writer sees its own batch, which may yet be rolled back.
        committed = reader.start.position if isinstance(reader, Writer) else NO_LIMIT
        entries = reader.book_entries(self.seen)
        with self._lock:
            for entry in entries:
                if entry.number > self.seen and entry.position <= committed:
                    self.take(entry)

    def take(self, entry: Entry) -> None:
        if entry.kind == TARIFF:
            self.definitions[from_json(entry.payload)["name"]] = entry.payload
            self._by_id[tariff_id(entry.payload)] = entry.payload
        elif entry.kind == TARIFF_CLOSING:
            self.closings[from_json(entry.payload)["name"]] = date.fromisoformat(entry.date)
        self._entries.setdefault(entry.kind, []).append(entry)
        self.seen = entry.number

    def entries(self, kind: str, position: int = NO_LIMIT) -> list[Entry]:
        return [entry for entry in self._entries.get(kind, ()) if entry.position <= position]

    def tariff(self, name: str) -> Tariff:
        if name not in self.definitions:
            raise unknown_tariff(name, list(self.definitions))
        return stored_tariff(self.definitions[name])

    def curve(self, key: bytes) -> Curve:
        wanted, shape = split_key(key)
        if wanted not in self._by_id:
            raise DamagedLedger("a cached state names a tariff that is not there; run verify")
        return stored_tariff(self._by_id[wanted]).curve(shape)

    def closed_from(self, tariff: Tariff) -> date | None:
        """The first day on which the tariff takes no new money."""
        return self.closings.get(tariff.name, tariff.closed_from)

    @property
    def closed_until(self) -> str:
        """The date of the last close, or the empty text, which sorts before any date."""
        closes = self._entries.get(CLOSE)
        return closes[-1].date if closes else ""


def unknown_tariff(name: str, registered: list[str]) -> UnknownTariff:
    valid = choices(name, sorted({*registered, *bundled_names()}))
    return UnknownTariff(f"there is no tariff {quoted(name)}; {valid}", field="tariff")

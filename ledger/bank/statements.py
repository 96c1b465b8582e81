"""The statements that were imported: their order, and how their entries are known again."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ledger.bank.transactions import STATEMENT
from ledger.book.registers import NewRecord, Register
from ledger.files.bank.records import Statement
from ledger.files.bank.repeats import Seen, Sighting, breaks
from ledger.money import journal
from ledger.people.office import OFFICE
from ledger.store.reader import NO_LIMIT, Reader
from ledger.store.writer import Writer

# By booking day, so that an import reads only its own days.
SIGHTINGS = Register("sightings")
_ROWS_IN_AN_ENTRY = 500


class Header(NamedTuple):
    number: int
    kind: str
    account: str
    currency: str
    id: str
    sequence: int | None
    page: int
    start: str
    end: str
    opening: int | None
    closing: int | None
    gap: int | None
    transactions: int  # those that it was the first to bring
    fingerprint: str

    @property
    def place(self) -> tuple[str, str, int, int]:
        """Among the statements of its account."""
        return self.end, self.start, self.sequence or 0, self.page


def header_of(statement: Statement, number: int, today: str) -> Header:
    """Without its count of transactions."""
    days = [entry.date for entry in statement.entries]
    last = statement.end or max(days, default=statement.start)
    first = statement.start or min(days, default=last)
    shared = {name: getattr(statement, name) for name in Header._fields if hasattr(statement, name)}
    own: dict[str, Any] = {
        "start": str(first or today),
        "end": str(last or today),
        "transactions": 0,
    }
    return Header(number, **shared | own)


def headers(reader: Reader, position: int = NO_LIMIT) -> list[Header]:
    entries = journal.entries(reader, position, kinds=[STATEMENT])
    return [Header._make(entry.values[name] for name in Header._fields) for entry in entries]


def missing(found: Sequence[Header]) -> Iterator[tuple[Header, Header, str]]:
    """Each statement that does not go on from the one before it, after that one, and why."""
    accounts = defaultdict(list)
    for header in sorted(found, key=lambda header: header.place):
        if header.kind == "statement":
            accounts[header.account, header.currency].append(header)
    for own in accounts.values():
        closed: set[int | None] = set()
        for previous, header in pairwise(own):
            closed |= {previous.closing, previous.opening}
            # A month's statement beside the daily ones, or one issued again, starts further back.
            if not (
                header.start <= previous.end
                and previous.closing != header.opening
                and header.opening in closed
            ):
                yield from ((previous, header, cause) for cause in breaks(previous, header))


def own_accounts(reader: Reader) -> dict[str, dict[str, str]]:
    """Every IBAN that the office has had, and for each currency the account that it stands for."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for record in OFFICE.read(reader, [""]).get("", ()):
        accounts = record.values.get("bank", {})
        for currency, iban in (*accounts.items(), *record.values.get("qr_iban", {}).items()):
            found[iban][currency] = accounts[currency]
    return found


class Sighted:
    """What earlier files have shown of some days, and the transactions of each booking."""

    def __init__(self, writer: Writer, statements: Iterable[Statement]) -> None:
        self._writer = writer
        days = {str(entry.date) for statement in statements for entry in statement.entries}
        self._bookings: dict[str, Sequence[int]] = {}
        self.seen = Seen(self._read(days))

    def keys(self, booking: str) -> list[str]:
        statement, first, count = self._bookings.get(booking, (0, 0, 0))
        return [f"{statement}-{number}" for number in range(first, first + count)]

    def store(self, rows: Iterable[tuple[Sighting, str, Sequence[int]]]) -> None:
        """Each with a booking, and its statement, first transaction and count if it brought any."""
        days = defaultdict(list)
        for sighting, booking, brought in rows:
            days[sighting.date].append((sighting, booking if brought else "", brought))
            if brought:
                self._bookings[booking] = brought
        for day, own in days.items():
            for start in range(0, len(own), _ROWS_IN_AN_ENTRY):
                values: dict[str, Any] = {"rows": own[start : start + _ROWS_IN_AN_ENTRY]}
                SIGHTINGS.append(self._writer, [NewRecord(day, "sightings", day, values)])

    def _read(self, days: Iterable[str]) -> Iterator[Sighting]:
        for day in sorted(days):
            for record in SIGHTINGS.read(self._writer, [day]).get(day, ()):
                for sighting, booking, brought in record.values["rows"]:
                    if brought:
                        self._bookings[booking] = brought
                    yield Sighting(*sighting)

"""Requests as they are stored, and the state that follows from their entries."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from ledger.approvals.refusals import UnknownRequest
from ledger.approvals.rule import is_same_user
from ledger.book.parties import PERSONS, ROLES
from ledger.book.registers import NewRecord, Record, Register, in_pages
from ledger.money.stored import MONEY
from ledger.people.office import OFFICE
from ledger.store.reader import NO_LIMIT, Reader
from ledger.store.schema import Entry
from ledger.store.writer import Writer

APPROVALS = Register("approval")  # by number: the request, then its decision
# Apart, as they can be large: under "7" what request 7 shows, and under "7 call" what it repeats.
ATTACHMENTS = Register("attachment")

REQUEST, APPROVAL, DECLINE = "request", "approval", "decline"
WITHDRAWAL, VOIDING = "withdrawal", "voiding"
WAITING, APPROVED, VOID = "waiting", "approved", "void"
STATES = {APPROVAL: APPROVED, DECLINE: "declined", WITHDRAWAL: "withdrawn", VOIDING: VOID}

_FEW_ENTRIES = 5000


class Request(NamedTuple):
    """`state` is waiting, approved, declined, withdrawn or void."""

    number: int
    state: str
    operation: str
    grounds: list[str]
    policies: list[str]
    parties: list[str]
    requested_by: str
    requested_at: datetime
    decided_by: str | None
    decided_at: datetime | None
    reason: str | None  # of a decline
    seen: int  # the position at which its effect was worked out
    digest: str  # of that effect
    has_file: bool

    def is_own(self, user: str) -> bool:
        return is_same_user(self.requested_by, user)


def call_key(number: int) -> str:
    return f"{number} call"


def numbers(reader: Reader, position: int = NO_LIMIT) -> list[int]:
    streams = reader.known(reader.starting(APPROVALS.stream()), position)
    return sorted(int(APPROVALS.key(stream)) for stream in streams)


def requests(reader: Reader, wanted: Iterable[int], position: int) -> list[Request]:
    """In order, as they stood at the position."""
    found = APPROVALS.read(reader, map(str, wanted), position).values()
    return sorted(_as_it_stands(reader, _request(records), position) for records in found)


def find(reader: Reader, number: int, position: int) -> Request:
    for request in requests(reader, [number], position):
        return request
    raise UnknownRequest(f"there is no request {number}", field="number")


def undecided(reader: Reader, position: int) -> list[Request]:
    """Those that wait, and those that are void without an entry to say so yet."""
    streams = in_pages(APPROVALS.stream(str(number)) for number in numbers(reader))
    counts = (pair for page in streams for pair in reader.last_numbers(page).items())
    return requests(reader, (int(APPROVALS.key(s)) for s, count in counts if count == 1), position)


def attachment(reader: Reader, key: str) -> dict[str, Any] | None:
    """None once it is erased."""
    return ATTACHMENTS.read(reader, [key])[key][0].text


def add(
    writer: Writer, values: Mapping[str, Any], shown: Mapping[str, Any], call: Mapping[str, Any]
) -> int:
    number, today = len(numbers(writer)) + 1, writer.recorded_at[:10]
    APPROVALS.append(writer, [NewRecord(str(number), REQUEST, today, values)])
    texts = {str(number): shown, call_key(number): call}
    ATTACHMENTS.append(writer, (NewRecord(k, "attachment", today, {}, texts[k]) for k in texts))
    return number


def decide(
    writer: Writer, number: int, kind: str, values: Mapping[str, Any] = {}, reason: str = ""
) -> None:
    """The call goes, as its file may hold people whom it does not concern."""
    today, text = writer.recorded_at[:10], {"reason": reason} if reason else None
    APPROVALS.append(writer, [NewRecord(str(number), kind, today, values, text)])
    ATTACHMENTS.erase(writer, [call_key(number)], today)


def note_void(writer: Writer) -> list[Request]:
    """Gives the void requests their entry, and returns those that wait."""
    found = undecided(writer, writer.end.position)
    for request in found:
        if request.state == VOID:
            decide(writer, request.number, VOIDING)
    return [request for request in found if request.state == WAITING]


def erase(writer: Writer, wanted: Collection[int]) -> int:
    """Returns how many entries had text. Those that wait become void."""
    for request in note_void(writer):
        if request.number in wanted:
            decide(writer, request.number, VOIDING)
    keys, today = list(map(str, wanted)), writer.recorded_at[:10]
    return ATTACHMENTS.erase(writer, keys, today) + APPROVALS.erase(writer, keys, today)


def erase_concerning(writer: Writer, policies: set[str], parties: set[str]) -> int:
    """Nobody knows who is in a file that waits, so its request goes too."""
    wanted = {
        each.number
        for each in requests(writer, numbers(writer), writer.start.position)
        if not (policies.isdisjoint(each.policies) and parties.isdisjoint(each.parties))
        or (each.has_file and each.state == WAITING)
    }
    return erase(writer, wanted)


def _request(records: Sequence[Record]) -> Request:
    first, values = records[0], records[0].values
    last = next((record for record in records if record.kind in STATES), None)
    return Request(
        *(int(first.key), STATES[last.kind] if last else WAITING, values["operation"]),
        *(values["grounds"], values["policies"], values["parties"]),
        *(first.recorded_by, datetime.fromisoformat(first.recorded_at)),
        # Whoever comes upon a void request has decided nothing.
        last.recorded_by if last and last.kind != VOIDING else None,
        datetime.fromisoformat(last.recorded_at) if last else None,
        (last.text or {}).get("reason") if last else None,
        *(values["seen"], values["digest"], values["file"]),
    )


def _as_it_stands(reader: Reader, request: Request, position: int) -> Request:
    is_void = request.state == WAITING and _has_changed(reader, request, position)
    return request._replace(state=VOID) if is_void else request


def _has_changed(reader: Reader, request: Request, position: int) -> bool:
    watched = set(_watched(request))
    if position - request.seen <= _FEW_ENTRIES:
        since = (Entry(*row).policy for row in reader.entries(request.seen + 1, position))
        return not watched.isdisjoint(since)
    changed = (
        name for page in in_pages(watched) for name in reader.changed_since(page, request.seen)
    )
    return any(reader.entries_of(name, (), request.seen, position) for name in changed)


def _watched(request: Request) -> Iterator[str]:
    yield OFFICE.stream()
    if request.operation == "money.order":
        yield MONEY.stream()
    yield from request.policies
    yield from map(ROLES.stream, request.policies)
    yield from map(PERSONS.stream, request.parties)

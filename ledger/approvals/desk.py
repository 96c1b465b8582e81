"""`Ledger.approvals`: the requests that wait for a second user, and deciding them."""

from __future__ import annotations

import secrets
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from engine.events.fields import read_text
from engine.money import from_cents
from engine.refusals import Refusal
from ledger.approvals import gate, stored
from ledger.approvals.calls import OPERATIONS, Call, repeat
from ledger.approvals.changes import Change
from ledger.approvals.refusals import (
    AwaitsApproval,
    OthersRequest,
    OwnRequest,
    RequestDecided,
    RequestVoid,
)
from ledger.approvals.rule import Rule, rule_at
from ledger.approvals.stored import APPROVED, VOID, WAITING, Request
from ledger.book.arguments import read_argument
from ledger.book.book import Book, KnownAt, as_of
from ledger.book.office import Office
from ledger.book.parties import PERSONS
from ledger.book.pools import WorkerFailure
from ledger.refusals import DatabaseFailure, MissingExtra, NewerLedger, UpgradeNeeded
from ledger.reports import Report
from ledger.store.reader import NO_LIMIT
from ledger.store.writer import Writer

# The ledger on a book, under a user's name.
LedgerOn = Callable[[Book, str], object]
# These say nothing about the request, so it goes on waiting.
_MISHAPS = DatabaseFailure, MissingExtra, NewerLedger, UpgradeNeeded, WorkerFailure


class RequestLine(NamedTuple):
    number: int
    state: str
    operation: str
    grounds: str
    concerns: str
    requested_by: str
    requested_at: datetime
    decided_by: str | None
    decided_at: datetime | None


class ChangeLine(NamedTuple):
    kind: str
    policy: str | None
    party: str | None
    date: date | None
    currency: str | None
    amount: Decimal | None
    details: str
    grounds: str


@dataclass
class Shown:
    """What a request does. `changes` start with those that need approval, and have all of them."""

    changes: list[Change]
    not_shown: int
    warnings: list[Any]  # the name, policy and cause of each
    is_erased: bool = False

    @property
    def to_pay(self) -> dict[str, Decimal]:
        """An order's sums, by currency."""
        sums: Counter[str] = Counter()
        for change in self.changes:
            if change.kind == "payment":
                sums[change.currency] += change.cents or 0
        return {currency: from_cents(cents) for currency, cents in sorted(sums.items())}

    def report(self, title: str = "Changes") -> Report[ChangeLine]:
        rows = [
            (
                *(kind, policy or None, party or None, date.fromisoformat(day) if day else None),
                *(currency or None, cents),
                "; ".join(
                    f"{n} {f'{old} -> ' if old else ''}{new or '-'}" for n, old, new in fields
                ),
                ", ".join(grounds),
            )
            for kind, policy, party, day, currency, cents, fields, grounds in self.changes
        ]
        return Report(title, ChangeLine, rows)


class Approvals:
    def __init__(self, office: Office, ledger_on: LedgerOn) -> None:
        self._book, self._user, self._ledger_on = office.book, office.user, ledger_on

    # Reading

    def rule(self) -> Rule:
        with self._book.database.reading() as reader:
            return rule_at(reader)

    def waiting(
        self, *, policy: str | None = None, party: str | None = None, ground: str | None = None
    ) -> list[Request]:
        """The oldest first. Each keyword narrows them."""
        with self._book.database.reading() as reader:
            found = stored.undecided(reader, reader.head().position)
        return [
            each
            for each in found
            if each.state == WAITING
            and policy in (None, *each.policies)
            and party in (None, *each.parties)
            and ground in (None, *each.grounds)
        ]

    def request(self, number: int) -> Request:
        with self._book.database.reading() as reader:
            return stored.find(reader, number, reader.head().position)

    def requests(self, *, known_at: KnownAt = None) -> Report[RequestLine]:
        """All that were ever made, the newest first."""
        head = self._book.pin(known_at)
        with self._book.database.reading() as reader:
            found = stored.requests(reader, stored.numbers(reader), head.position)
        return Report("Requests", RequestLine, map(line_of, reversed(found)), facts=as_of(head))

    def shown(self, number: int) -> Shown:
        with self._book.database.reading() as reader:
            stored.find(reader, number, reader.head().position)
            text = stored.attachment(reader, str(number))
        if text is None:
            return Shown([], 0, [], is_erased=True)
        return Shown([Change(*row) for row in text["changes"]], text["not_shown"], text["warnings"])

    def recorded(self, changes: Sequence[Change]) -> tuple[set[str], set[str]]:
        """Which of their policies and parties exist. A request may be the first to name one."""
        parties = {PERSONS.stream(change.party): change.party for change in changes if change.party}
        policies = [change.policy for change in changes if change.policy]
        with self._book.database.reading() as reader:
            known = set(reader.known([*policies, *parties], NO_LIMIT) if changes else ())
        return known - parties.keys(), {parties[name] for name in known & parties.keys()}

    # Asking

    def attempt(self, call: Call) -> Any:
        """The call's result if it needs no approval. Otherwise it raises `AwaitsApproval`."""
        ledger = self._ledger_on(gate.gated(self._book, gate.stop), self._user)
        try:
            return call.run(ledger)
        except gate.Stopped as stopped:
            effect = stopped.effect
        salt, kept = secrets.token_hex(16), call.stored()
        shown = {"changes": effect.changes, "not_shown": effect.not_shown, "salt": salt}
        shown["warnings"] = call.warnings(ledger)
        values = {
            "operation": call.operation,
            "grounds": sorted(effect.grounds),
            "policies": sorted(effect.policies),
            "parties": sorted(effect.parties),
            "seen": effect.seen,
            "digest": effect.digest(salt),
            "file": "file" in kept,
        }
        with self._book.database.writing(self._user) as writer:
            own = (each for each in stored.note_void(writer) if each.is_own(self._user))
            same = (e for e in own if e.operation == call.operation and _shows(writer, e, effect))
            number = next((each.number for each in same), None)
            number = number or stored.add(writer, values, shown, kept)
        raise AwaitsApproval(number)

    # Deciding

    def approve(self, number: int) -> Request:
        """Record what was asked for, under the requester's name, and the approval with it."""
        with self._book.database.snapshot() as reader:
            request = stored.find(reader, number, reader.head().position)
            call = stored.attachment(reader, stored.call_key(number))
        self._require_other(request)
        if request.state == WAITING and call is not None:
            if request.operation not in OPERATIONS:
                raise NewerLedger(f"this release cannot repeat {request.operation}")
            book = gate.gated(self._book, _Approving(number, self._user))
            try:
                repeat(self._ledger_on(book, request.requested_by), request.operation, call)
            except _MISHAPS:
                raise
            except Refusal as refusal:
                return self._after_approving(number, refusal)
        return self._after_approving(number, None)

    def decline(self, number: int, *, reason: str | None = None) -> Request:
        said = read_argument("reason", read_text, reason) if reason else ""
        self._require_other(self.request(number))
        return self._end(number, stored.DECLINE, said)

    def withdraw(self, number: int) -> Request:
        if not (request := self.request(number)).is_own(self._user):
            raise OthersRequest(f"request {number} is {request.requested_by}'s; decline it")
        return self._end(number, stored.WITHDRAWAL)

    def erase(self, number: int) -> int:
        """Remove its names, accounts and free text. Returns how many entries had any."""
        self.request(number)
        with self._book.database.writing(self._user) as writer:
            erased = stored.erase(writer, {number})
        self._book.database.wipe_free_space()
        return erased

    def _require_other(self, request: Request) -> None:
        if request.is_own(self._user):
            raise OwnRequest(f"request {request.number} is your own; another user decides it")

    def _after_approving(self, number: int, refusal: Refusal | None) -> Request:
        """If it still waits, its call was refused or did something else than it shows."""
        with self._book.database.writing(self._user) as writer:
            if any(each.number == number for each in stored.note_void(writer)):
                stored.decide(
                    writer, number, stored.VOIDING, {"by": refusal.name} if refusal else {}
                )
            request = stored.find(writer, number, writer.end.position)
        if request.state == VOID and refusal and not isinstance(refusal, RequestVoid):
            raise RequestVoid(f"request {number} is void, as it is now refused: {refusal.cause}")
        return self._as_wanted(request, APPROVED)

    def _end(self, number: int, kind: str, reason: str = "") -> Request:
        with self._book.database.writing(self._user) as writer:
            if any(each.number == number for each in stored.note_void(writer)):
                stored.decide(writer, number, kind, reason=reason)
            request = stored.find(writer, number, writer.end.position)
        return self._as_wanted(request, stored.STATES[kind])

    def _as_wanted(self, request: Request, state: str) -> Request:
        """The same decision by the same user again is no fault."""
        if (request.state, request.decided_by) != (state, self._user):
            raise _not_waiting(request)
        return request


class _Approving:
    """The judge of a repeated call. Its first batch must be the one that the request shows."""

    def __init__(self, number: int, approver: str) -> None:
        self._number, self._approver, self._is_used = number, approver, False

    def __call__(self, book: Book, writer: Writer) -> None:
        if self._is_used:
            return gate.refuse(book, writer)
        position = writer.start.position
        request = stored.find(writer, self._number, position)
        if request.state != WAITING:
            raise _not_waiting(request)
        if not _shows(writer, request, gate.Effect(book, writer, rule_at(writer, position))):
            raise _not_waiting(request._replace(state=VOID))
        # A batch of its own in the same transaction, so that each has one user.
        own = Writer(writer.driver, writer.raw, self._approver)
        values = {"batch": position + 1, "digest": request.digest}
        stored.decide(own, self._number, stored.APPROVAL, values)
        self._is_used = True


def line_of(request: Request) -> RequestLine:
    names = request.policies or request.parties
    concerns = ", ".join(names[:3]) + (f" (+{len(names) - 3})" if names[3:] else "")
    return RequestLine(
        *(request.number, request.state, request.operation, ", ".join(request.grounds), concerns),
        *(request.requested_by, request.requested_at, request.decided_by, request.decided_at),
    )


def _shows(writer: Writer, request: Request, effect: gate.Effect) -> bool:
    text = stored.attachment(writer, str(request.number))
    return text is not None and effect.digest(text["salt"]) == request.digest


def _not_waiting(request: Request) -> Refusal:
    if request.state == VOID:
        cause = "something has changed since it was made; it has to be asked for again"
        return RequestVoid(f"request {request.number} is void: {cause}")
    return RequestDecided(f"request {request.number} was {request.state} by {request.decided_by}")

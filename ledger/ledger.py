"""`Ledger`, the one public class. Each method hands over to the folder of its area."""

from __future__ import annotations

import copy
import getpass
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from engine.events import RUNNING, Erasure, Reversal
from engine.events.fields import choice, read_key, read_share, read_text
from engine.events.records import Event
from engine.policy.tariff import Tariff
from engine.refusals import InvalidValue, Refusal, UnknownEvent
from ledger.access.users import Accounts
from ledger.audit.erasure import erase, erase_person
from ledger.audit.export import backup, export, export_lines, restore
from ledger.audit.journal import JournalLine, Wanted, journal
from ledger.audit.upgrade import rebuild, upgrade
from ledger.audit.verification import Verification, verify
from ledger.book import tariffs
from ledger.book.arguments import (
    DateLike,
    meant_policy,
    read_argument,
    read_day,
    read_optional_day,
    read_party,
    read_period,
)
from ledger.book.book import Book, KnownAt, Progress
from ledger.book.holders import with_names
from ledger.book.office import Office
from ledger.book.tariffs import TariffKey, TariffLine
from ledger.book.workers import Workers
from ledger.files.events.file import EventFile, Incoming, ReadOptions
from ledger.files.tariffs import read_tariff
from ledger.money.pay_runs import PayRun, Settlement, past_pay_run, pay_run, pay_runs
from ledger.recording import declarations
from ledger.recording.batch import Conditions, record, record_one
from ledger.recording.declarations import Declared, DeclaredBonus
from ledger.recording.desk import Repeats
from ledger.recording.effects import Recorded
from ledger.recording.receipt import Receipt
from ledger.recording.repeats import REPEATS
from ledger.refusals import UnwritableFile
from ledger.reports import Report
from ledger.store.chain import Seal
from ledger.valuation.cashflows import Cashflow, cashflows
from ledger.valuation.closes import Close, close, closed_basis, closed_values, closes
from ledger.valuation.experience import Experience, experience
from ledger.valuation.movement import MovementLine, movement
from ledger.valuation.movement_by_policy import LINES, PolicyMovement, by_policy
from ledger.valuation.payments import Payment, payments
from ledger.valuation.policy_list import Browsing
from ledger.valuation.policy_view import ExplanationStep, HistoryLine, PolicyView, view
from ledger.valuation.revaluation import BasisSource, Revalued, revalue
from ledger.valuation.values import Value, ValueOnDate, timeline, value

if TYPE_CHECKING:
    from ledger.accounts.postings import Balance, Posting
    from ledger.accounts.trail import TrailStep
    from ledger.approvals.desk import Approvals
    from ledger.bank.desk import Bank
    from ledger.letters.desk import Letters
    from ledger.money.desk import Money
    from ledger.overview.desk import Overview
    from ledger.people.desk import People

PathLike = str | os.PathLike[str]
Basis = PathLike | Mapping[str, Any] | None  # a file, or its keys


class Ledger:
    """A ledger in a SQLite file or in PostgreSQL. Threads may share one.

    Nothing is opened until it is used, and the first event or tariff creates it.
    Every refusal is a `Refusal`. All but `outcome_unknown`, `erasure_incomplete` and
    `order_file_missing` mean that nothing was written.
    """

    def __init__(
        self,
        location: PathLike = "ledger.db",
        *,
        user: str | None = None,
        processes: int = 1,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        """`user` is stored with each event; by default the login name.

        Work on the whole book is shared among `processes`, or sent to a Dask `scheduler`.
        With more than one process, a script needs the usual `if __name__ == "__main__"`.
        """
        self._book = Book(location)
        self._workers = Workers(processes, scheduler, progress)
        self.user = read_argument("user", read_key, user or _login_name())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.disconnect()

    def disconnect(self) -> None:
        """Give up the connections. Using the ledger again opens new ones."""
        self._book.database.close()

    def as_user(self, user: str) -> Self:
        """The same ledger, on the same connections, recording under another name."""
        other = copy.copy(self)
        other.user = read_argument("user", read_key, user)
        return other

    def _on(self, book: Book, user: str) -> Ledger:
        """On a book with a gate of its own, for one call under four eyes."""
        other = object.__new__(Ledger)
        vars(other).update(vars(self), _book=book, user=user)
        return other

    @property
    def _office(self) -> Office:
        """Made on each use, as `as_user` copies whatever is kept. So is an area that holds one."""
        return Office(self._book, self._workers, self.user)

    @property
    def path(self) -> Path | None:
        """The SQLite file, or None on PostgreSQL."""
        return self._book.database.driver.path

    def exists(self) -> bool:
        return self._book.database.exists()

    def seal(self, known_at: KnownAt = None) -> Seal:
        """The position and hash at the end of the last batch committed by then."""
        return self._book.pin(known_at).seal

    # Recording

    def record(
        self,
        event: Event,
        *,
        expected_version: int | None = None,
        restate: bool = False,
        reason: str | None = None,
        dry_run: bool = False,
        strict: bool = False,
        acknowledged: str | None = None,
        currency: str = "",
    ) -> Recorded:
        """Record one event. One dated in a closed period needs `restate` and a `reason`.

        `strict` makes warnings refusals, unless their fingerprint is the one `acknowledged`.
        A `currency` that the amounts were stated in must be the policy's.
        """
        given = Conditions(restate, reason, dry_run, strict, acknowledged)
        return self._record_one(_recordable(event), expected_version, given, currency)

    def record_all(
        self,
        events: Iterable[Event],
        *,
        expected_versions: Mapping[str, int] | None = None,
        restate: bool = False,
        reason: str | None = None,
        dry_run: bool = False,
        strict: bool = False,
        acknowledged: str | None = None,
    ) -> Receipt:
        """Record all of the events or none. Each policy's are numbered in date order."""
        incoming = (
            Incoming(_recordable(event), f"item {order}", order)
            for order, event in enumerate(events, 1)
        )
        given = Conditions(restate, reason, dry_run, strict, acknowledged)
        return record(self._office, incoming, given.read(self._book, expected_versions)).receipt

    def import_file(
        self,
        path: PathLike,
        options: ReadOptions | None = None,
        *,
        repeats: Repeats = "refuse",
        restate: bool = False,
        reason: str | None = None,
        dry_run: bool = False,
        strict: bool = False,
        acknowledged: str | None = None,
    ) -> Receipt:
        """Record a file of events: all of it or none, and never the same file twice.

        `repeats` says what to do with a row that equals a stored event, if one has no reference.
        """
        file = EventFile(Path(path), options or ReadOptions(), tariffs.names(self._book))
        repeats = read_argument("repeats", choice(*REPEATS).read, repeats)
        given = Conditions(restate, reason, dry_run, strict, acknowledged, repeats)
        conditions = given.read(self._book)
        try:
            return record(self._office, file, conditions).receipt
        except Refusal as refusal:
            file.advise(refusal)
            raise

    def reverse(
        self,
        policy: str,
        number: int,
        *,
        reason: str,
        reference: str | None = None,
        expected_version: int | None = None,
        restate: bool = False,
        dry_run: bool = False,
        strict: bool = False,
        acknowledged: str | None = None,
    ) -> Recorded:
        """Cancel an event by recording a new one."""
        original = self.policy(policy).event(number)
        name, reason = original.policy, read_argument("reason", read_text, reason)
        reversal = Reversal(
            policy=name, date=original.date, cancels=number, reason=reason, reference=reference
        )
        given = Conditions(restate, None, dry_run, strict, acknowledged)
        return self._record_one(reversal, expected_version, given)

    def correct(
        self,
        policy: str,
        number: int,
        changes: Mapping[str, Any],
        *,
        reason: str,
        expected_version: int | None = None,
        restate: bool = False,
        dry_run: bool = False,
        strict: bool = False,
        acknowledged: str | None = None,
        currency: str = "",
    ) -> Recorded:
        """Reverse an event and record it again with other values, in one step.

        A value of None clears its field. The original keeps its reference.
        """
        original = self.policy(policy).event(number)
        if meant_policy(self._book, changes.get("policy") or original.policy) != original.policy:
            cause = "an event stays with its policy; reverse it, and record it on the other"
            raise InvalidValue(cause, field="policy", policy=original.policy)
        fixed = {"policy": original.policy, "corrects": number}
        fixed["reason"] = read_argument("reason", read_text, reason)
        event = original.changed(**{"reference": None, **changes, **fixed})
        given = Conditions(restate, None, dry_run, strict, acknowledged)
        return self._record_one(_recordable(event), expected_version, given, currency)

    def declare_bonus(
        self,
        tariff: str,
        day: DateLike,
        rate: Decimal | float | str,
        *,
        status: str | None = None,
        catch_up: bool = False,
        restate: bool = False,
        reason: str | None = None,
        dry_run: bool = False,
    ) -> Declared:
        """Raise every running layer of the tariff, or those of a status, in one batch.

        Again is a no-op, unless it is to `catch_up` with policies that have come in since.
        """
        status = None if status is None else read_argument("status", RUNNING.read, status)
        terms = read_day("date", day), read_argument("rate", read_share, rate), status
        given = Conditions(restate, reason, dry_run).read(self._book)
        return declarations.declare(self._office, self.tariff(tariff), *terms, given, catch_up)

    def declared_bonuses(self) -> Report[DeclaredBonus]:
        return declarations.declared_bonuses(self._book)

    def reverse_bonus(
        self, number: int, *, reason: str, restate: bool = False, dry_run: bool = False
    ) -> Receipt:
        """Cancel a declared bonus on every policy, in one batch."""
        reason = read_argument("reason", read_text, reason)
        given = Conditions(restate, None, dry_run)
        return declarations.reverse(self._office, number, reason, given)

    def _record_one(
        self, event: Event, version: int | None, given: Conditions, currency: str = ""
    ) -> Recorded:
        versions = {} if version is None else {event.policy: version}
        return record_one(self._office, event, given.read(self._book, versions), currency)

    # Reading

    def value(self, *policies: str, at: DateLike, known_at: KnownAt = None) -> Report[Value]:
        """One row for each policy opened by then, after all that happens on that day."""
        day = read_day("at", at)
        return value(self._office.scope(policies, known_at), day)

    def timeline(
        self, policy: str, dates: Sequence[DateLike], *, known_at: KnownAt = None
    ) -> Report[ValueOnDate]:
        """One policy on many dates."""
        days, name = [read_day("dates", day) for day in dates], meant_policy(self._book, policy)
        return timeline(self._book, name, days, self._book.pin(known_at))

    def payments(
        self, *policies: str, start: DateLike, end: DateLike, known_at: KnownAt = None
    ) -> Report[Payment]:
        """What falls due, in and out. Both dates are included."""
        period = read_period(start, end)
        return payments(self._office.scope(policies, known_at), *period)

    def policy(self, policy: str, *, known_at: KnownAt = None) -> PolicyView:
        """A policy's events, version and layers."""
        return view(self._book, meant_policy(self._book, policy), self._book.pin(known_at))

    def history(self, policy: str, *, known_at: KnownAt = None) -> Report[HistoryLine]:
        """The events, numbered from 1 as recorded."""
        return self.policy(policy, known_at=known_at).history()

    def explain(
        self, policy: str, *, at: DateLike, known_at: KnownAt = None
    ) -> Report[ExplanationStep]:
        """Each layer's steps, with their formulas and numbers."""
        return self.policy(policy, known_at=known_at).explain(read_day("at", at))

    def journal(
        self,
        *,
        last: int | None = None,
        count: int = 50,
        user: str | None = None,
        kind: str | None = None,
        start: DateLike | None = None,
        end: DateLike | None = None,
        restatements: bool = False,
    ) -> Report[JournalLine]:
        """The entries up to and including position `last`, newest first.

        `start` and `end` are days of recording. `restatements` leaves out all else.
        """
        wanted = Wanted(
            None if user is None else read_argument("user", read_key, user),
            None if kind is None else read_argument("kind", read_key, kind).replace("-", "_"),
            read_optional_day("from", start),
            read_optional_day("to", end),
            restatements,
        )
        return journal(self._book, last, count, wanted)

    def with_names(self, report: Report[Any]) -> Report[Any]:
        """The report with each policy's holder in a last column, `name`."""
        return with_names(self._book, report)

    # Analyses of the book, which record nothing

    def revalue(
        self,
        *policies: str,
        at: DateLike,
        basis: Basis = None,
        interest_shift: float = 0.0,
        known_at: KnownAt = None,
    ) -> Report[Revalued]:
        """The guaranteed benefits on another basis, beside their reserve on the tariff's."""
        day, file = read_day("at", at), _basis(basis)
        return revalue(self._office.scope(policies, known_at), day, file, interest_shift)

    def cashflows(self, *policies: str, at: DateLike, known_at: KnownAt = None) -> Report[Cashflow]:
        """The expected payments by year, and their duration."""
        day = read_day("at", at)
        return cashflows(self._office.scope(policies, known_at), day)

    def experience(
        self, *policies: str, start: DateLike, end: DateLike, known_at: KnownAt = None
    ) -> Report[Experience]:
        """Expected deaths and claims beside the actual ones. Both dates are included."""
        period = read_period(start, end)
        return experience(self._office.scope(policies, known_at), *period)

    # The areas, each with methods of its own

    @property
    def bank(self) -> Bank:
        """Statements, matching, receipts by hand and write-offs."""
        from ledger.bank.desk import Bank

        return Bank(self._office)

    @property
    def people(self) -> People:
        """The office, and the persons and employers behind the policies."""
        from ledger.money.payees import deaths
        from ledger.people.desk import People

        return People(self._office, deaths)

    @property
    def letters(self) -> Letters:
        """Statements, tax certificates, invoices and requests for a proof of life, as PDF."""
        from ledger.letters.desk import Letters

        return Letters(self._office)

    @property
    def money(self) -> Money:
        """Open items and payment orders."""
        from ledger.money.desk import Money

        return Money(self._office)

    @cached_property
    def accounts(self) -> Accounts:
        """Who may sign in, and with which role."""
        return Accounts(self._book)

    @cached_property
    def browsing(self) -> Browsing:
        """The book a page at a time."""
        return Browsing(self._book)

    @cached_property
    def overview(self) -> Overview:
        """What needs doing, and the search for policies and persons."""
        from ledger.overview.desk import Overview

        return Overview(self._book)

    @property
    def approvals(self) -> Approvals:
        """What waits for a second user. Only a `BoundLedger` makes requests."""
        from ledger.approvals.desk import Approvals

        return Approvals(self._office, self._on)

    # Year-end and audit

    def close(self, day: DateLike, *, basis: Basis = None) -> Report[Any]:
        """Close the books up to and including the day, and store each policy's `Value`.

        With the file of a stronger `basis`, each row adds `revalued_reserve` and `strengthening`.
        """
        return close(self._office, read_day("date", day), _basis(basis))

    def closes(self) -> Report[Close]:
        return closes(self._book)

    def closed_basis(self, day: DateLike) -> dict[str, Any] | None:
        """The keys of that close's stronger basis, as `basis` takes them too."""
        return closed_basis(self._book, read_day("date", day))

    def closed_values(self, day: DateLike) -> Report[Any]:
        """The figures that the close of that day stored."""
        return closed_values(self._book, read_day("date", day))

    def movement(
        self,
        *policies: str,
        start: DateLike,
        end: DateLike,
        tariff: str | None = None,
        known_at: KnownAt = None,
    ) -> Report[MovementLine]:
        """From the total reserve at the end of `start` to that at the end of `end`."""
        period, scope = read_period(start, end), self._office.scope(policies, known_at)
        name = None if tariff is None else self.tariff(tariff).name
        return movement(scope, *period, name)

    def movement_by_policy(
        self,
        line: str,
        *policies: str,
        start: DateLike,
        end: DateLike,
        tariff: str | None = None,
        known_at: KnownAt = None,
    ) -> Report[PolicyMovement]:
        """Each policy's part in one line of the `movement`."""
        period, scope = read_period(start, end), self._office.scope(policies, known_at)
        name = None if tariff is None else self.tariff(tariff).name
        return by_policy(scope, read_argument("line", choice(*LINES).read, line), *period, name)

    def verify(
        self, seal: Seal | str | None = None, *, since: Seal | str | None = None
    ) -> Verification:
        """The audit replay. With a seal kept from earlier, also that the ledger extends it.

        `since` is such a seal too. Then only the policies recorded on after it are replayed.
        """
        return verify(self._office, seal, since)

    # Money

    def pay_run(
        self, end: DateLike, *, dry_run: bool = False, settled: bool = False
    ) -> Report[Settlement]:
        """Record what to pay and collect up to and including `end`, net of earlier runs.

        Once an office is set, the lines become open items, unless they were `settled` outside.
        """
        report = pay_run(self._office, read_day("to", end), dry_run, settled)
        if not dry_run:
            # The run stands without it, and the next run or import makes up for it.
            with suppress(Refusal):
                self.bank.match_waiting()
        return report

    def pay_runs(self) -> Report[PayRun]:
        return pay_runs(self._book)

    def past_pay_run(self, number: int) -> Report[Settlement]:
        return past_pay_run(self._book, number)

    def postings(
        self,
        *policies: str,
        start: DateLike | None = None,
        end: DateLike | None = None,
        after: int = 0,
        summed: bool = False,
        known_at: KnownAt = None,
    ) -> Report[Posting]:
        """Double entry. Both dates are included; `after` leaves out entries up to that position."""
        from ledger.accounts.postings import postings

        first, last = read_optional_day("from", start), read_optional_day("to", end)
        return postings(self._office.scope(policies, known_at), first, last, after, summed)

    def balances(self, *policies: str, at: DateLike, known_at: KnownAt = None) -> Report[Balance]:
        """Each account's postings up to the end of the day, added up."""
        from ledger.accounts.postings import balances

        return balances(self._office.scope(policies, known_at), read_day("at", at))

    def trail(
        self,
        policy: str | None = None,
        *,
        transaction: str | None = None,
        event: int | None = None,
        due: DateLike | None = None,
        known_at: KnownAt = None,
    ) -> Report[TrailStep]:
        """From a bank's transaction to its events, or from a policy's event or due date back."""
        from ledger.accounts.trail import trail

        scope = self._office.scope(() if policy is None else [policy], known_at)
        return trail(scope, transaction, event, read_optional_day("due", due))

    # Tariffs

    def add_tariff(self, tariff: Tariff | PathLike, *, dry_run: bool = False) -> Tariff:
        """Register a tariff, or a tariff file, with its tables. Again is a no-op."""
        tariff = tariff if isinstance(tariff, Tariff) else read_tariff(Path(tariff))
        tariffs.add(self._office, tariff, dry_run)
        return tariff

    def close_tariff(self, name: str, start: DateLike) -> None:
        """Take no new money on the tariff from that day on."""
        tariffs.close(self._office, name, read_day("from", start))

    def tariff(self, name: str) -> Tariff:
        return tariffs.find(self._book, name)

    def tariffs(self) -> Report[TariffLine]:
        return tariffs.listing(self._book)

    def describe_tariff(self, name: str) -> Report[TariffKey]:
        return tariffs.describe(self._book, name)

    # Care of the data

    def erase(self, policy: str, *, dry_run: bool = False) -> int:
        """Remove an ended policy's names and free text. Returns how many events had any."""
        return erase(self._office, meant_policy(self._book, policy), dry_run)

    def erase_person(self, party: str, *, dry_run: bool = False) -> int:
        """Remove a person's text, and that of the policies that insured them."""
        return erase_person(self._office, read_party(party), dry_run)

    def export(self, path: PathLike) -> Seal:
        """Write the whole ledger as JSON Lines."""
        # Told without opening the file, as closing it again would drop SQLite's locks.
        if self.path and self.path.exists() and Path(path).exists() and self.path.samefile(path):
            raise UnwritableFile("this is the ledger itself", place=str(path))
        return export(self._office, Path(path))

    def export_lines(self) -> Iterator[bytes]:
        return export_lines(self._book, self._workers)

    def restore(self, path: PathLike) -> Seal:
        """Fill this empty ledger from an export, with the same hashes."""
        return restore(self._office, path)

    def backup(self, path: PathLike) -> Seal:
        """A consistent copy as a new SQLite file, while others go on writing."""
        return backup(self._office, Path(path))

    def rebuild(self) -> int:
        """Replace the cached layer states by a fresh replay. Returns the number of policies."""
        return rebuild(self._office)

    def upgrade(self) -> tuple[str | None, str]:
        """Create the ledger or bring it up to date. Returns the format before and after."""
        return upgrade(self._office)


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def _basis(given: Basis) -> BasisSource | None:
    return given if given is None or isinstance(given, Mapping) else Path(given)


def _recordable(event: Event) -> Event:
    if isinstance(event, Reversal | Erasure):
        raise UnknownEvent(f"a {event.kind} is recorded by reverse or erase", policy=event.policy)
    return event

"""`Ledger`, the one public class. Each method hands over to a module in `ledger.uses`."""

from __future__ import annotations

import copy
import getpass
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from engine.events import Erasure, Reversal
from engine.events.fields import choice, read_date, read_key, read_text
from engine.events.records import Event
from engine.policy.tariff import Tariff
from engine.refusals import Refusal, UnknownEvent
from ledger.access.users import Accounts
from ledger.audit import erasure as erasing
from ledger.audit import export as exporting
from ledger.audit import upgrade as rebuilding
from ledger.audit import verification as verifying
from ledger.book import names as naming
from ledger.book import tariffs as registering
from ledger.book.book import Book, KnownAt, Progress
from ledger.book.workers import Workers
from ledger.files.events.file import EventFile, Incoming, ReadOptions
from ledger.files.tariffs import read_tariff
from ledger.money import pay_runs as paying
from ledger.recording import batch as recording
from ledger.recording import effects
from ledger.recording.repeats import REPEATS, Repeats
from ledger.recording.twins import meant_policy
from ledger.refusals import UnreadableFile
from ledger.reports import Report
from ledger.store.chain import Seal
from ledger.valuation import cashflows as projecting
from ledger.valuation import closes as closing
from ledger.valuation import experience as experiencing
from ledger.valuation import movement as moving
from ledger.valuation import policy_view as inspecting
from ledger.valuation import revaluation as revaluing
from ledger.valuation import values as valuing
from ledger.valuation.policy_list import Browsing

PathLike = str | os.PathLike[str]
DateLike = date | str


class Ledger:
    """A ledger in a SQLite file or in PostgreSQL. Threads may share one.

    Nothing is opened until it is used, and the first event or tariff creates it.
    Every refusal is a `Refusal`. All but `outcome_unknown` and `erasure_incomplete` mean that
    nothing was written.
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
        self.user = _field("user", read_key, user or _login_name())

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
        other.user = _field("user", read_key, user)
        return other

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
    ) -> effects.Recorded:
        """Record one event. One dated in a closed period needs `restate` and a `reason`.

        `strict` makes warnings refusals, unless their fingerprint is the one `acknowledged`.
        """
        versions = {} if expected_version is None else {event.policy: expected_version}
        conditions = self._conditions(versions, restate, reason, dry_run, strict, acknowledged)
        return effects.record_one(self._book, self.user, _recordable(event), conditions)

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
    ) -> recording.Receipt:
        """Record all of the events or none. Each policy's are numbered in date order."""
        incoming = (
            Incoming(_recordable(event), f"item {order}", order)
            for order, event in enumerate(events, 1)
        )
        conditions = self._conditions(
            expected_versions or {}, restate, reason, dry_run, strict, acknowledged
        )
        return recording.record(self._book, self._workers, self.user, incoming, conditions).receipt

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
    ) -> recording.Receipt:
        """Record a file of events: all of it or none, and never the same file twice.

        `repeats` says what to do with a row that equals a stored event, if one has no reference.
        """
        file = EventFile(Path(path), options or ReadOptions(), registering.names(self._book))
        repeats = _field("repeats", choice(*REPEATS).read, repeats)
        conditions = replace(
            self._conditions({}, restate, reason, dry_run, strict, acknowledged), repeats=repeats
        )
        try:
            return recording.record(self._book, self._workers, self.user, file, conditions).receipt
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
    ) -> effects.Recorded:
        """Cancel an event by recording a new one."""
        original = self.policy(policy).event(number)
        reversal = Reversal(
            policy=original.policy,
            date=original.date,
            cancels=number,
            reason=_field("reason", read_text, reason),
            reference=reference,
        )
        versions = {} if expected_version is None else {original.policy: expected_version}
        conditions = self._conditions(versions, restate, None, dry_run, strict, acknowledged)
        return effects.record_one(self._book, self.user, reversal, conditions)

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
    ) -> effects.Recorded:
        """Reverse an event and record it again with other values, in one step.

        A value of None clears its field. The original keeps its reference.
        """
        original = self.policy(policy).event(number)
        fixed = {"policy": original.policy, "corrects": number}
        fixed["reason"] = _field("reason", read_text, reason)
        event = original.changed(**{"reference": None, **changes, **fixed})
        return self.record(
            event,
            expected_version=expected_version,
            restate=restate,
            dry_run=dry_run,
            strict=strict,
            acknowledged=acknowledged,
        )

    def _conditions(
        self,
        versions: Mapping[str, int],
        restate: bool,
        reason: str | None,
        dry_run: bool,
        strict: bool,
        acknowledged: str | None,
    ) -> recording.Conditions:
        versions = {self._name(policy): version for policy, version in versions.items()}
        reason = None if reason is None else _field("reason", read_text, reason)
        return recording.Conditions(versions, restate, reason, dry_run, strict, acknowledged)

    def _name(self, policy: str) -> str:
        return meant_policy(self._book, policy)

    def _names(self, policies: Sequence[str]) -> list[str]:
        return [self._name(policy) for policy in policies]

    # Reading

    def value(
        self, *policies: str, at: DateLike, known_at: KnownAt = None
    ) -> Report[valuing.Value]:
        """One row for each policy opened by then, after all that happens on that day."""
        day, head = _date("at", at), self._book.pin(known_at)
        return valuing.value(self._book, self._workers, self._names(policies), day, head)

    def timeline(
        self, policy: str, dates: Sequence[DateLike], *, known_at: KnownAt = None
    ) -> Report[valuing.ValueOnDate]:
        """One policy on many dates."""
        days = [_date("dates", day) for day in dates]
        return valuing.timeline(self._book, self._name(policy), days, self._book.pin(known_at))

    def payments(
        self, *policies: str, start: DateLike, end: DateLike, known_at: KnownAt = None
    ) -> Report[paying.Payment]:
        """What falls due, in and out. Both dates are included."""
        period = _date("from", start), _date("to", end)
        head = self._book.pin(known_at)
        return paying.payments(self._book, self._workers, self._names(policies), *period, head)

    def policy(self, policy: str, *, known_at: KnownAt = None) -> inspecting.PolicyView:
        """A policy's events, version and layers."""
        return inspecting.view(self._book, self._name(policy), self._book.pin(known_at))

    def history(self, policy: str, *, known_at: KnownAt = None) -> Report[inspecting.HistoryLine]:
        """The events, numbered from 1 as recorded."""
        return self.policy(policy, known_at=known_at).history()

    def explain(
        self, policy: str, *, at: DateLike, known_at: KnownAt = None
    ) -> Report[inspecting.ExplanationStep]:
        """Each layer's steps, with their formulas and numbers."""
        return self.policy(policy, known_at=known_at).explain(_date("at", at))

    def journal(
        self, *, last: int | None = None, count: int = 50
    ) -> Report[inspecting.JournalLine]:
        """The entries up to and including position `last`, newest first."""
        return inspecting.journal(self._book, last, count)

    def with_names(self, report: Report[Any]) -> Report[Any]:
        """The report with each policy's holder in a last column, `name`."""
        return naming.with_names(self._book, report)

    # Analyses of the book, which record nothing

    def revalue(
        self,
        *policies: str,
        at: DateLike,
        basis: PathLike | None = None,
        interest_shift: float = 0.0,
        known_at: KnownAt = None,
    ) -> Report[revaluing.Revalued]:
        """The guaranteed benefits on another basis, beside their reserve on the tariff's."""
        day, head = _date("at", at), self._book.pin(known_at)
        file = None if basis is None else Path(basis)
        return revaluing.revalue(
            self._book, self._workers, self._names(policies), day, head, file, interest_shift
        )

    def cashflows(
        self, *policies: str, at: DateLike, known_at: KnownAt = None
    ) -> Report[projecting.Cashflow]:
        """The expected payments by year, and their duration."""
        day, head = _date("at", at), self._book.pin(known_at)
        return projecting.cashflows(self._book, self._workers, self._names(policies), day, head)

    def experience(
        self, *policies: str, start: DateLike, end: DateLike, known_at: KnownAt = None
    ) -> Report[experiencing.Experience]:
        """Expected deaths and claims beside the actual ones. Both dates are included."""
        period = _date("from", start), _date("to", end)
        head = self._book.pin(known_at)
        return experiencing.experience(
            self._book, self._workers, self._names(policies), *period, head
        )

    # The back office

    @cached_property
    def accounts(self) -> Accounts:
        """Who may sign in, and with which role."""
        return Accounts(self._book)

    @cached_property
    def browsing(self) -> Browsing:
        """The book a page at a time."""
        return Browsing(self._book)

    # Year-end and audit

    def close(self, day: DateLike) -> Report[valuing.Value]:
        """Close the books up to and including the day, and store each policy's figures."""
        return closing.close(self._book, self._workers, self.user, _date("date", day))

    def closes(self) -> Report[closing.Close]:
        return closing.closes(self._book)

    def closed_values(self, day: DateLike) -> Report[valuing.Value]:
        """The figures that the close of that day stored."""
        return closing.closed_values(self._book, _date("date", day))

    def movement(
        self,
        *policies: str,
        start: DateLike,
        end: DateLike,
        tariff: str | None = None,
        known_at: KnownAt = None,
    ) -> Report[moving.MovementLine]:
        """From the total reserve at the end of `start` to that at the end of `end`."""
        period = _date("from", start), _date("to", end)
        head = self._book.pin(known_at)
        name = None if tariff is None else self.tariff(tariff).name
        return moving.movement(
            self._book, self._workers, self._names(policies), *period, name, head
        )

    def pay_run(self, end: DateLike, *, dry_run: bool = False) -> Report[paying.Settlement]:
        """Record what to pay and collect up to and including `end`, net of earlier runs."""
        return paying.pay_run(self._book, self._workers, self.user, _date("to", end), dry_run)

    def pay_runs(self) -> Report[paying.PayRun]:
        return paying.pay_runs(self._book)

    def past_pay_run(self, number: int) -> Report[paying.Settlement]:
        return paying.past_pay_run(self._book, number)

    def verify(self, seal: Seal | str | None = None) -> verifying.Verification:
        """The audit replay. With a seal kept from earlier, also that the ledger extends it."""
        return verifying.verify(self._book, self._workers, seal)

    # Tariffs

    def add_tariff(self, tariff: Tariff | PathLike) -> Tariff:
        """Register a tariff, or a tariff file, with its tables. Again is a no-op."""
        tariff = tariff if isinstance(tariff, Tariff) else read_tariff(Path(tariff))
        registering.add(self._book, self.user, tariff)
        return tariff

    def close_tariff(self, name: str, start: DateLike) -> None:
        """Take no new money on the tariff from that day on."""
        registering.close(self._book, self.user, name, _date("from", start))

    def tariff(self, name: str) -> Tariff:
        return registering.find(self._book, name)

    def tariffs(self) -> Report[registering.TariffLine]:
        return registering.listing(self._book)

    def describe_tariff(self, name: str) -> Report[registering.TariffKey]:
        return registering.describe(self._book, name)

    # Care of the data

    def erase(self, policy: str) -> int:
        """Remove an ended policy's names and free text. Returns how many events had any."""
        return erasing.erase(self._book, self.user, self._name(policy))

    def export(self, path: PathLike) -> Seal:
        """Write the whole ledger as JSON Lines."""
        return exporting.export(self._book, self._workers, Path(path))

    def export_lines(self) -> Iterator[bytes]:
        return exporting.export_lines(self._book, self._workers)

    def restore(self, path: PathLike) -> Seal:
        """Fill this empty ledger from an export, with the same hashes."""
        try:
            with Path(path).open("rb") as file:
                return exporting.restore(self._book, self._workers, file, str(path))
        except OSError as error:
            raise UnreadableFile(error.strerror or str(error), place=str(path)) from None

    def backup(self, path: PathLike) -> Seal:
        """A consistent copy as a new SQLite file, while others go on writing."""
        return exporting.backup(self._book, self._workers, Path(path))

    def rebuild(self) -> int:
        """Replace the cached layer states by a fresh replay. Returns the number of policies."""
        return rebuilding.rebuild(self._book, self._workers)

    def upgrade(self) -> tuple[str | None, str]:
        """Create the ledger or bring it up to date. Returns the format before and after."""
        return rebuilding.upgrade(self._book, self._workers)


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def _field(name: str, read: Any, value: object) -> Any:
    try:
        return read(value)
    except Refusal as refusal:
        raise refusal.at(field=name) from None


def _date(name: str, value: DateLike) -> date:
    day: date = _field(name, read_date, value)
    return day


def _recordable(event: Event) -> Event:
    if isinstance(event, Reversal | Erasure):
        raise UnknownEvent(f"a {event.kind} is recorded by reverse or erase", policy=event.policy)
    return event

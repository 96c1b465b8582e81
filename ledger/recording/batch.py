"""The one way into the ledger: read, sort, check for repeats, admit, store, report.

A batch is recorded whole or not at all, and a single event is a batch of one.
"""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from engine.events import Takeover
from engine.events.fields import read_text
from engine.events.records import Event
from engine.policy.replay import Replay
from engine.refusals import UnknownPolicy
from ledger.book.arguments import meant_policy, read_argument
from ledger.book.batches import MOST_REFUSALS, Refusals, raise_refusals
from ledger.book.book import Book, as_of
from ledger.book.catalogue import IMPORT, TARIFF
from ledger.book.holders import as_opened, insured_names
from ledger.book.office import Office
from ledger.book.streams import by_policy, events_of
from ledger.book.workers import Workers
from ledger.files.events.file import EventFile, Incoming
from ledger.recording.admission import admit
from ledger.recording.desk import Admitted, Case, Repeats, Rules
from ledger.recording.drafts import KIND, POLICY, REFERENCE, STATED, Drafts, PlainDraft, as_draft
from ledger.recording.effects import Recorded
from ledger.recording.insured import Insured
from ledger.recording.intake import read_drafts
from ledger.recording.plausibility import SAMPLE_SIZE, usual_amounts
from ledger.recording.receipt import Receipt, takeover_differences
from ledger.recording.repeats import References, earlier_import
from ledger.recording.twins import Twins, to_stored_numbers
from ledger.refusals import VersionConflict
from ledger.store.codec import to_json
from ledger.store.reader import NO_LIMIT
from ledger.store.schema import StoredEvent
from ledger.store.writer import Writer
from ledger.warnings import DoubtfulReading, Warnings

_EVENTS_IN_A_CHUNK = 10_000
_FEWEST_EVENTS_TO_SHARE = 100_000


class Conditions(NamedTuple):
    restate: bool = False
    reason: str | None = None
    dry_run: bool = False
    strict: bool = False
    acknowledged: str | None = None  # the fingerprint of the warnings that `strict` lets pass
    repeats: Repeats = "record"
    expected_versions: Mapping[str, int] = {}

    def read(self, book: Book, versions: Mapping[str, int] | None = None) -> Conditions:
        """From a caller's arguments, with the versions that policies must be at."""
        meant = {meant_policy(book, name): version for name, version in (versions or {}).items()}
        reason = None if self.reason is None else read_argument("reason", read_text, self.reason)
        return self._replace(reason=reason, expected_versions=meant)


def record_one(
    office: Office, event: Event, conditions: Conditions, currency: str = ""
) -> Recorded:
    book, _, user = office
    batch = record(Office(book, Workers(), user), [Incoming(event, "", 0, currency)], conditions)
    entries, receipt = batch.admitted.entries, batch.receipt
    if first := batch.references.last_repeated:
        name, number = first.policy, first.number
        rows: Sequence[StoredEvent] = book.stored_events([name], receipt.seal.position)
    else:
        rows, (name, number, *_) = batch.cases[0].rows, entries[-1]
    return Recorded(
        name, number, event.date, not entries, receipt, rows, entries, batch.definitions
    )


def record(
    office: Office, incoming: EventFile | Iterable[Incoming], conditions: Conditions
) -> Batch:
    """Everything is read and sorted before the lock is taken, so a slow file holds nobody up."""
    book, workers, user = office
    file = incoming if isinstance(incoming, EventFile) else None
    with Drafts() as drafts:
        unreadable = read_drafts(book, drafts, incoming, workers)

        def attempt(target: Book, conditions: Conditions) -> Batch:
            with target.database.writing(user, create=True) as writer:
                if drafts.count == 1:
                    writer.expect(next(drafts.by_policy())[0][POLICY], target.catalogue.seen)
                return Batch(target, writer, conditions, file).take(drafts, workers, unreadable)

        # A dry run or a refusal should not leave a new, empty ledger behind.
        is_trial = conditions.dry_run or unreadable or drafts.count <= _EVENTS_IN_A_CHUNK
        if is_trial and not book.database.exists():
            with tempfile.TemporaryDirectory() as folder:
                scratch = Book(Path(folder) / "trial.db")
                with closing(scratch.database):
                    trial = attempt(scratch, conditions._replace(dry_run=True))
            if conditions.dry_run:
                return trial
        return attempt(book, conditions)


class Batch:
    """One pass of sorted drafts through one transaction."""

    def __init__(
        self, book: Book, writer: Writer, conditions: Conditions, file: EventFile | None = None
    ) -> None:
        self.book, self.writer, self.conditions, self.file = book, writer, conditions, file
        self.receipt = Receipt(conditions.dry_run)
        self.refusals: Refusals = []
        self.references = References(writer, self.refusals, is_file=bool(file))
        book.catalogue.refresh(writer)
        self.definitions = dict(book.catalogue.definitions)
        # Of the last chunk, which for a single event is all.
        self.cases: list[Case] = []
        self.admitted = Admitted()
        self._twins, self._insured = Twins(writer), Insured(writer)
        self._fingerprint = hashlib.sha256()

    def take(self, drafts: Drafts, workers: Workers, unreadable: Refusals) -> Batch:
        chunks, rules = map(self._new_cases, _chunks(drafts)), self._rules(drafts)
        if workers.processes > 1 and drafts.count >= _FEWEST_EVENTS_TO_SHARE:
            results = replace(workers, scheduler=None).shared(admit, chunks, rules)
        else:
            results = (admit(chunk, rules) for chunk in chunks)
        with closing(results):
            for admitted in results:
                self._store(admitted)
                workers.tell("Recording", self.receipt.events, drafts.count)
        self.receipt.repeated += self.references.repeated
        self.receipt.warnings.merge(self._insured.finish())
        if self.file and not unreadable:
            self._note_import(self.file, drafts)
        raise_refusals(unreadable + _beside(unreadable, self.refusals))
        warnings = self.receipt.warnings
        if self.conditions.strict and warnings.fingerprint != self.conditions.acknowledged:
            raise_refusals([(0, warning) for warning in warnings], warnings.total)
        self._report()
        return self

    def _rules(self, drafts: Drafts) -> Rules:
        catalogue, conditions = self.book.catalogue, self.conditions
        return Rules(
            batch=self.writer.start.position + 1,
            definitions=dict(self.definitions),
            closings=catalogue.closings,
            closed_until=catalogue.closed_until,
            restate=conditions.restate,
            reason=conditions.reason,
            today=datetime.now(UTC).date(),
            usual=usual_amounts(self.book, self.writer, drafts.sample(SAMPLE_SIZE)),
            repeats=conditions.repeats if self.file else None,
            open_new=bool(self.file and self.file.options.open_new),
            zeros_differ=bool(self.file and self.file.options.zeros_differ),
        )

    def _new_cases(self, groups: list[list[PlainDraft]]) -> list[Case]:
        """Drop what is recorded already under its reference, and fetch what the rest must fit."""
        if self.file:
            # Sorted and without free text: neither the order of rows nor a name shows in it.
            lines = [
                f"{policy}\t{day}\t{kind}\t{payload}\t{reference}\n"
                for own in groups
                for policy, day, _, _, kind, payload, reference, _, _, _, _ in own
            ]
            self._fingerprint.update("".join(sorted(lines)).encode())
        writer, new = self.writer, {own[0][POLICY]: own for own in self.references.new(groups)}
        stored = dict(by_policy(writer.stored_events(list(new))))
        twins = self._twins.find([name for name in new if name not in stored])
        if moved := to_stored_numbers(new, twins):
            stored.update(by_policy(writer.stored_events(moved)))
        cache = writer.cache(list(stored)) if stored else {}
        stating = [name for name in stored if any(item[STATED] for item in new[name])]
        holders = as_opened(writer, stating, NO_LIMIT)
        renamed = insured_names(writer, stating, NO_LIMIT)
        keyed = [
            name for name in stored if self.file and any(item[REFERENCE] for item in new[name])
        ]
        referenced = self.references.numbers(keyed)
        self.cases = []
        for name, group in new.items():
            own = stored.get(name, [])
            expected = self.conditions.expected_versions.get(name, len(own))
            if expected != len(own):
                cause = f"the policy is at version {len(own)}, not {expected}: it has changed"
                self.refusals.append(as_draft(group[0]).refused(VersionConflict(cause)))
                continue
            holder = holders[name].name if name in holders else None
            if name in renamed and renamed[name] != holder:
                holder = f"{holder or ''} {renamed[name]}"
            known = cache.get(name), referenced.get(name, ()), holder, twins.get(name)
            self.cases.append(Case(group, own, *known))
        return self.cases

    def _store(self, admitted: Admitted) -> None:
        self.admitted, receipt = admitted, self.receipt
        self.refusals += admitted.refusals
        for name in sorted(admitted.bundled.keys() - self.definitions.keys()):
            self.definitions[name] = admitted.bundled[name]
            self.writer.append_to_book(TARIFF, "", admitted.bundled[name])
        self.writer.append(admitted.entries)
        self.writer.save_states(admitted.cache)
        self.references.written(admitted.entries)
        if admitted.people:
            self.refusals += self._insured.take(admitted.people)
        del self.refusals[MOST_REFUSALS:]
        receipt.events += len(admitted.entries)
        receipt.policies += len(admitted.cache)
        receipt.repeated += admitted.repeated
        receipt.unchanged += admitted.unchanged
        receipt.opened += admitted.opened
        if admitted.warnings:
            receipt.warnings.merge(admitted.warnings)
        if admitted.bonuses:
            receipt.bonuses.add_rows(admitted.bonuses)
        if admitted.shortfalls or admitted.takeovers:
            receipt.shortfalls.add_rows(admitted.shortfalls)
            receipt.takeovers.add_rows(admitted.takeovers)

    def _note_import(self, file: EventFile, drafts: Drafts) -> None:
        """Only now is the fingerprint known. A file that was imported before is taken back."""
        writer, catalogue = self.writer, self.book.catalogue
        summary = {
            "fingerprint": self._fingerprint.hexdigest(),
            "cells": file.cells_digest,
            "repeats": self.conditions.repeats,
            "events": self.receipt.events,
        }
        earlier = earlier_import(catalogue.entries(IMPORT), summary, writer.start.position)
        if earlier is None:
            writer.append_to_book(IMPORT, "", to_json(summary))
            self.receipt.warnings.merge(Warnings(map(DoubtfulReading, file.reading.warnings)))
            return
        when = datetime.fromisoformat(earlier.recorded_at)
        self.refusals, self.receipt = [], Receipt(self.conditions.dry_run, imported_before=when)
        for group in drafts.by_policy():
            if any(item[KIND] == Takeover.kind for item in group):
                rows = writer.stored_events([group[0][POLICY]], earlier.position)
                replay = Replay(catalogue.tariff).extend(events_of(rows))
                known = sum(row.batch < earlier.batch for row in rows)
                self.receipt.takeovers.add_rows(takeover_differences(replay, known))

    def _report(self) -> None:
        receipt, writer = self.receipt, self.writer
        if receipt.dry_run or not receipt.events:
            writer.abandon()
        head = writer.start if writer.abandoned else writer.end
        receipt.seal = head.seal
        for report in (receipt.shortfalls, receipt.takeovers, receipt.bonuses):
            if report:
                report.with_totals(report.sums("currency")).facts = as_of(head)
        if file := self.file:
            receipt.sheet, receipt.unread_sheets = file.sheet, file.unread_sheets
            receipt.reading = file.reading


def _chunks(drafts: Drafts) -> Iterator[list[list[PlainDraft]]]:
    groups, size = [], 0
    for group in drafts.by_policy():
        groups.append(group)
        size += len(group)
        if size >= _EVENTS_IN_A_CHUNK:
            yield groups
            groups, size = [], 0
    if groups:
        yield groups


def _beside(unreadable: Refusals, replayed: Refusals) -> Refusals:
    """The replay's refusals, given that it had to do without the rows that could not be read."""
    gaps = {refusal.policy: refusal.place for _, refusal in unreadable}
    kept = []
    for order, refusal in replayed:
        if refusal.policy in gaps and isinstance(refusal, UnknownPolicy):
            continue
        if refusal.policy in gaps:
            refusal.cause += f" (without {gaps[refusal.policy]}, which could not be read)"
        kept.append((order, refusal))
    return kept

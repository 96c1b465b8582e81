"""Recording a batch of events: all of it or none."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from engine.events import Takeover
from engine.refusals import Refusal, UnknownPolicy
from engine.replay import Replay
from ledger.files.events import EventFile, Incoming
from ledger.refusals import ReferenceConflict, VersionConflict
from ledger.reports import Report
from ledger.store.chain import Seal
from ledger.store.codec import from_json, to_json
from ledger.store.reader import Fact
from ledger.store.schema import Entry
from ledger.store.writer import Writer
from ledger.uses.admitting import Admitted, Case, Rules, admit, takeover_differences
from ledger.uses.book import Book, as_of
from ledger.uses.catalogue import IMPORT, TARIFF
from ledger.uses.drafting import MOST_REFUSALS, Refusals, raise_refusals, read_drafts
from ledger.uses.drafts import Draft, Drafts
from ledger.uses.repeats import Repeats, earlier_import, lookalikes
from ledger.uses.streams import by_policy, events_of
from ledger.uses.workers import Workers
from ledger.warnings import Warnings

_EVENTS_IN_A_CHUNK = 10_000
_FEWEST_EVENTS_TO_SHARE = 100_000


class Shortfall(NamedTuple):
    policy: str
    date: date
    currency: str
    shortfall: Decimal


class TakeoverDifference(NamedTuple):
    policy: str
    date: date
    currency: str
    old_reserve: Decimal
    total_reserve: Decimal
    difference: Decimal


@dataclass(frozen=True)
class Conditions:
    expected_versions: Mapping[str, int] = field(default_factory=dict)
    restate: bool = False
    reason: str | None = None
    dry_run: bool = False
    strict: bool = False
    repeats: Repeats = "record"


@dataclass
class Receipt:
    """What a batch did, or in a dry run would do."""

    dry_run: bool
    events: int = 0
    policies: int = 0
    repeated: int = 0  # events that were there already, and were left out
    imported_before: datetime | None = None
    sheet: str | None = None  # of a workbook: the one that was read, and those that were not
    unread_sheets: tuple[str, ...] = ()
    seal: Seal = field(default_factory=lambda: Seal(0, ""))
    shortfalls: Report[Shortfall] = field(
        default_factory=lambda: Report("Shortfalls left by flat buy-ins", Shortfall)
    )
    takeovers: Report[TakeoverDifference] = field(
        default_factory=lambda: Report("Reserves against the old system's", TakeoverDifference)
    )
    warnings: Warnings = field(default_factory=Warnings)
    unchanged: int = 0  # salaries that were the policy's already, and were left out
    opened: int = 0  # policies that a salary opened
    reading: Any = None  # how a file was read


class Batch:
    """One pass of sorted drafts through one transaction."""

    def __init__(self, book: Book, writer: Writer, conditions: Conditions) -> None:
        self.writer, self.conditions = writer, conditions
        self.catalogue = book.catalogue
        self.catalogue.refresh(writer)
        self.rules = Rules(
            writer.start.position + 1,
            dict(self.catalogue.definitions),
            self.catalogue.closings,
            self.catalogue.closed_until,
            conditions.restate,
            conditions.reason,
        )
        self.receipt = Receipt(conditions.dry_run)
        self.refusals: Refusals = []
        self.repeats: dict[str, Entry] = {}  # by reference, of the last chunk
        self._registered: set[str] = set()
        self._unwritten: dict[str, Draft] = {}  # references admitted, but not yet appended

    def cases(self, groups: list[list[tuple[Any, ...]]]) -> list[Case]:
        """Drop what is recorded already, and fetch what the rest has to fit."""
        groups = self._without_repeats(groups)
        names = [group[0][0] for group in groups]
        facts: dict[str, list[Fact]] = dict(by_policy(self.writer.facts(names)))
        cache = self.writer.cache(list(facts)) if facts else {}
        cases = []
        for name, group in zip(names, groups, strict=True):
            own = facts.get(name, [])
            expected = self.conditions.expected_versions.get(name, len(own))
            if expected != len(own):
                cause = f"the policy is at version {len(own)}, not {expected}: it has changed"
                self._refuse(Draft._make(group[0]), VersionConflict(cause))
            elif new := self._without_lookalikes(group, own):
                cases.append(Case(new, own, cache.get(name)))
        return cases

    def store(self, admitted: Admitted) -> None:
        self.refusals += admitted.refusals
        for name in sorted(admitted.bundled.keys() - self._registered):
            self.writer.append_to_book(TARIFF, "", admitted.bundled[name])
            self._registered.add(name)
        self.writer.append(admitted.entries)
        self.writer.save_states(admitted.cache)
        if self._unwritten:
            for entry in admitted.entries:
                self._unwritten.pop(entry[4], None)
        self.receipt.events += len(admitted.entries)
        self.receipt.policies += len(admitted.cache)
        self.receipt.shortfalls.add_rows(admitted.shortfalls)
        self.receipt.takeovers.add_rows(admitted.takeovers)

    def finish(self) -> Receipt:
        raise_refusals(self.refusals)
        if self.conditions.dry_run or not self.receipt.events:
            self.writer.abandon()
        head = self.writer.start if self.writer.abandoned else self.writer.end
        self.receipt.seal = head.seal
        for report in (self.receipt.shortfalls, self.receipt.takeovers):
            if report:
                report.with_totals(report.sums("currency")).facts = as_of(head)
        return self.receipt

    def _refuse(self, item: Draft, refusal: Refusal) -> None:
        refusal.at(policy=item.policy, place=item.place or None)
        self.refusals.append((abs(item.order), refusal))

    def _without_lookalikes(
        self, group: list[tuple[Any, ...]], facts: list[Fact]
    ) -> list[tuple[Any, ...]]:
        if not facts or self.conditions.repeats == "record":
            return group
        found = dict(lookalikes(group, facts))
        if self.conditions.repeats == "skip":
            self.receipt.repeated += len(found)
        else:
            for item, refusal in found.items():
                self._refuse(item, refusal)
        return [item for item in group if item not in found]

    def _without_repeats(self, groups: list[list[tuple[Any, ...]]]) -> list[list[tuple[Any, ...]]]:
        references = [item[6] for group in groups for item in group if item[6]]
        if not references:
            return groups
        stored = {row[9]: row for row in self.writer.referenced(references)}
        kept = [[item for item in group if self._is_new(item, stored)] for group in groups]
        return [group for group in kept if group]

    def _is_new(self, values: tuple[Any, ...], stored: Mapping[str, Any]) -> bool:
        item = Draft._make(values)
        if not item.reference:
            return True
        first: Draft | Entry
        if item.reference in stored:
            *columns, _, text = stored[item.reference]
            first = self.repeats[item.reference] = Entry(*columns)
            where = f"event {first.number} of policy {first.policy}"
            # Erased text cannot be compared any more.
            text = item.text if text is None and first.text_digest else text
        elif item.reference in self._unwritten:
            first = self._unwritten[item.reference]
            where, text = first.place or "another event of this batch", first.text
        else:
            self._unwritten[item.reference] = item
            return True
        if _content(first, text) == _content(item, item.text):
            self.receipt.repeated += 1
        else:
            cause = f"{item.reference} stands for other content in {where}"
            self._refuse(item, ReferenceConflict(cause, field="reference"))
        return False


def _content(item: Draft | Entry, text: str | None) -> tuple[Any, ...]:
    words = from_json(text or "{}")
    words.pop("reason", None)
    return item.policy, item.kind, item.date, item.payload, words


def record_batch(
    book: Book,
    workers: Workers,
    user: str,
    incoming: Iterable[Incoming | Refusal],
    conditions: Conditions,
) -> Receipt:
    """Everything is read before the lock is taken, so a slow file holds nobody up."""
    with Drafts() as drafts:
        refusals = read_drafts(drafts, incoming, workers)

        def attempt(target: Book, conditions: Conditions) -> Receipt:
            with target.database.writing(user, create=True) as writer:
                batch = Batch(target, writer, conditions)
                fingerprint = _fill(batch, workers, drafts)
                batch.refusals = refusals + _beside(refusals, batch.refusals)
                if isinstance(incoming, EventFile) and not refusals:
                    return _finish_import(batch, incoming, drafts, fingerprint)
                return batch.finish()

        # A dry run or a refusal should not leave a new, empty ledger behind.
        is_trial = conditions.dry_run or refusals or drafts.count <= _EVENTS_IN_A_CHUNK
        if is_trial and not book.database.exists():
            with scratch_book() as scratch:
                receipt = attempt(scratch, replace(conditions, dry_run=True))
            if conditions.dry_run:
                return receipt
        return attempt(book, conditions)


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


@contextmanager
def scratch_book() -> Iterator[Book]:
    """An empty ledger that is gone when the block ends."""
    with tempfile.TemporaryDirectory() as folder:
        book = Book(Path(folder) / "trial.db")
        with closing(book.database):
            yield book


def _fill(batch: Batch, workers: Workers, drafts: Drafts) -> str:
    """Admit and store every draft. Returns a fingerprint of their content."""
    fingerprint = hashlib.sha256()

    def chunks() -> Iterator[list[Case]]:
        groups, size = [], 0
        for group in drafts.by_policy():
            groups.append(group)
            size += len(group)
            if size >= _EVENTS_IN_A_CHUNK:
                yield cases(groups)
                groups, size = [], 0
        yield cases(groups)

    def cases(groups: list[list[tuple[Any, ...]]]) -> list[Case]:
        # Sorted and without free text: neither the order of rows nor a name shows in it.
        lines = [f"{d[0]}\t{d[1]}\t{d[4]}\t{d[5]}\t{d[6]}\n" for group in groups for d in group]
        fingerprint.update("".join(sorted(lines)).encode())
        return batch.cases(groups)

    if workers.processes > 1 and drafts.count >= _FEWEST_EVENTS_TO_SHARE:
        results = replace(workers, scheduler=None).shared(admit, chunks(), batch.rules)
    else:
        results = (admit(chunk, batch.rules) for chunk in chunks())
    with closing(results):
        for admitted in results:
            batch.store(admitted)
            del batch.refusals[MOST_REFUSALS:]
            workers.tell("Recording", batch.receipt.events, drafts.count)
    return fingerprint.hexdigest()


def _finish_import(batch: Batch, file: EventFile, drafts: Drafts, fingerprint: str) -> Receipt:
    writer, conditions = batch.writer, batch.conditions
    summary = {
        "fingerprint": fingerprint,
        "cells": file.cells_digest,
        "repeats": conditions.repeats,
        "events": batch.receipt.events,
    }
    earlier = earlier_import(batch.catalogue.entries(IMPORT), summary, writer.start.position)
    if earlier is None:
        writer.append_to_book(IMPORT, "", to_json(summary))
    else:
        when = datetime.fromisoformat(earlier.recorded_at)
        batch.refusals, batch.receipt = [], Receipt(conditions.dry_run, imported_before=when)
        for group in drafts.by_policy():
            if any(item[4] == Takeover.kind for item in group):
                facts = writer.facts([group[0][0]], earlier.position)
                replay = Replay(batch.catalogue.tariff).extend(events_of(facts))
                known = sum(fact[3] < earlier.batch for fact in facts)
                batch.receipt.takeovers.add_rows(takeover_differences(replay, known))
    batch.receipt.sheet, batch.receipt.unread_sheets = file.sheet, file.unread_sheets
    batch.receipt.reading = getattr(file, "reading", None)
    return batch.finish()

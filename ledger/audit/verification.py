"""The audit replay. It trusts nothing but the events, and those only as far as their hashes."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, NamedTuple

from engine import RULES_VERSION
from engine.events import Erasure
from engine.money import from_cents
from engine.policy.packing import PACKING_VERSION
from engine.refusals import InvalidValue, Refusal, quoted
from ledger.audit.money import RULES_CHANGED as RULES_CHANGED
from ledger.audit.money import Fault, held_faults, numbering_faults, run_faults
from ledger.book.book import Book, as_of
from ledger.book.catalogue import CLOSE, PAY_RUN, Catalogue
from ledger.book.office import Office
from ledger.book.streams import by_policy, cache_row
from ledger.book.workers import POLICIES_IN_A_RANGE
from ledger.money import balances
from ledger.money.stored import MONEY
from ledger.refusals import DatabaseFailure
from ledger.reports import Report
from ledger.store.chain import GENESIS, DetailsDigest, Seal, entry_hash, text_digest
from ledger.store.codec import from_json
from ledger.store.reader import REGISTERS, PolicyRange, Reader
from ledger.store.schema import CacheRow, Entry, StoredEvent, is_policy
from ledger.valuation.closes import STORED_COLUMNS, basis_of, closing_chunk, detail_rows
from ledger.valuation.revaluation import Packed

_POSITIONS_IN_A_PART = 50_000
_MOST_FINDINGS_IN_A_PART = 100
# What reading a tampered row can raise.
UNREADABLE = (
    *(Refusal, ValueError, TypeError, LookupError, RecursionError),
    *(AttributeError, ArithmeticError, struct.error),
)


class Finding(NamedTuple):
    """`check` is chain, seal, text, details, replay, cache, close, pay_run or rules_changed."""

    check: str
    position: int | None
    policy: str | None
    cause: str


@dataclass(frozen=True)
class Verification:
    seal: Seal
    policies: int
    closes: int
    findings: Report[Finding]  # the first position that differs comes first

    @property
    def ok(self) -> bool:
        """Everything agrees."""
        return not self.findings

    @property
    def intact(self) -> bool:
        """Nothing was altered, though a later release may compute a close differently."""
        return all(finding.check == RULES_CHANGED for finding in self.findings)


def read_seal(seal: Seal | str) -> Seal:
    match = re.fullmatch(r"([0-9]{1,18}):([0-9a-f]{64})", str(seal).strip().lower())
    if not match:
        cause = f"{quoted(seal)} is not of the form POSITION:HASH that verify prints"
        raise InvalidValue(cause, field="seal")
    return Seal(int(match[1]), match[2])


def chain_findings(rows: Sequence[Any], previous: Entry | None, first: int) -> list[Finding]:
    """Check entries that should run on from position `first`, after the entry `previous`."""
    findings, link, last_batch, last_moment = [], GENESIS, 0, ""
    if previous:
        link, last_batch, last_moment = previous.hash, previous.batch, previous.recorded_at
    linked, expected = previous is not None or first == 1, first
    for row in rows:
        position, batch, policy, _, _, _, moment, _, _, _, _, _, stored = row
        cause = ""
        if position != expected:
            findings.append(Finding("chain", expected, None, "the entry is missing"))
        elif not linked:
            pass
        elif entry_hash(link, row) != stored:
            cause = "the hash does not match the entry and the one before it"
        elif batch != position and (batch, moment) != (last_batch, last_moment):
            cause = "the entry neither starts a batch nor continues one"
        elif str(moment) < str(last_moment):
            cause = "the recording time goes backwards"
        if cause:
            findings.append(Finding("chain", position, str(policy) or None, cause))
        link, last_batch, last_moment, linked, expected = stored, batch, moment, True, position + 1
    return findings[:_MOST_FINDINGS_IN_A_PART]


def chain_part(book: Book, first: int, last: int) -> list[Finding]:
    with book.database.reading() as reader:
        rows = reader.entries(first - 1, last)
    previous = Entry(*rows.pop(0)) if rows and Entry(*rows[0]).position == first - 1 else None
    findings = chain_findings(rows, previous, first)
    reached = Entry(*rows[-1]).position if rows else first - 1
    if reached < last:
        findings.append(Finding("chain", reached + 1, None, "the entry is missing"))
    return findings


def text_findings(rows: Sequence[Any]) -> Iterator[Finding]:
    """`rows` are those of `Reader.text_bindings`."""
    for policy, group in groupby(rows, itemgetter(0)):
        own = list(group)
        erased_before = max((at for _, at, kind, *_ in own if kind == Erasure.kind), default=0)
        for _, position, _, digest, salt, content in own:
            if content is None:
                if digest and position > erased_before:
                    yield Finding("text", position, policy, "its text is gone, with no erasure")
            elif text_digest(salt, content) != digest:
                yield Finding("text", position, policy, "its text does not match its digest")


def policy_part(book: Book, policies: PolicyRange, position: int) -> tuple[int, list[Finding]]:
    """Replay a range, and compare it with the cache and with every close up to the position."""
    from engine.figures.arrays import CurveBook

    # A cache row includes every later event, so it is read with all of them, in one view.
    with book.database.snapshot() as reader:
        rows, cache = reader.stored_events(policies), reader.cache(policies)
        bindings = reader.text_bindings(policies)
        catalogue, _ = _fresh_catalogue(reader)
    findings = list(text_findings(bindings))
    names, records, count = [], [], 0
    for name, own in by_policy(rows):
        cached = cache.pop(name, None)
        count += own[0].position <= position
        try:
            if [event.number for event in own] != list(range(1, len(own) + 1)):
                raise ValueError("its events are not numbered 1, 2, 3 and so on")
            row = cache_row(own, catalogue.tariff)
        except UNREADABLE as error:
            findings.append(Finding("replay", None, str(name), f"the replay fails: {error}"))
            continue
        names.append(name)
        records.append(row.states)
        if cached != row:
            findings.append(Finding("cache", None, name, _cache_fault(cached)))
    findings += [Finding("cache", None, str(name), "states without events") for name in cache]
    curves, replayable = CurveBook(catalogue.curve), set(names)
    for close in catalogue.entries(CLOSE, position):
        with book.database.reading() as reader:
            stored = dict(reader.details(close.position, policies))
        try:
            day, packed = date.fromisoformat(close.date), Packed(names, records, close.position)
            known = partial(_known_at, rows, close.position)
            chunk = closing_chunk(basis_of(close), catalogue, curves, packed, day, known)
            findings += _close_findings(close, stored, dict(detail_rows(chunk)))
        except UNREADABLE as error:
            findings.append(Finding("close", close.position, None, f"it is unreadable: {error}"))
    own_rows = {name: own for name, own in by_policy(rows) if name in replayable}
    runs = run_faults(book, catalogue, own_rows, position)
    findings += _money_findings(chain(held_faults(book, policies), runs))
    faults = [finding for finding in findings if finding.check != RULES_CHANGED]
    changes = [finding for finding in findings if finding.check == RULES_CHANGED]
    return count, faults[:_MOST_FINDINGS_IN_A_PART] + changes


def _known_at(rows: list[StoredEvent], position: int) -> list[StoredEvent]:
    return [row for row in rows if row.position <= position]


def register_part(book: Book, streams: PolicyRange) -> list[Finding]:
    with book.database.snapshot() as reader:
        findings = list(text_findings(reader.text_bindings(streams)))
        findings += map(Finding._make, numbering_faults(reader, streams))
        if streams.after == REGISTERS.after and (fault := balances.mark_fault(reader)):
            findings.append(Finding("cache", None, None, fault))
    return (findings + _money_findings(held_faults(book, streams)))[:_MOST_FINDINGS_IN_A_PART]


def _money_findings(faults: Iterator[Fault]) -> list[Finding]:
    try:
        return list(map(Finding._make, faults))
    except DatabaseFailure:
        raise
    except UNREADABLE as error:
        return [Finding("details", None, None, f"rows of money are unreadable: {error}")]


def _fresh_catalogue(reader: Reader) -> tuple[Catalogue, list[Finding]]:
    catalogue, findings = Catalogue(), []
    for entry in reader.book_entries(0):
        try:
            catalogue.take(entry)
        except UNREADABLE as error:
            findings.append(Finding("chain", entry.position, None, f"it is unreadable: {error}"))
    return catalogue, findings


def _cache_fault(cached: CacheRow | None) -> str:
    if cached is None:
        return "its cached states are missing; run rebuild"
    if cached.packing != PACKING_VERSION:
        return "its cached states are not this release's; run upgrade"
    return "its cached states differ from a replay of its events; run rebuild"


def _close_findings(
    close: Entry, stored: dict[str, str], computed: dict[str, str]
) -> Iterator[Finding]:
    closed_under = from_json(close.payload)["rules_version"]
    for name in sorted(stored.keys() | computed.keys()):
        if stored.get(name) == computed.get(name):
            continue
        if name in stored and name in computed:
            pairs = zip(from_json(stored[name]), from_json(computed[name]), strict=True)
            what = "; ".join(
                f"{column} was {_shown(then)}, is {_shown(now)}"
                for column, (then, now) in zip(STORED_COLUMNS, pairs, strict=False)
                if then != now
            )
        else:
            what = "the policy is only in the " + ("close" if name in stored else "replay")
        if closed_under == RULES_VERSION:
            yield Finding("close", close.position, name, f"close of {close.date}: {what}")
        else:
            rules = f"under rules {closed_under}, recomputed under rules {RULES_VERSION}"
            cause = f"close of {close.date} {rules}: {what}"
            yield Finding(RULES_CHANGED, close.position, name, cause)


def _shown(value: object) -> object:
    return from_cents(value) if isinstance(value, int) else value


def details_findings(reader: Reader, catalogue: Catalogue, position: int) -> Iterator[Finding]:
    """The rows of each close, pay-run and entry of money against it, and rows with no entry."""
    counts = reader.detail_counts()
    entries = catalogue.entries(CLOSE, position) + catalogue.entries(PAY_RUN, position)
    for entry in entries + reader.entries_of(MONEY.stream(), (), 0, position):
        digest = DetailsDigest()
        for page in reader.detail_pages(entry.position):
            digest.add(page)
        found = str(digest), counts.pop(entry.position, 0)
        try:
            summary = from_json(entry.payload)
            agrees = (summary["details"], summary["policies"]) == found
        except UNREADABLE:
            agrees = False
        if not agrees:
            cause = f"the rows of this {entry.kind} do not match its digest"
            yield Finding("details", entry.position, None, cause)
    for stray in counts:
        if not isinstance(stray, int):
            yield Finding("details", None, None, f"rows under the position {quoted(stray)}")
        elif not position < stray <= reader.head().position:
            yield Finding("details", stray, None, "rows that belong to no close or pay-run")


def verify_part(book: Book, part: PolicyRange | range, position: int) -> tuple[int, list[Finding]]:
    try:
        if isinstance(part, range):
            return 0, chain_part(book, part[0], part[-1])
        if not is_policy(part.last):
            return 0, register_part(book, part)
        return policy_part(book, part, position)
    except DatabaseFailure as failure:
        # SQLite holds any bytes in any column, and its driver refuses to read some.
        if "decode" not in failure.cause:
            raise
        return 0, [Finding("chain", None, None, failure.cause)]


def verify(office: Office, seal: Seal | str | None) -> Verification:
    book, workers, _ = office
    expected = None if seal is None else read_seal(seal)
    with book.database.reading() as reader:
        head = reader.head()
        catalogue, findings = _fresh_catalogue(reader)
        findings += details_findings(reader, catalogue, head.position)
        findings += [Finding("text", at, None, "text with no entry") for at in reader.stray_texts()]
        if reader.has_nameless_states():
            findings.append(Finding("cache", None, None, "states without a policy; run rebuild"))
        if head.position and (first := reader.first_position()) < 1:
            findings.append(Finding("chain", first, None, "an entry before position 1"))
        if expected and expected.position > head.position:
            cause = f"the ledger ends at {head.position}, before the seal: its tail was cut"
            findings.append(Finding("seal", head.position + 1, None, cause))
        elif expected and reader.head_at(expected.position).seal != expected:
            cause = "the hash here is not the seal's: the chain was rewritten at or before it"
            findings.append(Finding("seal", expected.position, None, cause))
        # Positions are gapless, so one far past the number of entries is itself the fault.
        last = min(head.position, reader.count_entries() + 1)
        positions = range(1, last + 1)
        parts: list[PolicyRange | range] = [
            positions[start : start + _POSITIONS_IN_A_PART]
            for start in range(0, last, _POSITIONS_IN_A_PART)
        ]
        parts += reader.ranges(POLICIES_IN_A_RANGE) + reader.ranges(POLICIES_IN_A_RANGE, REGISTERS)
    policies = 0
    for count, found in workers.over("Verifying", book, verify_part, parts, head.position):
        policies += count
        findings += found
    # A broken link explains whatever else differs, so the chain's findings lead.
    findings.sort(key=lambda f: (f.check != "chain", f.position is None, f.position or 0))
    report = Report("What differs", Finding, findings, facts=as_of(head))
    return Verification(head.seal, policies, len(catalogue.entries(CLOSE, head.position)), report)

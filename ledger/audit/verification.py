"""The audit replay. It trusts nothing but the events, and those only as far as their hashes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby

from engine import RULES_VERSION
from engine.money import from_cents
from engine.policy.packing import BARE_PACKING_VERSION, PACKING_VERSION, records_of
from engine.refusals import InvalidValue, quoted
from ledger.approvals.audit import approval_faults
from ledger.audit.chain import (
    MOST_FINDINGS_IN_A_PART,
    UNREADABLE,
    Finding,
    chain_part,
    details_findings,
)
from ledger.audit.money import (
    RULES_CHANGED,
    Fault,
    RunAudit,
    bank_faults,
    held_faults,
    numbering_faults,
)
from ledger.book.book import Book, as_of
from ledger.book.catalogue import CLOSE, PAY_RUN, Catalogue
from ledger.book.office import Office
from ledger.book.streams import Stages, by_policy
from ledger.book.workers import POLICIES_IN_A_RANGE
from ledger.money import balances
from ledger.refusals import DatabaseFailure
from ledger.reports import Report
from ledger.store.chain import Seal
from ledger.store.codec import from_json
from ledger.store.reader import REGISTERS, Head, Reader, Selection
from ledger.store.schema import BOOK, CacheRow, Entry, StoredEvent, is_policy
from ledger.valuation.closes import STORED_COLUMNS, basis_of, closing_chunk, detail_rows
from ledger.valuation.revaluation import Packed

_POSITIONS_IN_A_PART = 50_000
_NOT_CHECKED = (
    "the cached states and open items of policies with nothing recorded after position "
    "{position}, and their figures in closes and pay-runs"
)


@dataclass(frozen=True)
class Verification:
    seal: Seal
    policies: int  # that were replayed
    closes: int
    findings: Report[Finding]  # the first position that differs comes first
    not_checked: str | None = None  # what `since` has left out

    @property
    def ok(self) -> bool:
        """Everything agrees."""
        return not self.findings

    @property
    def intact(self) -> bool:
        """Nothing was altered, though a later release may compute a close differently."""
        return all(finding.check == RULES_CHANGED for finding in self.findings)


def read_seal(seal: Seal | str, field: str = "seal") -> Seal:
    match = re.fullmatch(r"([0-9]{1,18}):([0-9a-f]{64})", str(seal).strip().lower())
    if not match:
        cause = f"{quoted(seal)} is not of the form POSITION:HASH that verify prints"
        raise InvalidValue(cause, field=field)
    return Seal(int(match[1]), match[2])


def policy_part(book: Book, policies: Selection, position: int) -> tuple[int, list[Finding]]:
    """Replay policies, and compare with the cache, and each close and pay-run to the position."""
    # A cache row includes every later event, so it is read with all of them, in one view.
    with book.database.snapshot() as reader:
        rows, cache = reader.stored_events(policies), reader.cache(policies)
        catalogue, _ = _fresh_catalogue(reader)
    streams = dict(by_policy(rows))
    money = _money_findings(held_faults(book, policies))
    runs = RunAudit(book, catalogue, list(streams), position)
    findings, states = [], {}
    for name, own in streams.items():
        cached, stages = cache.pop(name, None), Stages(own, catalogue.tariff)
        # The pay-runs look at the replay on its way, so that a policy is replayed once.
        paid = _money_findings(runs.faults(name, stages))
        try:
            if [event.number for event in own] != list(range(1, len(own) + 1)):
                raise ValueError("its events are not numbered 1, 2, 3 and so on")
            # A fault may have left the replay half way.
            row = (Stages(own, catalogue.tariff) if paid else stages).cache_row()
        except UNREADABLE as error:
            findings.append(Finding("replay", None, str(name), f"the replay fails: {error}"))
            continue
        states[name] = row.states
        money += paid
        if cached != row and cached != _as_first_packed(row):
            findings.append(Finding("cache", None, name, _cache_fault(cached)))
    findings += [Finding("cache", None, str(name), "states without events") for name in cache]
    if closes := catalogue.entries(CLOSE, position):
        findings += _closes_findings(book, catalogue, closes, policies, states, rows)
    findings += money
    faults = [finding for finding in findings if finding.check != RULES_CHANGED]
    changes = [finding for finding in findings if finding.check == RULES_CHANGED]
    count = sum(own[0].position <= position for own in streams.values())
    return count, faults[:MOST_FINDINGS_IN_A_PART] + changes


def _closes_findings(
    book: Book,
    catalogue: Catalogue,
    closes: list[Entry],
    policies: Selection,
    states: dict[str, bytes],
    rows: list[StoredEvent],
) -> Iterator[Finding]:
    from engine.figures.arrays import CurveBook

    curves, names, records = CurveBook(catalogue.curve), list(states), list(states.values())
    for close in closes:
        with book.database.reading() as reader:
            stored = dict(reader.details(close.position, policies))
        try:
            day, packed = date.fromisoformat(close.date), Packed(names, records, close.position)
            known = partial(_known_at, rows, close.position)
            chunk = closing_chunk(basis_of(close), catalogue, curves, packed, day, known)
            yield from _close_findings(close, stored, dict(detail_rows(chunk)))
        except UNREADABLE as error:
            yield Finding("close", close.position, None, f"it is unreadable: {error}")


def _known_at(rows: list[StoredEvent], position: int) -> list[StoredEvent]:
    return [row for row in rows if row.position <= position]


def register_part(book: Book, streams: Selection) -> list[Finding]:
    with book.database.reading() as reader:
        findings = list(map(Finding._make, numbering_faults(reader, streams)))
    return (findings + _money_findings(held_faults(book, streams)))[:MOST_FINDINGS_IN_A_PART]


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


def _as_first_packed(row: CacheRow) -> CacheRow:
    return row._replace(packing=BARE_PACKING_VERSION, states=bytes(records_of(row.states)))


def _cache_fault(cached: CacheRow | None) -> str:
    if cached is None:
        return "its cached states are missing; run rebuild"
    if cached.packing not in (PACKING_VERSION, BARE_PACKING_VERSION):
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


def verify_part(book: Book, part: Selection | range, position: int) -> tuple[int, list[Finding]]:
    try:
        if isinstance(part, range):
            return 0, chain_part(book, part[0], part[-1])
        if not is_policy(part[-1]):
            return 0, register_part(book, part)
        return policy_part(book, part, position)
    except DatabaseFailure as failure:
        # SQLite holds any bytes in any column, and its driver refuses to read some.
        if "decode" not in failure.cause:
            raise
        return 0, [Finding("chain", None, None, failure.cause)]


def verify(
    office: Office, seal: Seal | str | None, since: Seal | str | None = None
) -> Verification:
    book, workers, _ = office
    expected = None if seal is None else read_seal(seal)
    start = None if since is None else read_seal(since, "since")
    with book.database.snapshot() as reader:
        head, mark_fault = reader.head(), balances.mark_fault(reader)
    with book.database.reading() as reader:
        catalogue, findings = _fresh_catalogue(reader)
        findings += details_findings(reader, catalogue, head.position)
        findings += map(Finding._make, approval_faults(reader, head.position))
        findings += [Finding("text", at, None, "text with no entry") for at in reader.stray_texts()]
        if reader.has_nameless_states():
            findings.append(Finding("cache", None, None, "states without a policy; run rebuild"))
        if mark_fault:
            findings.append(Finding("cache", None, None, mark_fault))
        if head.position and (first := reader.first_position()) < 1:
            findings.append(Finding("chain", first, None, "an entry before position 1"))
        for each in {expected, start}:
            findings += _seal_findings(reader, head, each) if each else ()
        # Positions are gapless, so one far past the number of entries is itself the fault.
        last = min(head.position, reader.count_entries() + 1)
        positions = range(1, last + 1)
        parts: list[Selection | range] = [
            positions[at : at + _POSITIONS_IN_A_PART] for at in range(0, last, _POSITIONS_IN_A_PART)
        ]
        # A close or a pay-run concerns every policy, also one that it has wrongly left out.
        of_all = catalogue.entries(CLOSE, head.position) + catalogue.entries(PAY_RUN, head.position)
        if start and any(entry.position > start.position for entry in of_all):
            start = None
        parts += _recorded_on(reader, start.position) if start else _everything(reader)
    findings += _money_findings(bank_faults(book, start.position if start else 0, head.position))
    policies = 0
    for count, found in workers.over("Verifying", book, verify_part, parts, head.position):
        policies += count
        findings += found
    # A broken link explains whatever else differs, so the chain's findings lead.
    findings = list(dict.fromkeys(findings))
    findings.sort(key=lambda f: (f.check != "chain", f.position is None, f.position or 0))
    not_checked = _NOT_CHECKED.format(position=start.position) if start else None
    facts = as_of(head) | ({"not_checked": not_checked} if not_checked else {})
    report = Report("What differs", Finding, findings, facts=facts)
    closes = len(catalogue.entries(CLOSE, head.position))
    return Verification(head.seal, policies, closes, report, not_checked)


def _seal_findings(reader: Reader, head: Head, seal: Seal) -> Iterator[Finding]:
    if seal.position > head.position:
        cause = f"the ledger ends at {head.position}, before the seal: its tail was cut"
        yield Finding("seal", head.position + 1, None, cause)
    elif reader.head_at(seal.position).seal != seal:
        cause = "the hash here is not the seal's: the chain was rewritten at or before it"
        yield Finding("seal", seal.position, None, cause)


def _everything(reader: Reader) -> Iterator[Selection]:
    yield from reader.ranges(POLICIES_IN_A_RANGE) + reader.ranges(POLICIES_IN_A_RANGE, REGISTERS)


def _recorded_on(reader: Reader, position: int) -> Iterator[Selection]:
    """The policies and registers with entries or moves of money after the position."""
    names = sorted(set(map(str, reader.recorded_on(position))) - {BOOK})
    for _, kind in groupby(names, is_policy):
        own = list(kind)
        yield from (
            own[at : at + POLICIES_IN_A_RANGE] for at in range(0, len(own), POLICIES_IN_A_RANGE)
        )

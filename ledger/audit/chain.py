"""Whether anything recorded was altered: the hashes, and the texts and rows that they bind."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from engine.events import Erasure
from engine.refusals import Refusal, quoted
from ledger.book.book import Book
from ledger.book.catalogue import CLOSE, PAY_RUN, Catalogue
from ledger.money.stored import MONEY
from ledger.store.chain import GENESIS, DetailsDigest, entry_hash, text_digest
from ledger.store.codec import from_json
from ledger.store.reader import Reader
from ledger.store.schema import Entry

_DIGEST = Entry._fields.index("text_digest")
MOST_FINDINGS_IN_A_PART = 100
# What reading a tampered row can raise.
UNREADABLE = (
    *(Refusal, ValueError, TypeError, LookupError, RecursionError),
    *(AttributeError, ArithmeticError, struct.error),
)


class Finding(NamedTuple):
    """`check` is chain, seal, text, details, replay, cache, close, pay_run, bank, approval or
    rules_changed."""

    check: str
    position: int | None
    policy: str | None
    cause: str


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
    return findings[:MOST_FINDINGS_IN_A_PART]


def chain_part(book: Book, first: int, last: int) -> list[Finding]:
    with book.database.reading() as reader:
        rows = reader.entries(first - 1, last)
    previous = Entry(*rows.pop(0)) if rows and Entry(*rows[0]).position == first - 1 else None
    findings = chain_findings(rows, previous, first)
    reached = Entry(*rows[-1]).position if rows else first - 1
    if reached < last:
        findings.append(Finding("chain", reached + 1, None, "the entry is missing"))
    with book.database.reading() as reader:
        texts = {at: text_digest(*text) for at, *text in reader.texts(first, last)}
        with_text = map(Entry._make, filter(itemgetter(_DIGEST), rows))
        doubts = {str(e.policy) for e in with_text if texts.get(e.position) != e.text_digest}
        # Only a policy's later entries tell whether a text was erased.
        bindings = reader.text_bindings(sorted(doubts)) if doubts else []
    findings += [each for each in text_findings(bindings) if first <= (each.position or 0) <= last]
    return findings[:MOST_FINDINGS_IN_A_PART]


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

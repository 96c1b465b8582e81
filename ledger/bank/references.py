"""A policy's reference for invoices. It is derived from the first event, so none is stored."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ledger.book.book import as_of
from ledger.book.office import Scope
from ledger.book.workers import selections
from ledger.files.bank.identifiers import make_qr_reference, make_rf_reference
from ledger.reports import Report
from ledger.store.reader import Reader
from ledger.store.schema import Entry, is_policy

_OURS = re.compile(r"(?:RF[0-9]{2}|0{8})([1-9][0-9]{17})")
_POSITIONS = 10**10


class PolicyReference(NamedTuple):
    """A QR-IBAN needs the first, and any other account takes the second."""

    policy: str
    qr_reference: str
    rf_reference: str


def references(scope: Scope) -> Report[PolicyReference]:
    book, position = scope.book, scope.head.position
    report = Report("References for invoices", PolicyReference, facts=as_of(scope.head))
    for part in selections(book, scope.policies, position):
        with book.database.reading() as reader:
            firsts = [entry for entry, _ in reader.streams(part, position) if entry.number == 1]
        bodies = ((entry.policy, _body(entry)) for entry in firsts)
        report.add_rows((p, make_qr_reference(body), make_rf_reference(body)) for p, body in bodies)
    return report


def policies_named(reader: Reader, text: str) -> Iterator[str]:
    """Those whose references the text holds, with or without spaces."""
    for body in map(int, dict.fromkeys(_OURS.findall("".join(text.upper().split())))):
        for entry in map(Entry._make, reader.entries(body % _POSITIONS, body % _POSITIONS)):
            if entry.number == 1 and is_policy(entry.policy) and _body(entry) == body:
                yield entry.policy


def _body(first: Entry) -> int:
    """Eight digits of the hash keep another system's references from ever passing as ours.

    Payers keep a reference for decades, so this must never change.
    """
    mark = 10**7 + int(first.hash[:12], 16) % (9 * 10**7)
    return mark * _POSITIONS + first.position

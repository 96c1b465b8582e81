"""Whose each policy is. Names can be erased, so they are only ever held in memory."""

from __future__ import annotations

import threading
import unicodedata
from datetime import UTC, date, datetime
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from engine.events import Erasure, Reversal
from engine.items.payees import INSURED
from engine.refusals import InvalidValue
from ledger.book.book import Book
from ledger.book.parties import PERSONS, ROLES, details_at, links_in, whole_name
from ledger.book.workers import POLICIES_IN_A_RANGE
from ledger.reports import Report
from ledger.store.codec import from_json
from ledger.store.persons import is_in_use, touched_keys
from ledger.store.policy_list import openings, touched
from ledger.store.reader import Reader


class Holder(NamedTuple):
    name: str | None
    birth_date: date | None


def holders(book: Book, policies: list[str], position: int) -> dict[str, Holder]:
    """From the event in force that opened each policy, with the insured's name of today."""
    found: dict[str, Holder] = {}
    for start in range(0, len(policies), POLICIES_IN_A_RANGE):
        with book.database.reading() as reader:
            found |= holders_in(reader, policies[start : start + POLICIES_IN_A_RANGE], position)
    return found


def holders_in(reader: Reader, policies: list[str], position: int) -> dict[str, Holder]:
    found = as_opened(reader, policies, position)
    for policy, name in insured_names(reader, list(found), position).items():
        found[policy] = found[policy]._replace(name=name)
    return found


def insured_names(reader: Reader, policies: list[str], position: int) -> dict[str, str]:
    """Of the policies that are linked to a person. An erased one has none, though they stay."""
    if not policies or not is_in_use(reader, ROLES.stream()):
        return {}
    parties = {
        policy: link.party
        for policy, records in ROLES.read(reader, policies).items()
        if all(record.kind != Erasure.kind for record in records)
        for link in links_in(record for record in records if record.position <= position)
        if link.role == INSURED
    }
    persons, today = PERSONS.read(reader, parties.values(), position), str(datetime.now(UTC).date())
    names = ((own, whole_name(details_at(persons[party], today))) for own, party in parties.items())
    return {policy: name for policy, name in names if name}


def as_opened(reader: Reader, policies: list[str], position: int) -> dict[str, Holder]:
    rows = openings(reader, policies, position) if policies else []
    found = {}
    for policy, own in groupby(rows, itemgetter(0)):
        in_force: dict[int, tuple[str, int, str, str | None]] = {}
        for _, number, kind, day, payload, text in own:
            values = from_json(payload)
            if kind == Reversal.kind:
                in_force.pop(values["cancels"], None)
            elif "birth_date" in values:
                in_force[number] = day, number, values["birth_date"], text
        if in_force:
            _, _, born, text = min(in_force.values())
            found[policy] = Holder(from_json(text or "{}").get("name"), date.fromisoformat(born))
    return found


def folded(text: str) -> str:
    """For searching and sorting: without case and accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


class Directory:
    """Every policy's folded name, read on the first search and kept up with the ledger."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._lock = threading.Lock()
        self._position = 0
        self._names: dict[str, str] = {}

    @property
    def is_loaded(self) -> bool:
        return self._position > 0

    def names(self, position: int) -> dict[str, str]:
        with self._lock:
            if position > self._position:
                with self._book.database.reading() as reader:
                    changed = touched(reader, self._position, position)
                    if self.is_loaded and is_in_use(reader, ROLES.stream()):
                        changed = sorted({*changed, *renamed(reader, self._position, position)})
                for start in range(0, len(changed), POLICIES_IN_A_RANGE):
                    part = changed[start : start + POLICIES_IN_A_RANGE]
                    found = holders(self._book, part, position)
                    for policy in part:
                        holder = found.get(policy)
                        self._names[policy] = folded(holder.name or "") if holder else ""
                self._position = position
            return self._names


def renamed(reader: Reader, after: int, last: int) -> set[str]:
    """The policies whose people or links have an entry between two positions."""
    persons = PERSONS.read(reader, touched_keys(reader, PERSONS.stream(), after, last), last)
    named = (record.values.get("policy") for own in persons.values() for record in own)
    return {*filter(None, named), *touched_keys(reader, ROLES.stream(), after, last)}


def with_names(book: Book, report: Report[Any]) -> Report[Any]:
    """Each holder's name as known at the report's position, unless it has been erased since."""
    columns = [column.name for column in report.columns]
    if "policy" not in columns:
        raise InvalidValue("this report lists no policies to name", field="names")
    if "name" in columns:
        return report
    position = report.facts.get("position")
    if position is None:
        position = book.pin().position

    def names(policies: list[str | None]) -> list[str | None]:
        found = holders(book, sorted(set(filter(None, policies))), position)
        return [found[policy].name if policy in found else None for policy in policies]

    return report.with_text("name", lambda chunk: names(chunk[columns.index("policy")]))

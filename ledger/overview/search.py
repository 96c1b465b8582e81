"""One search for policies and persons. It holds names, so its index is only ever in memory."""

from __future__ import annotations

import heapq
import re
import threading
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from engine.calendar import to_day
from ledger.book.book import Book, as_of
from ledger.book.holders import as_opened, holders_in, insured_names, renamed
from ledger.book.parties import DETAILS, PERSONS, details_at, whole_name
from ledger.book.registers import Record, in_pages
from ledger.people.names import plain
from ledger.people.roles import links_to
from ledger.reports import Report
from ledger.store.persons import touched_keys
from ledger.store.policy_list import touched
from ledger.store.reader import Head, Reader
from ledger.valuation.values import STATUS_NAMES

POLICY, PERSON = "policy", "person"
_PUNCTUATION = re.compile(r"[\W_]+")
_LEADING_ZEROS = re.compile(r"(?<![0-9])0+(?=[0-9])")
_DAY_FIRST = re.compile(r"([0-9]{1,2})[./-] ?([0-9]{1,2})[./-] ?([0-9]{4})")
_MOST_WORDS = 12


class Found(NamedTuple):
    """A policy, or a person with their `policies`. A policy that is not yet open has no status."""

    kind: str
    key: str
    name: str | None
    birth_date: date | None
    town: str | None
    status: str | None
    policies: str | None


class Index:
    """Read on the first search, and from then on only where the ledger has new entries."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._lock = threading.Lock()
        self._position = 0
        self._texts: dict[str, dict[str, str]] = {POLICY: {}, PERSON: {}}

    def search(self, text: str, limit: int) -> Report[Found]:
        """The best matches first. The fact `matches` counts all."""
        head = self._book.pin()
        matches = self.matches(text, head)
        best = [(kind, key) for _, kind, key in heapq.nsmallest(limit, matches)]
        rows = _policies(self._book, [key for kind, key in best if kind == POLICY], head.position)
        rows |= _persons(self._book, [key for kind, key in best if kind == PERSON], head.position)
        facts = {"matches": len(matches), **as_of(head)}
        return Report("Search", Found, ((*each, *rows[each]) for each in best), facts=facts)

    def matches(self, text: str, head: Head) -> list[tuple[int, str, str]]:
        """Rank, kind and key of all that hold each word, or the words joined."""
        text = _DAY_FIRST.sub(lambda day: f"{day[3]}{day[2]:0>2}{day[1]:0>2}", text)
        words = [word for word in map(_joined, text.split()[:_MOST_WORDS]) if word]
        if not words:
            return []
        whole, longest = _joined(text), max(words, key=len)
        exact = {f" {whole} ", f" {_joined(_LEADING_ZEROS.sub('', text))} "}
        other = min(exact, key=len)
        with self._lock:
            self._catch_up(head.position)
            near = [
                (kind, key, known)
                for kind, texts in self._texts.items()
                for key, known in texts.items()
                if longest in known or whole in known or other in known
            ]
        found = []
        for kind, key, known in near:
            if any(each in known for each in exact):
                found.append((0, kind, key))
            elif all(f" {word}" in known for word in words):
                found.append((1, kind, key))
            elif whole in known or all(word in known for word in words):
                found.append((2, kind, key))
        return found

    def forget_erased(self) -> None:
        with self._lock:
            if self._position:
                self._catch_up(self._book.pin().position)

    def _catch_up(self, position: int) -> None:
        known = self._position
        if position <= known:
            return
        with self._book.database.reading() as reader:
            policies = set(touched(reader, known, position))
            parties = touched_keys(reader, PERSONS.stream(), known, position)
            if known:
                policies |= renamed(reader, known, position)
        for page in in_pages(policies):
            with self._book.database.reading() as reader:
                self._texts[POLICY] |= _policy_texts(reader, page, position)
        for page in in_pages(parties):
            with self._book.database.reading() as reader:
                for party, records in PERSONS.read(reader, page, position).items():
                    self._texts[PERSON][party] = _person_text(party, records)
        self._position = position


def _joined(text: str) -> str:
    return plain(_PUNCTUATION.sub("", text))


def _text(key: str, fields: Iterable[str], births: Iterable[str]) -> str:
    """Each field word by word and joined, between spaces."""
    forms = [_joined(key), _joined(_LEADING_ZEROS.sub("", key))]
    for field in (key, *fields):
        if field.isalnum():
            forms.append(plain(field))
        else:
            forms += (_joined(field), *_PUNCTUATION.split(plain(field)))
    for birth in births:
        parts = birth.split("-")
        forms += ("".join(parts), "".join(reversed(parts)))
    return f" {' '.join(dict.fromkeys(forms))} "


def _policy_texts(reader: Reader, policies: list[str], position: int) -> dict[str, str]:
    opened, names = as_opened(reader, policies, position), insured_names(reader, policies, position)
    texts = {}
    for policy in policies:
        name, birth = opened.get(policy, (None, None))
        known = filter(None, (name, names.get(policy)))
        texts[policy] = _text(policy, known, [str(birth)] if birth else ())
    return texts


def _person_text(party: str, records: list[Record]) -> str:
    """With former names, addresses and accounts."""
    pairs = [pair for r in records if r.kind == DETAILS for pair in (r.text or {}).items()]
    fields = [text for name, text in pairs if name not in ("birth_date", "country", "language")]
    return _text(party, fields, (text for name, text in pairs if name == "birth_date"))


def _policies(book: Book, names: list[str], position: int) -> dict[tuple[str, str], Any]:
    from ledger.valuation.book_on_day import read_sheet

    sheet = read_sheet(book, sorted(names), to_day(date.today()), position)
    statuses = dict(zip(sheet.policies, (STATUS_NAMES[n] for n in sheet.status), strict=True))
    with book.database.reading() as reader:
        holders = holders_in(reader, names, position)
    return {
        (POLICY, name): (*holders.get(name, (None, None)), None, statuses.get(name), None)
        for name in names
    }


def _persons(book: Book, parties: list[str], position: int) -> dict[tuple[str, str], Any]:
    with book.database.reading() as reader:
        persons, links = (
            PERSONS.read(reader, parties, position),
            links_to(reader, parties, position),
        )
    rows = {}
    for party, records in persons.items():
        details = details_at(records, str(date.today()))
        born = date.fromisoformat(details["birth_date"]) if "birth_date" in details else None
        policies = ", ".join(sorted({link.policy for link in links.get(party, ())}))
        name = whole_name(details) or None
        rows[PERSON, party] = name, born, details.get("town"), None, policies or None
    return rows

"""Reports of persons: who they are, their roles and their history."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from typing import Any, NamedTuple

from ledger.book.book import Book, as_of
from ledger.book.parties import DETAILS, LINK, LINKED, PERSONS, ROLES, UNLINK, Link
from ledger.book.registers import Record
from ledger.people import names
from ledger.people.fields import FIELDS
from ledger.people.persons import Person, home_country, person_of, unknown_party
from ledger.reports import Report
from ledger.store.reader import Head, Reader

# By party, a tuple that starts with the day. The policies know of deaths too.
Deaths = Callable[[Book, Reader, Iterable[str], int], Mapping[str, tuple[str, int]]]
_PUNCTUATION = re.compile(r"[\W_]+")


class PersonLine(NamedTuple):
    party: str
    name: str | None
    first_name: str | None
    street: str | None
    building: str | None
    postcode: str | None
    town: str | None
    country: str | None
    iban: str | None
    language: str | None
    national_id: str | None
    birth_date: date | None
    died_on: date | None
    hold: str | None


class LinkLine(NamedTuple):
    policy: str
    role: str
    party: str
    share: float | None


class PersonEntry(NamedTuple):
    date: date | None  # none if it holds from the start
    event: str
    details: str
    reason: str | None
    recorded_at: datetime
    recorded_by: str
    position: int


def persons(
    book: Book, head: Head, day: date, deaths: Deaths, search: str, party: str = ""
) -> Report[PersonLine]:
    """All who fit the search, or the one party."""
    brief = "party", "name", "first_name", "town", "iban", "died_on", "hold"
    report = Report(
        f"Persons at {day}", PersonLine, facts={"date": day, **as_of(head)}, brief=brief
    )
    fits, position = _matcher(search), head.position
    with book.database.reading() as reader:
        country = home_country(reader, position)
        pages = [_own(reader, party, position)] if party else PERSONS.pages(reader, position)
        for page in pages:
            own = ((person_of(records, str(day), country), records) for records in page.values())
            found = [person for person, records in own if fits(person, records)]
            dead = deaths(book, reader, [person.party for person in found], position)
            report.add_rows(_line(person, dead.get(person.party, ("",))[0]) for person in found)
    return report


def links(title: str, found: Iterable[Link], head: Head) -> Report[LinkLine]:
    rows = sorted((*link[:3], link.share and float(link.share)) for link in found)
    return Report(title, LinkLine, rows, facts=as_of(head))


def history(book: Book, head: Head, party: str) -> Report[PersonEntry]:
    with book.database.reading() as reader:
        records = _own(reader, party, head.position)[party]
        policies = filter(None, (record.values.get("policy") for record in records))
        roles = ROLES.read(reader, policies, head.position)
    records += [r for own in roles.values() for r in own if r.values.get("party") == party]
    rows = [
        (
            *(_day(record.date), record.kind, _said(record), (record.text or {}).get("reason")),
            *(datetime.fromisoformat(record.recorded_at), record.recorded_by, record.position),
        )
        for record in sorted(records, key=lambda record: record.position)
        if record.kind != LINKED
    ]
    brief = "date", "event", "details", "reason", "recorded_by", "position"
    return Report(f"History of {party}", PersonEntry, rows, facts=as_of(head), brief=brief)


def _own(reader: Reader, party: str, position: int) -> dict[str, list[Record]]:
    if found := PERSONS.read(reader, [party], position):
        return found
    raise unknown_party(party)


def _said(record: Record) -> str:
    if record.kind in (LINK, UNLINK):
        values = {"policy": record.key, **record.values}
        return " ".join(f"{key}={value}" for key, value in values.items() if key != "party")
    if record.kind == DETAILS:
        text = record.text or {}
        return " ".join(f"{field}={text[field]}" for field in FIELDS if field in text)
    return str(record.values.get("cause", ""))


def _day(text: str) -> date | None:
    return date.fromisoformat(text) if text else None


def _line(person: Person, died: str) -> tuple[Any, ...]:
    texts = (getattr(person, field) or None for field in PersonLine._fields[:11])
    return *texts, _day(person.birth_date), _day(died), person.hold or None


def _matcher(search: str) -> Callable[[Person, list[Record]], bool]:
    """Each word must be in a field, former ones too, or a policy's number. Punctuation is not."""
    wanted = [_plain(word) for word in search.split()]

    def fits(person: Person, records: list[Record]) -> bool:
        if not wanted:
            return True
        texts = [person.party, *(record.values.get("policy", "") for record in records)]
        texts += [t for r in records if r.kind == DETAILS for t in (r.text or {}).values()]
        texts.append("".join(reversed(person.birth_date.split("-"))))
        known = " ".join(map(_plain, texts))
        return all(word in known for word in wanted)

    return fits


def _plain(text: str) -> str:
    return _PUNCTUATION.sub("", names.plain(text))

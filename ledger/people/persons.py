"""Persons and employers as they stand on a day, as known at a position."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from engine.refusals import quoted
from ledger.book.parties import (
    ACCOUNT_HOLD,
    ALIVE,
    DIED,
    HOLD,
    PERSONS,
    RELEASE,
    changes_until,
)
from ledger.book.registers import NewRecord, Record, in_pages
from ledger.people.fields import FIELDS
from ledger.people.office import office_at
from ledger.people.refusals import UnknownParty
from ledger.store.reader import NO_LIMIT, Reader
from ledger.store.writer import Writer

ACCOUNT_IS_HELD = "the account is held"


class Person(NamedTuple):
    """A text that is absent or erased is empty."""

    party: str
    name: str = ""
    first_name: str = ""
    street: str = ""
    building: str = ""
    postcode: str = ""
    town: str = ""
    country: str = ""
    iban: str = ""
    language: str = ""
    national_id: str = ""
    died: str = ""  # as stated on the person; their policies may know of a death too
    account_position: int = 0  # of the entry that stated the IBAN
    hold: str = ""  # why nothing may be paid, without free text
    died_position: int = 0
    birth_date: str = ""


def persons_at(
    reader: Reader, parties: Iterable[str], day: str, position: int = NO_LIMIT
) -> dict[str, Person]:
    """An order's file is written again from this, so its answer must never change."""
    country = home_country(reader, position)
    return {
        party: person_of(records, day, country)
        for page in in_pages(parties)
        for party, records in PERSONS.read(reader, page, position).items()
    }


def home_country(reader: Reader, position: int = NO_LIMIT) -> str:
    office = office_at(reader, position)
    return office.country if office else ""


def person_of(records: Sequence[Record], day: str, country: str) -> Person:
    details: dict[str, str] = {}
    account = 0
    for change in changes_until(records, day):
        if change.text:
            details |= change.text
            account = change.position if "iban" in change.text else account
    death, hold, account_hold = None, "", ""
    for record in records:
        if record.kind in (DIED, ALIVE):
            death = record if record.kind == DIED else None
        elif record.kind == HOLD:
            hold = f"payments are on hold since {record.date}"
        elif record.kind == RELEASE:
            hold = account_hold = ""
        elif record.kind == ACCOUNT_HOLD and record.position > account:
            held = next((r.text for r in records if r.position == record.values["account"]), None)
            if held and held.get("iban") == details.get("iban"):
                account_hold = f"{ACCOUNT_IS_HELD} since {record.date}: {record.values['cause']}"
    fields: dict[str, Any] = {field: details.get(field, "") for field in FIELDS}
    if details and not fields["country"]:
        fields["country"] = country
    if death:
        fields |= {"died": death.date, "died_position": death.position}
    return Person(records[0].key, account_position=account, hold=hold or account_hold, **fields)


def unknown_party(party: str) -> UnknownParty:
    return UnknownParty(f"nobody has the number {quoted(party)}; see person list", field="party")


def require_known(reader: Reader, party: str) -> None:
    if not reader.known([PERSONS.stream(party)], NO_LIMIT):
        raise unknown_party(party)


def hold_accounts(
    writer: Writer, accounts: Iterable[tuple[str, int]], day: str, cause: str
) -> None:
    """By party and `account_position`, until a release or until an IBAN is stated again.

    `cause` is under the hash for good, so it is a code or the ledger's own words.
    """
    PERSONS.append(
        writer,
        (
            NewRecord(party, ACCOUNT_HOLD, day, {"account": account, "cause": cause})
            for party, account in sorted(set(accounts))
        ),
    )

"""How persons and their links to policies are stored, and what their entries add up to."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from ledger.book.registers import Record, Register

PERSONS = Register("person")  # by party
ROLES = Register("roles")  # by policy

# The kinds of a person's entries. Any of them whose values name a `policy` leads to its links.
DETAILS = "person"  # its text has the fields that change, "" to clear; no date: from the start
LINKED = "linked"
DIED, ALIVE = "died", "alive"
HOLD, ACCOUNT_HOLD, RELEASE = "hold", "account_hold", "release"
# Those of a policy's roles.
LINK, UNLINK = "link", "unlink"

LAST_DAY = "9999-12-31"


class Link(NamedTuple):
    policy: str
    role: str
    party: str
    share: Decimal | None  # a fraction of 1; None is an equal part of the rest


def changes_until(records: Iterable[Record], day: str) -> list[Record]:
    """A person's changes in the order in which they apply."""
    changes = [record for record in records if record.kind == DETAILS and record.date <= day]
    return sorted(changes, key=attrgetter("date")) if len(changes) > 1 else changes


def details_at(records: Iterable[Record], day: str) -> dict[str, str]:
    details: dict[str, str] = {}
    for change in changes_until(records, day):
        details |= change.text or {}
    return {field: value for field, value in details.items() if value}


def links_in(records: Iterable[Record]) -> list[Link]:
    """Those in force after a policy's entries."""
    found: dict[tuple[str, str], Link] = {}
    for record in records:
        values = record.values
        if record.kind == LINK:
            share = Decimal(values["share"]) if "share" in values else None
            key = values["role"], values["party"]
            found[key] = Link(record.key, *key, share)
        elif record.kind == UNLINK:
            found.pop((values["role"], values["party"]), None)
    return list(found.values())


def whole_name(details: Mapping[str, str]) -> str:
    return f"{details.get('first_name', '')} {details.get('name', '')}".strip()

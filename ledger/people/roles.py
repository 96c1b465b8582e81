"""Who has which role in which policy."""

from __future__ import annotations

from collections.abc import Iterable

from ledger.book.parties import PERSONS, ROLES, Link, links_in
from ledger.book.registers import in_pages
from ledger.store.reader import NO_LIMIT, Reader

__all__ = ["Link", "links_of", "links_to"]


def links_of(
    reader: Reader, policies: Iterable[str], position: int = NO_LIMIT
) -> dict[str, list[Link]]:
    """By policy. A former partner's link stays, as their role has their date of birth."""
    return {
        policy: links
        for page in in_pages(policies)
        for policy, records in ROLES.read(reader, page, position).items()
        if (links := links_in(records))
    }


def links_to(
    reader: Reader, parties: Iterable[str], position: int = NO_LIMIT
) -> dict[str, list[Link]]:
    """By party."""
    found: dict[str, list[Link]] = {}
    for page in in_pages(parties):
        persons = PERSONS.read(reader, page, position)
        named = (r.values.get("policy") for records in persons.values() for r in records)
        for links in links_of(reader, filter(None, named), position).values():
            for link in links:
                if link.party in persons:
                    found.setdefault(link.party, []).append(link)
    return found

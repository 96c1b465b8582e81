"""What each kind of letter makes of a policy, and the reasons for making nothing."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ledger.letters.cases import Case, Reader
from ledger.letters.content import Content
from ledger.letters.words import Words

# The words for a reader, in their language.
WordsFor = Callable[[Case, Reader], Words]


class Draft(NamedTuple):
    """With a `reason` it is not sent."""

    reader: Reader
    content: Content | None = None
    reason: str = ""


def name_of(case: Case, reader: Reader) -> str:
    person = case.people.persons.get(reader.party)
    return " ".join(filter(None, (person.first_name, person.name))) if person else ""

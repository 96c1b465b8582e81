"""Policy numbers that a person takes for one: P-1 with an invisible character, 12 and 0012."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property

from engine.events import Open, Takeover
from engine.events.fields import visible
from engine.events.records import Event, Rank
from engine.refusals import AlreadyOpen, UnknownPolicy
from ledger.book.arguments import meant_policy
from ledger.book.book import Book
from ledger.book.holders import as_opened
from ledger.files.reading.refusals import AmbiguousInput
from ledger.recording.desk import Desk
from ledger.recording.drafts import KIND, Draft, PlainDraft, as_draft
from ledger.store import comparisons
from ledger.store.reader import NO_LIMIT, Reader
from ledger.warnings import SimilarPolicy

_DASHES = re.compile("[\u2010-\u2015\u2212]")


def with_meant_keys(book: Book, event: Event) -> Event:
    """With its policy and reference as they show, unless the ledger holds them as they are."""
    reference = event.reference and visible(event.reference)
    if event.reference and reference != event.reference and book.database.exists():
        with book.database.reading() as reader:
            if reader.referenced([event.reference]):
                reference = event.reference
    return event.changed(policy=meant_policy(book, event.policy), reference=reference)


class Twins:
    """For the unknown policies of one batch, which come in their order."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        # The batch's own numbers with leading zeros, as value and width. They sort first.
        self._widths: dict[int, int] = {}

    def find(self, names: Sequence[str]) -> dict[str, str]:
        """By unknown policy: another that it may be meant for."""
        found = self._in_the_book(names) if names and self._has_policies else {}
        for name in filter(_is_number, names):
            if width := self._widths.get(int(name)):
                found.setdefault(name, name.lstrip("0").zfill(width))
            elif name[0] == "0":
                self._widths[int(name)] = len(name)
        return found

    def _in_the_book(self, names: Sequence[str]) -> dict[str, str]:
        reader, unknown = self._reader, set(names)
        stems = {name[:end] for name in names for end in range(len(name) + 1)}
        odd = comparisons.odd_policies(reader, stems)
        pairs = [(_plain(other), other) for other in odd if _plain(other) in unknown]
        if unusual := [(name, plain) for name in names if (plain := _plain(name)) != name]:
            known = set(reader.known([plain for _, plain in unusual], NO_LIMIT))
            pairs += [(name, plain) for name, plain in unusual if plain in known]
        pairs += [(visible(other), other) for other in odd if visible(other) in unknown]
        if numbers := list(filter(_is_number, names)):
            zeros = ["0" * count for count in range(self._most_zeros + 1)]
            padded = [(name, lead + name.lstrip("0")) for name in numbers for lead in zeros]
            known = set(reader.known([other for _, other in padded], NO_LIMIT))
            pairs += [(name, other) for name, other in padded if other in known]
        # A number whose opening was reversed is out of the way.
        in_force = as_opened(reader, [other for _, other in pairs], NO_LIMIT)
        return {name: other for name, other in pairs if other in in_force}

    @cached_property
    def _has_policies(self) -> bool:
        return bool(comparisons.next_policy(self._reader, ""))

    @cached_property
    def _most_zeros(self) -> int:
        zeros = "0"
        while comparisons.next_policy(self._reader, zeros).startswith(zeros):
            zeros += "0"
        return len(zeros) - 1


def to_stored_numbers(new: dict[str, list[PlainDraft]], twins: dict[str, str]) -> list[str]:
    """Move events to the policy that is stored with an invisible character. Returns those."""
    moved = []
    for name, twin in twins.items():
        opens = any(item[KIND] in (Open.kind, Takeover.kind) for item in new[name])
        if visible(twin) == name and twin not in new and not opens:
            new[twin] = [as_draft(item)._replace(policy=twin) for item in new.pop(name)]
            moved.append(twin)
    return moved


def may_stand_beside(desk: Desk, twin: str, first: Draft) -> bool:
    opens, is_visible = first.rank == Rank.OPENING, visible(twin) != first.policy
    there = twin if twin.isascii() else ascii(twin)
    there += "" if is_visible else ", with an invisible character"
    similar = f"there is a policy {there}, which differs only in leading zeros"
    if not opens:
        desk.refuse(first, UnknownPolicy(f"the policy has not been opened, but {there} has"))
    elif not is_visible:
        desk.refuse(first, AlreadyOpen(f"the policy was opened as {there}"))
    elif not (_is_number(twin) and _is_number(first.policy)):
        cause = f"there is a policy {there}, which looks like {first.policy!a}"
        desk.warn(first, SimilarPolicy(cause, field="policy"))
        return True
    elif desk.rules.repeats and not desk.rules.zeros_differ:
        cause = f"{similar}; give --zeros-differ if they are two policies"
        desk.refuse(first, AmbiguousInput(cause, field="policy"))
    else:
        if not desk.rules.zeros_differ:
            desk.warn(first, SimilarPolicy(similar, field="policy"))
        return True
    return False


def _plain(name: str) -> str:
    """With plain hyphens, single spaces and letters of the usual width."""
    if name.isascii() and "  " not in name:
        return name
    return " ".join(_DASHES.sub("-", unicodedata.normalize("NFKC", visible(name))).split())


def _is_number(name: str) -> bool:
    return name.isascii() and name.isdigit()

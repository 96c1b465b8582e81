"""Telling a file, or a row of one, that the ledger has seen before."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, get_args

from engine.events import PERSON_FIELDS, Open, Reversal, Salary
from engine.events.fields import visible
from engine.events.records import Event
from engine.policy.replay import Replay
from engine.refusals import Refusal
from ledger.recording.desk import Case, Desk, Repeats, in_force
from ledger.recording.drafts import REFERENCE, Draft, PlainDraft, as_draft
from ledger.recording.salaries import said_already
from ledger.refusals import ReferenceConflict
from ledger.store import comparisons
from ledger.store.codec import from_json, to_json
from ledger.store.reader import Reader
from ledger.store.schema import Entry, StoredEvent
from ledger.store.writer import NewEntry
from ledger.warnings import EqualEvent

REPEATS: tuple[Repeats, ...] = get_args(Repeats)
# A reference that starts so guards a form against a double click, and tells no events apart.
FORM_REFERENCE = "form-"


class PossibleRepeat(Refusal):
    """A row equals a stored event and one has no reference, or the file was imported before."""


class References:
    """Those of one batch. An event whose reference is taken is a repeat, or else a conflict."""

    def __init__(self, reader: Reader, refusals: list[tuple[int, Refusal]], is_file: bool) -> None:
        self._reader, self._refusals, self._is_file = reader, refusals, is_file
        self._unwritten: dict[str, Draft] = {}  # admitted, but not yet appended
        self.repeated = 0
        self.last_repeated: Entry | None = None

    def new(self, groups: list[list[PlainDraft]]) -> list[list[PlainDraft]]:
        references = [item[REFERENCE] for group in groups for item in group if item[REFERENCE]]
        if not references:
            return groups
        stored = {own.reference: (own, text) for own, text in self._reader.referenced(references)}
        kept = [[item for item in own if self._is_new(as_draft(item), stored)] for own in groups]
        return [group for group in kept if group]

    def written(self, entries: Sequence[NewEntry]) -> None:
        for _, _, _, _, reference, _, _ in entries if self._unwritten else ():
            self._unwritten.pop(reference, None)

    def numbers(self, policies: list[str]) -> dict[str, set[int]]:
        """By policy: the stored events that carry a sender's reference."""
        found = defaultdict(set)
        for policy, number, reference in comparisons.references(self._reader, policies):
            if reference and not reference.startswith(FORM_REFERENCE):
                found[policy].add(number)
        return found

    def _is_new(self, item: Draft, stored: Mapping[str, tuple[Entry, str | None]]) -> bool:
        if not item.reference:
            return True
        first: Draft | Entry
        if item.reference in stored:
            first, text = stored[item.reference]
            self.last_repeated = first
            where = f"event {first.number} of policy {first.policy}"
            # Erased text cannot be compared any more.
            text = item.text if text is None and first.text_digest else text
        elif item.reference in self._unwritten:
            first = self._unwritten[item.reference]
            where, text = first.place or "another event of this batch", first.text
        else:
            self._unwritten[item.reference] = item
            return True
        new, old = _content(item, item.text), _content(first, text)
        if new == old or _opened(item, first) or (self._is_file and _unaddressed(new) == old):
            self.repeated += 1
        else:
            cause = f"{item.reference} stands for other content in {where}"
            self._refusals.append(item.refused(ReferenceConflict(cause, field="reference")))
        return False


def _content(item: Draft | Entry, text: str | None) -> tuple[Any, ...]:
    words = from_json(text or "{}")
    words.pop("reason", None)
    values = from_json(item.payload)
    values.pop("simultaneous", None)  # the ledger's own mark
    return visible(item.policy), item.kind, item.date, values, words


def _unaddressed(content: tuple[Any, ...]) -> tuple[Any, ...]:
    """A list may have gone in with its addresses passed over."""
    return *content[:-1], {k: text for k, text in content[-1].items() if k not in PERSON_FIELDS}


def _opened(item: Draft, first: Draft | Entry) -> bool:
    """Whether it is the salary that was stored as the policy's opening."""
    return (
        (item.kind, first.kind) == (Salary.kind, Open.kind)
        and (item.policy, item.date) == (first.policy, first.date)
        and from_json(item.payload)["salary"] == from_json(first.payload).get("salary")
    )


def without_repeats(
    desk: Desk, case: Case, stored: list[Event], drafts: list[Draft]
) -> list[Draft]:
    """Without the rows of a file that the stored events say already."""
    if any(item.kind == Salary.kind for item in drafts):
        same = said_already(drafts, in_force(stored))
        desk.admitted.unchanged += len(same)
        drafts = [item for item in drafts if item not in same]
    if desk.rules.repeats == "record":
        return drafts
    found = dict(_lookalikes(drafts, case.rows, case.referenced))
    if desk.rules.repeats == "skip":
        desk.admitted.repeated += len(found)
    else:
        desk.admitted.refusals += [item.refused(why) for item, why in found.items()]
    return [item for item in drafts if item not in found]


def _lookalikes(
    drafts: Sequence[Draft], rows: Sequence[StoredEvent], referenced: Collection[int]
) -> Iterator[tuple[Draft, PossibleRepeat]]:
    """The drafts that equal a stored event but for free text. Each event matches one at most.

    Two references tell them apart, and a correction counts as having its original's.
    A reversed event counts too: a list that still holds the slip must not bring it back.
    """
    numbers, keyed, reversed_ones = defaultdict(list), set(referenced), set()
    for row in rows:
        values = from_json(row.payload)
        values.pop("simultaneous", None)
        if values.pop("corrects", None) in keyed:
            keyed.add(row.number)
        numbers[row.kind, row.date, to_json(values)].append(row.number)
        if row.kind == Reversal.kind:
            reversed_ones.add(values["cancels"])
    for item in sorted(drafts, key=lambda item: not item.reference):
        like = numbers.get((item.kind, item.date, item.payload), [])
        if match := next((n for n in like if not (item.reference and n in keyed)), None):
            like.remove(match)
            fate = ", which was reversed" if match in reversed_ones else ""
            cause = (
                f"this {item.kind} equals event {match}{fate}; "
                "give --repeats skip to leave such rows out, or --repeats record if they are new"
            )
            yield item, PossibleRepeat(cause)


def equals(
    replay: Replay, drafts: Sequence[Draft], with_stored: bool
) -> Iterator[tuple[Draft, EqualEvent]]:
    """Those of the replay's last events, which are the drafts, that equal one in force."""
    known = len(replay.events) - len(drafts)
    days = {event.date for event in replay.events[known:]}
    first: dict[tuple[Any, ...], int] = {}
    for number, event in sorted((n, event) for n, event in replay.in_force() if event.date in days):
        values = event.given()
        values.pop("corrects", None)
        other = first.setdefault((event.kind, *sorted(values.items())), number)
        if other == number or number <= known:
            continue
        item = drafts[number - known - 1]
        if other > known:
            twin = drafts[other - known - 1]
            if not (item.reference and twin.reference):
                yield item, EqualEvent(f"this {event.kind} equals that of {twin.place}")
        elif with_stored:
            yield item, EqualEvent(f"this {event.kind} equals event {other}")


def earlier_import(imports: Sequence[Entry], summary: dict[str, Any], head: int) -> Entry | None:
    """The import of the same events. One of the same cells, read otherwise, is refused."""
    for entry in reversed(imports):
        then = from_json(entry.payload)
        is_same = then["fingerprint"] == summary["fingerprint"]
        if summary["repeats"] == "record":
            # Meant to be recorded again, unless this is a retry of the very last command.
            is_retry = is_same and then["repeats"] == "record" and entry.position == head
            return entry if is_retry else None
        if is_same:
            return entry
    for entry in imports:
        if from_json(entry.payload)["cells"] == summary["cells"]:
            raise PossibleRepeat(
                f"these rows were imported on {entry.recorded_at[:10]}, up to position "
                f"{entry.position}, and gave other events then; reverse or correct those, "
                "and give --repeats record if these are to be added"
            )
    return None

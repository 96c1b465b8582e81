"""Telling a file, or a row of one, that the ledger has seen before."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, Literal, get_args

from engine.events import Reversal
from engine.refusals import Refusal
from ledger.store.codec import from_json, to_json
from ledger.store.reader import Fact
from ledger.store.schema import Entry
from ledger.uses.drafts import Draft

# What to do with a row that has no reference and equals a stored event.
Repeats = Literal["refuse", "skip", "record"]
REPEATS: tuple[Repeats, ...] = get_args(Repeats)


class PossibleRepeat(Refusal):
    """A row without a reference equals a stored event, or the file was imported before."""


def lookalikes(
    drafts: Sequence[tuple[Any, ...]], facts: Sequence[Fact]
) -> Iterator[tuple[Draft, PossibleRepeat]]:
    """The drafts that equal a stored event but for free text. Each event matches one at most.

    A reversed event counts too: a list that still holds the slip must not bring it back.
    """
    numbers = defaultdict(list)
    reversed_ones = set()
    for _, number, _, _, kind, day, payload, _ in facts:
        values = from_json(payload)
        values.pop("corrects", None)
        numbers[kind, day, to_json(values)].append(number)
        if kind == Reversal.kind:
            reversed_ones.add(values["cancels"])
    for item in map(Draft._make, drafts):
        if not item.reference and (like := numbers.get((item.kind, item.date, item.payload))):
            number = like.pop(0)
            fate = ", which was reversed" if number in reversed_ones else ""
            cause = (
                f"this {item.kind} equals event {number}{fate}; "
                "give --repeats skip to leave such rows out, or --repeats record if they are new"
            )
            yield item, PossibleRepeat(cause)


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

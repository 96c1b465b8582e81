"""Events on their way in, sorted by policy in bounded memory."""

from __future__ import annotations

import heapq
import marshal
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import date
from functools import partial
from itertools import chain, groupby, islice, repeat
from operator import itemgetter
from typing import IO, Any, Final, NamedTuple

from engine.events.records import Event
from engine.refusals import Refusal
from ledger.files.reading.cells import Memo
from ledger.files.reading.incoming import Events
from ledger.store.codec import encode, encode_all, to_json

# A draft takes some 330 bytes beside its free text.
_DRAFTS_IN_MEMORY, _TEXT_IN_MEMORY = 1_100_000, 100_000_000
_POLICIES_IN_A_BLOCK = 200
# Days recur, and one text for each saves time and memory in every later step.
_iso = Memo(date.isoformat).__getitem__


class Draft(NamedTuple):
    """An event as it will be stored. It sorts into the order in which it will be numbered."""

    policy: str
    date: str
    rank: int
    order: int
    kind: str
    payload: str
    reference: str
    text: str
    place: str
    currency: str
    stated: str  # JSON of what stands beside the event, such as the holder's name

    def refused(self, refusal: Refusal) -> tuple[int, Refusal]:
        """The refusal at the draft's place, with the order of its row."""
        return abs(self.order), refusal.at(policy=self.policy, place=self.place or None)


# A `Draft` as a plain tuple, which is quicker to make, sort and spill, and where it keeps what.
PlainDraft = tuple[str, str, int, int, str, str, str, str, str, str, str]
POLICY: Final = 0
KIND: Final = 4
PAYLOAD: Final = 5
REFERENCE: Final = 6
_TEXT: Final = 7
STATED: Final = 10
as_draft: Callable[[PlainDraft], Draft] = partial(tuple.__new__, Draft)


def draft(
    event: Event,
    place: str = "",
    order: int = 0,
    currency: str = "",
    stated: dict[str, Any] | None = None,
) -> PlainDraft:
    payload, text = encode(event)
    day, rank = _iso(event.date), event.order_in_day + 0  # a plain number, which can be spilled
    return (
        event.policy, day, rank, order, event.kind, payload, event.reference or "", text,
        place, currency, to_json(stated) if stated else "",
    )  # fmt: skip


def drafts_of(events: Events) -> list[PlainDraft]:
    """What `draft` gives for each, in far fewer steps. It uses up their values."""
    event_type, rows, places, orders, currencies, stated = events
    ranks = [int(event_type.rank)] * len(rows)
    if event_type.order_in_day is not Event.order_in_day:
        ranks = [event.order_in_day + 0 for event in map(event_type.restore, rows)]
    policies = list(map(dict.pop, rows, repeat("policy")))
    days = list(map(_iso, map(dict.pop, rows, repeat("date"))))
    references = list(map(dict.pop, rows, repeat("reference"), repeat("")))
    payloads, texts = encode_all(event_type.kind, rows)
    beside = [to_json(own) if own else "" for own in stated]
    return list(zip(
        policies, days, ranks, orders, [event_type.kind] * len(rows), payloads, references, texts,
        places, currencies, beside, strict=True,
    ))  # fmt: skip


class Drafts(ExitStack):
    """A merge sort that spills to temporary files, which go when the block ends."""

    def __init__(self) -> None:
        super().__init__()
        self._held: list[PlainDraft] = []
        self._runs: list[IO[bytes]] = []
        self.count = self._text_held = 0

    def add(self, item: PlainDraft) -> None:
        self.extend([item])

    def extend(self, items: list[PlainDraft]) -> None:
        self.count += len(items)
        self._held += items
        for part in (_TEXT, STATED):
            self._text_held += len("".join(map(itemgetter(part), items)))
        if len(self._held) >= _DRAFTS_IN_MEMORY or self._text_held >= _TEXT_IN_MEMORY:
            self._spill()

    def sample(self, size: int) -> list[tuple[str, str, str]]:
        """The policies, kinds and payloads of some of the first drafts."""
        some = islice(chain.from_iterable(self.by_policy()), size) if self.count > 1 else ()
        return [(item[POLICY], item[KIND], item[PAYLOAD]) for item in some]

    def by_policy(self) -> Iterator[list[PlainDraft]]:
        if not self._runs:
            return self._groups()
        merged = heapq.merge(*map(_read_run, self._runs), self._groups())
        alike = groupby(merged, lambda group: group[0][POLICY])
        return (sorted(chain.from_iterable(own)) for _, own in alike)

    def _groups(self) -> Iterator[list[PlainDraft]]:
        """Runs are merged a policy at a time, which takes far fewer steps."""
        self._held.sort()
        return (list(own) for _, own in groupby(self._held, itemgetter(POLICY)))

    def _spill(self) -> None:
        groups, run = self._groups(), self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        while some := list(islice(groups, _POLICIES_IN_A_BLOCK)):
            block = marshal.dumps(some)
            run.write(len(block).to_bytes(8) + block)
        self._runs.append(run)
        self._held, self._text_held = [], 0


def _read_run(run: IO[bytes]) -> Iterator[list[PlainDraft]]:
    run.seek(0)
    while size := run.read(8):
        yield from marshal.loads(run.read(int.from_bytes(size)))

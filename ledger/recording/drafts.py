"""Events on their way in, sorted by policy in bounded memory."""

from __future__ import annotations

import heapq
import marshal
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import date
from functools import lru_cache, partial
from itertools import chain, groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import IO, Any, Final, NamedTuple

from engine.events.records import Event
from engine.refusals import Refusal
from ledger.store.codec import encode, to_json

_DRAFTS_IN_MEMORY = 150_000
_POLICIES_IN_A_BLOCK = 200
# Days recur, and one text for each saves time and memory in every later step.
_iso = lru_cache(maxsize=1 << 16)(date.isoformat)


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


class Drafts(ExitStack):
    """A merge sort that spills to temporary files, which go when the block ends.

    Files in a `folder` stay, for another process to adopt.
    """

    def __init__(self, folder: Path | None = None) -> None:
        super().__init__()
        self._folder = folder
        self._held: list[PlainDraft] = []
        self._runs: list[IO[bytes]] = []
        self.count = 0

    def add(self, item: PlainDraft) -> None:
        self.count += 1
        self._held.append(item)
        if len(self._held) >= _DRAFTS_IN_MEMORY:
            self._spill()

    def sample(self, size: int) -> list[tuple[str, str, str]]:
        """The policies, kinds and payloads of some of the first drafts."""
        some = islice(chain.from_iterable(self.by_policy()), size) if self.count > 1 else ()
        return [(item[POLICY], item[KIND], item[PAYLOAD]) for item in some]

    def clear(self) -> None:
        self.close()
        self._held, self._runs, self.count = [], [], 0

    def hand_over(self) -> list[Path]:
        self._spill()
        return [Path(run.name) for run in self._runs]

    def adopt(self, runs: list[Path], count: int) -> None:
        """The files are copied, so that their names can go before the long work begins."""
        for path in runs:
            with path.open("rb") as source:
                shutil.copyfileobj(source, self._new_run())
        self.count += count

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
        groups, run = self._groups(), self._new_run()
        while some := list(islice(groups, _POLICIES_IN_A_BLOCK)):
            block = marshal.dumps(some)
            run.write(len(block).to_bytes(8) + block)
        self._held = []

    def _new_run(self) -> IO[bytes]:
        path = self._folder and self._folder / str(len(self._runs))
        run = path.open("wb") if path else tempfile.TemporaryFile()  # noqa: SIM115
        self._runs.append(self.enter_context(run))
        return run


def _read_run(run: IO[bytes]) -> Iterator[list[PlainDraft]]:
    run.seek(0)
    while size := run.read(8):
        yield from marshal.loads(run.read(int.from_bytes(size)))

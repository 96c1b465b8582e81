"""Reading. Entries never change, so a query pinned to a position needs no transaction."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from itertools import starmap
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, bindparam, func, literal_column, select

from engine.events import Death, Erasure
from engine.events.fields import LONGEST_KEY
from ledger.store.chain import GENESIS, Seal
from ledger.store.schema import (
    BOOK,
    IS_FIRST,
    LAST_REGISTER,
    CacheRow,
    Entry,
    StoredEvent,
    details,
    events,
    first_events,
    layer_states,
    texts,
)
from ledger.store.sql import Among, Connection, Statement

NO_LIMIT = 2**62
_PAST_EVERY_KEY = chr(0x10FFFF) * (LONGEST_KEY + 1)


class PolicyRange(NamedTuple):
    """The policies that sort after `after`, up to and including `last`."""

    after: str = LAST_REGISTER
    last: str = _PAST_EVERY_KEY


POLICIES = PolicyRange()
REGISTERS = PolicyRange(BOOK, LAST_REGISTER)


# A range of policies, or a list of them.
Selection = PolicyRange | list[str]


class Head(NamedTuple):
    position: int = 0
    hash: str = GENESIS
    recorded_at: str = ""

    @property
    def seal(self) -> Seal:
        return Seal(self.position, self.hash)


class ForPolicies:
    """One query in two forms: for a range of policies and for a list."""

    def __init__(self, query: Select[*tuple[Any, ...]], policy: ColumnElement[Any]) -> None:
        self._range = Statement(
            query.where(policy > bindparam("after"), policy <= bindparam("last"))
        )
        self._list = Statement(query.where(Among(policy)))
        self.one = Statement(query.where(policy == bindparam("key")))

    def rows(self, connection: Connection, selection: Selection, **values: Any) -> list[Any]:
        if isinstance(selection, PolicyRange):
            return connection.rows(self._range, **selection._asdict(), **values)
        if len(selection) == 1:
            return connection.rows(self.one, key=selection[0], **values)
        return connection.rows(self._list, keys=selection, **values)


_e, _first = events.c, first_events.c
# A literal, so that the partial index applies.
_HAS_REFERENCE = _e.reference != literal_column("''")
_PINNED = _e.position <= bindparam("position")
_BY_NUMBER = _e.policy, _e.number
_WITH_TEXTS = select(events, texts.c.salt, texts.c.content).select_from(
    events.outerjoin(texts, texts.c.position == _e.position)
)

_HEAD_COLUMNS = select(_e.position, _e.hash, _e.recorded_at)
HEAD = Statement(
    _HEAD_COLUMNS.where(_e.position == select(func.max(_e.position)).scalar_subquery().correlate())
)
_HEAD_AT = Statement(_HEAD_COLUMNS.where(_e.position == bindparam("position")))
_BATCH_AT = Statement(select(_e.batch).where(_e.position == bindparam("position")))
_BETWEEN = _e.position.between(bindparam("first"), bindparam("last"))
_ENTRIES = Statement(select(events).where(_BETWEEN).order_by(_e.position))
_ENTRIES_WITH_TEXTS = Statement(_WITH_TEXTS.where(_BETWEEN).order_by(_e.position))
_BOOK_ENTRIES = Statement(
    select(events).where(_e.policy == BOOK, _e.number > bindparam("number")).order_by(_e.number)
)
_REFERENCES = Statement(_WITH_TEXTS.where(_HAS_REFERENCE, Among(_e.reference)))
_RANGE_END = Statement(
    select(_first.policy)
    .where(IS_FIRST, _first.policy > bindparam("after"), _first.policy <= bindparam("last"))
    .order_by(_first.policy)
    .limit(1)
    .offset(bindparam("skip"))
)
_FOR_A_REPLAY = select(*(_e[name] for name in StoredEvent.__struct_fields__))
_STORED_EVENTS = ForPolicies(_FOR_A_REPLAY.where(_PINNED).order_by(*_BY_NUMBER), _e.policy)
_STREAMS = ForPolicies(_WITH_TEXTS.where(_PINNED).order_by(*_BY_NUMBER), _e.policy)
_TEXT_BINDINGS = ForPolicies(
    select(_e.policy, _e.position, _e.kind, _e.text_digest, texts.c.salt, texts.c.content)
    .select_from(events.outerjoin(texts, texts.c.position == _e.position))
    .where((_e.text_digest != "") | (_e.kind == Erasure.kind))
    .order_by(*_BY_NUMBER),
    _e.policy,
)
_CHANGED = ForPolicies(
    select(_e.policy).where(_e.position > bindparam("position")).distinct(), _e.policy
)
_KNOWN = ForPolicies(
    select(_first.policy)
    .where(IS_FIRST, _first.position <= bindparam("position"))
    .order_by(_first.policy),
    _first.policy,
)
_CACHE = ForPolicies(select(layer_states), layer_states.c.policy)
_STATES = ForPolicies(
    select(layer_states.c.policy, layer_states.c.states).where(
        layer_states.c.packing == bindparam("packing")
    ),
    layer_states.c.policy,
)
_DETAILS_AT = (
    select(details.c.policy, details.c.content)
    .where(details.c.position == bindparam("position"))
    .order_by(details.c.policy)
)
_DETAILS = ForPolicies(_DETAILS_AT, details.c.policy)
_DETAILS_OF = ForPolicies(
    select(details).where(Among(details.c.position, "positions")), details.c.policy
)
_OF_STREAM = select(events).where(
    _e.policy == bindparam("key"), _e.position > bindparam("after"), _PINNED
)
_ENTRIES_OF = Statement(_OF_STREAM.order_by(_e.number))
_ENTRIES_OF_KINDS = Statement(_OF_STREAM.where(Among(_e.kind)).order_by(_e.number))
_later = events.alias("later").c
_LAST_NUMBERS = ForPolicies(
    select(
        _first.policy,
        select(func.max(_later.number)).where(_later.policy == _first.policy).scalar_subquery(),
    ).where(IS_FIRST),
    _first.policy,
)
_WITH_DEATHS = ForPolicies(
    select(_e.policy)
    .where((_e.kind == Death.kind) | _e.payload.like(bindparam("stated")), _PINNED)
    .distinct(),
    _e.policy,
)
_DETAILS_PAGE = Statement(_DETAILS_AT.where(details.c.policy > bindparam("after")).limit(5000))
_DETAIL_COUNTS = Statement(select(details.c.position, func.count()).group_by(details.c.position))
_TEXTS = Statement(
    select(texts).where(texts.c.position.between(bindparam("first"), bindparam("last")))
)
# Not distinct, which would lead SQLite through the whole index of policies.
_RECORDED_ON = [
    Statement(select(table.c.policy).where(table.c.position > bindparam("position")))
    for table in (events, details)
]
_STRAY_TEXTS = Statement(
    select(texts.c.position)
    .select_from(texts.outerjoin(events, texts.c.position == _e.position))
    .where(_e.position.is_(None) | (_e.text_digest == ""))
)
_STRAY_STATES = Statement(select(func.count()).where(layer_states.c.policy == BOOK))
_BOUNDS = Statement(select(func.min(_e.position)))
_COUNT = Statement(select(func.count()).select_from(events))
_OTHER_PACKING = Statement(
    select(layer_states.c.policy)
    .where(layer_states.c.packing != bindparam("packing"), layer_states.c.policy > LAST_REGISTER)
    .limit(1)
)


class Reader(Connection):
    def head(self) -> Head:
        return next(starmap(Head, self.rows(HEAD)), Head())

    def expect(self, policy: str, book_number: int) -> None:
        """The policy's `stored_events` and `cache` are wanted next, and the `book_entries`."""
        self.read_ahead(
            {
                _BOOK_ENTRIES: {"number": book_number},
                _STORED_EVENTS.one: {"key": policy, "position": NO_LIMIT},
                _CACHE.one: {"key": policy},
            }
        )

    def head_at(self, position: int) -> Head:
        return next(starmap(Head, self.rows(_HEAD_AT, position=position)), Head())

    def batch_end(self, position: int) -> int:
        """The end of the last batch that was complete at the position."""
        following = self.rows(_BATCH_AT, position=position + 1)
        return int(following[0][0]) - 1 if following else position

    def position_at(self, moment: str, head: int) -> int:
        """The last position recorded at or before the time. Times never go backwards."""
        positions = range(1, head + 1)
        return bisect_right(positions, moment, key=lambda p: self.head_at(p).recorded_at)

    def first_position(self) -> int:
        return int(self.rows(_BOUNDS)[0][0] or 0)

    def entries(self, first: int, last: int) -> list[Any]:
        """Rows shaped like `Entry`, both bounds included."""
        return self.rows(_ENTRIES, first=first, last=last)

    def entries_with_texts(self, first: int, last: int) -> list[Any]:
        """Rows shaped like `Entry`, then salt and content or None twice."""
        return self.rows(_ENTRIES_WITH_TEXTS, first=first, last=last)

    def book_entries(self, after_number: int) -> list[Entry]:
        return [Entry(*row) for row in self.rows(_BOOK_ENTRIES, number=after_number)]

    def referenced(self, references: Sequence[str]) -> list[tuple[Entry, str | None]]:
        """The entries that carry these references, each with its text."""
        return _with_texts(self.rows(_REFERENCES, keys=list(references))) if references else []

    def entries_of(self, stream: str, kinds: Collection[str], after: int, last: int) -> list[Entry]:
        """A stream's entries between two positions, the first left out; of all kinds if none."""
        values = {"key": stream, "after": after, "position": last}
        rows = (
            self.rows(_ENTRIES_OF_KINDS, keys=list(kinds), **values)
            if kinds
            else self.rows(_ENTRIES_OF, **values)
        )
        return list(map(Entry._make, rows))

    def last_numbers(self, streams: list[str]) -> dict[str, int]:
        return dict(_LAST_NUMBERS.rows(self, streams))

    def with_deaths(self, selection: Selection, position: int) -> list[str]:
        """The policies with an event that states a death, in force or not."""
        rows = _WITH_DEATHS.rows(self, selection, position=position, stated="%died_on%")
        return [policy for (policy,) in rows]

    @staticmethod
    def starting(stream: str) -> PolicyRange:
        """The stream of that name, and those that go on with a space and a key."""
        return PolicyRange(stream[:-1] + chr(ord(stream[-1]) - 1) + _PAST_EVERY_KEY, stream + "!")

    def ranges(self, size: int, within: PolicyRange = POLICIES) -> list[PolicyRange]:
        """Ranges of about `size` policies that leave no possible policy out."""
        found, after = [], within.after
        while end := self.rows(_RANGE_END, after=after, last=within.last, skip=size - 1):
            found.append(PolicyRange(after, end[0][0]))
            after = end[0][0]
        return [*found, PolicyRange(after, within.last)]

    def known(self, selection: Selection, position: int) -> list[str]:
        """In their order."""
        return [policy for (policy,) in _KNOWN.rows(self, selection, position=position)]

    def changed_since(self, selection: Selection, position: int) -> list[str]:
        return [policy for (policy,) in _CHANGED.rows(self, selection, position=position)]

    def stored_events(self, selection: Selection, position: int = NO_LIMIT) -> list[StoredEvent]:
        return list(starmap(StoredEvent, _STORED_EVENTS.rows(self, selection, position=position)))

    def stream(self, policy: str, position: int = NO_LIMIT) -> list[tuple[Entry, str | None]]:
        """A policy's entries by number, each with its text."""
        return _with_texts(_STREAMS.rows(self, [policy], position=position))

    def streams(self, selection: Selection, position: int) -> list[tuple[Entry, str | None]]:
        return _with_texts(_STREAMS.rows(self, selection, position=position))

    def text_bindings(self, selection: Selection) -> list[Any]:
        """Policy, position, kind, digest, salt and content, of erasures and events with text."""
        return _TEXT_BINDINGS.rows(self, selection)

    def texts(self, first: int, last: int) -> list[tuple[int, str, str]]:
        """Position, salt and content, both bounds included."""
        return self.rows(_TEXTS, first=first, last=last)

    def recorded_on(self, position: int) -> set[str]:
        """The streams of the entries after the position, and the keys of those entries' rows."""
        return {name for query in _RECORDED_ON for (name,) in self.run(query, position=position)}

    def count_entries(self) -> int:
        return int(self.rows(_COUNT)[0][0])

    def cache(self, selection: Selection) -> dict[str, CacheRow]:
        return {row.policy: row for row in map(CacheRow._make, _CACHE.rows(self, selection))}

    def states(self, selection: Selection, packing: int) -> dict[str, bytes]:
        """By policy, the cached records that have this packing."""
        return dict(_STATES.rows(self, selection, packing=packing))

    def has_other_packing(self, packing: int) -> bool:
        return bool(self.rows(_OTHER_PACKING, packing=packing))

    def details(self, position: int, selection: Selection) -> list[tuple[str, str]]:
        return _DETAILS.rows(self, selection, position=position)

    def details_of(self, positions: list[int], selection: Selection) -> list[tuple[int, str, str]]:
        """Position, policy and content of the rows of several entries, in no order."""
        return _DETAILS_OF.rows(self, selection, positions=positions) if positions else []

    def detail_pages(self, position: int) -> Iterator[list[tuple[str, str]]]:
        after = BOOK
        while page := self.rows(_DETAILS_PAGE, position=position, after=after):
            yield page
            after, _ = page[-1]

    def detail_counts(self) -> dict[int, int]:
        return dict(self.rows(_DETAIL_COUNTS))

    def stray_texts(self) -> list[int]:
        """The positions of texts that no entry is bound to."""
        return [position for (position,) in self.rows(_STRAY_TEXTS)]

    def has_nameless_states(self) -> bool:
        return bool(self.rows(_STRAY_STATES)[0][0])


def _with_texts(rows: list[Any]) -> list[tuple[Entry, str | None]]:
    return [(Entry(*columns), content) for *columns, _, content in rows]

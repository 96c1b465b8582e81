"""Appending one batch, under the lock that serialises all writers."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

from sqlalchemy import bindparam, delete, func, select, update

from ledger.store.chain import entry_hash, text_digest
from ledger.store.codec import SCHEMA_VERSION
from ledger.store.drivers import Driver
from ledger.store.reader import Head, PolicyRange, Reader
from ledger.store.schema import BOOK, CacheRow, Entry, details, events, layer_states, texts
from ledger.store.sql import Among, Statement

# Policy, number, kind, date, reference, payload, private text.
NewEntry = tuple[str, int, str, str, str, str, str]

_LAST_NUMBER = Statement(select(func.max(events.c.number)).where(events.c.policy == BOOK))
_DROP_STATES = Statement(delete(layer_states).where(Among(layer_states.c.policy)))
_SET_STATES = Statement(
    update(layer_states)
    .where(layer_states.c.policy == bindparam("key"))
    .values(version=bindparam("v"), packing=bindparam("p"), states=bindparam("s"))
)
_DROP_RANGE = Statement(
    delete(layer_states).where(
        (layer_states.c.policy > bindparam("after")) | (layer_states.c.policy == BOOK),
        layer_states.c.policy <= bindparam("last"),
    )
)
_DROP_TEXTS = Statement(
    delete(texts).where(
        texts.c.position.in_(
            select(events.c.position).where(
                events.c.policy == bindparam("key"), events.c.position < bindparam("before")
            )
        )
    )
)


def stamp(moment: datetime) -> str:
    """A time as stored and hashed: UTC in microseconds, which sorts as text."""
    return moment.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="microseconds") + "Z"


class Writer(Reader):
    """`start` is the head before the batch, `end` the head after what was appended so far."""

    def __init__(
        self, driver: Driver, raw: Any, user: str, head: Head | None = None, now: str = ""
    ) -> None:
        """The `head` and the time `now` may have come with the lock."""
        super().__init__(driver, raw)
        self.user = user
        self.start = self.end = head or self.head()
        self._locked_at = now
        self.abandoned = False

    def abandon(self) -> None:
        """Roll back at the end, without an error."""
        self.abandoned = True

    def now(self) -> str:
        return self._locked_at or stamp(self.driver.now(self.raw))

    @cached_property
    def recorded_at(self) -> str:
        now = self.now()
        if now > self.start.recorded_at:
            return now
        return stamp(datetime.fromisoformat(self.start.recorded_at) + timedelta(microseconds=1))

    def append(self, entries: Iterable[NewEntry]) -> None:
        position, previous, _ = self.end
        batch, moment, user = self.start.position + 1, self.recorded_at, self.user
        rows, private = [], []
        for policy, number, kind, day, reference, payload, text in entries:
            position += 1
            digest = ""
            if text:
                salt = secrets.token_hex(16)
                digest = text_digest(salt, text)
                private.append((position, salt, text))
            row = (
                position, batch, policy, number, kind, day, moment, user,
                SCHEMA_VERSION, reference, digest, payload,
            )  # fmt: skip
            previous = entry_hash(previous, row)
            rows.append((*row, previous))
        self.append_as_they_are(rows, private)

    def append_as_they_are(self, rows: Sequence[Any], private: Sequence[Any]) -> None:
        """Texts go first: the guards admit none for a position that exists."""
        self.insert(texts, private)
        self.insert(events, rows)
        if rows:
            last = Entry(*rows[-1])
            self.end = Head(last.position, last.hash, last.recorded_at)

    def append_to_book(self, kind: str, day: str, payload: str) -> None:
        number = (self.rows(_LAST_NUMBER)[0][0] or 0) + 1
        self.append([(BOOK, number, kind, day, "", payload, "")])

    def add_details(self, rows: Iterable[Sequence[str]]) -> None:
        """Rows of policy and content that belong to the entry appended next."""
        position = self.end.position + 1
        self.insert(details, [(position, *row) for row in rows])

    def save_states(self, rows: Sequence[CacheRow]) -> None:
        if len(rows) == 1:
            # In place, so that the index's pages need not be written too.
            key, version, packing, states = rows[0]
            changed = self.run(_SET_STATES, key=key, v=version, p=packing, s=states)
            if changed.rowcount:
                return
        elif rows:
            self.run(_DROP_STATES, keys=[row.policy for row in rows])
        self.insert(layer_states, rows)

    def drop_states(self, policies: list[str]) -> None:
        if policies:
            self.run(_DROP_STATES, keys=policies)

    def replace_states(self, policies: PolicyRange, rows: Sequence[CacheRow]) -> None:
        self.run(_DROP_RANGE, **policies._asdict())
        self.insert(layer_states, rows)

    def drop_texts(self, policy: str, before_position: int) -> None:
        self.run(_DROP_TEXTS, key=policy, before=before_position)

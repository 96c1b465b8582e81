"""`Ledger.overview`. It records nothing, and keeps what it has worked out."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from engine.calendar import FOREVER, to_day
from engine.items.payees import INSURED
from ledger.book.book import Book
from ledger.book.holders import holders_in
from ledger.book.parties import PERSONS, details_at, whole_name
from ledger.money.payees import bereaved
from ledger.overview.coming import Coming, Outlook
from ledger.overview.search import POLICY, Found, Index
from ledger.overview.tasks import Concerned, Task, tasks
from ledger.reports import Report
from ledger.store.policy_list import has_policies


class Named(NamedTuple):
    """One of the first few whom a task is about: the payee if there is one, or else the holder."""

    task: str
    policy: str
    party: str | None
    name: str | None


class Agenda(NamedTuple):
    tasks: Report[Task]
    concerned: Report[Named]
    coming: Report[Coming]


class Overview:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._index, self._outlook = Index(book), Outlook(book)
        self._lock = threading.Lock()
        self._tasks: dict[tuple[date, int], tuple[Report[Task], Report[Concerned]]] = {}

    def has_policies(self) -> bool:
        with self._book.database.reading() as reader:
            return has_policies(reader)

    def agenda(self, today: date | None = None) -> Agenda:
        """What needs doing now, and what the next three months bring."""
        day, head = today or date.today(), self._book.pin()
        self._index.forget_erased()
        with self._lock:
            if (key := (day, head.position)) not in self._tasks:
                self._tasks = {key: tasks(self._book, day, head)}
            to_do, concerned = self._tasks[key]
        with self._book.database.reading() as reader:
            holders = holders_in(reader, [row.policy for row in concerned], head.position)
            persons = PERSONS.read(reader, filter(None, (row.party for row in concerned)))

        def name(row: Concerned) -> str | None:
            if row.party:
                return whole_name(details_at(persons[row.party], str(day))) or None
            return holders[row.policy].name if row.policy in holders else None

        named = Report("Concerned", Named, ((*row, name(row)) for row in concerned))
        return Agenda(to_do, named, self._outlook.coming(day, head))

    def search(self, text: str, *, limit: int = 50) -> Report[Found]:
        """Policies and persons by number, name, date of birth, address or IBAN, however spelled."""
        return self._index.search(text, limit)

    def policies_matching(self, text: str) -> set[str]:
        found = self._index.matches(text, self._book.pin())
        return {key for _, kind, key in found if kind == POLICY}

    def with_dead_insured(
        self, policies: Iterable[str], at: date | None = None, position: int | None = None
    ) -> set[str]:
        """Those of a page's policies that run on for survivors, if they run at all."""
        day, head = to_day(at or date.today()), self._book.pin(position)
        with self._book.database.reading() as reader:
            found = bereaved(self._book, reader, set(policies), head.position)
            return {name for name, family, _ in found if family.died.get(INSURED, FOREVER) <= day}

    def forget_erased(self) -> None:
        """Let no erased name stay in the search's memory."""
        self._index.forget_erased()

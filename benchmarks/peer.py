"""The peer for the store: `eventsourcing` on a SQLite file, with its defaults.

Its aggregate only counts, so it does no mathematics at all.
Run as `python -m benchmarks.peer save|reload FILE POLICIES`.
"""

from __future__ import annotations

import sys
from importlib import import_module
from uuid import NAMESPACE_URL, UUID, uuid5

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event

EVENTS_IN_A_POLICY = 10
_POLICIES_IN_A_SAVE = 1000


class Policy(Aggregate):
    def __init__(self, number: int) -> None:
        self.number = number
        self.cents = 0

    @staticmethod
    def create_id(number: int) -> UUID:
        return uuid5(NAMESPACE_URL, f"policy/{number}")

    @event("Changed")
    def change(self, day: str, cents: int) -> None:
        self.cents += cents


def application(path: str) -> Application[UUID]:
    return Application(env={"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": path})


def save(path: str, policies: int) -> None:
    app = application(path)
    for first in range(0, policies, _POLICIES_IN_A_SAVE):
        batch = [Policy(n) for n in range(first, min(first + _POLICIES_IN_A_SAVE, policies))]
        for policy in batch:
            for number in range(1, EVENTS_IN_A_POLICY):
                policy.change("2001-04-15", 1000 * number)
        app.save(*batch)


def reload(path: str, policies: int) -> None:
    app = application(path)
    for number in range(policies):
        policy: Policy = app.repository.get(Policy.create_id(number))
        assert policy.version == EVENTS_IN_A_POLICY


if __name__ == "__main__":
    # Stored events name their class's module, which must not be __main__.
    getattr(import_module("benchmarks.peer"), sys.argv[1])(sys.argv[2], int(sys.argv[3]))

"""Writes to a ledger in every usual way, and says so after each. Run under strace by a test.

python -m tests.faults.acknowledging LOCATION journal|write-ahead|unsynced
"""

import sys
from pathlib import Path

from ledger import Ledger
from ledger.cli import run
from ledger.store.drivers import sqlite
from tests.faults.books import event_file
from tests.faults.payers import month, order_day, statement
from tests.support.stories import event

WRITES = 7


def write(location):
    opening = "2000-01-15 open tariff=open-annuity-1911 birth_date=1960-01-01 sex=f"
    # While a ledger is open, as closing it may sync what its commit has not.
    with Ledger(location) as ledger:
        ledger.record(event(opening))
        print("Recorded by a program", file=sys.stderr, flush=True)
        ledger.pay_run(month(2))
        print("Recorded by a program", file=sys.stderr, flush=True)
        for arguments in (
            ["record", "deposit", "P", "--date", "2003-05-06", "--amount", 7, "--refund", "yes"],
            ["import", event_file(Path("more.csv"), 3, "B")],
            ["order", "--date", order_day(), "--output", "order.xml"],
            ["close", "2010-12-31"],
        ):
            assert run(["--db", location, *map(str, arguments)]) == 0
        ledger.bank.import_file(statement(ledger, 1))
        print("Recorded by a program", file=sys.stderr, flush=True)


def without_syncing(prepare):
    def prepared(driver, connection):
        prepare(driver, connection)
        connection.execute("PRAGMA synchronous = OFF")

    return prepared


if __name__ == "__main__":
    location, mode = sys.argv[1:]
    sqlite.wal_is_safe = lambda _: mode == "write-ahead"
    if mode == "unsynced":
        sqlite.Sqlite._prepare = without_syncing(sqlite.Sqlite._prepare)
    write(location)

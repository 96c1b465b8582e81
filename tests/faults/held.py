"""The command, held up at one step until a signal ends it, so that it cannot finish first.

python -m tests.faults.held commit|progress ARGUMENT...
"""

import sys
import time

from ledger.book.workers import Workers
from ledger.cli import main
from ledger.store.drivers import Postgresql, Sqlite


def hold(*_):
    while True:
        time.sleep(0.05)


if __name__ == "__main__":
    if sys.argv.pop(1) == "commit":
        Sqlite.commit = Postgresql.commit = hold
    else:
        Workers.tell = hold
    main()

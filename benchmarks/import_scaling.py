"""Importing ten times the rows takes at most 12 times as long, and a million rows under 1 GB.

python -m benchmarks.import_scaling [ROWS]
"""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks import book, measure
from ledger import Ledger

MOST_TIMES_AS_LONG = 12
MOST_MEGABYTES = 1000


class Scaling(NamedTuple):
    rows: int
    tenth: measure.Run
    whole: measure.Run
    times_the_work: float  # by processor time, which a busy machine distorts less

    @property
    def times_as_long(self) -> float:
        return self.whole.seconds / self.tenth.seconds


def import_scaling(rows: int = 1_000_000, processes: int = 1) -> Scaling:
    """Whole commands into empty SQLite ledgers, with the same number of processes for both."""
    runs, work = [], []
    for count in (rows // 10, rows):
        with tempfile.TemporaryDirectory() as folder:
            events, location = Path(folder) / "events.csv", Path(folder) / "ledger.db"
            book.write_events(events, count // book.EVENTS_IN_A_POLICY)
            with Ledger(location) as ledger:
                book.write_tariffs(ledger)
            before = os.times().children_user + os.times().children_system
            runs.append(measure.policy_ledger(location, "--processes", processes, "import", events))
            work.append(os.times().children_user + os.times().children_system - before)
    return Scaling(rows, runs[0], runs[1], work[1] / work[0])


def main() -> int:
    found = import_scaling(*map(int, sys.argv[1:2]))
    for rows, run in ((found.rows // 10, found.tenth), (found.rows, found.whole)):
        print(f"{rows:>10,} rows {run.seconds:7.1f} s {run.megabytes:6.0f} MB")
    print(f"{found.times_as_long:.1f} times as long; the bound is {MOST_TIMES_AS_LONG}")
    print(f"{found.times_the_work:.1f} times the processor time")
    return int(found.times_as_long > MOST_TIMES_AS_LONG or found.whole.megabytes >= MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main())

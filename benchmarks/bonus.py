"""Declaring a bonus for a tariff, against importing one bonus event for each of its policies.

python -m benchmarks.bonus [POLICIES]
"""

from __future__ import annotations

import os
import random
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

from benchmarks.book import policy_name, write_tariffs
from benchmarks.measure import policy_ledger
from ledger import Ledger

_DAY, _RATE = "2025-12-31", "0.015"


def _write_files(book: Path, bonuses: Path, policies: int) -> None:
    rng = random.Random(1)
    rows = ["policy,date,event,tariff,birth_date,sex,amount,frequency"]
    for name in map(policy_name, range(policies)):
        opened = date(2005, 1, 1) + timedelta(rng.randrange(20 * 365))
        born = opened - timedelta(rng.randint(58 * 366, 70 * 365))
        rows.append(f"{name},{opened},open,annuity,{born},{rng.choice('mf')},,")
        rows.append(f"{name},{opened},cover,,,,{rng.randint(2000, 40_000)},12")
    book.write_text("\n".join(rows))
    rows = [f"{name},{_DAY},bonus,{_RATE}" for name in map(policy_name, range(policies))]
    bonuses.write_text("\n".join(["policy,date,event,rate", *rows]))


def _processor_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main(policies: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_files(folder / "book.csv", folder / "bonuses.csv", policies)
        commands = {
            "import": ("import", folder / "bonuses.csv"),
            "declare": ("bonus", "--tariff", "annuity", "--date", _DAY, "--rate", _RATE),
        }
        with Ledger(folder / "book.db") as ledger:
            write_tariffs(ledger)
            ledger.import_file(folder / "book.csv")
            for task in commands:
                ledger.backup(folder / f"{task}.db")
        times, totals = [], []
        for task, arguments in commands.items():
            before = _processor_seconds()
            run = policy_ledger(folder / f"{task}.db", *arguments)
            used = _processor_seconds() - before
            times.append((run.seconds, used))
            print(f"{task:8}{run.seconds:7.2f} s{used:7.2f} s of processor{run.megabytes:6.0f} MB")
            with Ledger(folder / f"{task}.db") as ledger:
                totals.append(ledger.value(at=_DAY).totals)
    if totals[0] != totals[1]:
        raise SystemExit(f"the two ledgers differ: {totals}")
    clock, processor = (ours / theirs for theirs, ours in zip(*times, strict=True))
    print(
        f"{policies:,} policies, declare / import: {clock:.2f}, by processor time {processor:.2f}"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)

"""Whether a run of statements grows with the book: 1,000 may take 12 times as long as 100.

python -m benchmarks.letters
"""

from __future__ import annotations

import random
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from benchmarks.book import policy_name, write_tariffs
from ledger import Ledger

_DAY, _SIZES, _MOST = "2025-12-31", (100, 1000), 12
_OFFICE = {"name": "Lindenhof Life", "postcode": "3011", "town": "Bern", "country": "CH"}


def _write_book(ledger: Ledger, path: Path, policies: int) -> None:
    rng = random.Random(1)
    rows = ["policy,date,event,tariff,birth_date,sex,amount,frequency,name,postcode,town,language"]
    for name in map(policy_name, range(policies)):
        opened = date(2005, 1, 1) + timedelta(rng.randrange(20 * 365))
        born = opened - timedelta(rng.randint(58 * 366, 70 * 365))
        holder = f"Holder {name},3600,Thun,{rng.choice(('de', 'fr', 'en'))}"
        rows.append(f"{name},{opened},open,annuity,{born},{rng.choice('mf')},,,{holder}")
        rows.append(f"{name},{opened},cover,,,,{rng.randint(2000, 40_000)},12,,,,")
    path.write_text("\n".join(rows))
    write_tariffs(ledger)
    ledger.people.set_office(_OFFICE)
    ledger.import_file(path)
    ledger.pay_run(_DAY, settled=True)


def _measure(folder: Path, policies: int) -> tuple[float, float]:
    """Seconds by the clock and of the processor, from the ledger to the written PDF."""
    with Ledger(folder / f"{policies}.db", processes=1) as ledger:
        _write_book(ledger, folder / "book.csv", policies)
        start = time.perf_counter(), time.process_time()
        run = ledger.letters.statements(at=_DAY)
        run.write(folder / "statements.pdf")
        if len(run.letters) != policies:
            raise SystemExit(f"{len(run.letters)} statements for {policies} policies")
        return time.perf_counter() - start[0], time.process_time() - start[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        _measure(Path(name), 3)  # so that loading the libraries does not flatter the ratio
        times = [_measure(Path(name), size) for size in _SIZES]
    for size, (clock, processor) in zip(_SIZES, times, strict=True):
        print(f"{size:5,} statements{clock:7.2f} s{processor:7.2f} s of processor")
    clock, processor = (many / few for few, many in zip(*times, strict=True))
    print(f"1,000 / 100: {clock:.1f}, by processor time {processor:.1f}; the target is {_MOST}")


if __name__ == "__main__":
    main()

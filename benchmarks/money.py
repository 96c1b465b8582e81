"""An order and the import of its statement, for a book and for ten times that book.

python -m benchmarks.money [--payees 100000] [--months 2]
"""

from __future__ import annotations

import argparse
import csv
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from importlib import import_module
from pathlib import Path

from benchmarks.measure import Run, policy_ledger
from ledger import Ledger

MOST_RATIO, MOST_MEGABYTES = 12, 1000
_COLUMNS = ["policy", "date", "event", "tariff", "birth_date", "sex", "party", "name", "town"]
_COLUMNS += ["iban", "amount", "refund", "first_payment", "frequency"]
# The tests' stand-in for a bank, which has no types.
bank = import_module("tests.support.bank")


def _rows(payees: int) -> Iterator[dict[str, object]]:
    for n in range(1, payees + 1):
        own = {"policy": f"P-{n:07}", "date": "1995-04-01"}
        person = {"party": f"M-{n}", "name": f"Member {n}", "town": "Thun", "iban": bank.iban(n)}
        life = {"tariff": "open-annuity-1911", "birth_date": "1965-01-20", "sex": "fm"[n % 2]}
        yield {**own, "event": "open", **life, **person}
        yield {**own, "event": "deposit", "amount": 50_000 + n % 9_973, "refund": "no"}
        pension = {"date": "2024-01-10", "first_payment": "2024-05-01", "frequency": 12}
        yield {**own, "event": "declaration", **pension}


def _month_end(months: int) -> date:
    today = date.today()
    year, month = divmod(12 * today.year + today.month + months, 12)
    return date(year, month + 1, 1) - timedelta(days=1)


def measure(folder: Path, payees: int, months: int) -> dict[str, Run]:
    """Month by month. Each payment is booked singly, which gives the largest statement."""
    database, events = folder / f"{payees}.db", folder / f"{payees}.csv"
    with events.open("w", newline="") as file:
        writer = csv.DictWriter(file, _COLUMNS)
        writer.writeheader()
        writer.writerows(_rows(payees))
    office = {"name": "Lindenhof", "town": "Bern", "country": "CH", "bank": {"CHF": bank.ACCOUNT}}
    with Ledger(database, user="benchmark") as ledger:
        ledger.people.set_office(office)
    policy_ledger(database, "import", events)
    policy_ledger(database, "pay-run", "--to", _month_end(-months), "--settled", "--format", "csv")
    found, balance = {}, Decimal(10**10)
    for month in range(1, months + 1):
        order, statement = folder / f"order-{payees}-{month}.xml", folder / "statement.xml"
        policy_ledger(database, "pay-run", "--to", _month_end(month - months), "--format", "csv")
        day = date.today() + timedelta(days=7 * month)
        ordering = "order", "--date", day, "--output", order, "--format", "csv"
        found[f"order {month}"] = policy_ledger(database, *ordering)
        files = sorted(folder.glob(f"{order.stem}*.xml"))
        debits = [entry for path in files for entry in bank.debits(path.read_bytes())]
        statement.write_bytes(bank.camt053(debits, opening=balance, sequence=month))
        balance -= sum(Decimal(entry["amount"]) for entry in debits)
        found[f"import {month}"] = policy_ledger(database, "bank", "import", statement)
        with Ledger(database) as ledger:
            if len(debits) != payees or ledger.money.open_items() or ledger.bank.suspense():
                raise RuntimeError(f"month {month} has not paid and settled every payee")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--payees", type=int, default=100_000, help="of the larger book")
    parser.add_argument("--months", type=int, default=2, help="to see what history costs")
    options = parser.parse_args()
    sizes = options.payees // 10, options.payees
    with tempfile.TemporaryDirectory() as folder:
        small, large = (measure(Path(folder), size, options.months) for size in sizes)
    print(f"{'payees':10}{sizes[0]:>10,}{sizes[1]:>10,}{'ratio':>8}{'peak':>10}")
    missed = []
    for step, run in large.items():
        ratio = run.seconds / small[step].seconds
        times = f"{small[step].seconds:8.1f} s{run.seconds:8.1f} s"
        print(f"{step:10}{times}{ratio:8.1f}{run.megabytes:7.0f} MB")
        if ratio > MOST_RATIO or run.megabytes >= MOST_MEGABYTES:
            missed.append(step)
    if missed:
        raise SystemExit(f"past {MOST_RATIO} times or {MOST_MEGABYTES} MB: {', '.join(missed)}")


if __name__ == "__main__":
    main()

"""The monthly work of a fund of pensioners, early on and after ten years.

python -m benchmarks.paying [--payees 500]
"""

from __future__ import annotations

import argparse
import csv
import json
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from datetime import date, timedelta
from importlib import import_module
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.book import policy_name
from engine.calendar import add_months, to_date, to_day
from ledger import Ledger, Tariff

_COLUMNS = (
    *("policy", "date", "event", "tariff", "birth_date", "sex", "anniversary", "amount"),
    *("frequency", "party", "name", "street", "postcode", "town", "iban"),
)
# The tests' stand-in for a bank, which has no types.
bank = import_module("tests.support.bank")


def build(location: str, folder: Path, payees: int, since: date) -> None:
    """Annuities that are taken over on the first of a month, and paid monthly from the next."""
    path = folder / "pensioners.csv"
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS)
        for n in range(payees):
            born = date(since.year - 66 - n % 15, n % 12 + 1, n % 28 + 1)
            terms = "annuity", born, "mf"[n % 2], since, 9000 + n % 9000, 12
            address = f"Feldweg {n % 99}", "3600", "Thun", bank.iban(n)
            writer.writerow((policy_name(n), since, "takeover", *terms, n, f"Holder {n}", *address))
    with Ledger(location) as ledger:
        basis = json.loads(ledger.tariff("open-annuity-1911").definition)["basis"]
        ledger.add_tariff(
            Tariff.from_definition({"name": "annuity", "product": "annuity", "basis": basis})
        )
        own = {"CHF": bank.ACCOUNT}
        ledger.people.set_office({"name": "Fund", "town": "Bern", "country": "CH", "bank": own})
        ledger.import_file(path)


def months(folder: Path, payees: int) -> dict[str, list[float]]:
    """The processor's seconds for each step of 122 months, all paid and booked."""
    location, since = str(folder / "fund.db"), date(date.today().year - 11, 1, 1)
    build(location, folder, payees, since)
    times = defaultdict(list)

    def timed(name: str, step: Callable[..., Any], *arguments: object) -> Any:
        start = time.process_time()
        result = step(*arguments)
        times[name].append(time.process_time() - start)
        return result

    with Ledger(location) as ledger:
        ledger.pay_run(since, settled=True)
        for month in range(1, 123):
            timed("pay-run", ledger.pay_run, to_date(add_months(to_day(since), month)))
            if len(timed("open-items", ledger.money.open_items)) != payees:
                raise RuntimeError(f"month {month} does not have one item for each payee")
            timed("order", ledger.money.order, date.today() + timedelta(7), folder / "order.xml")
            debits = bank.debits((folder / "order.xml").read_bytes(), batch=True, details=False)
            timed("bank import", ledger.bank.import_file, bank.camt053(debits, sequence=month))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--payees", type=int, default=500)
    with tempfile.TemporaryDirectory() as folder:
        times = months(Path(folder), parser.parse_args().payees)
    print(f"{'month':12}{'2 to 6':>10}{'118 to 122':>12}{'ratio':>8}")
    for name, own in times.items():
        early, late = median(own[1:6]), median(own[-5:])
        print(f"{name:12}{early * 1000:7.0f} ms{late * 1000:9.0f} ms{late / early:8.2f}")


if __name__ == "__main__":
    main()

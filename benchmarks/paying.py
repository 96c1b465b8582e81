"""The monthly work of a fund of pensioners: how it grows with their number, and with its age."""

from __future__ import annotations

import csv
import json
import time
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from benchmarks import measure
from benchmarks.book import policy_name
from engine.calendar import add_months, to_date, to_day
from ledger import Ledger, Tariff
from ledger.files.bank.identifiers import make_iban

_COLUMNS = (
    *("policy", "date", "event", "tariff", "birth_date", "sex", "anniversary", "amount"),
    *("frequency", "party", "name", "street", "postcode", "town", "iban"),
)


def build(location: str, folder: Path, payees: int, since: date) -> None:
    """Annuities that are taken over on the first of a month, and paid monthly from the next."""
    path = folder / "pensioners.csv"
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS)
        for n in range(payees):
            born = date(since.year - 66 - n % 15, n % 12 + 1, n % 28 + 1)
            terms = "annuity", born, "mf"[n % 2], since, 9000 + n % 9000, 12
            address = f"Feldweg {n % 99}", "3600", "Thun", make_iban("CH", f"00762{n:012}")
            writer.writerow((policy_name(n), since, "takeover", *terms, n, f"Holder {n}", *address))
    with Ledger(location) as ledger:
        basis = json.loads(ledger.tariff("open-annuity-1911").definition)["basis"]
        ledger.add_tariff(
            Tariff.from_definition({"name": "annuity", "product": "annuity", "basis": basis})
        )
        bank = {"CHF": make_iban("CH", "00700" + "1" * 12)}
        ledger.people.set_office({"name": "Fund", "town": "Bern", "country": "CH", "bank": bank})
        ledger.import_file(path)


def one_month(location: str, folder: Path, payees: int) -> dict[str, measure.Run]:
    today = date.today()
    build(location, folder, payees, (today.replace(day=1) - timedelta(1)).replace(day=1))
    commands: dict[str, tuple[object, ...]] = {
        "pay-run": ("--to", today, "--output", folder / f"run-{payees}.csv"),
        "open-items": ("--format", "csv"),
        "order": ("--date", today + timedelta(7), "--output", folder / "order.xml"),
    }
    return {name: measure.policy_ledger(location, name, *own) for name, own in commands.items()}


def early_and_late_run(location: str, folder: Path, payees: int = 500) -> tuple[float, float]:
    """The seconds of a monthly run, about the third and about the 120th."""
    since = date(date.today().year - 11, 1, 1)
    build(location, folder, payees, since)
    times = []
    with Ledger(location) as ledger:
        for month in range(1, 123):
            start = time.perf_counter()
            ledger.pay_run(to_date(add_months(to_day(since), month)), settled=True)
            times.append(time.perf_counter() - start)
    return median(times[1:6]), median(times[-5:])

"""Keep a ledger of this release: `python -m tests.kept.write`.

Run it once for a release that changes the format, an event or a product. It adds a folder
named after the version, or after its argument. The folders that are there are never written again.
"""

import gzip
import random
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from ledger import Ledger
from ledger.files.reports.output import plain_rows
from ledger.store.codec import to_json
from tests.products.cover import histories as covers
from tests.products.cover.tariffs import COVERS
from tests.support import histories
from tests.support.stories import DATA, events

DAYS = ("1936-12-31", "1990-06-30", "2003-02-28", "2025-12-31")
_FUND_MEMBER = """
    1985-01-01 open tariff=widows-fund-1932 birth_date=1950-01-01 sex=m salary=1000 \
        partner_birth_date=1955-01-01 partner_sex=f
    1986-01-01 salary salary=1500
    1987-01-01 salary salary=1500
    1988-01-01 salary salary=1200
    2002-07-01 death
    2002-07-01 death person=partner
"""
_DEAD_BEFORE_THE_TAKEOVER = """
    2002-12-31 takeover tariff=open-annuity-1911 birth_date=1930-01-20 sex=m pension=1200 \
        anniversary=1990-04-15 capital=6000 first_payment=1995-05-01 frequency=12
    2002-11-15 death
"""


def answers(ledger, known_at):
    """What every later release has to give again, unless it corrects a rule."""
    reports = {f"value {day}": ledger.value(at=day, known_at=known_at) for day in DAYS}
    reports["payments"] = ledger.payments(start="2002-01-01", end="2002-12-31", known_at=known_at)
    reports["history"] = ledger.history("P0", known_at=known_at)
    return {name: list(plain_rows(report)) for name, report in reports.items()}


def fill(ledger):
    """Returns a position halfway."""
    rng = random.Random(1911)
    ledger.import_file(DATA / "events.csv")
    openings = histories.random_book(rng, ledger, 4)
    covers.random_book(rng, ledger, 2 * len(covers.ALL_PRODUCTS))
    covers.random_book(rng, ledger, len(COVERS), COVERS, sold=True)
    ledger.record_all(
        events(
            "1990-01-01 takeover tariff=open-annuity-1911 birth_date=1930-02-28 sex=f name=Gone"
            " anniversary=1975-08-31 pension=1200.50 capital=9000 reference=old-1\n"
            "1999-05-05 death note=Erased",
            "taken-over",
        )
    )
    ledger.record_all(events(_FUND_MEMBER, "member"))
    ledger.record_all(events(_DEAD_BEFORE_THE_TAKEOVER, "died-before"))
    ledger.close("1990-12-31")
    ledger.pay_run("1985-12-31")
    halfway = ledger.seal().position
    for _ in range(15):
        histories.meddle(rng, ledger, openings)
    ledger.pay_run("1999-12-31")
    ledger.erase("taken-over")
    ledger.close_tariff("open-annuity-1911", "2020-01-01")
    return halfway


def main():
    folder = Path(__file__).parent / (sys.argv[1] if sys.argv[1:] else version("policy-ledger"))
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        with Ledger(Path(scratch) / "kept.db", user="clerk") as ledger:
            positions = fill(ledger), ledger.seal().position
            expected = {
                "seal": str(ledger.seal()),
                "answers": {str(position): answers(ledger, position) for position in positions},
            }
            export = b"".join(ledger.export_lines())
        kept = {
            "ledger.db": ledger.path.read_bytes(),
            "export.jsonl": export,
            "expected.json": to_json(expected).encode(),
        }
    for name, content in kept.items():
        (folder / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    main()

"""The command forks a pay-run's workers before it takes the lock."""

import os
import shutil

from ledger import Ledger
from tests.support.command import in_own_process, policy_ledger
from tests.support.database import contents
from tests.support.paying import OFFICE, annuitant
from tests.support.stories import event

IN_SMALL_RANGES = """
import os, sys
os.register_at_fork(after_in_parent=lambda: print("forked", file=sys.stderr))
from ledger.book import workers
workers.POLICIES_IN_A_RANGE = 2
"""


def test_forks_list_and_store_what_one_process_does(tmp_path):
    with Ledger("alone.db") as ledger:
        for number in range(12):
            annuitant(ledger, f"P{number}", yearly=1200 * (number + 1))
        ledger.people.set_office(OFFICE)
        ledger.pay_run("2020-12-31")
        ledger.record(event("2020-10-15 death", "P7"))
    shutil.copy("alone.db", "shared.db")
    (tmp_path / "sitecustomize.py").write_text(IN_SMALL_RANGES)
    run = "pay-run", "--to", "2021-01-31", "--format", "csv"
    alone = policy_ledger("--db", "alone.db", "--processes", 1, *run)
    patched = os.environ | {"PYTHONPATH": str(tmp_path)}
    shared = in_own_process("--db", "shared.db", "--processes", 2, *run, env=patched)
    assert shared.err.count("forked") == 2
    assert [row["cause"] for row in alone.rows].count("claim") == 2
    assert len(alone.rows) == 13 and shared.rows == alone.rows
    assert contents("shared.db")["details"] == contents("alone.db")["details"]
    assert policy_ledger("--db", "shared.db", "verify").code == 0

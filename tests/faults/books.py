"""Plain books of any size, and real processes of the command to run on them."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from ledger import Ledger
from tests.support.command import COMMAND, Outcome, policy_ledger

ROOT = Path(__file__).parent.parent.parent
PATIENCE_SECONDS = 240
# One more deposit for the first policy of a book.
DEPOSIT = ["record", "deposit", "A00000", "--date", "2003-05-06", "--amount", "700"]
DEPOSIT += ["--refund", "yes", "--reference", "bank-1", "--note", "By transfer"]


def event_file(path, policies, prefix="A", deposits=1):
    lines = ["policy,date,event,tariff,birth_date,sex,name,amount,refund"]
    for number in range(policies):
        name, born = f"{prefix}{number:05}", f"{1950 + number % 25}-03-17"
        lines.append(f"{name},2000-01-15,open,open-annuity-1911,{born},f,Holder {number},,")
        for year in range(2000, 2000 + deposits):
            lines.append(f"{name},{year}-04-15,deposit,,,,,{1000 + number}.50,yes")
    path.write_text("\n".join(lines) + "\n")
    return path


def fill(location, folder, policies):
    with Ledger(location, user="clerk") as ledger:
        ledger.import_file(event_file(folder / "book.csv", policies))
    return location


@contextmanager
def started(location, *arguments, held_at=None, **options):
    """`python -m ledger` in a process group of its own. It is gone when the block ends."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, "-m", "tests.faults.held", held_at] if held_at else COMMAND
    with subprocess.Popen(
        [*command, "--db", location, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        text=True,
        start_new_session=True,
        **pipes | options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def outcome_of(process):
    out, err = process.communicate(timeout=PATIENCE_SECONDS)
    return Outcome(process.returncode, out, err)


def finished(location, *arguments, **options):
    with started(location, *arguments, **options) as process:
        return outcome_of(process)


def verified(location):
    return policy_ledger("--db", location, "verify").code == 0


def assert_refused(outcome, *words):
    said = outcome.err.splitlines()[-1] if outcome.err else ""
    assert outcome.code == 1 and said.startswith("Refused: "), outcome
    assert "Traceback" not in outcome.err and all(word in said for word in words), outcome


def wait_until(condition, pause=0.002):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return found

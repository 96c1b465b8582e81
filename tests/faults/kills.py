"""`kill -9` of real processes of the command, at random moments.

Each command first runs to its end on a copy, which shows what it writes and when it holds the
lock. After a kill the ledger must equal, row for row, the one before the command or that copy.
"""

import random
import signal
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from typing import NamedTuple
from unittest import mock

from ledger import Ledger
from ledger.book import workers
from ledger.recording.batch import _EVENTS_IN_A_CHUNK
from ledger.store import schema
from ledger.store.drivers import Postgresql, Sqlite
from tests.faults.books import DEPOSIT, event_file, fill, started, wait_until
from tests.faults.payers import fund, order_day, statement
from tests.faults.sites import contents, is_file, lock_probe
from tests.support.command import policy_ledger

COMMANDS = ("record", "import", "close", "rebuild", "create", "upgrade", "order", "bank-import")
SHARE_AIMED = 0.85
POLL_SECONDS = 0.0003


class Timing(NamedTuple):
    writing: float  # from first taking the lock to last giving it up
    whole: float


def in_own_process(location, arguments):
    seen, start = [], time.monotonic()
    with lock_probe(location) as is_writing, started(location, *arguments) as process:
        while process.poll() is None:
            if is_writing():
                seen.append(time.monotonic())
            time.sleep(POLL_SECONDS * (1 if seen else 3))
        assert process.returncode == 0, process.stderr.read()
    return Timing(seen[-1] - seen[0] if seen else 0, time.monotonic() - start)


def in_this_process(location, arguments):
    """Quicker. It times the first transaction alone, so that an aimed kill seldom misses."""
    start, moments, driver = time.monotonic(), [], Sqlite if is_file(location) else Postgresql

    def timed(name):
        method = getattr(driver, name)

        def noting_the_time(*arguments):
            moments.append(time.monotonic())
            method(*arguments)

        return mock.patch.object(driver, name, noting_the_time)

    with timed("begin_writing"), timed("commit"):
        assert policy_ledger("--db", location, *arguments).code == 0
    return Timing(moments[1] - moments[0], time.monotonic() - start)


class Target:
    """One command and the ledger on which it starts."""

    def __init__(self, site, name, template, arguments, rehearse):
        self.site, self.name, self.template, self.arguments = site, name, template, arguments
        with site.scratch(template) as location:
            self.before = contents(location)
        with site.scratch(template) as location:
            self.timing = rehearse(location, arguments)
            self.after = contents(location)
        assert (self.before == self.after) == (name == "rebuild")

    def kill(self, rng, aimed, reach=1.15):
        """Returns where the kill landed, or None if the command ended first.

        An aimed kill waits for the lock, and then for up to `reach` times the time of writing.
        """
        with self.site.scratch(self.template) as location:
            with lock_probe(location) as is_writing, started(location, *self.arguments) as process:
                if aimed:
                    wait_until(lambda: is_writing() or process.poll() is not None, POLL_SECONDS)
                span = reach * self.timing.writing if aimed else self.timing.whole
                time.sleep(rng.uniform(0, span))
                # Stopped first, so that the probe sees the very moment of its death.
                process.send_signal(signal.SIGSTOP)
                inside = is_writing()
                process.kill()
                said = process.communicate()[1]
            killed = process.returncode == -signal.SIGKILL
            assert killed or process.returncode == 0, said
            acknowledged = not killed or any(word in said for word in ("Recorded", "Closed the"))
            landed = self._check(location, acknowledged)
        if not killed:
            return None
        if inside:
            return "inside the transaction"
        return "after a commit" if landed and (aimed or self.name != "rebuild") else "elsewhere"

    def _check(self, location, acknowledged):
        # The product is the first to open what the kill left behind.
        first = policy_ledger("--db", location, "--processes", 1, "verify")
        found = contents(location)
        landed = found == self.after
        assert landed or found == self.before, f"{self.name}: half written"
        assert landed or not acknowledged, f"{self.name}: acknowledged, and lost"
        excuse = {"create": "[no_ledger]", "upgrade": "[upgrade_needed]"}.get(self.name)
        assert first.code == 0 or (excuse and excuse in first.err), f"{self.name}: {first}"
        again = policy_ledger("--db", location, "--processes", 1, *self.arguments)
        assert again.code == 0 or (landed and "[period_closed]" in again.err), again.err
        assert contents(location) == self.after, f"{self.name}: a retry did not write it once"
        if first.code:
            with Ledger(location) as ledger:
                assert ledger.verify().ok
        return landed


@contextmanager
def target(site, name, rehearse=in_own_process):
    """The books are just large enough for a command to write in more than one piece."""
    with ExitStack() as stack:
        template = None if name == "create" else stack.enter_context(site.scratch())
        if name == "upgrade":
            with mock.patch.object(schema, "FORMATS", schema.FORMATS[:1]):
                fill(template, site.folder, 50)
        elif name in ("close", "rebuild"):
            fill(template, site.folder, workers.POLICIES_IN_A_RANGE * 5 // 4)
        elif name in ("order", "bank-import"):
            fund(template, 200)
        elif template:
            fill(template, site.folder, 50)
        arguments = {"record": DEPOSIT, "close": ["close", "2010-12-31"], "create": ["upgrade"]}
        if name == "import":
            policies = _EVENTS_IN_A_CHUNK * 5 // 4 // 10
            arguments[name] = [name, event_file(site.folder / "more.csv", policies, "B", 9)]
        elif name == "order":
            arguments[name] = [name, "--date", order_day(), "--output", site.folder / "order.xml"]
        elif name == "bank-import":
            with Ledger(template) as ledger:
                booked = statement(ledger, ledger.money.order(order_day()).number)
            (site.folder / "statement.xml").write_bytes(booked)
            arguments[name] = ["bank", "import", site.folder / "statement.xml"]
        yield Target(site, name, template, arguments.get(name, [name]), rehearse)


def kills(site, seed, count, commands=COMMANDS):
    """Yields each command with how many of its share of the `count` kills landed where."""
    rng = random.Random(seed)
    for turn, name in enumerate(commands):
        counts = Counter()
        with target(site, name) as victim:
            while counts.total() < len(range(turn, count, len(commands))):
                if where := victim.kill(rng, aimed=rng.random() < SHARE_AIMED):
                    counts[where] += 1
        yield name, counts

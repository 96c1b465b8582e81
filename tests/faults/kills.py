"""`kill -9` of real processes of the command, at random moments.

Each command first runs to its end on a copy, which shows what it writes and when it holds the
lock. After a kill the ledger must equal, row for row, the one before the command or that copy.
"""

import gzip
import json
import random
import signal
import time
from collections import Counter
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple
from unittest import mock

from ledger import Ledger
from ledger.book import workers
from ledger.recording import batch
from ledger.store import schema
from ledger.store.database import Database
from ledger.store.drivers import Postgresql
from tests.faults.books import DEPOSIT, ROOT, event_file, fill
from tests.faults.payers import fund, order_day, statement
from tests.faults.sites import connect, contents, is_file, lock_probe
from tests.faults.victims import forked
from tests.support.command import policy_ledger

COMMANDS = (
    *("record", "import", "close", "rebuild", "create", "upgrade", "release"),
    *("order", "bank-import"),
)
SHARE_AIMED = 0.85
RELEASED = ROOT / "tests" / "kept" / "0.1.0"
# Pieces so small that a small book is written in several.
POLICIES_IN_A_RANGE, EVENTS_IN_A_CHUNK = 40, 200


class Timing(NamedTuple):
    writing: float  # from first taking the lock to the last commit
    whole: float


class Target:
    """Commands, of which one writes, and the ledger on which they start."""

    def __init__(self, site, name, template, commands):
        self.site, self.name, self.template, self.commands = site, name, template, commands
        with site.scratch(template) as location:
            self.before = contents(location)
        with site.scratch(template) as location:
            outcome = self._run(location)
            assert outcome.code == 0, outcome.err
            self.after = contents(location)
        assert (self.before == self.after) == (name == "rebuild")
        with site.scratch(template) as location, forked(self._on(location)) as process:
            start = time.monotonic()
            assert process.await_lock(), process.said()
            locked, committed = time.monotonic(), process.await_end()
            assert process.code == 0, process.said()
            self.timing = Timing(committed - locked, time.monotonic() - start)

    def kill(self, rng, aimed, reach=1.15):
        """Returns where the kill landed, or None if the command ended first.

        An aimed kill waits for the lock, and then for up to `reach` times the time of writing.
        """
        with self.site.scratch(self.template) as location:
            with forked(self._on(location)) as process:
                if aimed:
                    process.await_lock()
                span = reach * self.timing.writing if aimed else self.timing.whole
                time.sleep(rng.uniform(0, span))
                # Stopped first, so that the probe sees the very moment of its death.
                process.stop()
                with lock_probe(location) as is_writing:
                    inside = is_writing()
                process.kill()
                said = process.said()
            killed = process.code == -signal.SIGKILL
            assert killed or process.code == 0, said
            acknowledged = not killed or any(word in said for word in ("Recorded", "Closed the"))
            landed = self._check(location, acknowledged)
        if not killed:
            # A rehearsal on a busy machine was too slow.
            self.timing = Timing(*(0.9 * seconds for seconds in self.timing))
            return None
        if inside:
            return "inside the transaction"
        return "after a commit" if landed and (aimed or self.name != "rebuild") else "elsewhere"

    def _on(self, location):
        return [["--db", location, "--processes", 1, *each] for each in self.commands]

    def _run(self, location):
        for arguments in self._on(location):
            if (outcome := policy_ledger(*arguments)).code:
                break
        return outcome

    def _check(self, location, acknowledged):
        # The product is the first to open what the kill left behind.
        kept = ["--seal", released_seal()] if self.name == "release" else []
        first = policy_ledger("--db", location, "--processes", 1, "verify", *kept)
        found = contents(location)
        landed = found == self.after
        assert landed or self._is_as_before(found), f"{self.name}: half written"
        assert landed or not acknowledged, f"{self.name}: acknowledged, and lost"
        excuse = {"create": "[no_ledger]", "upgrade": "[upgrade_needed]"}.get(self.name)
        assert first.code == 0 or (excuse and excuse in first.err), f"{self.name}: {first}"
        again = self._run(location)
        assert again.code == 0 or (landed and "[period_closed]" in again.err), again.err
        assert contents(location) == self.after, f"{self.name}: a retry did not write it once"
        if first.code:
            with Ledger(location) as ledger:
                assert ledger.verify().ok
        if kept:
            assert not has_old_guards(location), "the upgrade left the release's guards"
        return landed

    def _is_as_before(self, found):
        """`upgrade` renews a release's cache range by range, so each row is the old or the new."""
        if self.name == "release":
            rows = (each["layer_states"] for each in (found, self.before, self.after))
            if all(row in (old, new) for row, old, new in zip(*rows, strict=True)):
                found = found | {"layer_states": self.before["layer_states"]}
        return found == self.before


def released_seal():
    return json.loads(gzip.decompress((RELEASED / "expected.json.gz").read_bytes()))["seal"]


def has_old_guards(location):
    with closing(Database(location)) as database, connect(location) as connection:
        return database.driver.has_old_guards(connection)


def as_released(location, folder):
    """The kept ledger. On a server: its rows, under the guards of the migrations alone."""
    file = folder / ("released.db" if not is_file(location) else location)
    file.write_bytes(gzip.decompress((RELEASED / "ledger.db.gz").read_bytes()))
    if is_file(location):
        return
    with closing(Database(location)) as database, connect(str(file)) as source:
        with mock.patch.object(Postgresql, "has_old_guards", return_value=False):
            database.upgrade()
        with database.writing("") as writer:
            for table in (schema.texts, schema.details, schema.events, schema.layer_states):
                query = f"SELECT {', '.join(table.c.keys())} FROM {table.name}"
                writer.insert(table, source.execute(query).fetchall())
    assert has_old_guards(location)


@contextmanager
def target(site, name):
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(workers, "POLICIES_IN_A_RANGE", POLICIES_IN_A_RANGE))
        stack.enter_context(mock.patch.object(batch, "_EVENTS_IN_A_CHUNK", EVENTS_IN_A_CHUNK))
        template = None if name == "create" else stack.enter_context(site.scratch())
        if name == "upgrade":
            with mock.patch.object(schema, "FORMATS", schema.FORMATS[:1]):
                fill(template, site.folder, 50)
        elif name == "release":
            as_released(template, site.folder)
        elif name in ("close", "rebuild"):
            fill(template, site.folder, POLICIES_IN_A_RANGE * 5 // 2)
        elif name in ("order", "bank-import"):
            fund(template, 30)
        elif template:
            fill(template, site.folder, 50)
        yield Target(site, name, template, commands_of(name, template, site.folder))


def commands_of(name, template, folder):
    if name == "import":
        return [[name, event_file(folder / "more.csv", EVENTS_IN_A_CHUNK // 4, "B", 9)]]
    if name == "release":
        return [["upgrade"], ["close", "2020-12-31"]]
    if name == "order":
        return [[name, "--date", order_day(), "--output", folder / "order.xml"]]
    if name == "bank-import":
        with Ledger(template) as ledger:
            booked = statement(ledger, ledger.money.order(order_day()).number)
        (folder / "statement.xml").write_bytes(booked)
        return [["bank", "import", folder / "statement.xml"]]
    others = {"record": DEPOSIT, "close": ["close", "2010-12-31"], "create": ["upgrade"]}
    return [others.get(name, [name])]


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

"""Eight writers, two readers and a caretaker on one ledger at once, each in its own process.

A writer moves money between policies in batches that cancel out, so in every report of one
position their capital adds up to the same sum. All writers also draw on one pot, which holds
less than they ask for.
"""

import hashlib
import multiprocessing
import random
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from unittest import mock

from ledger import Ledger, Refusal
from ledger.audit import verification
from ledger.book import workers
from tests.faults.books import PATIENCE_SECONDS
from tests.faults.sites import connect
from tests.support.stories import event, events

WRITERS, READERS = 8, 2
ACCOUNTS = [f"A{number:02}" for number in range(24)]
CAPITAL, DRAW, DAY = 1000, 10, "2001-01-01"
_shared = {}


def opened_with(name, capital):
    story = f"""
        2000-01-01 open tariff=open-annuity-1911 birth_date=1960-01-01 sex=f reference=o-{name}
        2000-01-01 deposit amount={capital} refund=yes reference=d-{name}"""
    return events(story, name)


def book(rounds):
    accounts = [one for name in ACCOUNTS for one in opened_with(name, CAPITAL)]
    return accounts + opened_with("POT", DRAW * WRITERS * rounds // 2)


def join(start, founded, finished):
    _shared.update(start=start, founded=founded, finished=finished)
    # Many small ranges, so that writers get in between the reads of one report.
    for module in (workers, verification):
        mock.patch.object(module, "POLICIES_IN_A_RANGE", 4).start()


def play(role, location, *arguments):
    """Everybody starts by creating the same new ledger with the same events."""
    with Ledger(location, user=role.__name__) as ledger:
        _shared["start"].wait(PATIENCE_SECONDS)
        try:
            founding = ledger.record_all(book(arguments[0])).events
        finally:
            _shared["founded"].wait(PATIENCE_SECONDS)
        return founding, role(ledger, *arguments)


def write(ledger, rounds, seed):
    """Returns the seal and the references of each batch that was acknowledged."""
    rng, acknowledged = random.Random(seed), []
    for turn in range(rounds):
        (giver, taker), amount, key = rng.sample(ACCOUNTS, 2), rng.randint(1, 700), f"{seed}-{turn}"
        transfer = [
            event(f"{DAY} withdrawal amount={amount} reference=out-{key}", giver),
            event(f"{DAY} deposit amount={amount} refund=yes reference=in-{key}", taker),
        ]
        draw = [event(f"{DAY} withdrawal amount={DRAW} reference=pot-{key}", "POT")]
        for batch in (transfer, draw):
            try:
                seal = ledger.record_all(batch).seal
                acknowledged.append((seal, [one.reference for one in batch]))
            except Refusal as refusal:
                assert refusal.name == "insufficient_capital", refusal
    return acknowledged


def until_finished():
    yield
    while not _shared["finished"].wait(0.01):
        yield


def read(ledger, _, by_time):
    """Returns each answer with what it was known at."""
    answers = []
    for _ in until_finished():
        known_at = datetime.now(UTC) if by_time else None
        report = ledger.value(at=DAY, known_at=known_at)
        total = sum(row.capital for row in report if row.policy != "POT")
        assert total == CAPITAL * len(ACCOUNTS), f"a report mixes positions: {total}"
        assert min(row.capital for row in report) >= 0
        answers.append((known_at or report.facts["position"], list(report)))
    return answers


def take_care(ledger, _, folder):
    """Returns the seals of the backups and exports, which it has opened and verified."""
    seals = []
    for _ in until_finished():
        ledger.rebuild()
        assert list(ledger.verify().findings) == []
        files = backup, export, restored = [Path(folder, name) for name in ("b.db", "e", "r.db")]
        seals += [ledger.backup(backup), ledger.export(export)]
        with Ledger(backup) as copy, Ledger(restored) as other:
            assert copy.verify(seals[-2]).ok
            assert other.restore(export) == seals[-1]
        for file in files:
            file.unlink()
    return seals


def crowd(location, folder, seed, rounds):
    context = multiprocessing.get_context("forkserver")
    heavy = ["ledger.ledger", "ledger.store.migrate", "engine.figures.valuation", "psycopg"]
    context.set_forkserver_preload(heavy)
    size = WRITERS + READERS + 1
    signals = context.Barrier(size), context.Barrier(size), context.Event()
    with ProcessPoolExecutor(size, context, initializer=join, initargs=signals) as pool:
        jobs = [(write, seed * WRITERS + number) for number in range(WRITERS)]
        jobs += [(read, False), (read, True), (take_care, folder)]
        futures = [pool.submit(play, role, location, rounds, own) for role, own in jobs]
        try:
            for future in futures[:WRITERS]:
                future.result()
        finally:
            signals[-1].set()
        founded, results = zip(*(future.result() for future in futures), strict=True)
    assert sorted(founded) == [0] * (size - 1) + [len(book(rounds))]
    batches = [batch for own in results[:WRITERS] for batch in own]
    answers = [answer for own in results[WRITERS:-1] for answer in own]
    check_chain(location, batches, results[-1])
    with Ledger(location) as ledger:
        draws = sum(references[0].startswith("pot") for _, references in batches)
        assert (draws, ledger.value("POT", at=DAY)[0].capital) == (WRITERS * rounds // 2, 0)
        for known_at, values in answers:
            assert ledger.value(at=DAY, known_at=known_at) == values, f"{known_at} has changed"
        assert list(ledger.verify().findings) == []
    return Counter(
        {
            "batches": len(batches),
            "overdrafts refused": 2 * WRITERS * rounds - len(batches),
            "reports": len(answers),
            "rounds of rebuild, verify, backup and export": len(results[-1]) // 2,
        }
    )


def check_chain(location, batches, seals):
    """One chain without a gap, holding just what was acknowledged, where it was acknowledged."""
    with connect(location) as connection:
        rows = connection.execute("SELECT * FROM events ORDER BY position").fetchall()
    assert [row[0] for row in rows] == list(range(1, len(rows) + 1))
    link = "0" * 64
    for *columns, stored in rows:
        link = hashlib.sha256("\n".join(map(str, [link, *columns])).encode()).hexdigest()
        assert link == stored, f"the chain forks at {columns[0]}"
    for position, hash in [*seals, *(seal for seal, _ in batches)]:
        assert rows[position - 1][12] == hash
    written = {}
    for row in rows:
        if row[7] == write.__name__ and row[5] == DAY:
            written.setdefault(row[1], []).append(row[9])
    expected = {seal.position - len(own) + 1: sorted(own) for seal, own in batches}
    assert {batch: sorted(own) for batch, own in written.items()} == expected

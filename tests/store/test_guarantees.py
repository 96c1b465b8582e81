"""What the store promises, on both databases."""

import sqlite3
import subprocess
import sys
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from engine.refusals import BatchRefused, InsufficientCapital
from ledger import Ledger
from ledger.recording import drafts
from ledger.refusals import (
    NewerLedger,
    NoLedger,
    NotALedger,
    ReferenceConflict,
    UpgradeNeeded,
    VersionConflict,
)
from ledger.store import schema
from ledger.store.drivers import wal_is_safe
from ledger.store.migrate import scripts
from tests.support.database import contents, sql
from tests.support.stories import event, events

OPEN = '1911-04-15 open tariff=open-annuity-1911 birth_date=1881-01-20 sex=m name="Anna Muster"'
START = f"{OPEN}\n1911-04-15 deposit amount=6000 refund=yes reference=first"


@pytest.fixture
def started(ledger):
    ledger.record_all(events(START))
    return ledger


def test_an_event_carries_both_times_its_recorder_and_its_numbers(started):
    before = datetime.now(UTC)
    recorded = started.as_user("Bea").record(event("1920-01-01 withdrawal amount=1"))
    line = started.history("P")[-1]
    assert (line.number, str(line.date), line.recorded_by) == (3, "1920-01-01", "Bea")
    assert before <= line.recorded_at <= datetime.now(UTC)
    assert (recorded.number, recorded.seal) == (3, started.seal())
    # The bundled tariff took the first position when it was first used.
    assert [(row.position, row.event) for row in started.journal()] == [
        (4, "withdrawal"),
        (3, "deposit"),
        (2, "open"),
        (1, "tariff"),
    ]


def test_the_database_itself_refuses_every_change(started, location):
    started.close("1920-12-31")
    before = contents(location)
    copy = "SELECT {}, batch, policy, {}, kind, date, recorded_at, recorded_by, schema_version, {},"
    copy += " text_digest, payload, hash FROM events WHERE position = 3"
    attempts = [
        *(f"DELETE FROM {table}" for table in ("events", "texts", "details")),
        *(f"UPDATE {table} SET position = position" for table in ("events", "texts", "details")),
        "INSERT INTO events " + copy.format(9, 9, "''"),  # would leave a gap
        "INSERT INTO texts VALUES (3, 'salt', 'late')",
        "INSERT INTO details VALUES (4, 'Q', 'late')",
    ]
    if "://" in location:
        attempts += [f"TRUNCATE {table}" for table in ("events", "texts", "details")]
    else:
        taken = [(3, 2, "''"), (5, 2, "''"), (5, 3, "'first'")]
        attempts += ["INSERT OR REPLACE INTO events " + copy.format(*row) for row in taken]
        attempts += ["INSERT OR REPLACE INTO texts VALUES (2, 'salt', 'other')"]
    for statement in attempts:
        with pytest.raises(Exception, match="append-only"):
            sql(location, statement)
    assert contents(location) == before


def test_a_batch_lands_whole_or_not_at_all(started, location, monkeypatch):
    monkeypatch.setattr("ledger.recording.batch._EVENTS_IN_A_CHUNK", 2)  # some is written first
    before = contents(location)
    batch = [e for policy in "ABC" for e in events(OPEN, policy)]
    batch += [
        event("1900-01-01 open tariff=staff-pension-1932 birth_date=1870-01-01 sex=f salary=1", "D")
    ]
    with pytest.raises(InsufficientCapital, match="item 5"):
        started.record_all([*batch, event("1920-01-01 withdrawal amount=6000.01")])
    assert contents(location) == before
    assert started.record_all(batch).events == 4
    assert started.verify().ok


def test_a_batch_too_large_for_memory_gives_the_same_ledger(new_location, monkeypatch):
    batch = [
        event
        for line in reversed([*START.replace("reference=first", "").splitlines()])
        for number in range(20)
        for event in events(line, f"P{number}")
    ]
    with Ledger(new_location("sqlite")) as small, Ledger(new_location("sqlite")) as large:
        small.record_all(batch)
        monkeypatch.setattr(drafts, "_DRAFTS_IN_MEMORY", 7)
        monkeypatch.setattr(drafts, "_POLICIES_IN_A_BLOCK", 2)
        large.record_all(batch)
        assert [row[:5] for row in large.journal()] == [row[:5] for row in small.journal()]
        assert large.value(at="1930-01-01") == small.value(at="1930-01-01")


def test_a_reference_is_a_no_op_for_the_same_content_and_an_error_for_other(started):
    seal = started.seal()
    again = started.record(event("1911-04-15 deposit amount=6000.00 refund=yes reference=first"))
    assert (again.repeated, again.number) == (True, 2)
    for other in (
        event("1911-04-15 deposit amount=6001 refund=yes reference=first"),
        event("1911-04-16 deposit amount=6000 refund=yes reference=first"),
        event("1911-04-15 deposit amount=6000 refund=yes reference=first note=x"),
        event("1911-04-15 deposit amount=6000 refund=yes reference=first", "Q"),
    ):
        with pytest.raises(ReferenceConflict, match="event 2 of policy P"):
            started.record(other)
    assert started.seal() == seal


def test_references_are_checked_within_a_batch_too(started):
    twice = events("1920-01-01 withdrawal amount=1 reference=w") * 2
    with pytest.raises(ReferenceConflict):
        started.record_all([*twice, event("1920-01-01 withdrawal amount=2 reference=w")])
    receipt = started.record_all(twice)
    assert (receipt.events, receipt.repeated) == (1, 1)


def test_a_caller_can_state_the_version_that_it_expects(started):
    withdrawal = event("1920-01-01 withdrawal amount=1 reference=w")
    with pytest.raises(VersionConflict, match="version 2, not 1"):
        started.record(withdrawal, expected_version=1)
    assert started.record(withdrawal, expected_version=2).number == 3
    assert started.record(withdrawal, expected_version=2).repeated  # a retry is no conflict


def test_every_refusal_of_a_batch_is_listed_in_order(started):
    batch = [
        event("1920-01-01 waiver amount=7000"),
        event("1920-01-01 death", "A"),
        event("1900-01-01 withdrawal amount=1"),
    ]
    with pytest.raises(BatchRefused) as refused:
        started.record_all(batch)
    assert [(one.place, one.name) for one in refused.value.refusals] == [
        ("item 1", "insufficient_capital"),
        ("item 2", "unknown_policy"),
        ("item 3", "before_opening"),
    ]


def test_names_are_kept_beside_the_chain(started, location):
    stored = contents(location)
    assert "Muster" in str(stored.pop("texts"))
    assert "Muster" not in str(stored)


def test_a_dropped_cache_changes_no_answer_and_can_be_rebuilt(started, location):
    started.record(event("1920-01-01 withdrawal amount=1"))
    before, values = contents(location), started.value(at="1930-01-01")
    sql(location, "DELETE FROM layer_states")
    assert started.value(at="1930-01-01") == values
    assert not started.verify().ok
    assert started.rebuild() == 1
    assert contents(location) == before


def test_recording_mends_a_cache_row_that_is_gone(started, location):
    sql(location, "DELETE FROM layer_states")
    started.record(event("1920-01-01 withdrawal amount=1"))
    assert started.verify().ok


def test_upgrade_rebuilds_what_another_release_cached(started, location):
    values = started.value(at="1930-01-01")
    sql(location, "UPDATE layer_states SET packing = 1, states = ?", b"another layout")
    assert started.value(at="1930-01-01") == values
    started.upgrade()
    assert started.verify().ok


def test_a_ledger_from_a_newer_release_is_refused_untouched(started, location):
    sql(location, "UPDATE alembic_version SET version_num = '9999'")
    before = contents(location)
    with Ledger(location) as older:
        for action in (older.verify, older.upgrade, lambda: older.record(event(OPEN, "Q"))):
            with pytest.raises(NewerLedger):
                action()
    with pytest.raises(NewerLedger):  # also in a process that had it open before
        started.record(event(OPEN, "Q"))
    assert contents(location) == before


def test_an_older_format_asks_for_an_upgrade(started, location, monkeypatch):
    monkeypatch.setattr(schema, "FORMATS", (*schema.FORMATS, "next"))
    with Ledger(location) as newer, pytest.raises(UpgradeNeeded):
        newer.value(at="1930-01-01")


def test_the_formats_known_are_the_migrations_shipped():
    names = sorted(path.name.split("_")[0] for path in (scripts() / "versions").glob("*.py"))
    assert tuple(names) == schema.FORMATS


def test_reading_or_a_refusal_or_a_dry_run_creates_no_ledger(ledger):
    with pytest.raises(NoLedger):
        ledger.value(at="1930-01-01")
    with pytest.raises(InsufficientCapital):
        ledger.record_all(events(f"{OPEN}\n1920-01-01 waiver amount=1"))
    assert ledger.record(event(OPEN), dry_run=True).number == 1
    assert not ledger.exists()
    assert ledger.path is None or not ledger.path.exists()


def test_something_else_than_a_ledger_is_left_alone(location):
    sql(location, "CREATE TABLE recipes (name text)")
    with Ledger(location) as other, pytest.raises(NotALedger):
        other.record(event(OPEN))
    with pytest.raises(Exception, match="events"):
        sql(location, "SELECT * FROM events")


def test_write_ahead_logging_is_only_used_where_sqlite_has_the_fix(new_location):
    fixed = [(3, 51, 3), (3, 52, 0), (3, 50, 7), (3, 44, 6)]
    broken = [(3, 51, 2), (3, 50, 6), (3, 49, 9), (3, 45, 1), (3, 44, 5), (3, 40, 1)]
    assert all(map(wal_is_safe, fixed))
    assert not any(map(wal_is_safe, broken))
    location = new_location("sqlite")
    with Ledger(location) as ledger:
        ledger.upgrade()
    is_wal = sql(location, "PRAGMA journal_mode") == [("wal",)]
    assert is_wal == wal_is_safe(sqlite3.sqlite_version_info)


WITHDRAWER = """
import sys
from engine.events import Withdrawal
from engine.refusals import InsufficientCapital
from ledger import Ledger

ledger = Ledger(sys.argv[1])
ledger.seal()
print("ready", flush=True)
sys.stdin.read()
done = 0
for _ in range(25):
    try:
        ledger.record(Withdrawal(policy="P", date="1920-04-15", amount=100))
        done += 1
    except InsufficientCapital:
        pass
print(done)
"""


def test_four_processes_never_overdraw_one_policy(started, location):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-c", WITHDRAWER, location]
    processes = [subprocess.Popen(command, text=True, **pipes) for _ in range(4)]
    assert [process.stdout.readline() for process in processes] == ["ready\n"] * 4
    for process in processes:
        process.stdin.close()
        process.stdin = None
    outcomes = [process.communicate(timeout=120) for process in processes]
    assert [errors for _, errors in outcomes] == [""] * 4
    assert sum(int(done) for done, _ in outcomes) == 60  # of 100 attempts
    assert started.value(at="1920-04-15")[0].capital == Decimal(0)
    assert started.verify().ok

"""PgBouncer in transaction mode, where programs take turns on the server's sessions."""

import pytest

from ledger import Ledger
from ledger.refusals import DatabaseFailure
from tests.faults.books import DEPOSIT, assert_refused, fill
from tests.faults.sites import connect
from tests.support.command import policy_ledger
from tests.support.database import sql
from tests.support.stories import event

WITHDRAWAL = "2001-01-01 withdrawal amount=1"
SETTINGS = "SELECT name, setting FROM pg_settings"


@pytest.fixture
def one_session(start_pooler, tmp_path):
    pooler = start_pooler(default_pool_size=1, query_wait_timeout=20)
    location = pooler.new_database()
    yield fill(location, tmp_path, 2)
    pooler.drop(location)


def test_two_programs_on_one_session_lose_nothing(one_session):
    """One commits often and the other rolls back often, so a driver would prepare each."""
    with Ledger(one_session) as clerk, Ledger(one_session) as trier:
        start = clerk.seal().position
        for turn in range(1, 21):
            trier.record(event(WITHDRAWAL, "A00001"), dry_run=True)
            seal = clerk.record_all([event(f"{WITHDRAWAL} reference={turn}", "A00000")]).seal
            assert sql(one_session, "SELECT max(position) FROM events") == [(start + turn,)]
            assert seal == trier.seal()
        assert clerk.verify().ok


def test_nothing_is_left_in_a_session(one_session):
    before = sql(one_session, SETTINGS)
    with Ledger(one_session) as ledger:
        for turn in range(8):
            ledger.record(event(f"{WITHDRAWAL} reference={turn}", "A00000"))
        ledger.record(event("2002-01-01 death", "A00001"))
        ledger.erase("A00001")
        assert sql(one_session, SETTINGS) == before
        assert sql(one_session, "SELECT name FROM pg_prepared_statements") == []
        assert sql(one_session, "SELECT pid FROM pg_locks WHERE locktype = 'advisory'") == []


def test_what_reads_under_the_lock_needs_no_second_session(one_session):
    with Ledger(one_session) as ledger:
        assert len(ledger.close("2000-12-31")) == 2
        ledger.record(event("2002-01-01 death", "A00001"))
        assert [row.kind for row in ledger.pay_run("2002-12-31")].count("refund") == 1
        assert ledger.erase("A00001") == 1
        assert ledger.verify().ok


def test_what_another_program_left_in_the_session_does_no_harm(one_session):
    with Ledger(one_session) as ledger, connect(one_session) as other:
        ledger.seal()
        for number in range(12):
            other.execute(f"PREPARE _pg3_{number} AS SELECT 1")
        other.execute(
            "SET DateStyle = German; SET client_encoding = LATIN1; SET bytea_output = escape"
        )
        for turn in range(8):
            ledger.record(event(f"{WITHDRAWAL} note=Łódź reference={turn}", "A00000"))
        assert ledger.verify().ok
    assert sql(one_session, "SELECT count(*) FROM texts WHERE content LIKE ?", "%Łódź%") == [(8,)]


def test_statement_mode_is_refused(start_pooler, new_location, tmp_path):
    location = fill(new_location("postgresql"), tmp_path, 1)
    pooled = start_pooler(pool_mode="statement").url(location.rsplit("/", 1)[1])
    assert_refused(policy_ledger("--db", pooled, *DEPOSIT), "statement pooling")


@pytest.mark.parametrize("mishap", ["SELECT 1 / 0", "ROLLBACK"])
def test_a_commit_that_commits_nothing_is_not_acknowledged(new_location, tmp_path, mishap):
    """The server takes either COMMIT without an error."""
    with Ledger(fill(new_location("postgresql"), tmp_path, 1)) as ledger:
        before, database = ledger.seal(), ledger._book.database
        with pytest.raises(DatabaseFailure, match="transaction"), database.writing("") as writer:
            writer.append_to_book("import", "", "{}")
            writer.raw.pgconn.exec_(mishap.encode())
        assert ledger.seal() == before

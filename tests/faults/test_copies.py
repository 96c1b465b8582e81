"""A backup opens anywhere, and a restore that fails leaves nothing."""

import os
from datetime import UTC, datetime
from pathlib import Path

import pytest

from ledger import Ledger, Refusal
from ledger.refusals import DamagedLedger, DatabaseFailure, LedgerNotEmpty
from tests.faults.books import assert_refused, fill, finished, verified
from tests.faults.test_disks import bound_by_file_modes, with_room_for
from tests.support.database import sql
from tests.support.stories import event


@pytest.fixture
def export(tmp_path):
    with Ledger(fill("source.db", tmp_path, 2)) as source:
        source.export("ledger.jsonl")
    lines = Path("ledger.jsonl").read_bytes().splitlines(keepends=True)
    Path("cut.jsonl").write_bytes(b"".join(lines[:-1]))
    return "ledger.jsonl"


@pytest.mark.parametrize("journal_mode", ["write-ahead"], indirect=True)
def test_a_backup_is_verified_in_a_read_only_folder(journal_mode, location, tmp_path):
    folder = tmp_path / "auditor"
    folder.mkdir()
    with Ledger(fill(location, tmp_path, 2)) as ledger, Ledger(folder / "copy.db") as copy:
        seal = ledger.backup(copy.path)
        assert copy.seal(datetime.now(UTC)) == seal  # reading it leaves it as it is
    assert list(folder.iterdir()) == [copy.path]
    copy.path.chmod(0o444)
    folder.chmod(0o555)
    try:
        outcome = finished(str(copy.path), "verify", "--seal", seal, **bound_by_file_modes())
    finally:
        folder.chmod(0o755)
    assert outcome.code == 0, outcome


def test_a_refused_restore_leaves_nothing(ledger, location, export, journal_mode):
    before = sorted(Path().iterdir())
    with pytest.raises(DamagedLedger):
        ledger.restore("cut.jsonl")
    assert sorted(Path().iterdir()) == before and not ledger.exists()
    if not ledger.path:
        for catalogue, column in (("pg_class", "relnamespace"), ("pg_proc", "pronamespace")):
            query = f"SELECT oid FROM {catalogue} WHERE {column} = 'public'::regnamespace"
            assert sql(location, query) == []
    assert ledger.restore(export).position == 6 and verified(location)
    assert not list(Path().glob(".*partial*"))


def test_a_refused_restore_keeps_the_empty_ledger_that_was_there(ledger, export):
    ledger.upgrade()
    with pytest.raises(DamagedLedger):
        ledger.restore("cut.jsonl")
    assert ledger.seal().position == 0


def test_a_restore_on_a_full_disk_leaves_nothing(export):
    before = sorted(Path().iterdir())
    assert_refused(finished("new.db", "restore", export, **with_room_for(20_000)), "new.db", "disk")
    assert sorted(Path().iterdir()) == before


@pytest.mark.parametrize("has_links", [True, False])
def test_a_restore_replaces_no_ledger_that_was_created_meanwhile(export, monkeypatch, has_links):
    def refuse(*_):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    with Ledger("new.db", progress=lambda *_: fill("new.db", Path(), 1)) as ledger:
        with pytest.raises(LedgerNotEmpty):
            ledger.restore(export)
        assert len(ledger.value(at="2005-01-01")) == 1
    with Ledger("other.db") as other:
        assert other.restore(export).position == 6 and other.verify().ok


def test_nothing_is_acknowledged_into_a_file_that_was_deleted(journal_mode):
    with Ledger(fill("book.db", Path(), 1)) as server:
        server.record(event("2001-01-01 withdrawal amount=1", "A00000"))
        Path("book.db").unlink()
        with pytest.raises(DatabaseFailure, match="deleted while open"):
            server.record(event("2001-01-02 withdrawal amount=2", "A00000"))


@pytest.mark.parametrize("path", ["a\0b", "x" * 300, "~nobody-at-all/a.db", "ledger.jsonl/a.db"])
def test_a_path_that_cannot_be_is_refused(export, path):
    for action in (Ledger.upgrade, Ledger.verify, lambda ledger: ledger.restore(export)):
        with pytest.raises(Refusal), Ledger(path) as ledger:
            action(ledger)

"""A full disk, and files that are read-only or cut short."""

import ctypes
import os
import resource
import sqlite3
from pathlib import Path

import pytest

from ledger.store.drivers import wal_is_safe
from tests.faults.books import DEPOSIT, assert_refused, event_file, finished, verified
from tests.faults.sites import contents
from tests.support.command import policy_ledger

PR_CAPBSET_DROP, CAP_DAC_OVERRIDE = 24, 1


def with_room_for(size):
    """No file of that process can grow past the size."""
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


def bound_by_file_modes():
    """Root writes to read-only files, unless it gives that right up."""
    prctl = ctypes.CDLL(None).prctl if os.geteuid() == 0 else None
    return {"preexec_fn": prctl and (lambda: prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, 0, 0, 0))}


@pytest.mark.parametrize("name", ["record", "import", "close"])
def test_a_full_disk_refuses_the_batch_until_there_is_room(file, tmp_path, name):
    more = event_file(tmp_path / "more.csv", 600, "B")
    arguments = {"record": DEPOSIT, "import": [name, more], "close": [name, "2010-12-31"]}[name]
    # Room for no journal, and room for a journal but not for the ledger to grow.
    room = Path(file).stat().st_size if name == "import" else 2048
    before = contents(file)
    assert_refused(finished(file, *arguments, **with_room_for(room)), "disk")
    assert verified(file) and contents(file) == before
    assert policy_ledger("--db", file, *arguments).code == 0
    assert verified(file) and contents(file) != before


def test_a_disk_that_fills_while_a_ledger_is_created_leaves_none(tmp_path):
    file = str(tmp_path / "new.db")
    assert_refused(finished(file, "upgrade", **with_room_for(20_000)), "disk")
    assert_refused(policy_ledger("--db", file, "verify"), "[no_ledger]")
    assert policy_ledger("--db", file, "upgrade").code == 0


@pytest.mark.parametrize("name", ["export", "backup"])
def test_a_full_disk_leaves_no_half_copy_and_names_it(file, tmp_path, name):
    (tmp_path / "copies").mkdir()
    outcome = finished(file, name, "copies/friday", **with_room_for(40_000))
    assert_refused(outcome, "copies/friday", "[unwritable_file]")
    assert list((tmp_path / "copies").iterdir()) == []


@pytest.mark.parametrize("protected", ["file", "folder"])
def test_a_read_only_ledger_is_read_and_never_written(file, protected):
    path, before = Path(file), Path(file).read_bytes()
    path.chmod(0o444) if protected == "file" else path.parent.chmod(0o555)
    try:
        assert_refused(finished(file, *DEPOSIT, **bound_by_file_modes()), "read-only")
        read = finished(file, "verify", **bound_by_file_modes())
    finally:
        path.parent.chmod(0o755)
    assert path.read_bytes() == before
    if protected == "folder" and wal_is_safe(sqlite3.sqlite_version_info):
        assert_refused(read, "read-only")  # in write-ahead mode even a reader makes a file
    else:
        assert read.code == 0, read


def test_a_read_only_server_refuses_to_record(new_location):
    location = new_location("postgresql")
    assert policy_ledger("--db", location, "import", event_file(Path("book.csv"), 2)).code == 0
    read_only = f"{location}?options=-c%20default_transaction_read_only%3Don"
    assert_refused(policy_ledger("--db", read_only, *DEPOSIT), "read-only")
    assert verified(read_only)


@pytest.mark.parametrize("kept", [1, 10, 100, 4096, 50_000, -4096, -700, -1])
def test_a_truncated_file_is_neither_read_nor_written(file, kept):
    cut = Path(file).read_bytes()[:kept]
    Path(file).write_bytes(cut)
    for arguments in (DEPOSIT, ["value", "--at", "2010-01-01"], ["verify"], ["upgrade"]):
        outcome = policy_ledger("--db", file, *arguments)
        assert_refused(outcome, "ledger.db")
        assert "[damaged_ledger]" in outcome.err or (kept < 100 and "[not_a_ledger]" in outcome.err)
    assert Path(file).read_bytes() == cut

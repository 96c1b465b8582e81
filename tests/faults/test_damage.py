"""Stored data that is garbled, and outputs that would garble it."""

from pathlib import Path

import pytest

from ledger import Ledger
from ledger.refusals import UnwritableFile
from tests.faults.books import DEPOSIT, assert_refused, fill
from tests.support.command import policy_ledger
from tests.support.database import remove_triggers, sql

VALUE, HISTORY = ["value", "--at", "2020-01-01"], ["history", "A00000"]


@pytest.mark.parametrize(
    ("damage", "arguments"),
    [
        ("UPDATE events SET payload = '{' WHERE kind = 'deposit'", HISTORY),
        ("UPDATE events SET payload = '{' WHERE kind = 'tariff'", VALUE),
        ("UPDATE events SET payload = '{}' WHERE kind = 'open'", DEPOSIT),
        ("UPDATE events SET date = 'x' WHERE kind = 'deposit'", ["rebuild"]),
        ("UPDATE events SET recorded_at = 'x'", DEPOSIT),
        ("UPDATE layer_states SET states = 'xy'", VALUE),
    ],
)
def test_garbled_data_is_named_as_damage(location, tmp_path, damage, arguments):
    remove_triggers(fill(location, tmp_path, 2))
    sql(location, damage)
    assert_refused(policy_ledger("--db", location, *arguments), "damaged_ledger", "verify")


def test_damage_to_one_policy_does_not_stop_the_others(tmp_path):
    remove_triggers(location := fill(str(tmp_path / "book.db"), tmp_path, 2))
    sql(location, "UPDATE events SET payload = '{' WHERE policy = 'A00001'")
    assert policy_ledger("--db", location, *DEPOSIT).code == 0


def test_a_fault_of_the_program_is_not_called_damage(tmp_path, monkeypatch):
    monkeypatch.setattr(Ledger, "history", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        policy_ledger("--db", fill("book.db", tmp_path, 1), *HISTORY)


@pytest.mark.parametrize("name", ["book.db", "book.db-wal", "book.db-journal", "link", "copy.db"])
def test_no_output_takes_the_place_of_a_database_s_file(tmp_path, name):
    Path("link").symlink_to(fill("book.db", tmp_path, 1))
    with Ledger("book.db") as ledger:
        ledger.backup("copy.db")
        with pytest.raises(UnwritableFile):
            ledger.export(name)
    assert_refused(policy_ledger("--db", "book.db", *VALUE, "-o", name), "unwritable_file")
    assert all(policy_ledger("--db", db, "verify").code == 0 for db in ("book.db", "copy.db"))

"""Erasing, exporting, restoring and backing up."""

import json
import random
from pathlib import Path

import pytest

from ledger import Ledger, Refusal
from ledger.audit import export
from ledger.book.workers import Workers
from ledger.refusals import (
    DamagedLedger,
    LedgerNotEmpty,
    PolicyNotEnded,
    UnreadableFile,
    UnwritableFile,
)
from ledger.store.chain import entry_hash
from ledger.store.schema import Entry
from tests.support.database import contents, sql
from tests.support.histories import meddle, random_book
from tests.support.stories import event

WORDS = (b"Quirinus", b"Xaverine", b"Ymelda")


def stored_bytes(request, location):
    """Every file that holds the ledger's tables."""
    if "://" not in location:
        return b"".join(path.read_bytes() for path in Path(location).parent.glob("*.db*"))
    sql(location, "CHECKPOINT")
    ((number,),) = sql(location, "SELECT oid FROM pg_database WHERE datname = current_database()")
    folder = request.getfixturevalue("postgresql_server").folder / "data" / "base" / str(number)
    return b"".join(path.read_bytes() for path in folder.iterdir())


def test_erase_removes_names_and_free_text_from_the_files_too(pensioner, location, request):
    with pytest.raises(PolicyNotEnded):
        pensioner.erase("P")
    pensioner.record(event("1941-01-01 death"))
    pensioner.correct("P", 4, {"date": "1940-01-01"}, reason="Ymelda rang")
    random_book(random.Random(1), pensioner, 3)
    pensioner.close("1940-12-31")
    values, seal = pensioner.value(at="1939-01-01"), pensioner.seal()
    assert all(word in stored_bytes(request, location) for word in WORDS)

    assert pensioner.erase("P") == 4
    assert not any(word in stored_bytes(request, location) for word in WORDS)
    assert b"Holder P1" in stored_bytes(request, location)
    assert pensioner.history("P")[-1].event == "erasure"
    assert pensioner.value(at="1939-01-01") == values
    assert pensioner.verify(seal).ok
    assert (pensioner.erase("P"), len(pensioner.history("P"))) == (0, 7)
    repeat = event("1911-04-15 deposit amount=6000 refund=yes note=any reference=d1")
    assert pensioner.record(repeat).repeated


@pytest.fixture
def busy(pensioner):
    rng = random.Random(2)
    pensioner.record(event("1941-01-01 death"))
    openings = random_book(rng, pensioner, 4)
    pensioner.correct("P0", 1, {"note": 'Zürich\u2028"quoted"\nnext'}, reason="Moved")
    pensioner.close("1990-12-31")
    pensioner.pay_run("1990-12-31")
    pensioner.erase("P")
    for _ in range(10):
        meddle(rng, pensioner, openings)
    return pensioner


@pytest.mark.parametrize("target_kind", ["sqlite", "postgresql"])
def test_an_export_restores_to_either_database_with_the_same_hashes(
    busy, location, new_location, target_kind, monkeypatch
):
    monkeypatch.setattr(export, "_ENTRIES_IN_A_PAGE", 3)
    seal, target = busy.export("ledger.jsonl"), new_location(target_kind)
    with Ledger(target) as copy:
        assert copy.restore("ledger.jsonl") == seal == busy.seal()
        assert contents(target) == contents(location)
        assert copy.verify(seal).ok
        with pytest.raises(LedgerNotEmpty):
            copy.restore("ledger.jsonl")


@pytest.mark.parametrize(
    ("damage", "refusal"),
    [
        (lambda lines: lines[:-1], DamagedLedger),
        (lambda lines: lines[:-2] + lines[-1:], DamagedLedger),
        (lambda lines: lines[:3] + lines[4:], DamagedLedger),
        (lambda lines: [line.replace(b"6000", b"6001") for line in lines], DamagedLedger),
        (lambda lines: [line.replace(b"Holder", b"Other") for line in lines], DamagedLedger),
        (lambda lines: [line for line in lines if b'"detail"' not in line], DamagedLedger),
        (lambda lines: [*lines[:3], b"{]\n", *lines[3:]], UnreadableFile),
        (lambda lines: [line.replace(b'"number":2', b'"number":"2"') for line in lines], Refusal),
        (lambda lines: lines[1:], UnreadableFile),
        (lambda lines: [], UnreadableFile),
    ],
)
@pytest.mark.parametrize("database_kind", ["sqlite"])
def test_a_damaged_export_restores_nothing(busy, damage, refusal):
    Path("damaged.jsonl").write_bytes(b"".join(damage(list(busy.export_lines()))))
    with Ledger("copy.db") as copy:
        with pytest.raises(refusal, match=r"damaged\.jsonl"):
            copy.restore("damaged.jsonl")
        assert not copy.exists()


@pytest.mark.parametrize("payload", ["[", "[" * 5000, "{}", '{"amount":[]}', '{"amount":"-"}'])
def test_nonsense_with_the_right_hashes_restores_nothing(pensioner, payload):
    pensioner.record(event("1930-01-01 withdrawal amount=30"))
    *lines, before, last, seal = map(json.loads, pensioner.export_lines())
    last["payload"] = payload
    last["hash"] = seal["hash"] = entry_hash(before["hash"], [last[name] for name in Entry._fields])
    Path("forged.jsonl").write_text("\n".join(map(json.dumps, [*lines, before, last, seal])))
    with Ledger("copy.db") as copy:
        with pytest.raises(DamagedLedger, match="cannot be replayed"):
            copy.restore("forged.jsonl")
        assert not copy.exists()


def test_an_erasure_during_an_export_comes_along(pensioner):
    pensioner.record(event("1941-01-01 death"))
    lines = export.export_lines(pensioner._book, Workers())
    header = next(lines)
    pensioner.erase("P")
    Path("ledger.jsonl").write_bytes(header + b"".join(lines))
    with Ledger("copy.db") as copy:
        assert copy.restore("ledger.jsonl") == pensioner.seal()


def test_a_backup_is_a_ledger_of_its_own_and_overwrites_nothing(busy, location):
    assert busy.backup("backup.db") == busy.seal()
    assert contents("backup.db") == contents(location)
    with pytest.raises(UnwritableFile):
        busy.backup("backup.db")
    assert [path.name for path in Path().glob("*backup*")] == ["backup.db"]

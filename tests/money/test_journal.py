"""The money's entries and the registers: under the chain, verified, exported and rebuilt."""

import pytest

from engine.items.moves import BANK, OPEN, ORDERED, WRITTEN_OFF, Move, Place
from ledger import Ledger
from ledger.book.registers import NewRecord, Register
from ledger.money import journal
from ledger.money.balances import held, held_at
from ledger.refusals import DamagedLedger
from tests.support.database import contents, remove_triggers, sql
from tests.support.stories import event

NOTES = Register("note")


def writing(ledger):
    return ledger._book.database.writing("clerk")


@pytest.fixture
def owing(pensioner):
    """Two pensions are open, and what came before was settled outside."""
    pensioner.pay_run("1937-12-31")
    with writing(pensioner) as writer:
        Register("office").append(writer, [NewRecord("", "office", "", {})])
        NOTES.append(writer, [NewRecord(key, "note", "", {}, {"name": key}) for key in "aab"])
    pensioner.pay_run("1938-12-31")
    pensioner.pay_run("1939-12-31")
    return pensioner


def balances(ledger):
    return held_at(ledger._book, ledger.seal().position)


def move_first(ledger, source, target):
    (item, _), cents = min(balances(ledger).items())
    with writing(ledger) as writer:
        move = Move(item, cents, source, target, "1940-01-01")
        return journal.record(writer, "write_off", "1940-01-01", [move], reason="Gone abroad")


def test_registers_are_no_policies(owing):
    assert [row.policy for row in owing.value(at="1940-01-01")] == ["P"]
    assert {row.policy for row in owing.journal()} == {"", "P"}
    assert len(owing.close("1939-12-31")) == owing.rebuild() == owing.verify().policies == 1
    assert owing.verify().ok


def test_a_register_is_read_by_key_and_erased_by_key(owing):
    with writing(owing) as writer:
        Register("notes").append(writer, [NewRecord("a", "note", "", {})])
        assert NOTES.erase(writer, ["a"], "1940-01-01") == 2
        (page,) = NOTES.pages(writer)
    assert {key: [r.text for r in own] for key, own in page.items()} == {
        "a": [None, None, {}],
        "b": [{"name": "b"}],
    }
    assert owing.verify().ok


def test_open_items_are_answered_as_known_and_as_at_any_time(owing):
    before = owing.seal().position
    move_first(owing, Place(OPEN), Place(WRITTEN_OFF))
    book, now = owing._book, owing.seal().position
    assert [item.date for item, _ in held_at(book, now)] == ["1939-04-15"]
    assert len(held_at(book, before)) == len(held_at(book, now, "1939-12-31")) == 2
    assert [item.date for item, _ in held_at(book, now, "1939-04-14")] == ["1938-04-15"]


def test_an_entry_is_undone_once(owing):
    before = balances(owing)
    position = move_first(owing, Place(OPEN), Place(WRITTEN_OFF))
    with writing(owing) as writer:
        journal.undo(writer, position, "1940-01-02", "Came back")
    assert balances(owing) == before
    with pytest.raises(journal.NotUndoable, match="already"), writing(owing) as writer:
        journal.undo(writer, position, "1940-01-02", "Came back")


def test_nothing_is_paid_that_is_not_ordered(owing):
    with pytest.raises(journal.ItemNotOpen):
        move_first(owing, Place(ORDERED, "1", "X-1"), Place(BANK))


def test_an_export_restores_to_the_same_tables(owing, location, database_kind, new_location):
    move_first(owing, Place(OPEN), Place(WRITTEN_OFF))
    owing.export("all.jsonl")
    other = new_location(database_kind)
    with Ledger(other) as copy:
        copy.restore("all.jsonl")
    assert contents(other) == contents(location)


@pytest.mark.parametrize("name", [" held", " held P"])
def test_a_lost_cache_is_found_and_rebuilt(owing, location, name):
    before = contents(location)
    sql(location, "DELETE FROM layer_states WHERE policy = ?", name)
    assert [finding.check for finding in owing.verify().findings] == ["cache"]
    if name == " held":
        with pytest.raises(DamagedLedger, match="rebuild"), writing(owing) as writer:
            held(writer)
    owing.rebuild()
    assert contents(location) == before


def test_verify_recomputes_runs_and_items(owing, location):
    owing.record(event("1938-01-01 death"))
    owing.pay_run("1939-12-31")
    assert owing.verify().ok
    remove_triggers(location)
    sql(location, "UPDATE details SET content = replace(content, '87556', '97556')")
    causes = [finding.cause for finding in owing.verify().findings if finding.check == "pay_run"]
    assert "pay-run to 1937-12-31: the pension of 1937-04-15 was 975.56, is 875.56" in causes
    assert any("1938-04-15 (insured) was 975.56, is 875.56" in cause for cause in causes)

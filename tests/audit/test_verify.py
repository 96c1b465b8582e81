"""With the triggers removed, any change makes `verify` fail and say where."""

import pytest

from engine.refusals import InvalidValue
from ledger import Ledger
from ledger.audit import verification
from ledger.store.chain import entry_hash
from ledger.store.schema import Entry
from ledger.valuation import closes
from tests.support.database import contents, remove_triggers, sql
from tests.support.stories import event

TARIFF, OPEN, DEPOSIT, CLOSE, PAY_RUN, LAST = 1, 2, 3, 5, 6, 7


@pytest.fixture
def exposed(pensioner, location):
    pensioner.close("1940-12-31")
    pensioner.pay_run("1940-12-31")
    pensioner.record(event("1945-06-15 withdrawal amount=3000"))
    assert pensioner.verify().ok
    remove_triggers(location)
    return pensioner


def first_finding(ledger, seal=None):
    result = ledger.verify(seal)
    assert not result.ok
    assert not result.intact
    return result.findings[0]


def altered(value):
    return value + 100 if isinstance(value, int) else value + " " if value else "x"


@pytest.mark.parametrize("position", [TARIFF, DEPOSIT, CLOSE, LAST])
def test_any_one_column_of_an_entry(exposed, location, position):
    (row,) = sql(location, "SELECT * FROM events WHERE position = ?", position)
    for column, value in zip(Entry._fields, row, strict=True):
        update = f"UPDATE events SET {column} = ? WHERE position = ?"
        sql(location, update, altered(value), position)
        assert first_finding(exposed).position == position, column
        sql(location, update, value, altered(value) if column == "position" else position)
    assert exposed.verify().ok


@pytest.mark.parametrize(
    ("position", "old", "new"),
    [
        (TARIFF, "0.035", "0.036"),
        (TARIFF, "{", "["),
        (DEPOSIT, "6000", "6001"),
        (OPEN, "1881", "x"),
    ],
)
def test_a_figure_inside_a_payload(exposed, location, position, old, new):
    change = "UPDATE events SET payload = replace(payload, ?, ?) WHERE position = ?"
    sql(location, change, old, new, position)
    assert first_finding(exposed)[:2] == ("chain", position)


def test_any_one_column_or_byte_of_the_cached_states(exposed, location):
    (row,) = sql(location, "SELECT policy, version, packing, states FROM layer_states")
    states = row[3]
    flips = [
        ("states", states[:n] + bytes([states[n] ^ 1]) + states[n + 1 :], states)
        for n in range(0, len(states), 13)
    ]
    others = zip(("policy", "version", "packing"), map(altered, row[:3]), row, strict=False)
    for column, wrong, right in [*others, ("policy", "", "P"), ("states", b"", states), *flips]:
        sql(location, f"UPDATE layer_states SET {column} = ?", wrong)
        assert ("cache", "P") in [(f.check, f.policy) for f in exposed.verify().findings], column
        sql(location, f"UPDATE layer_states SET {column} = ?", right)
    assert exposed.verify().ok


@pytest.mark.parametrize(
    ("statement", "check", "position"),
    [
        (f"DELETE FROM events WHERE position = {TARIFF}", "chain", TARIFF),
        (f"DELETE FROM events WHERE position = {DEPOSIT}", "chain", DEPOSIT),
        (f"DELETE FROM events WHERE position = {LAST}", "cache", None),
        (f"UPDATE texts SET content = '{{}}' WHERE position = {OPEN}", "text", OPEN),
        (f"UPDATE texts SET salt = 'x' WHERE position = {OPEN}", "text", OPEN),
        (f"UPDATE texts SET position = 50 WHERE position = {OPEN}", "text", OPEN),
        (f"DELETE FROM texts WHERE position = {OPEN}", "text", OPEN),
        ("INSERT INTO texts VALUES (4, 'x', '{}')", "text", 4),
        ("UPDATE details SET content = replace(content, '87556', '87557')", "details", CLOSE),
        (f"DELETE FROM details WHERE position = {PAY_RUN}", "details", PAY_RUN),
        (f"UPDATE details SET policy = '' WHERE position = {PAY_RUN}", "details", PAY_RUN),
        ("INSERT INTO details VALUES (99, 'P', '[]')", "details", 99),
        (
            "INSERT INTO layer_states SELECT 'Q', version, packing, states FROM layer_states",
            "cache",
            None,
        ),
    ],
)
def test_other_changes(exposed, location, statement, check, position):
    sql(location, statement)
    assert first_finding(exposed)[:2] == (check, position)


@pytest.mark.parametrize("database_kind", ["sqlite"])
@pytest.mark.parametrize("wrong", ["x", -1, 2**40, 0.5, b"\xff"])
@pytest.mark.parametrize("table", ["events", "details", "texts", "layer_states"])
def test_sqlite_holds_any_value_in_any_column(exposed, location, table, wrong):
    columns = sql(
        location, f"SELECT name, pk AND type = 'INTEGER' FROM pragma_table_info('{table}')"
    )
    for row in [DEPOSIT, CLOSE] if table == "events" else [OPEN if table == "texts" else 1]:
        for column, is_row_number in columns:
            if is_row_number and table != "details":
                continue  # the one column whose type SQLite does enforce
            ((right,),) = sql(location, f"SELECT {column} FROM {table} WHERE rowid = ?", row)
            update = f"UPDATE {table} SET {column} = ? WHERE rowid = ?"
            sql(location, update, wrong, row)
            assert first_finding(exposed).cause, column
            sql(location, update, right, row)
    assert exposed.verify().ok


def test_swapped_rows(exposed, location):
    for old, new in ((3, 99), (4, 3), (99, 4)):
        sql(location, "UPDATE events SET position = ? WHERE position = ?", new, old)
    assert first_finding(exposed)[:2] == ("chain", 3)


def test_only_a_seal_exposes_a_cut_tail(exposed, location):
    seal = exposed.verify().seal
    sql(location, f"DELETE FROM events WHERE position = {LAST}")
    exposed.rebuild()
    assert exposed.verify().ok
    assert first_finding(exposed, seal)[:2] == ("seal", LAST)


def test_only_a_seal_exposes_a_rewritten_chain(exposed, location):
    earlier, seal = exposed.seal(PAY_RUN), exposed.seal()
    entry = Entry(*contents(location)["events"][-1])._replace(payload='{"amount":"30.00"}')
    forged = entry_hash(earlier.hash, entry)
    sql(
        location,
        "UPDATE events SET payload = ?, hash = ? WHERE position = ?",
        entry.payload,
        forged,
        LAST,
    )
    exposed.rebuild()
    assert exposed.verify(earlier).ok
    assert first_finding(exposed, str(seal))[:2] == ("seal", LAST)
    with pytest.raises(InvalidValue):
        exposed.verify("7:abc")


def close_with_a_fault(ledger, monkeypatch):
    """Close as a release would whose Deckungskapital is a cent too high."""
    right = closes.value_packed

    def faulty(*arguments):
        chunk = right(*arguments)
        chunk[6] = [cents + 1 for cents in chunk[6]]
        return chunk

    with monkeypatch.context() as patch:
        patch.setattr(closes, "value_packed", faulty)
        ledger.close("1936-12-31")


def test_corrected_mathematics_is_not_taken_for_tampering(pensioner, command, monkeypatch):
    close_with_a_fault(pensioner, monkeypatch)
    monkeypatch.setattr(verification, "RULES_VERSION", 2)
    result = pensioner.verify()
    assert (result.intact, result.ok) == (True, False)
    ((check, _, policy, cause),) = result.findings
    assert (check, policy) == ("rules_changed", "P")
    assert "deckungskapital was 8492.94, is 8492.93" in cause
    assert command("verify").code == 3


def test_under_the_same_rules_a_close_must_be_reproduced(pensioner, command, monkeypatch):
    close_with_a_fault(pensioner, monkeypatch)
    assert first_finding(pensioner).check == "close"
    outcome = command("verify")
    assert outcome.code == 1
    assert "FAILED at position 5, policy P" in outcome.err


def test_the_chain_is_checked_across_its_parts(exposed, location, monkeypatch):
    monkeypatch.setattr(verification, "_POSITIONS_IN_A_PART", 2)
    assert exposed.verify().ok
    sql(location, f"UPDATE events SET recorded_by = 'other' WHERE position = {DEPOSIT}")
    with Ledger(location) as auditor:
        assert [finding[:2] for finding in auditor.verify().findings] == [("chain", DEPOSIT)]

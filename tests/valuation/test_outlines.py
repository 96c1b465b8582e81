"""The outline behind a policy's cached states: what it spares, and that nothing rests on it."""

from pathlib import Path

import pytest

from engine.policy.packing import BARE_PACKING_VERSION, PACKING_VERSION, outline_of, records_of
from ledger import Ledger
from ledger.store import activity
from ledger.store.reader import Reader
from tests.kept.test_kept import unpacked
from tests.support.database import sql
from tests.support.paying import OFFICE, annuitant
from tests.support.stories import event

FIRST_RELEASE = Path(__file__).parents[1] / "kept" / "0.1.0"
YEAR = {"start": "2002-01-01", "end": "2002-12-31"}


def work_on_the_first_release(is_upgraded, has_office):
    file = str(unpacked(FIRST_RELEASE, "ledger.db").rename(f"{is_upgraded}.db"))
    with Ledger(file) as ledger:
        if is_upgraded:
            ledger.upgrade()
        packings = sql(file, "SELECT DISTINCT packing FROM layer_states")
        assert packings == [(PACKING_VERSION if is_upgraded else BARE_PACKING_VERSION,)]
        then = ledger.seal().position
        if has_office:
            ledger.people.set_office(OFFICE)
        reports = [ledger.payments(**YEAR), ledger.movement(**YEAR), ledger.pay_run("2024-12-31")]
        assert ledger.verify().ok
        policy = next(row.policy for row in reports[-1] if row.kind == "pension")
        ledger.record(event("2024-06-30 death", policy))
        reports += [ledger.pay_run("2025-12-31"), ledger.value(at="2025-12-31", known_at=then)]
        assert ledger.verify().ok
    assert all(reports)
    return [list(report) for report in reports]


@pytest.mark.parametrize("has_office", [False, True])
def test_states_without_an_outline_give_the_same_answers(has_office):
    as_it_is, upgraded = (work_on_the_first_release(each, has_office) for each in (False, True))
    assert as_it_is == upgraded


@pytest.mark.parametrize("database_kind", ["sqlite"])
def test_verify_notices_any_byte_of_an_outline(pensioner, location):
    ((packed,),) = sql(location, "SELECT states FROM layer_states")
    assert outline_of(packed).payment_names() == ["1911-04-15"]
    for at in range(len(records_of(packed)), len(packed)):
        changed = packed[:at] + bytes([packed[at] ^ 1]) + packed[at + 1 :]
        sql(location, "UPDATE layer_states SET states = ?", changed)
        assert [(each.check, each.policy) for each in pensioner.verify().findings] == [
            ("cache", "P")
        ]


def test_a_pay_run_reads_no_events_of_a_quiet_policy(ledger, monkeypatch):
    for name in ("quiet", "raised"):
        annuitant(ledger, name)
    ledger.people.set_office(OFFICE)
    ledger.pay_run("2020-12-31")
    ledger.record(event("2020-11-20 bonus rate=0.01", "raised"))
    asked = []

    def watch(owner, name):
        read = getattr(owner, name)

        def watched(reader, selection, *more):
            asked.extend(selection)
            return read(reader, selection, *more)

        monkeypatch.setattr(owner, name, watched)

    watch(Reader, "stored_events")
    watch(activity, "eventful")
    run = ledger.pay_run("2021-01-31")
    assert [(str(row.date), row.amount) for row in run if row.policy == "quiet"] == [
        ("2021-01-01", 1000)
    ]
    assert set(asked) == {"raised"}

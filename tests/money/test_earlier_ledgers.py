"""A ledger of 0.1.0 gets an office, and nothing of its past is paid."""

import json
from pathlib import Path

import pytest

from ledger import Ledger
from tests.kept.test_kept import NEW_MEMBER, unpacked
from tests.support.paying import OFFICE, account, ordered, set_clock
from tests.support.stories import event

FOLDER = Path(__file__).parents[1] / "kept" / "0.1.0"


@pytest.mark.parametrize("is_upgraded", [False, True], ids=["as it is", "upgraded"])
def test_nothing_of_its_past_is_payable(is_upgraded, monkeypatch):
    seal = json.loads(unpacked(FOLDER, "expected.json").read_text())["seal"]
    chain = unpacked(FOLDER, "export.jsonl").read_bytes().splitlines(keepends=True)[:-1]
    set_clock(monkeypatch, "2040-06-30")
    with Ledger(unpacked(FOLDER, "ledger.db")) as ledger:
        if is_upgraded:
            ledger.upgrade()
        assert (str(ledger.seal()), bool(ledger.pay_runs())) == (seal, True)
        assert ledger.verify(seal).ok
        ledger.record(event(NEW_MEMBER, "new"))
        ledger.people.set_office(OFFICE)
        assert not ledger.money.open_items()

        ledger.pay_run("2025-12-31")
        pensions = [i for i in ledger.money.open_items() if i.kind == "pension"]
        owed = [item for item in pensions if item.direction == "out"]
        assert {item.state for item in owed} == {"unconfirmed"}
        policy = next(item.policy for item in owed if item.role == "insured")
        ledger.people.add("payee", {"town": "Thun", "iban": account("payee")}, policy=policy)
        assert not ordered(ledger, "2040-07-02")
        ledger.money.confirm(policy, reason="Never paid")
        assert ordered(ledger, "2040-07-02")

        assert list(ledger.export_lines())[: len(chain)] == chain
        assert ledger.verify(seal).ok

"""Ledgers written by released versions keep opening, whole and with their hashes intact."""

import gzip
import json
from pathlib import Path

import pytest

from ledger import Ledger
from tests.kept.answers import answers, office_answers, stored_answers
from tests.support.stories import event

KEPT = sorted(path.parent for path in Path(__file__).parent.glob("*/ledger.db.gz"))
NEW_MEMBER = "2000-01-01 open tariff=staff-pension-1932 birth_date=1970-01-01 sex=f salary=1"


def unpacked(folder, name):
    Path(name).write_bytes(gzip.decompress((folder / f"{name}.gz").read_bytes()))
    return Path(name)


def assert_whole(ledger, folder):
    expected = json.loads(unpacked(folder, "expected.json").read_text())
    assert str(ledger.seal()) == expected["seal"]
    assert ledger.verify(expected["seal"]).ok
    has_office = folder.name != "0.1.0"
    late = {"restate": True, "reason": "Reported late"} if has_office else {}
    if has_office:
        assert_same(stored_answers(ledger), expected["stored"])
    ledger.record(event(NEW_MEMBER, "new"), **late)
    for position, answer in expected["answers"].items():
        assert_same(answers(ledger, int(position)), answer)
    if has_office:
        for position, answer in expected["office"].items():
            assert_same(office_answers(ledger, int(position)), answer)


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for name, rows in expected.items():
        assert found[name] == rows, name


@pytest.mark.parametrize("folder", KEPT, ids=lambda folder: folder.name)
def test_its_file_opens(folder):
    with Ledger(unpacked(folder, "ledger.db")) as ledger:
        ledger.upgrade()
        assert_whole(ledger, folder)


@pytest.mark.parametrize("folder", KEPT, ids=lambda folder: folder.name)
def test_its_export_restores(folder, ledger):
    ledger.restore(unpacked(folder, "export.jsonl"))
    assert_whole(ledger, folder)


def test_a_request_that_waited_can_still_be_approved():
    with Ledger(unpacked(Path(__file__).parent / "0.2.0", "ledger.db"), user="otto") as ledger:
        ledger.upgrade()
        (request,) = ledger.approvals.waiting()
        assert ledger.approvals.approve(request.number).state == "approved"
        assert ledger.verify().ok

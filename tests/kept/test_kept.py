"""Ledgers written by released versions keep opening, whole and with their hashes intact."""

import gzip
import json
from pathlib import Path

import pytest

from engine.events import EVENT_TYPES
from engine.products import PRODUCTS
from ledger import Ledger
from tests.kept.write import answers
from tests.support.stories import event

KEPT = sorted(path.parent for path in Path(__file__).parent.glob("*/ledger.db.gz"))


def unpacked(folder, name):
    Path(name).write_bytes(gzip.decompress((folder / f"{name}.gz").read_bytes()))
    return Path(name)


def assert_whole(ledger, folder):
    expected = json.loads(unpacked(folder, "expected.json").read_text())
    assert str(ledger.seal()) == expected["seal"]
    assert ledger.verify(expected["seal"]).ok
    ledger.record(
        event(
            "2000-01-01 open tariff=staff-pension-1932 birth_date=1970-01-01 sex=f salary=1", "new"
        )
    )
    for position, answer in expected["answers"].items():
        assert answers(ledger, int(position)) == answer


@pytest.mark.parametrize("folder", KEPT, ids=lambda folder: folder.name)
def test_its_file_opens(folder):
    with Ledger(unpacked(folder, "ledger.db")) as ledger:
        ledger.upgrade()
        assert_whole(ledger, folder)


@pytest.mark.parametrize("folder", KEPT, ids=lambda folder: folder.name)
def test_its_export_restores(folder, ledger):
    ledger.restore(unpacked(folder, "export.jsonl"))
    assert_whole(ledger, folder)


def test_every_product_and_event_is_in_one_of_them():
    products, kinds = set(), set()
    for folder in KEPT:
        with Ledger(unpacked(folder, "ledger.db")) as ledger:
            ledger.upgrade()
            policies = [ledger.policy(row.policy) for row in ledger.value(at="2030-01-01")]
            products |= {view.state.tariff.product.name for view in policies}
            kinds |= {row.event for row in ledger.journal(count=10_000)}
    assert products == PRODUCTS.keys()
    assert kinds >= EVENT_TYPES.keys()

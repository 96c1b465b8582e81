import pytest

from ledger import Ledger
from tests.letters.book import OFFICE
from tests.support.paying import set_clock


@pytest.fixture
def books(tmp_path, monkeypatch):
    monkeypatch.delenv("POLICY_LEDGER_TEMPLATES", raising=False)
    set_clock(monkeypatch, "2025-12-01")
    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.people.set_office(OFFICE)
        yield ledger

import pytest

from ledger import Ledger
from tests.support.paying import set_clock


@pytest.fixture
def empty(tmp_path, monkeypatch):
    set_clock(monkeypatch, "2026-01-05")
    with Ledger(tmp_path / "new.db") as ledger:
        ledger.upgrade()
        yield ledger

import pytest

from tests.bank.story import Story
from tests.support.paying import OFFICE, set_clock


@pytest.fixture
def office(ledger, monkeypatch):
    set_clock(monkeypatch, "2026-02-20")
    ledger.people.set_office(OFFICE)
    return Story(ledger)


@pytest.fixture
def sent(office):
    return office.with_order()


@pytest.fixture
def billed(office):
    return office.with_premiums()

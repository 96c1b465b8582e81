import pytest

from ledger.bound import BoundLedger
from tests.bank.story import Story
from tests.support.paying import OFFICE, person, set_clock

RULE = {"orders": True, "accounts": True, "restatements": True, "closes": True, "limit": "500"}


@pytest.fixture
def story(ledger, monkeypatch):
    """Order 1 pays Anna, Beat and Cleo; March is payable; Dora owes premiums; 2024 is closed."""
    set_clock(monkeypatch, "2026-02-20")
    ledger.people.set_office(OFFICE)
    story = Story(ledger).with_order().with_premiums()
    ledger.pay_run("2026-03-01")
    person(ledger, "Eve")
    ledger.close("2024-12-31")
    ledger.people.set_office(OFFICE | {"approval": RULE})
    return story


@pytest.fixture
def asking(story):
    return BoundLedger(story.ledger).as_user("maria")


@pytest.fixture
def second(asking):
    return asking.as_user("otto").approvals

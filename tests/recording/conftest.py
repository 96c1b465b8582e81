import pytest

from ledger import Ledger
from tests.products.cover.tariffs import tariff
from tests.support.stories import Story

FUND = {"contribution_rate": 0.12, "last_contribution_age": 64, "first_pension_age": 65}


def with_fund(ledger: Ledger) -> Ledger:
    ledger.add_tariff(tariff("staff_pension", name="fund", balance_age=25, **FUND))
    return ledger


@pytest.fixture
def book():
    """On SQLite alone, for rules that no query has a part in."""
    return with_fund(Story().ledger)

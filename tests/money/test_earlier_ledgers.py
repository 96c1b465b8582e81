"""A ledger of an earlier release gets an office, and nothing of its past is paid."""

from datetime import date, timedelta

import pytest

from ledger import Ledger
from tests.kept.test_kept import KEPT, unpacked
from tests.support.paying import OFFICE


@pytest.mark.parametrize("folder", KEPT, ids=lambda folder: folder.name)
def test_nothing_of_its_past_is_payable(folder):
    with Ledger(unpacked(folder, "ledger.db")) as ledger:
        seal = ledger.seal()
        ledger.upgrade()
        assert (ledger.seal(), bool(ledger.pay_runs())) == (seal, True)
        ledger.people.set_office(OFFICE)
        assert not ledger.money.open_items()
        ledger.pay_run(date.today())
        year_ago = date.today() - timedelta(366)
        old = [i for i in ledger.money.open_items() if i.date < year_ago and i.kind == "pension"]
        assert {item.state for item in old if item.direction == "out"} == {"unconfirmed"}
        assert ledger.verify(seal).ok

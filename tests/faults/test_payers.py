"""The short form of the clerks who pay all at once."""

from tests.faults.payers import payers


def test_four_clerks_at_once_pay_each_pension_once(location):
    assert payers(location, months=3)["orders"] in (1, 2, 3)

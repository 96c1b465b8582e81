"""Openings with persons, and what the tests ask of them."""

from contextlib import contextmanager

import pytest

from engine.events import Open
from ledger import Refusal
from tests.support.bank import iban

ANNA = {"name": "Muster", "first_name": "Anna", "town": "Thun", "iban": iban(1)}
OPENING = {
    "date": "1911-04-15",
    "tariff": "open-annuity-1911",
    "birth_date": "1881-01-20",
    "sex": "f",
}


def opening(policy, **fields):
    return Open(policy=policy, **OPENING | fields)


def roles(ledger, *policies):
    return [tuple(link[:3]) for link in ledger.people.links(*policies)]


def warned(outcome):
    return [(w.name, w.field) for w in getattr(outcome, "receipt", outcome).warnings]


@contextmanager
def refused(ledger, name):
    """And nothing is recorded."""
    before = ledger.exists() and ledger.seal()
    with pytest.raises(Refusal) as caught:
        yield caught
    assert caught.value.name == name, caught.value
    assert not before or ledger.seal() == before

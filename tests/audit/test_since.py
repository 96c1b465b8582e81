"""`verify --since` finds every alteration, and replays only what was recorded on after a seal."""

import pytest

from engine.refusals import InvalidValue
from ledger.audit import verification
from tests.faults.payers import order_day
from tests.support.database import remove_triggers, sql
from tests.support.paying import OFFICE, annuitant, person
from tests.support.stories import event

SPOIL = "UPDATE layer_states SET version = 99 WHERE policy = ?"


@pytest.fixture
def seal(pensioner, location):
    """Since the seal, only Q has a new event."""
    opening = "1911-04-15 open tariff=open-annuity-1911 birth_date=1881-01-20 sex=m"
    pensioner.record(event(opening, "Q"))
    pensioner.close("1940-12-31")
    seal = pensioner.verify().seal
    pensioner.record(event("1941-04-15 deposit amount=100 refund=yes", "Q"))
    remove_triggers(location)
    return seal


def found(ledger, seal):
    return [(each.check, each.policy) for each in ledger.verify(since=seal).findings]


def test_it_replays_the_new_and_says_what_it_left_out(ledger, command, location, seal):
    sql(location, SPOIL, "P")
    result = ledger.verify(since=seal)
    assert (result.ok, result.policies, result.seal) == (True, 1, ledger.seal())
    assert f"after position {seal.position}" in result.not_checked
    assert f"Not checked: {result.not_checked}" in command("verify", "--since", seal).out
    assert found(ledger, None) == [("cache", "P")]
    sql(location, SPOIL, "Q")
    assert found(ledger, seal) == [("cache", "Q")]
    assert ledger.verify(since=ledger.seal()).policies == 0


@pytest.mark.parametrize(
    ("statement", "check"),
    [
        ("UPDATE events SET payload = replace(payload, '6000', '9000')", "chain"),
        ("DELETE FROM events WHERE position = 3", "chain"),
        ("UPDATE texts SET content = replace(content, 'Quirinus', 'Q')", "text"),
        ("DELETE FROM texts WHERE position = 3", "text"),
        ("DELETE FROM details WHERE policy = 'P'", "details"),
    ],
)
def test_an_alteration_before_the_seal(ledger, location, seal, statement, check, monkeypatch):
    monkeypatch.setattr(verification, "_POSITIONS_IN_A_PART", 2)
    sql(location, statement)
    assert found(ledger, seal)[0][0] == check


def test_the_seal_must_be_this_ledgers(ledger, seal):
    assert found(ledger, seal._replace(hash="0" * 64)) == [("seal", None)]
    assert found(ledger, seal._replace(position=99)) == [("seal", None)]
    with pytest.raises(InvalidValue, match="since"):
        ledger.verify(since="yesterday")


@pytest.mark.parametrize("name", ["close", "pay_run"])
def test_after_a_close_or_a_pay_run_it_checks_everything(ledger, location, seal, name):
    getattr(ledger, name)("1941-12-31")
    assert ledger.verify(since=seal).not_checked is None
    sql(location, SPOIL, "P")
    assert found(ledger, seal) == [("cache", "P")]


def test_a_move_of_money_counts_as_recorded_on(ledger, location):
    ledger.people.set_office(OFFICE)
    annuitant(ledger, "A")
    person(ledger, "anna", A="insured")
    ledger.pay_run("2020-02-01", settled=True)
    ledger.pay_run("2020-03-01")
    seal = ledger.seal()
    assert ledger.money.order(order_day()).number
    assert found(ledger, seal) == []
    sql(location, "DELETE FROM layer_states WHERE policy = ' held A'")
    assert found(ledger, seal) == [("cache", "A")]

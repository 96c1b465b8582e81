"""Erasure reaches a person's text wherever it lies."""

from pathlib import Path

import pytest

from ledger import Ledger
from tests.people.cases import ANNA, opening, refused
from tests.support import bank
from tests.support.database import sql
from tests.support.paying import OFFICE, annuitant, set_clock
from tests.support.stories import event

SECRETS = [b"Quirinus", b"QUIRINUS", b"Zwyssig", b"Rebgasse", b"Xaverine", b"Obermatt"]
SECRETS += [bank.iban(n).encode() for n in (71, 72)]


@pytest.fixture
def stored(request, location, database_kind):
    def read():
        if database_kind == "sqlite":
            files = Path(location).parent.glob(f"{Path(location).name}*")
        else:
            sql(location, "CHECKPOINT")
            query = "SELECT oid FROM pg_database WHERE datname = current_database()"
            folder = request.getfixturevalue("postgresql_server").folder / "data" / "base"
            files = (folder / str(sql(location, query)[0][0])).iterdir()
        return b"".join(path.read_bytes() for path in files)

    return read


def test_after_the_retention_nothing_is_left(ledger, stored, monkeypatch, tmp_path):
    set_clock(monkeypatch, "2020-02-03")
    people = ledger.people
    people.set_office(OFFICE | {"retention_years": 2})
    annuitant(ledger, "P")
    people.add("8", ANNA)
    details = {"name": "Zwyssig", "first_name": "Quirinus", "town": "Thun", "street": "Rebgasse"}
    ledger.correct("P", 1, details | {"iban": bank.iban(71), "party": "7"}, reason="From Xaverine")
    people.change("7", {"name": "Obermatt", "iban": bank.iban(72)})
    people.hold("7", reason="Xaverine says so")
    people.release("7")
    ledger.pay_run("2020-01-01", settled=True)
    ledger.pay_run("2020-02-01")
    ledger.money.cancel_order(ledger.money.order("2020-02-04").number, reason="Zwyssig rang")
    (order,) = ledger.money.order_contents(ledger.money.order("2020-02-04").number)
    set_clock(monkeypatch, "2020-02-20")
    ledger.record(event("2020-02-10 death", "P"))
    ledger.pay_run("2020-02-20")
    with refused(ledger, "policy_not_ended"):
        ledger.erase("P")
    strays = [
        bank.entry("5.00", date="2020-02-05", details=[bank.detail("5.00", **who)])
        for who in ({"name": "ZWYSSIG QUIRINUS"}, {"iban": bank.iban(71)}, {"name": "Fremdling"})
    ]
    (tmp_path / "statement.xml").write_bytes(bank.camt053(bank.debits(order) + strays))
    ledger.bank.import_file(tmp_path / "statement.xml")
    set_clock(monkeypatch, "2022-02-10")
    with refused(ledger, "still_needed"):
        ledger.erase("P")
    assert all(secret in stored() for secret in SECRETS)

    set_clock(monkeypatch, "2022-02-11")
    ledger.erase("P")
    left = stored()
    assert [secret for secret in SECRETS if secret in left] == []
    assert b"Fremdling" in left and people.person("8").iban == ANNA["iban"]
    seal = ledger.seal()
    assert ledger.erase("P") == ledger.erase_person("7") == 0 and ledger.seal() == seal
    assert not ledger.verify().findings
    ledger.export(tmp_path / "export.jsonl")
    with Ledger(tmp_path / "restored.db") as restored:
        assert restored.restore(tmp_path / "export.jsonl") == seal
        assert not restored.verify().findings and restored.people.person("7").name is None


def test_a_person_stays_until_their_last_policy_goes(ledger):
    ledger.record_all(opening(policy, party="7", **ANNA) for policy in "PQ")
    ledger.record(event("1912-01-01 deposit amount=100 refund=no", "Q"))
    ledger.record(event("1912-01-01 death", "P"))
    with refused(ledger, "policy_not_ended"):
        ledger.erase_person("7")
    ledger.erase("P")
    assert [ledger.policy(policy).holder for policy in "PQ"] == [None, "Anna Muster"]
    assert ledger.people.person("7").died_on is not None
    ledger.record(event("1912-01-01 death", "Q"))
    assert ledger.erase_person("7") == 2
    assert ledger.people.person("7").iban is ledger.policy("Q").opening.iban is None

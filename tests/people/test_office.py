"""The office's settings."""

from datetime import date

import pytest

from ledger import Ledger
from tests.people.cases import refused
from tests.support.bank import ACCOUNT, iban, qr_iban
from tests.support.paying import OFFICE


def test_the_same_again_is_nothing_and_a_change_keeps_the_past(ledger, tmp_path):
    file = tmp_path / "office.toml"
    text = f'name="Lindenhof"\r\ntown="Bern"\r\ncountry="ch"\r\n[bank]\r\nCHF="{ACCOUNT.lower()}"'
    file.write_bytes(text.encode("utf-8-sig"))
    assert ledger.people.set_office(file)
    first = ledger.seal()
    assert not ledger.people.set_office(OFFICE) and ledger.seal() == first
    more = {"postcode": 3011, "holidays": [date(2027, 11, 22)], "qr_iban": {"CHF": qr_iban(1)}}
    assert ledger.people.set_office(OFFICE | more, dry_run=True) and ledger.seal() == first
    ledger.people.set_office(OFFICE | more)
    now = ledger.people.office()
    assert (now.postcode, now.holidays, now.qr_ibans) == ("3011", more["holidays"], more["qr_iban"])
    assert not ledger.people.set_office(now.settings)
    assert ledger.people.office(known_at=first.position).postcode == ""
    assert ("bank.CHF", ACCOUNT) in ledger.people.describe_office()
    assert not ledger.verify().findings


@pytest.mark.parametrize(
    ("change", "name", "field"),
    [
        ({"bank": {"CHF": qr_iban(1)}}, "invalid_iban", "bank.CHF"),
        ({"bank": {"CHF": ACCOUNT[:-1] + "x"}}, "invalid_iban", "bank.CHF"),
        ({"bank": ACCOUNT}, "invalid_office", "bank"),
        ({"qr_iban": {"CHF": iban(1)}}, "invalid_office", "qr_iban.CHF"),
        ({"qr_iban": {"EUR": qr_iban(1)}}, "invalid_office", "qr_iban.EUR"),
        ({"town": ""}, "invalid_office", "town"),
        ({"twon": "Bern"}, "invalid_office", None),
        ({"country": "XX"}, "invalid_value", "country"),
        ({"retention_years": -1}, "invalid_value", "retention_years"),
        ({"holidays": ["Easter"]}, "invalid_date", "holidays"),
    ],
)
def test_a_fault_is_named_and_leaves_no_ledger(tmp_path, change, name, field):
    with Ledger(tmp_path / "new.db") as ledger:
        with refused(ledger, name) as caught:
            ledger.people.set_office(OFFICE | change)
        assert caught.value.field == field and not ledger.exists()

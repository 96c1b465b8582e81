from datetime import date, timedelta

import pytest

from tests.support.stories import events

OPEN = "open tariff=open-annuity-1911 sex=f"
NEXT_MONTH = date.today() + timedelta(days=31)
IBAN = "CH56 0483 5012 3456 7800 9"


@pytest.fixture
def book(ledger):
    for policy, story in {
        "12.034-5/B": f"1990-01-01 {OPEN} birth_date=1950-03-04 name='Müller, Eva'",
        "P-007": f"""1990-01-01 {OPEN} birth_date=1951-04-03 name="D\u2019Arcy" first_name=Søren
            party=K-1 town=Thun country=CH iban='{IBAN}'""".replace("\n", " "),
        "P-70": f"1990-01-01 {OPEN} birth_date=1952-01-01 name='Mueller-Egli'",
        "NEW": f"{NEXT_MONTH} {OPEN} birth_date=1990-01-01 name=Later",
    }.items():
        ledger.record_all(events(story, policy))
    return ledger


def keys(ledger, text):
    return [row.key for row in ledger.overview.search(text)]


def test_it_finds_whatever_the_spelling(book):
    expected = {
        **{text: ["12.034-5/B"] for text in ("120345b", "12 034 5 B", "12-034.5", "eva MULLER")},
        **{text: ["12.034-5/B"] for text in ("4.3.1950", "04/03/1950", "1950-03-04", "04031950")},
        **{text: ["12.034-5/B", "P-70"] for text in ("Mueller", "müller", "Mu\u0308ller")},
        **{text: ["K-1", "P-007"] for text in ("d'arcy", "darcy", "soren", "Soeren 3.4.1951")},
        **{text: ["K-1"] for text in (IBAN, IBAN.lower().replace(" ", ""), "thun", "k1")},
        "egli": ["P-70"],
        "p7": ["P-007", "P-70"],
        **{text: [] for text in ("", "%", "-", "mueller 3.4.1951")},
    }
    assert {text: keys(book, text) for text in expected} == expected


def test_it_finds_a_policy_that_starts_next_month(book):
    (row,) = book.overview.search("later")
    assert (row.key, row.status, row.birth_date) == ("NEW", None, date(1990, 1, 1))


def test_it_keeps_up_with_changes_and_erasures(book):
    assert keys(book, "brunner") == []
    book.people.change("K-1", {"name": "Brunner"})
    assert keys(book, "brunner") == keys(book, "darcy") == ["K-1", "P-007"]
    book.record_all(events("2000-01-01 death", "P-007"))
    book.erase("P-007", dry_run=True)
    assert keys(book, "brunner") == ["K-1", "P-007"]
    book.erase("P-007")
    assert keys(book, "brunner") == keys(book, "darcy") == keys(book, IBAN) == []

from decimal import Decimal

import pytest

from engine.refusals import Refusal
from ledger.letters.tax import taxable_share
from tests.letters.book import END, OFFICE, annuitant, by_party, holder, lines, pay, reasons
from tests.support.paying import set_clock
from tests.support.stories import event

PUBLISHED = {"0.05": 1, "2.25": 24, "2.5": 26, "2.75": 28, "3": 30, "3.25": 32}


def amounts(ledger, year=2025, **options):
    letter = by_party(ledger.letters.tax_certificates(year=year, **options))["Keller"]
    return [line["amount"] for table in letter["tables"] for line in table["lines"]]


def why(ledger, year=2025):
    return list(reasons(ledger.letters.tax_certificates(year=year)).values())


@pytest.mark.parametrize(("rate", "share"), [*PUBLISHED.items(), ("0", 0), ("-0.25", 0)])
def test_the_published_shares(rate, share):
    assert taxable_share(Decimal(rate) / 100) * 100 == share


def test_guaranteed_and_bonus_are_taxed_apart(books):
    annuitant(books)
    books.record(event("2024-12-31 bonus rate=0.05", "A"))
    books.pay_run(END, settled=True)
    assert amounts(books) == ["12,000.00", "3,120.00", "600.00", "420.00", "12,600.00", "3,540.00"]
    letter = by_party(books.letters.tax_certificates(year=2025))["Keller"]
    assert letter["tables"][0]["heading"] == "Life annuity concluded in 2020"
    assert lines(letter)["of which taxable, at 26\u00a0%"] == "3,120.00"


def test_a_pension_counts_in_the_year_in_which_the_bank_paid_it(books, tmp_path, monkeypatch):
    annuitant(books)
    books.pay_run("2025-10-31", settled=True)
    assert why(books) == ["no_pay_run"]
    books.pay_run("2025-11-30")
    pay(books, tmp_path, "2025-12-02")
    set_clock(monkeypatch, "2026-01-05")
    books.pay_run(END)
    pay(books, tmp_path, "2026-01-06")
    assert amounts(books)[0] == "11,000.00"
    books.pay_run("2026-12-31", settled=True)
    assert amounts(books, 2026)[0] == "13,000.00"


def test_an_order_that_the_bank_has_not_booked_holds_the_certificate_up(books):
    annuitant(books)
    books.pay_run("2025-10-31", settled=True)
    books.pay_run(END)
    books.money.order("2025-12-02")
    assert why(books) == ["not_booked"]


def test_no_share_is_guessed(books):
    annuitant(books)
    books.pay_run(END, settled=True)
    assert why(books, 2024) == ["no_share"]
    assert amounts(books, maximum_rate="3%")[1] == "3,120.00"  # the office's list comes first
    books.people.set_office(OFFICE | {"maximum_technical_rate": {}})
    assert why(books) == ["no_rate"]
    assert amounts(books, maximum_rate="3%")[1] == "3,600.00"
    books.people.set_office(OFFICE | {"country": "DE"})
    assert why(books) == ["no_share"]
    books.people.set_office(OFFICE | {"country": "DE", "taxable_share": {"annuity": 0.18}})
    assert amounts(books)[1] == "2,160.00"


def test_a_takeover_is_not_the_conclusion(books):
    terms = "tariff=open-annuity-1911 birth_date=1950-01-01 sex=f pension=900"
    dates = "first_payment=2022-01-01 anniversary=2020-01-01"
    books.record(event(f"2024-12-31 takeover {terms} {dates}", "T"))
    holder(books, "Keller", "T")
    books.pay_run(END, settled=True)
    assert amounts(books)[:2] == ["900.00", "234.00"]


@pytest.mark.parametrize("rates", [{"2020": 2.5}, {"2020": 0.05}, {"2020": "x"}, {"20": "1%"}])
def test_a_doubtful_rate_is_refused(books, rates):
    with pytest.raises(Refusal, match="maximum_technical_rate"):
        books.people.set_office(OFFICE | {"maximum_technical_rate": rates})

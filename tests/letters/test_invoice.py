import shutil
import subprocess
from decimal import Decimal

import pytest
import zxingcpp
from PIL import Image

from tests.letters.book import (
    END,
    OFFICE,
    by_party,
    holder,
    import_statement,
    lines,
    pages,
    reasons,
    saver,
)
from tests.support.bank import detail, entry, iban, qr_iban
from tests.support.stories import event, events


def billed(ledger, **details):
    saver(ledger, **details)
    ledger.pay_run("2024-12-31", settled=True)
    ledger.pay_run(END)
    return ledger.money.open_items()[0].amount


def scanned(run, folder):
    """The QR code's fields, as a banking app reads them from the printed page."""
    if not shutil.which("pdftoppm"):
        pytest.skip("pdftoppm is not on the PATH")
    run.write(folder / "invoice.pdf")
    command = ["pdftoppm", "-r", "150", "-png", "-singlefile", "invoice.pdf", "invoice"]
    subprocess.run(command, cwd=folder, check=True)
    with Image.open(folder / "invoice.png") as picture:
        (code,) = zxingcpp.read_barcodes(picture)
    return code.bytes.decode().split("\r\n")


@pytest.mark.parametrize("kind", ["QRR", "SCOR"])
def test_who_pays_the_printed_bill_settles_the_premium(books, tmp_path, kind):
    if kind == "QRR":
        books.people.set_office(OFFICE | {"qr_iban": {"CHF": qr_iban(1)}})
    premium = billed(books, first_name="Łucja", name="Ștefan <b>&amp;")
    fields = scanned(books.letters.invoices(), tmp_path)
    assert fields[3] == (qr_iban(1) if kind == "QRR" else OFFICE["bank"]["CHF"])
    assert (Decimal(fields[18]), fields[19], fields[27]) == (premium, "CHF", kind)
    assert fields[21] == "Łucja Ștefan <b>&amp;"

    paid = [detail(fields[18], reference=fields[28])]
    import_statement(books, tmp_path, [entry(fields[18], date="2025-12-01", details=paid)])
    assert not books.money.open_items()
    assert not books.bank.suspense()
    assert not books.letters.invoices().letters


def test_the_payer_is_billed_for_what_is_left(books):
    premium = billed(books)
    holder(books, "Firm", "E", "payer")
    books.bank.write_off("E", amount=100, reason="Goodwill")
    run = books.letters.invoices()
    assert lines(by_party(run)["Firm"])["To pay"] == f"{premium - 100:,}"
    assert [line.party for line in books.letters.statements(at=END).letters] == ["Saver"]


def test_a_premium_that_late_news_has_cancelled_is_not_billed(books):
    billed(books)
    books.record(event("2025-02-01 paid_up", "E"))
    assert reasons(books.letters.invoices()) == {("E", "Saver"): "no_pay_run"}


def test_a_deposit_is_never_billed(books):
    story = """
        2025-03-03 open tariff=open-annuity-1911 birth_date=1980-01-20 sex=f
        2025-03-03 deposit amount=6000 refund=no
    """
    books.record_all(events(story, "D"))
    holder(books, "Keller", "D")
    books.pay_run(END)
    assert books.money.open_items()
    assert reasons(books.letters.invoices("D")) == {("D", "Keller"): "nothing"}


def test_a_foreign_account_gets_the_reference_in_words(books):
    books.people.set_office(OFFICE | {"bank": {"CHF": "DE89370400440532013000"}})
    billed(books)
    (page,) = pages(books.letters.invoices().pdf())
    assert books.bank.references()[0].rf_reference in page.replace(" ", "")
    assert "Payment part" not in page
    books.people.set_office(OFFICE | {"bank": {"EUR": iban(7)}})
    assert reasons(books.letters.invoices()) == {("E", "Saver"): "no_account"}


def test_years_of_arrears_leave_the_bill_on_the_first_page(books):
    saver(books, language="fr")
    books.pay_run(END)
    books.money.confirm(reason="Never paid")
    run = books.letters.invoices()
    assert len(pages(run.pdf())) == 1
    *parts, total = (
        int("".join(filter(str.isdigit, text))) for text in lines(by_party(run)["Saver"]).values()
    )
    assert sum(parts) == total == 100 * sum(item.amount for item in books.money.open_items())

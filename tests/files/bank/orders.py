"""Orders to vary."""

from datetime import date, datetime

from ledger.files.bank.orders import Order, Party, Payment
from tests.support.bank import ACCOUNT, iban, qr_iban

OFFICE = Party("Kasse Muster & Co", "Marktgasse", "1", "3011", "Bern", "CH")
ANNA = Party("Anna Müller", "Seeweg", "12a", "8001", "Zürich", "CH")
QR_REFERENCE = "210000000003139471430009017"


def payment(number=1, **changes):
    own = Payment(f"E-{number}", ANNA, iban(number), "CHF", 1000 * number + 5, pension=True)
    return own._replace(**changes)


def order(*payments, **changes):
    accounts = {"CHF": ACCOUNT, "EUR": iban(900_000_002)}
    own = Order("M-1", datetime(2026, 1, 20, 9, 30), date(2026, 1, 26), OFFICE, accounts, payments)
    return own._replace(**changes)


def every_kind():
    return order(
        payment(1, text="Rente Januar"),
        payment(2, currency="EUR", iban=iban(2, "DE")),
        payment(3, pension=False, iban=qr_iban(3), reference=QR_REFERENCE, text="dropped"),
        payment(4, pension=False, currency="EUR", reference="RF18 5390 0754 7034"),
        payment(5, currency="EUR", iban=iban(5, "TR")),
        payment(6, creditor=Party("Ștefan Łukasz", town="Iași", country="ro")),
        payment(7, pension=False, currency="EUR", iban=qr_iban(7), reference=QR_REFERENCE),
    )

"""A payment order, and what banks require of it. The schemas catch few of these faults."""

from __future__ import annotations

import base64
import hashlib
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

from engine.money import from_cents
from engine.refusals import LimitExceeded, quoted
from ledger.files.bank.characters import fit_text, is_id, unfit_characters
from ledger.files.bank.identifiers import (
    check_iban,
    check_qr_reference,
    check_rf_reference,
    compact,
    is_qr_iban,
)
from ledger.files.bank.refusals import InvalidIban, InvalidOrder, InvalidReference

MOST_PAYMENTS = 99_999
MOST_CENTS = 99_999_999_999  # SEPA's limit, and the lowest of all kinds
LONGEST_TEXT = 140

_LONGEST = {"name": 70, "street": 70, "building": 16, "postcode": 16, "town": 35, "country": 2}
_SEPA_COUNTRIES = frozenset(
    re.findall(
        r"\w+",
        "AD AL AT BE BG CH CY CZ DE DK EE ES FI FR GB GI GR HR HU IE IS IT LI LT LU LV "
        "MC MD ME MK MT NL NO PL PT RO SE SI SK SM VA",
    )
)
_COUNTRY = re.compile(r"[A-Za-z]{2}")
_CURRENCY = re.compile(r"[A-Z]{3}")
_ID_RULE = "1 to 35 of A-Z a-z 0-9 ' ( ) + , - . / : ? and space, without // or a / at an end"


class Party(NamedTuple):
    name: str
    street: str = ""
    building: str = ""
    postcode: str = ""
    town: str = ""
    country: str = ""


class Payment(NamedTuple):
    end_to_end_id: str
    creditor: Party
    iban: str
    currency: str
    cents: int
    pension: bool = False
    reference: str = ""  # QR or RF
    text: str = ""  # cut to fit, and left out beside a reference


class Order(NamedTuple):
    message_id: str
    created: datetime
    execution: date
    debtor: Party
    accounts: Mapping[str, str]  # the debtor's IBAN for each currency
    payments: Sequence[Payment]


class Group(NamedTuple):
    """Payments of one currency and kind, which the bank may book as one debit."""

    id: str
    currency: str
    pension: bool
    sepa: bool
    payments: Sequence[Payment]
    cents: int


class Obstacle(NamedTuple):
    """Why a payment cannot be made. `cause` holds no personal text."""

    code: str
    field: str
    cause: str


def why_unpayable(payment: Payment, accounts: Mapping[str, str] | None = None) -> Obstacle | None:
    """The first obstacle. The end-to-end id is not looked at, so it can be given afterwards."""
    return (
        _account_obstacle(payment)
        or _party_obstacle(payment.creditor)
        or _money_obstacle(payment, accounts)
        or (None if payment.reference else _text_obstacle("text", payment.text))
    )


def check_debtor(debtor: Party, accounts: Mapping[str, str]) -> None:
    if obstacle := _party_obstacle(debtor):
        raise InvalidOrder(obstacle.cause, field=obstacle.field)
    for currency, iban in accounts.items():
        if not _CURRENCY.fullmatch(currency):
            raise InvalidOrder(f"{quoted(currency)} is no currency's code", field="bank")
        try:
            if is_qr_iban(check_iban(iban)):
                raise InvalidIban("a QR-IBAN only receives; give the account's ordinary IBAN")
        except InvalidIban as refusal:
            raise refusal.at(field=f"bank.{currency}") from None


def check_order(order: Order) -> None:
    """Every rule but the calendar's, which would keep an old order from being written again."""
    if not order.payments:
        raise InvalidOrder("an order needs at least one payment")
    if len(order.payments) > MOST_PAYMENTS:
        raise LimitExceeded(f"more than the limit of {MOST_PAYMENTS:,} payments in one file")
    if not is_id(order.message_id):
        raise InvalidOrder(f"an id is {_ID_RULE}", field="message_id")
    check_debtor(order.debtor, order.accounts)
    used = set()
    for number, payment in enumerate(order.payments, 1):
        place = f"payment {number}"
        if not is_id(payment.end_to_end_id):
            raise InvalidOrder(f"an id is {_ID_RULE}", field="end_to_end_id", place=place)
        if payment.end_to_end_id in used or payment.end_to_end_id == "NOTPROVIDED":
            raise InvalidOrder("the id is not its own", field="end_to_end_id", place=place)
        used.add(payment.end_to_end_id)
        if obstacle := why_unpayable(payment, order.accounts):
            raise InvalidOrder(obstacle.cause, field=obstacle.field, place=place)


def split(payments: Sequence[Payment]) -> list[Sequence[Payment]]:
    """Parts that fit one file each."""
    return [payments[n : n + MOST_PAYMENTS] for n in range(0, len(payments), MOST_PAYMENTS)]


def make_message_id(seed: str) -> str:
    """As unique as the seed, and short enough to stand in front of the other ids."""
    return base64.b32encode(hashlib.sha256(seed.encode()).digest()).decode()[:20]


def make_end_to_end_id(message_id: str, number: int) -> str:
    return f"{message_id}-{number}"


def group_id(message_id: str, payment: Payment) -> str:
    kind = "-".join(["SEPA"] * _is_sepa(payment) + ["PENS"] * payment.pension) or "OTHR"
    start = message_id if len(message_id) <= 21 else make_message_id(message_id)
    return f"{start}-{payment.currency}-{kind}"


def groups(order: Order) -> list[Group]:
    found: dict[str, list[Payment]] = {}
    for payment in order.payments:
        found.setdefault(group_id(order.message_id, payment), []).append(payment)
    return [
        Group(name, own[0].currency, own[0].pension, _is_sepa(own[0]), own, total_cents(own))
        for name, own in sorted(found.items())
    ]


def total_cents(payments: Sequence[Payment]) -> int:
    return sum(payment.cents for payment in payments)


def _is_sepa(payment: Payment) -> bool:
    """SEPA has no place for a QR reference."""
    if payment.currency != "EUR":
        return False
    return check_iban(payment.iban)[:2] in _SEPA_COUNTRIES and not is_qr_iban(payment.iban)


def _account_obstacle(payment: Payment) -> Obstacle | None:
    if not payment.iban.strip():
        return Obstacle("no_iban", "iban", "no account is recorded")
    try:
        if is_qr_iban(check_iban(payment.iban)):
            if not payment.reference:
                return Obstacle("needs_qr_reference", "iban", "a QR-IBAN needs a QR reference")
            check_qr_reference(payment.reference)
            if payment.currency not in ("CHF", "EUR"):
                return Obstacle("invalid_currency", "currency", "a QR-IBAN takes CHF and EUR only")
        elif payment.reference:
            if compact(payment.reference).isdigit():
                raise InvalidReference("a QR reference needs a QR-IBAN")
            check_rf_reference(payment.reference)
    except InvalidIban as refusal:
        return Obstacle("invalid_iban", "iban", refusal.cause)
    except InvalidReference as refusal:
        return Obstacle("invalid_reference", "reference", refusal.cause)
    return None


def _party_obstacle(party: Party) -> Obstacle | None:
    fitted = Party(*map(fit_text, party))
    if not fitted.name:
        return Obstacle("no_name", "name", "no name is recorded")
    if not fitted.town:
        return Obstacle("no_address", "town", "banks need at least the town and the country")
    if not _COUNTRY.fullmatch(fitted.country):
        return Obstacle("no_address", "country", "banks need the country, as a code such as CH")
    for (field, longest), text in zip(_LONGEST.items(), fitted, strict=True):
        if len(text) > longest:
            return Obstacle("too_long", field, f"banks take a {field} of {longest} characters")
        if obstacle := _text_obstacle(field, text):
            return obstacle
    return None


def _text_obstacle(field: str, text: str) -> Obstacle | None:
    if (text.isascii() and text.isprintable()) or not (unfit := unfit_characters(text)):
        return None
    cause = f"the {field} has a character that banks do not take, U+{ord(unfit[0]):04X}"
    return Obstacle("unfit_text", field, cause)


def _money_obstacle(payment: Payment, accounts: Mapping[str, str] | None) -> Obstacle | None:
    if not _CURRENCY.fullmatch(payment.currency):
        return Obstacle("invalid_currency", "currency", "banks need a code such as CHF")
    if accounts is not None and payment.currency not in accounts:
        cause = f"the office has no account in {payment.currency}"
        return Obstacle("no_account", "currency", cause)
    if type(payment.cents) is not int or not 0 < payment.cents <= MOST_CENTS:
        return Obstacle("invalid_amount", "amount", f"banks pay 0.01 to {from_cents(MOST_CENTS)}")
    return None

"""Numbers with check digits: IBANs, payment references and AHV numbers.

A refusal does not repeat the number, as it may be kept where erasure does not reach.
"""

from __future__ import annotations

import re
from functools import lru_cache

from ledger.files.bank.refusals import InvalidIban, InvalidNationalId, InvalidReference

_SEPARATORS = re.compile(r"[\s.\-\u200b\ufeff]")
_IBAN = re.compile(r"[A-Z]{2}(?!00|01|99)[0-9]{2}[A-Z0-9]{11,30}")
_QR_IBAN = re.compile(r"(CH|LI)[0-9]{2}3[01][0-9]{3}")
_MISTYPED = "its check digits do not fit; look for a mistyped or swapped character"


def compact(text: str) -> str:
    """Without the spaces and dots that make a number readable."""
    joined = _SEPARATORS.sub("", text)
    return joined.upper() if joined.isascii() else joined


# An order asks about each account several times.
@lru_cache(maxsize=2**17)
def check_iban(text: str) -> str:
    from stdnum import exceptions, iban

    number = compact(text).removeprefix("IBAN")
    if not _IBAN.fullmatch(number):
        raise InvalidIban("an IBAN is a country's two letters, two check digits and the account")
    try:
        # The national checks rest on lists of banks, which go out of date.
        iban.validate(number, check_country=False)
    except exceptions.InvalidChecksum:
        raise InvalidIban(f"this is no IBAN: {_MISTYPED}") from None
    except exceptions.ValidationError:
        raise InvalidIban(f"no IBAN of {number[:2]} has this length and form") from None
    return number


def is_qr_iban(iban: str) -> bool:
    return bool(_QR_IBAN.match(compact(iban).removeprefix("IBAN")))


def check_reference(text: str) -> str:
    is_rf = compact(text).startswith("RF")
    return check_rf_reference(text) if is_rf else check_qr_reference(text)


def check_qr_reference(text: str) -> str:
    number = compact(text)
    if not re.fullmatch(r"[0-9]{27}", number):
        raise InvalidReference("a QR reference has 27 digits")
    if number != make_qr_reference(number[:-1]):
        raise InvalidReference(f"this is no QR reference: {_MISTYPED}")
    return number


def make_qr_reference(digits: str | int) -> str:
    from stdnum.ch import esr

    body = compact(str(digits))
    if not re.fullmatch(r"[0-9]{1,26}", body) or not int(body):
        raise InvalidReference("a QR reference is made of up to 26 digits, not all of them 0")
    return f"{body:0>26}{esr.calc_check_digit(body)}"


def check_rf_reference(text: str) -> str:
    number = compact(text)
    if not re.fullmatch(r"RF[0-9]{2}[A-Z0-9]{1,21}", number):
        raise InvalidReference("an RF reference is RF, two check digits and up to 21 characters")
    if number != make_rf_reference(number[4:]):
        raise InvalidReference(f"this is no RF reference: {_MISTYPED}")
    return number


def make_rf_reference(body: str | int) -> str:
    from stdnum.iso7064 import mod_97_10

    own = compact(str(body))
    if not re.fullmatch(r"[A-Z0-9]{1,21}", own):
        raise InvalidReference("an RF reference is made of up to 21 letters and digits")
    return f"RF{mod_97_10.calc_check_digits(own + 'RF')}{own}"


def check_ahv_number(text: str) -> str:
    """The number as it is written, with dots."""
    number = compact(text)
    if not re.fullmatch(r"756[0-9]{10}", number):
        raise InvalidNationalId("an AHV number has 13 digits, and starts with 756")
    made = make_ahv_number(number[3:-1])
    if made[-1] != number[-1]:
        raise InvalidNationalId(f"this is no AHV number: {_MISTYPED}")
    return made


def make_ahv_number(digits: str | int) -> str:
    from stdnum import ean
    from stdnum.ch import ssn

    own = compact(str(digits))
    if not re.fullmatch(r"[0-9]{1,9}", own):
        raise InvalidNationalId("an AHV number is made of up to 9 digits")
    body = f"756{own:0>9}"
    return str(ssn.format(body + ean.calc_check_digit(body)))

"""The ways in which an account, a reference, an order or a bank's file is turned down."""

from engine.refusals import Refusal


class InvalidIban(Refusal):
    """An IBAN with wrong check digits or a wrong length, or a QR-IBAN where none may stand."""


class InvalidReference(Refusal):
    """A QR or RF reference with a wrong length or wrong check digits."""


class InvalidNationalId(Refusal):
    """An AHV number with a wrong length, start or check digit."""


class InvalidOrder(Refusal):
    """A payment order that a bank would turn down."""


class InvalidBankFile(Refusal):
    """XML that is no statement, notification or status report, or lacks what one must say."""

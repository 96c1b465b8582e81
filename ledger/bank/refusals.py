"""What is refused, and what is warned of, in the bank's answers and a clerk's decisions."""

from engine.refusals import Refusal
from ledger.warnings import Improbable


class ForeignFile(Refusal):
    """Nothing in the file concerns an account or an order of this office."""


class UnknownTransaction(Refusal):
    """There is no transaction of that key, or no statement of that number."""


class UnknownPayment(Refusal):
    """No order has a payment of that end-to-end id."""


class NotMatchable(Refusal):
    """The transaction does not fit what it is to be matched to, or later ones build on it."""


class ReceivedAlready(Refusal):
    """The ledger has an equal receipt of about that day."""


class ForeignAccount(Improbable):
    """A statement is of an account that is not the office's. It is left out."""


class ForeignOrder(Improbable):
    """A status report answers an order that the ledger does not have. It is left out."""


class StatementGap(Improbable):
    """A statement's balances do not add up."""


class MissingStatement(Improbable):
    """A statement does not go on where the one before it ended."""


class DoubtfulRepeat(Improbable):
    """It is not certain whether a transaction is money that is booked already."""


class PaidTwice(Improbable):
    """The bank has carried out a payment again. The payee owes it back."""


class UnexpectedAnswer(Improbable):
    """The bank's answer does not agree with what is known of the payment."""

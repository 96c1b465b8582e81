"""What the tests of the accounts ask of any ledger."""

from collections import Counter

from beancount import loader
from beancount.core.data import Transaction

INCOMING = ("deposit", "premium", "buy_in")


def signed(row):
    return (row.debit or 0) - (row.credit or 0)


def nonzero(sums):
    return {key: amount for key, amount in sums.items() if amount}


def by_line(rows):
    """Debits above 0, and credits below."""
    sums = Counter()
    for row in rows:
        sums[row.line] += signed(row)
    return nonzero(sums)


def as_text(sums):
    return {key: str(amount) for key, amount in sums.items()}


def checked_by_beancount(text):
    """Its transactions, once the checks of `bean-check` find nothing."""
    from beancount.ops.validation import HARDCORE_VALIDATIONS

    entries, errors, _ = loader.load_string(text, extra_validations=HARDCORE_VALIDATIONS)
    assert errors == []
    return [entry for entry in entries if isinstance(entry, Transaction)]


def beancount_sums(text):
    sums = Counter()
    for transaction in checked_by_beancount(text):
        for posting in transaction.postings:
            sums[posting.account] += posting.units.number
    return nonzero(sums)

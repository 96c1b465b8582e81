"""Erasing a person's text from the transactions, matched or not."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from ledger.bank.transactions import TRANSACTIONS
from ledger.book.registers import Record
from ledger.money.journal import REASONS
from ledger.people.names import words
from ledger.store.writer import Writer


def erase_transactions(
    writer: Writer,
    day: str,
    *,
    keys: Collection[str] = (),
    parties: Collection[str] = (),
    policies: Collection[str] = (),
    names: Iterable[str] = (),
    ibans: Iterable[str] = (),
) -> int:
    """Returns how many entries lost their text. After the commit, wipe the free space.

    Only its text tells whose an unmatched transaction is, so all are read.
    """
    spelled, accounts = (
        {frozenset(own) for own in map(words, names) if own},
        set(filter(None, ibans)),
    )

    def is_theirs(records: Sequence[Record]) -> bool:
        values = [record.values for record in records]
        if records[0].key in keys:
            return True
        if any(own.get("party") in parties or own.get("policy") in policies for own in values):
            return True
        text = " ".join((records[0].text or {}).values())
        if not text:
            return False
        packed, said = "".join(text.upper().split()), set(words(text))
        # A surname alone is no reason to erase what is known to be another's.
        least = 2 if any(own.get("party") or own.get("policy") for own in values) else 1
        is_named = any(len(name) >= least and name <= said for name in spelled)
        return is_named or any(iban in packed for iban in accounts)

    found, entries = [], set()
    for page in TRANSACTIONS.pages(writer):
        for key, records in page.items():
            if is_theirs(records):
                found.append(key)
                entries |= {str(r.values["entry"]) for r in records if "entry" in r.values}
    return TRANSACTIONS.erase(writer, found, day) + REASONS.erase(writer, entries, day)

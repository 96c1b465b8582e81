"""The bank's balance before the ledger knew of it, so that the account ends as a statement does."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

from engine.items.postings import Voucher
from ledger.bank import transactions
from ledger.bank.rules import RECEIPT_WITHIN
from ledger.bank.transactions import RECEIPT, REPLACED, STATEMENT, UNDONE
from ledger.book.registers import Record
from ledger.store.reader import Reader

_NONE = (str(date.max), 0)


def bank_openings(
    reader: Reader, entries: Sequence[Record], position: int
) -> dict[int, list[Voucher]]:
    """By entry. An account's earliest statement says it; news of earlier days corrects it."""
    earliest: defaultdict[str, dict[str, tuple[str, int]]] = defaultdict(dict)
    receipts: dict[str, str] = {}
    booked: Counter[str] = Counter()
    found = defaultdict(list)
    for count, entry in enumerate(entries, 1):
        values, day = entry.values, entry.values["first_day"] or entry.date
        if entry.kind == RECEIPT:
            receipts[values["key"]] = entry.date
        if entry.kind != STATEMENT:
            days = [receipts[key] for key in values.get("transactions", ()) if key in receipts]
        else:
            own, start = earliest[values["currency"]], values["start"]
            # It may show a receipt that was entered by hand some days before.
            days = [str(date.fromisoformat(start) - timedelta(RECEIPT_WITHIN))]
            if values["opening"] is not None and start < own.get(values["account"], _NONE)[0]:
                own[values["account"]] = start, values["opening"]
                days.append("")
            day = start
        for currency, own in earliest.items():
            if not (own and days and min(days) < (begin := min(own.values())[0])):
                continue
            # An entry's transactions follow it in the chain.
            end = entries[count].position if count < len(entries) else position
            included = _booked_before(reader, entries[:count], currency, begin, end)
            if cents := sum(opening for _, opening in own.values()) - included - booked[currency]:
                booked[currency] += cents
                lines = {"bank": cents, "opening": -cents}
                voucher = Voucher(max(day, begin), "", currency, "opening balance", "", lines)
                found[entry.position].append(voucher)
    return found


def _booked_before(
    reader: Reader, entries: Sequence[Record], currency: str, day: str, position: int
) -> int:
    """What notifications and receipts by hand have posted, and the opening balance includes."""
    keys = [entry.values["key"] for entry in entries if entry.kind == RECEIPT]
    for values in (entry.values for entry in entries if entry.kind == STATEMENT):
        if values["start"] < day:
            keys += (f"{values['number']}-{n + 1}" for n in range(values["transactions"]))
    return sum(
        each.cents
        for each in transactions.read(reader, keys, position).values()
        if each.currency == currency and each.date < day and each.how not in (REPLACED, UNDONE)
        if not (each.is_by_hand and each.same_as)
    )

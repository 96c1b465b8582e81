"""The bank's balance before the ledger knew of it, so that the account ends as a statement does."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from engine.items.moves import BANK, Move
from engine.items.postings import Voucher
from ledger.book.registers import Record
from ledger.money import journal
from ledger.store.reader import Reader


def bank_openings(reader: Reader, entries: Sequence[Record]) -> dict[int, list[Voucher]]:
    """By position. The earliest statement says it, less what is booked before that one starts.

    An entry that reaches further back corrects it.
    """
    earliest: dict[tuple[str, str], tuple[str, int]] = {}
    booked: Counter[str] = Counter()
    found = defaultdict(list)
    for count, entry in enumerate(entries, 1):
        values = entry.values
        if entry.kind != "statement":
            continue
        currency, start = values["currency"], values.get("start") or values["first_day"]
        key, start = (currency, values["account"]), start or entry.date
        if key in earliest and start >= earliest[key][0]:
            continue
        if values.get("opening") is not None:
            earliest[key] = start, values["opening"]
        own = [each for (its, _), each in earliest.items() if its == currency]
        if not own:
            continue
        begin = min(own)[0]
        cents = sum(opening for _, opening in own) - booked[currency]
        for earlier in entries[:count]:
            if "" < earlier.values["first_day"] < begin:
                cents -= _credited(journal.moves(reader, earlier.position), currency, begin)
        if cents:
            booked[currency] += cents
            lines = {"bank": cents, "opening": -cents}
            found[entry.position].append(Voucher(start, "", currency, "opening balance", "", lines))
    return found


def _credited(moves: Iterable[Move], currency: str, before: str) -> int:
    return sum(
        move.cents * ((move.source.state == BANK) - (move.target.state == BANK))
        for move in moves
        if move.item.currency == currency and move.day < before
    )

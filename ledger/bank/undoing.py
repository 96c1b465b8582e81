"""Taking a decision back, whether a clerk's or a rule's."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from engine.items import matching
from ledger.bank import transactions
from ledger.bank.answers import CREDIT, DEBIT
from ledger.bank.refusals import NotMatchable
from ledger.bank.sheet import Sheet
from ledger.bank.transactions import (
    RECEIPT,
    REPLACED,
    STATEMENT,
    STATUS,
    TRANSACTIONS,
    UNDONE,
    UNMATCH,
    UNMATCHED,
    Booked,
)
from ledger.book.office import Office
from ledger.book.registers import NewRecord, Record
from ledger.money import journal
from ledger.money.journal import NotUndoable


@dataclass
class Deciding:
    """Under the writer's lock. Each public method records one entry."""

    office: Office
    sheet: Sheet
    reason: str
    entry: int = 0

    def _take(self, key: str) -> Booked:
        return self.sheet.take([transactions.find(self.sheet.writer, key).key])[0]

    def _record(self, kind: str, day: str = "", **values: Any) -> None:
        values["transactions"] = [booked.key for booked in self.sheet.changed]
        self.entry = self.sheet.record(kind, day or self.sheet.today, values, self.reason)


class Undoing(Deciding):
    def unmatch(self, key: str) -> None:
        """All of it goes to suspense, where no rule takes it up again."""
        sheet, booked = self.sheet, self._take(key)
        self._require_free(booked)
        if booked.how in ("", UNMATCHED, REPLACED, UNDONE):
            raise NotMatchable(f"{key} is matched to nothing")
        for entry in journal.entries(sheet.writer, after=booked.entry - 1):
            if entry.position in booked.entries:
                for number in self._orders_of(entry, key):
                    sheet.forget(booked, number)
        for other in sheet.take(filter(None, [booked.same_as, booked.reverses])):
            sheet.note(other, **{"same_as" if booked.same_as else "reversed_by": ""})
        original = booked.reverses
        own = sheet.take_back(booked, UNMATCHED, same_as="", reverses="", policy="", party="")
        if original:
            sheet.shift(sheet.booked[original], -matching.arriving(own, original), own[0].day)
        self._record(UNMATCH)

    def undo(self, position: int) -> None:
        sheet, writer = self.sheet, self.sheet.writer
        entry = next(iter(journal.entries(writer, position, after=position - 1)), None)
        if entry is None:
            raise NotUndoable(f"position {position} is no entry of money")
        if entry.kind in (STATEMENT, STATUS) or entry.values.get("automatic"):
            cause = f"position {position} is what the bank said; unmatch frees a transaction"
            raise NotUndoable(cause)
        if entry.kind == RECEIPT:
            return self._undo_receipt(entry)
        keys = entry.values.get("transactions", ())
        for booked in sheet.take(keys):
            if booked.last > position:
                cause = f"position {booked.last} has decided on {booked.key} since; undo that first"
                raise NotUndoable(cause)
            self._orders_of(entry, booked.key)
        if entry.kind == UNMATCH:
            self._require_no_later_answers(entry)
        self.entry = journal.undo(writer, position, sheet.day(sheet.today), self.reason)
        said = {"undoes": position, "entry": self.entry}
        TRANSACTIONS.append(writer, (NewRecord(key, "matching", sheet.today, said) for key in keys))
        return None

    def _undo_receipt(self, entry: Record) -> None:
        booked = self._take(entry.values["key"])
        if booked.how == UNDONE:
            raise NotUndoable(f"position {booked.last} has undone it already")
        self._require_free(booked)
        self.sheet.take_back(booked, UNDONE)
        self.sheet.shift(booked, -booked.cents, self.sheet.today)
        self._record(journal.UNDOING, undoes=entry.position)

    def _require_no_later_answers(self, entry: Record) -> None:
        orders = set(entry.values.get("orders", ()))
        later = journal.entries(self.sheet.writer, after=entry.position)
        undone = {each.values.get("undoes") for each in later}
        for each in later:
            if orders & set(each.values.get("orders", ())) and each.position not in undone:
                cause = f"position {each.position} has booked more of that order; match it anew"
                raise NotUndoable(cause)

    def _orders_of(self, entry: Record, key: str) -> list[int]:
        """Those that the entry has matched it to. Refuses if a return builds on its debit."""
        found = []
        for number in entry.values.get("orders", ()):
            order = self.sheet.answers[number]
            own = [row for row in order.rows if row[1] == key]
            debited = {each for _, _, answer, ids in own if answer == DEBIT for each in ids}
            for _, other, answer, ids in order.rows:
                if answer == CREDIT and any(i in debited and order.standing[i] < 1 for i in ids):
                    raise NotMatchable(f"{other} has brought it back since; unmatch that first")
            found += [number] * bool(own)
        return found

    def _require_free(self, booked: Booked) -> None:
        if other := booked.reversed_by or (booked.same_as if booked.is_by_hand else ""):
            raise NotMatchable(f"{other} is matched to {booked.key}; unmatch that first")

"""A clerk's decisions. Each is one entry with a reason, and a later entry can undo it."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from typing import Any

from engine.items import matching
from engine.items.matching import Part
from engine.items.moves import BANK, DEPOSIT, OPEN, WRITTEN_OFF, Item, Move, Place
from engine.items.payees import PAYER
from engine.money import from_cents
from engine.refusals import InvalidDate
from ledger.bank import transactions
from ledger.bank.answers import Payments
from ledger.bank.refusals import NotMatchable, ReceivedAlready
from ledger.bank.rules import RECEIPT_WITHIN, receipts_of
from ledger.bank.transactions import (
    BY_HAND,
    CLERK,
    MATCH,
    RECEIPT,
    REFUND,
    REJECTION,
    REPLACED,
    UNDONE,
    UNMATCHED,
    WRITE_OFF,
    Booked,
)
from ledger.bank.undoing import Deciding
from ledger.book.streams import replayed
from ledger.book.workers import unknown_policy
from ledger.money import journal
from ledger.money.open_items import NothingOpen
from ledger.money.past_orders import find as find_order
from ledger.money.pay_runs import late_day
from ledger.store.reader import NO_LIMIT


class Decision(Deciding):
    def to_policy(
        self, key: str, policy: str, cents: int | None, day: date | None, kind: str | None
    ) -> None:
        """A credit settles what the policy owes, and a debit what it is owed."""
        sheet, booked = self.sheet, self._waiting(key)
        self._require_policy(policy)
        left = sheet.left[key]
        parts = sheet.open_parts(policy, booked.currency, left > 0)
        parts = [part for part in parts if _is_meant(part[0], day, day, kind)]
        if parts := matching.taken(parts, self._amount(booked, cents)):
            sheet.settle(booked, parts, RECEIPT if booked.is_by_hand else CLERK)
        elif left < 0 or cents or day or kind:
            raise NothingOpen(f"no such item in {booked.currency} is open", policy=policy)
        else:
            # It waits for the policy's next pay-run.
            sheet.note(booked, how=CLERK, policy=policy)
        self._record(MATCH)

    def to_payments(self, key: str, ids: Sequence[str], number: int | None) -> None:
        """With an order's number, all that it has left to book in the currency but for `ids`."""
        sheet, booked = self.sheet, self._waiting(key)
        left = sheet.left[key]
        payments = [sheet.answers.payment(identifier) for identifier in dict.fromkeys(ids)]
        if number is not None:
            order = sheet.answers[find_order(sheet.writer, number).number]
            unbooked = order.is_unpaid if order.order.is_cancelled else order.is_expected
            payments = [
                each
                for each in filter(unbooked if left < 0 else order.is_paid, order.payments.values())
                if each.currency == booked.currency and each.end_to_end not in ids
            ]
        if len({(each.order, each.currency) for each in payments}) != 1:
            raise NotMatchable("it takes payments of one order and currency, and at least one")
        cents, order = sum(each.cents for each in payments), sheet.answers[payments[0].order]
        if payments[0].currency != booked.currency or cents >= 2 * abs(left):
            asked = f"{payments[0].currency} {from_cents(cents)}"
            raise NotMatchable(f"{asked} is too far from {booked.currency} {from_cents(abs(left))}")
        if left < 0:
            sheet.debit(booked, payments)
        elif all(map(order.is_paid, payments)):
            sheet.give_back(booked, payments)
            sheet.hold(payments if len(payments) == 1 else [], "returned", booked.reason)
        else:
            raise NotMatchable("only what was debited can come back; import that statement first")
        self._record(MATCH)

    def to_transaction(self, key: str, other_key: str) -> None:
        """It is the statement's line for a receipt by hand, or it reverses the other."""
        sheet, booked, other = self.sheet, self._waiting(key), self._take(other_key)
        if other.same_as and not other.is_by_hand:
            other = self._take(other.same_as)
        if sheet.left[key] != booked.cents:
            raise NotMatchable(f"a part of {key} is matched; unmatch it first")
        if (other.currency, abs(other.cents)) != (booked.currency, abs(booked.cents)):
            raise NotMatchable(f"{key} and {other_key} differ in their amounts")
        if other.reversed_by or other.reverses or other.how in (REPLACED, UNDONE):
            raise NotMatchable(f"{other_key} no longer stands")
        if other.cents != booked.cents:
            if other.order and other.how not in ("", UNMATCHED):
                raise NotMatchable(f"{other_key} is of order {other.order}; match to its payments")
            sheet.reverse(booked, other)
        elif other.is_by_hand and not other.same_as and not booked.is_by_hand:
            sheet.confirm(booked, other)
        else:
            raise NotMatchable(f"{other_key} is no receipt by hand that awaits its statement")
        self._record(MATCH)

    def book_away(self, keys: Sequence[str], what: str, cents: int | None) -> None:
        for booked in map(self._waiting, dict.fromkeys(keys)):
            own = self._amount(booked, cents) * (1 if self.sheet.left[booked.key] > 0 else -1)
            self._from(booked, booked.item, own, Place(WRITTEN_OFF, "", what), what)
        self._record(MATCH)

    def refund(self, key: str, policy: str | None, cents: int | None) -> None:
        """The next order pays it back to the policy's payer."""
        booked = self._waiting(key)
        policy = policy or booked.policy
        if self.sheet.left[key] < 0 or not policy:
            raise NotMatchable("a refund takes a credit, and the policy whose payer gets it")
        self._require_policy(policy)
        item = Item(policy, booked.date, "", REFUND, booked.currency, PAYER)
        self._from(booked, item, self._amount(booked, cents), Place(OPEN), REFUND)
        self.sheet.note(booked, policy=policy)
        self._record(MATCH)

    def receipt(self, policy: str, cents: int, day: date, again: bool) -> None:
        sheet = self.sheet
        self._require_policy(policy)
        if str(day) > sheet.today:
            raise InvalidDate(f"{day} has not come yet", field="date")
        own = self._currency(policy)
        key = f"{BY_HAND}-{len(journal.entries(sheet.writer, kinds=[RECEIPT])) + 1}"
        booked = Booked(key, str(day), own, cents, policy=policy)
        if not again:
            self._require_new(booked)
        sheet.add(booked)
        sheet.note(booked, how=RECEIPT)
        if parts := matching.taken(sheet.open_parts(policy, own), cents):
            sheet.settle(booked, parts, RECEIPT)
        self._record(RECEIPT, str(day), key=key)

    def reject(self, ids: Sequence[str]) -> None:
        """For a bank that tells of a rejection in no file."""
        payments: Payments = [self.sheet.answers.payment(each) for each in dict.fromkeys(ids)]
        for each in payments:
            if not self.sheet.answers[each.order].is_live(each):
                raise NotMatchable(f"{each.end_to_end} is no longer ordered")
        self.sheet.reject(payments, self.sheet.today)
        self.sheet.hold(payments, "rejected", "")
        self._record(REJECTION)

    def write_off(self, policy: str, is_incoming: bool, cents: int | None, **narrowed: Any) -> None:
        sheet = self.sheet
        self._require_policy(policy)
        currency = self._currency(policy)
        parts = [
            p for p in sheet.open_parts(policy, currency, is_incoming) if self._fits(p, **narrowed)
        ]
        whole = sum(abs(part[2]) for part in parts)
        if not parts or (cents or 0) > whole:
            way = "to come in" if is_incoming else "to go out"
            cause = f"of such items, {currency} {from_cents(whole)} is open {way}"
            raise NothingOpen(cause, policy=policy)
        day = late_day(self.office.book, sheet.today)
        sheet.moves += (
            Move(item, own, place, Place(WRITTEN_OFF, place.party), day)
            for item, place, own in (matching.taken(parts, cents) if cents else parts)
        )
        self._record(WRITE_OFF)

    def _require_new(self, receipt: Booked) -> None:
        writer = self.sheet.writer
        keys = [*transactions.waiting(writer), *receipts_of(writer, receipt.policy)]
        for each in transactions.read(writer, keys).values():
            if (
                (each.currency, each.cents) == (receipt.currency, receipt.cents)
                and each.policy in ("", receipt.policy)
                and each.how not in (UNDONE, REPLACED)
                and not each.reversed_by
                and abs(each.days_from(receipt.date)) <= RECEIPT_WITHIN
            ):
                cause = f"{each.key} of {each.date} may be this money; if it is not, give --again"
                raise ReceivedAlready(cause, policy=receipt.policy)

    def _fits(self, part: Part, last: date | None, kind: str | None, party: str | None) -> bool:
        item, place, _ = part
        is_theirs = party in (None, place.party or self.sheet.party(item.policy, item.role))
        return (
            is_theirs and _is_meant(item, None, last, kind) and (item.kind != DEPOSIT or bool(kind))
        )

    def _currency(self, policy: str) -> str:
        for each in replayed(
            self.sheet.writer.stored_events([policy]), self.office.book.catalogue.tariff
        ):
            return each.tariff.currency
        raise unknown_policy(policy)

    def _from(self, booked: Booked, item: Item, cents: int, target: Place, how: str) -> None:
        move = Move(item, cents, Place(BANK, "", booked.key), target, self.sheet.day(booked.date))
        self.sheet.place(booked, [move], how)

    def _amount(self, booked: Booked, cents: int | None) -> int:
        left = abs(self.sheet.left[booked.key])
        if (cents or 0) > left:
            cause = f"only {from_cents(left)} of {booked.key} is in suspense"
            raise NotMatchable(cause, field="amount")
        return cents or left

    def _waiting(self, key: str) -> Booked:
        booked = self._take(key)
        if not self.sheet.left[key]:
            raise NotMatchable(f"nothing of {key} is in suspense; unmatch it first")
        return booked

    def _require_policy(self, policy: str) -> None:
        if not self.sheet.writer.known([policy], NO_LIMIT):
            raise unknown_policy(policy)


def _is_meant(item: Item, first: date | None, last: date | None, kind: str | None) -> bool:
    return str(first or date.min) <= item.date <= str(last or date.max) and kind in (
        None,
        item.kind,
    )

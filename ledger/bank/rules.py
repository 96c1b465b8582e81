"""What is matched without a clerk. Where these rules are not sure, the money stays in suspense."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property

from engine.items import matching
from engine.items.moves import BANK
from ledger.bank import transactions
from ledger.bank.answers import Answered, Answers, Payments, Test
from ledger.bank.refusals import DoubtfulRepeat, UnexpectedAnswer
from ledger.bank.sheet import Sheet
from ledger.bank.transactions import (
    CLERK,
    MATCH,
    RECEIPT,
    REFERENCE,
    RETURN,
    REVERSAL,
    STATEMENT,
    UNDONE,
    Booked,
)
from ledger.book.book import Book
from ledger.money import journal
from ledger.money.past_orders import OrderedPayment
from ledger.store.reader import Reader
from ledger.store.writer import Writer
from ledger.warnings import Warnings

# In days. Where a transaction names no order: how long after its date one is booked or returned.
_BOOKED_WITHIN, _BOOKED_AHEAD, _RETURNED_WITHIN = 10, 3, 62
# How far the day of a receipt by hand may be off: if the reference agrees, and if there is none.
RECEIPT_WITHIN, _BARE_RECEIPT_WITHIN = 10, 3
_COMING_BACK = (RETURN, REVERSAL)


class Rules:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._answers = sheet, sheet.answers

    def apply(self, given: Sequence[Booked]) -> None:
        """Debits come first, as a return needs its debit, and the surest credits next."""
        self._sheet.look_at(each.policy for each in given if each.policy)
        given = [each for each in given if each.cents and each.kind != "charges"]
        for each in sorted(given, key=lambda t: (t.cents > 0, not t.payment, not t.policy, t.date)):
            if each.kind == "difference":
                continue
            if each.cents < 0:
                self._debit(each)
            elif each.order or each.kind in _COMING_BACK:
                self._return(each)
            else:
                self._receipt(each)

    def _debit(self, booked: Booked) -> None:
        if booked.order or not (booked.policy or booked.kind in _COMING_BACK):
            payments = self._named(booked) or self._debited(booked)
            if payments and _is_whole(booked, payments):
                self._sheet.debit(booked, payments)

    def _return(self, booked: Booked) -> None:
        sheet, payments = self._sheet, self._named(booked) or self._returned(booked)
        if not payments:
            return
        order, is_new = self._answers[payments[0].order], not booked.entry
        if is_new and len(payments) == 1:
            (one,) = payments
            sheet.note(booked, order=one.order, payment=one.end_to_end, party=one.party)
            # The account is sound if the bank only takes back the second of two debits.
            if order.standing[one.end_to_end] < 2 or booked.kind == RETURN:
                sheet.hold(payments, "returned", booked.reason)
        if not _is_whole(booked, payments):
            return
        if all(map(order.is_paid, payments)):
            sheet.give_back(booked, payments)
        elif is_new:
            sheet.await_debit(booked, payments)
            cause = "it comes back, but no debit is known; it waits in suspense for that statement"
            sheet.warnings.add(UnexpectedAnswer(cause, place=f"transaction {booked.key}"))

    def _receipt(self, booked: Booked) -> None:
        sheet = self._sheet
        if not booked.entry and (receipt := self._entered(booked)):
            sheet.confirm(booked, *sheet.take([receipt.key]))
            self._by_hand[booked.currency, booked.cents].remove(receipt)
            if not booked.reference:
                cause = f"it is taken for the receipt {receipt.key}, by its amount and day alone"
                sheet.warnings.add(DoubtfulRepeat(cause, place=f"transaction {booked.key}"))
        elif booked.policy:
            parts = sheet.open_parts(booked.policy, booked.currency)
            if parts := matching.taken(parts, max(sheet.left[booked.key], 0)):
                sheet.settle(booked, parts, booked.how or REFERENCE)

    def _entered(self, booked: Booked) -> Booked | None:
        same = self._by_hand.get((booked.currency, booked.cents), [])
        near = sorted(
            ((abs(booked.days_from(r.date)), r.key, r) for r in same), key=lambda n: n[:2]
        )
        if booked.policy:
            own = (r for days, _, r in near if r.policy == booked.policy and days <= RECEIPT_WITHIN)
            return next(own, None)
        found = [receipt for days, _, receipt in near if days <= _BARE_RECEIPT_WITHIN]
        return found[0] if len(found) == 1 else None

    @cached_property
    def _by_hand(self) -> dict[tuple[str, int], list[Booked]]:
        found = defaultdict(list)
        for receipt in transactions.by_hand(self._sheet.writer):
            found[receipt.currency, receipt.cents].append(receipt)
        return found

    def _named(self, booked: Booked) -> Payments:
        return [self._answers[booked.order].payments[booked.payment]] if booked.payment else []

    def _debited(self, booked: Booked) -> Payments:
        """A batch, or a payment without its id."""
        orders = list(self._answers.near(booked, _BOOKED_WITHIN, _BOOKED_AHEAD))
        if booked.order or booked.iban:
            for test in (Answered.is_expected, Answered.is_unpaid):
                if found := _of_one_payee(p for o in orders for p in o.alike(booked) if test(o, p)):
                    return found
        if not booked.order and (booked.iban or booked.name or booked.reference):
            return []
        for tests in zip(
            *(_debit_tests(order, bool(booked.order)) for order in orders), strict=True
        ):
            fitting = [
                own for o, t in zip(orders, tests, strict=True) if (own := o.batch(booked, t))
            ]
            if fitting:
                return fitting[0] if len(fitting) == 1 else []
        return []

    def _returned(self, booked: Booked) -> Payments:
        """A batch, or a payment without its id: the latest of that amount to the one payee."""
        if booked.order and not booked.iban:
            order = self._answers[booked.order]
            for test in (order.is_paid, order.is_under_way):
                if found := order.batch(booked, test):
                    return found
        elif booked.kind == REVERSAL and not booked.iban:
            return []
        found = []
        for order in self._answers.near(booked, _RETURNED_WITHIN, _BOOKED_AHEAD):
            is_due = booked.days_from(order.order.date) >= 0
            found += filter(order.is_under_way if is_due else order.is_paid, order.alike(booked))
            if found and booked.iban:
                break
        return _of_one_payee(found)


def _debit_tests(order: Answered, is_named: bool) -> list[Test]:
    """A batch is booked net or gross of rejections. Only an id tells that it is booked again."""
    again = [order.was_sent, bool] if is_named else []
    return [order.is_expected, order.is_unpaid, *again]


def _of_one_payee(payments: Iterable[OrderedPayment]) -> Payments:
    first = None
    for each in payments:
        first = first or each
        if each.party != first.party:
            return []
    return [first] if first else []


def _is_whole(booked: Booked, payments: Payments) -> bool:
    cents = sum(each.cents for each in payments)
    return booked.currency == payments[0].currency and cents in (
        abs(booked.cents),
        booked.instructed,
    )


def match_waiting(
    book: Book, writer: Writer, answers: Answers, warnings: Warnings, orders: Collection[int] = ()
) -> Iterator[Sheet]:
    """Try again what is in suspense, now that these orders have news, or premiums have come due.

    What a clerk has unmatched is left to clerks. Yields what it has recorded.
    """
    if not (keys := transactions.waiting(writer)):
        return
    for step in (_reversals, _again, _reversals):
        sheet = Sheet(book, writer, answers, warnings)
        found = sheet.take(sorted(keys, key=transactions.in_order))
        step(sheet, [each for each in found if sheet.left[each.key]], orders)
        if not sheet.is_blank:
            sheet.record(MATCH, sheet.today, {"automatic": True})
            yield sheet


def _again(sheet: Sheet, found: list[Booked], orders: Collection[int]) -> None:
    days = [sheet.answers.orders[number - 1].date for number in orders]

    def may_fit(booked: Booked) -> bool:
        if booked.policy:
            return booked.cents > 0 and booked.how in ("", REFERENCE, RECEIPT, CLERK)
        if booked.how or booked.order:
            return not booked.how and booked.order in orders
        return booked.cents < 0 and any(abs(booked.days_from(d)) <= _BOOKED_WITHIN for d in days)

    Rules(sheet).apply(list(filter(may_fit, found)))


def _reversals(sheet: Sheet, found: list[Booked], orders: Collection[int]) -> None:
    """The bank takes back a receipt, or a transaction that was never matched."""
    untouched = defaultdict(list)
    for each in found:
        if not each.how:
            untouched[each.currency, each.cents].append(each)
    for booked in found:
        if booked.how or booked.payment or booked.kind not in _COMING_BACK or booked.reversed_by:
            continue
        others = untouched[booked.currency, -booked.cents]
        if booked.policy:
            others = others + sheet.take(receipts_of(sheet.writer, booked.policy))
        fitting = [each for each in others if _is_reversed_by(each, booked)]
        if len(fitting) == 1 or (fitting and (booked.policy or booked.iban)):
            sheet.reverse(booked, max(fitting, key=lambda each: each.date))


def _is_reversed_by(original: Booked, booked: Booked) -> bool:
    if original.reversed_by or original.reverses or original.payment or original.how == UNDONE:
        return False
    if (original.currency, original.cents) != (booked.currency, -booked.cents):
        return False
    if booked.policy or original.policy:
        return booked.policy == original.policy
    pairs = (original.iban, booked.iban), (original.name, booked.name)
    is_near = 0 <= booked.days_from(original.date) <= _RETURNED_WITHIN
    return is_near and not any(one and other and one != other for one, other in pairs)


def receipts_of(reader: Reader, policy: str) -> list[str]:
    """The keys of all transactions that were ever matched to its items as money coming in."""
    entries = journal.entries(reader, kinds=(STATEMENT, MATCH, RECEIPT))
    moves = journal.moves_of(reader, [policy], (entry.position for entry in entries))
    keys = (m.target.reference for _, m in moves if m.target.state == BANK and m.cents < 0)
    return list(dict.fromkeys(keys))

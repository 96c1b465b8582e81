"""What a clerk should look at before an order goes to the bank."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from engine.items.moves import Item
from engine.money import from_cents
from engine.refusals import Refusal
from ledger.book.book import Book
from ledger.book.registers import in_pages
from ledger.money import journal
from ledger.money.balances import held
from ledger.money.order_files import messages_beside
from ledger.money.past_orders import Order, payment_key
from ledger.money.pay_runs import year_before
from ledger.money.payable import EARLIEST, Sum
from ledger.money.releases import Runs
from ledger.people.persons import Person, persons_at
from ledger.store.activity import first_positions
from ledger.store.reader import REGISTERS, Reader
from ledger.warnings import Improbable, Warnings

# Enough to reach back to the last payment of a yearly pension, with an order each month.
_ORDERS_COMPARED = 13


class OldItem(Improbable):
    """An order pays something that fell due over a year ago."""


class SumChanged(Improbable):
    """A payee's sum is half as much again as in their last order, or a third less."""


class AccountChanged(Improbable):
    """A payee's account is not the one of their last order."""


class PerhapsPaid(Improbable):
    """An order pays something that may have been paid outside the ledger."""


class LostOrder(Improbable):
    """An order was made that the ledger no longer has, as after a backup was restored."""


class OrderOutOfStep(Refusal):
    """The output's folder has an order that the ledger no longer has, and that is not this one."""


def look_for_lost_orders(
    output: Path, mark: str, earlier: Sequence[Order], new: Container[str], warnings: Warnings
) -> None:
    known = {message for order in earlier for message in order.messages}
    lost = {p: m for p, m in messages_beside(output) if m.startswith(mark) and m not in known}
    if same := [path for path, message in lost.items() if message in new]:
        cause = "this order was made before, under the same ids; send it only if that one was not"
        warnings.add(LostOrder(cause, place=str(same[0])))
    elif lost:
        cause = (
            "the ledger has lost this order, as by a restored backup, and would pay its items "
            "again; settle what the bank has paid, then move the file away"
        )
        raise OrderOutOfStep(cause, place=str(min(lost)))


def doubts(
    book: Book,
    reader: Reader,
    earlier: Sequence[Order],
    sums: Sequence[Sum],
    persons: Mapping[str, Person],
    today: date,
) -> Warnings:
    warnings, year_ago = Warnings(), year_before(today)
    last = _last_payments(reader, earlier, {payment_key(s.party, s.currency) for s in sums})
    restated, recent = {}, list[Item]()
    for party, currency, _, netted in sums:
        oldest, now = netted.paid[0][0], netted.cents
        if oldest.date < year_ago:
            cause = f"{party} is paid the {oldest.kind} of {oldest.date}, which is over a year old"
            warnings.add(OldItem(cause, policy=oldest.policy))
        else:
            recent += (item for item, _ in netted.paid if item.date < str(today))
        if (found := last.get(payment_key(party, currency))) is None:
            continue
        order, then = found
        if 2 * max(now, then["cents"]) >= 3 * min(now, then["cents"]):
            cause = (
                f"{party} gets {currency} {from_cents(now):,}, "
                f"after {from_cents(then['cents']):,} in order {order.number}"
            )
            warnings.add(SumChanged(cause, policy=oldest.policy))
        if persons[party].account_position != then["account"]:
            restated[party] = order, oldest.policy
    for order in {order.number: order for order, _ in restated.values()}.values():
        own = [party for party, (its, _) in restated.items() if its is order]
        for party, before in persons_at(reader, own, order.date, order.position).items():
            if before.iban != persons[party].iban:
                cause = f"the account of {party} has changed since order {order.number}"
                warnings.add(AccountChanged(cause, policy=restated[party][1]))
    for doubt in (*_history(book, reader, recent), *_debits(reader, sums)):
        warnings.add(doubt)
    return warnings


def _history(book: Book, reader: Reader, items: Sequence[Item]) -> Iterator[PerhapsPaid]:
    """A history of under a year looks like what is owed, unless somebody has said which it is."""
    head, oldest = reader.head().position, {item.policy: item for item in sorted(items)[::-1]}
    known_by = cache(lambda day: reader.position_at(f"{day}U", head))  # after any time of the day
    settled_at = Runs.at(reader, book.catalogue, head).settled_at
    said = journal.entries(reader, kinds=(journal.SETTLEMENT, journal.CONFIRMATION))
    for page in in_pages(oldest):
        late = {
            policy
            for policy, first in first_positions(reader, page).items()
            if first > settled_at and first > known_by(oldest[policy].date)
        }
        decided = reader.details_of([entry.position for entry in said], list(late)) if late else ()
        for policy in sorted(late.difference(policy for _, policy, _ in decided)):
            cause = (
                f"the {oldest[policy].kind} of {oldest[policy].date} fell due before the policy "
                "was recorded; if it was paid then, cancel the order and settle it"
            )
            yield PerhapsPaid(cause, policy=policy)


def _debits(reader: Reader, sums: Sequence[Sum]) -> Iterator[PerhapsPaid]:
    """Those in suspense that are late and large enough to have paid one of the items."""
    least: dict[str, tuple[str, int]] = {}
    for item, cents in (paid for each in sums for paid in each.netted.paid):
        day, smallest = least.get(item.currency, (item.date, cents))
        least[item.currency] = min(day, item.date), min(smallest, cents)
    for (debit, _), cents in sorted(held(reader, REGISTERS).items()):
        if debit.currency in least:
            day, smallest = least[debit.currency]
            if -cents >= smallest and debit.date >= str(date.fromisoformat(day) - EARLIEST):
                cause = (
                    f"a debit of {debit.currency} {from_cents(-cents):,} on {debit.date} is in "
                    "suspense; if it has paid some of these items, do not send the order"
                )
                yield PerhapsPaid(cause)


def _last_payments(
    reader: Reader, earlier: Sequence[Order], keys: set[str]
) -> dict[str, tuple[Order, dict[str, Any]]]:
    found: dict[str, tuple[Order, dict[str, Any]]] = {}
    for order in [each for each in reversed(earlier) if not each.is_cancelled][:_ORDERS_COMPARED]:
        for key, facts in journal.facts(reader, order.position, keys - found.keys()).items():
            found[key] = order, facts
    return found

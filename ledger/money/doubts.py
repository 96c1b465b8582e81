"""What a clerk should look at before an order goes to the bank."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from engine.money import from_cents
from ledger.money import journal
from ledger.money.pay_runs import year_before
from ledger.money.payable import Sum
from ledger.money.payments import Order, payment_key
from ledger.people.persons import Person, persons_at
from ledger.store.reader import Reader
from ledger.warnings import Improbable, Warnings

# Enough to reach back to the last payment of a yearly pension, with an order each month.
_ORDERS_COMPARED = 13


class OldItem(Improbable):
    """An order pays something that fell due over a year ago."""


class SumChanged(Improbable):
    """A payee's sum is half as much again as in their last order, or a third less."""


class AccountChanged(Improbable):
    """A payee's account is not the one of their last order."""


def doubts(
    reader: Reader,
    earlier: Sequence[Order],
    sums: Sequence[Sum],
    persons: Mapping[str, Person],
    today: date,
) -> Warnings:
    warnings, year_ago = Warnings(), year_before(today)
    last = _last_payments(reader, earlier, {payment_key(s.party, s.currency) for s in sums})
    restated = {}
    for party, currency, _, netted in sums:
        oldest, now = netted.paid[0][0], netted.cents
        if oldest.date < year_ago:
            cause = f"{party} is paid the {oldest.kind} of {oldest.date}, which is over a year old"
            warnings.add(OldItem(cause, policy=oldest.policy))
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
    return warnings


def _last_payments(
    reader: Reader, earlier: Sequence[Order], keys: set[str]
) -> dict[str, tuple[Order, dict[str, Any]]]:
    found: dict[str, tuple[Order, dict[str, Any]]] = {}
    for order in [each for each in reversed(earlier) if not each.is_cancelled][:_ORDERS_COMPARED]:
        for key, facts in journal.facts(reader, order.position, keys - found.keys()).items():
            found[key] = order, facts
    return found

"""Pay-runs, open items and payment orders."""

from __future__ import annotations

from datetime import date

from ledger.ledger import Ledger
from ledger.money.desk import Instalment
from ledger.money.open_items import OpenItem
from ledger.money.past_orders import OrderLine
from ledger.money.pay_runs import Settlement
from ledger.money.payable import LeftOut
from ledger.web.actions.action import REASON, Action, Input, Outcome, Values
from ledger.web.links import party_link


def make_pay_run(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Release all that has fallen due, net of earlier runs. `settled` lines need no payment."""
    lines = ledger.pay_run(given["to"], settled=bool(given["settled"]), dry_run=dry_run)
    facts = {"number": lines.facts.get("run"), "unconfirmed": lines.facts.get("unconfirmed", 0)}
    return Outcome("/pay-runs", {**facts, "lines": lines})


def settle_items(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Say that the items up to a day were settled outside. Those in an order stay."""
    items = ledger.money.settle(
        *given["policies"] or (), end=given["to"], reason=given["reason"], dry_run=dry_run
    )
    return Outcome("/money", {"entry": items.facts.get("entry"), "items": items})


def confirm_items(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Say that unconfirmed items are really still owed."""
    items = ledger.money.confirm(
        *given["policies"] or (), end=given["to"], reason=given["reason"], dry_run=dry_run
    )
    return Outcome("/money", {"entry": items.facts.get("entry"), "items": items})


def set_instalment(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Set off at most so much a month against the payee's payments. No amount lifts the limit."""
    report = ledger.money.set_instalment(given["party"], given["amount"], dry_run=dry_run)
    return Outcome(party_link(given["party"]), {"instalments": report})


def make_order(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Order all that is payable. With nothing payable there is no `number`."""
    order = ledger.money.order(given["date"], dry_run=dry_run)
    address = f"/orders/{order.number}" if order.number else "/orders"
    members = {name: getattr(order, name) for name in ("number", "date", "payments", "left_out")}
    return Outcome(address, members, order.warnings, is_new=bool(order.payments))


def cancel_order(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Open its items again. Only for an order that the bank will never carry out."""
    payments = ledger.money.cancel_order(given["number"], reason=given["reason"], dry_run=dry_run)
    return Outcome(f"/orders/{given['number']}", {"payments": payments})


_TO, _POLICIES = Input("to", "date", required=True), Input("policies", "lines")
_ITEMS = {"entry": int | None, "items": OpenItem}
ACTIONS = [
    Action(
        make_pay_run,
        None,
        "/pay-runs",
        (_TO, Input("settled", "flag")),
        {"number": int | None, "unconfirmed": int, "lines": Settlement},
    ),
    Action(
        settle_items, "/money/settle", "/open-items/settlement", (_TO, _POLICIES, REASON), _ITEMS
    ),
    Action(
        confirm_items,
        "/money/confirm",
        "/open-items/confirmation",
        (Input("to", "date"), _POLICIES, REASON),
        _ITEMS,
    ),
    Action(
        set_instalment,
        "/people/{party}/instalment",
        "/people/{party}/instalment",
        (Input("amount", "money"),),
        {"instalments": Instalment},
    ),
    Action(
        make_order,
        "/orders/new",
        "/orders",
        (Input("date", "date", required=True),),
        {"number": int | None, "date": date, "payments": OrderLine, "left_out": LeftOut},
    ),
    Action(
        cancel_order,
        "/orders/{number}/cancel",
        "/orders/{number}/cancellation",
        (Input("reason", "text"),),
        {"payments": OrderLine},
    ),
]

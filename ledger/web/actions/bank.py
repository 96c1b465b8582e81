"""The bank's files, and a clerk's decisions on money."""

from __future__ import annotations

from engine.policy.layers import INCOMING, OUTGOING
from ledger.bank.desk import Decided, Moved
from ledger.bank.lists import StatementLine, TransactionLine
from ledger.bank.transactions import BOOKED_AWAY, REFUND
from ledger.ledger import Ledger
from ledger.web.actions.action import REASON, Action, Input, Outcome, Values


def import_statement(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Book a camt.053, camt.054 or pain.002, or a zip of them. Again records nothing."""
    upload = given["file"]
    with upload.on_disk() as path:
        done = ledger.bank.import_file(path, name=upload.name, dry_run=dry_run)
    address = f"/statements/{done.statements[0].number}" if len(done.statements) == 1 else ""
    members = {name: getattr(done, name) for name in _IMPORTED}
    return Outcome(address or "/statements", members, done.warnings, done.is_new)


def match_transaction(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Say what a transaction in suspense is: give `policy`, `payments`, `order` or `same_as`."""
    decided = ledger.bank.match(
        given["transaction"],
        **{name: given[name] for name in ("reason", "policy", "amount", "due", "kind", "order")},
        payments=given["payments"] or (),
        without=given["without"] or (),
        transaction=given["same_as"],
        dry_run=dry_run,
    )
    return _outcome(decided)


def book_transactions(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Book transactions in suspense away, or one as a refund that the next order pays."""
    terms = {name: given[name] for name in ("reason", "amount", "policy")}
    keys = given["transactions"]
    return _outcome(ledger.bank.book_as(given["as"], *keys, **terms, dry_run=dry_run))


def unmatch_transaction(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Put a transaction back in suspense, whoever has matched it."""
    key, reason = given["transaction"], given["reason"]
    return _outcome(ledger.bank.unmatch(key, reason=reason, dry_run=dry_run))


def enter_receipt(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Enter money ahead of its statement. `again` says that an equal receipt is another one."""
    money = given["policy"], given["amount"], given["date"]
    reason, again = given["reason"], bool(given["again"])
    return _outcome(ledger.bank.receipt(*money, reason=reason, again=again, dry_run=dry_run))


def reject_payments(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Open payments again, by their end-to-end ids, that the bank says it will not make."""
    decided = ledger.bank.reject(*given["payments"], reason=given["reason"], dry_run=dry_run)
    return _outcome(decided, "/money")


def write_off(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Give up what is open to come in, or with `direction` out what will never be paid."""
    decided = ledger.bank.write_off(
        given["policy"],
        **{name: given[name] for name in ("reason", "amount", "kind", "party")},
        end=given["to"],
        direction=given["direction"] or "in",
        dry_run=dry_run,
    )
    return _outcome(decided, "/money")


def undo_decision(ledger: Ledger, given: Values, dry_run: bool) -> Outcome:
    """Take back a clerk's decision on money, by the position of its entry."""
    return _outcome(ledger.bank.undo(given["entry"], reason=given["reason"], dry_run=dry_run))


def _outcome(decided: Decided, address: str = "/matching") -> Outcome:
    return Outcome(address, {"entry": decided.position, "moves": decided.moves}, decided.warnings)


_IMPORTED = {
    "repeated": int,
    "rejected": int,
    "statements": StatementLine,
    "transactions": TransactionLine,
}
_DECIDED = {"entry": int | None, "moves": Moved}
_POLICY, _AMOUNT = Input("policy", required=True), Input("amount", "money")
_KIND = Input("kind", choices=(*INCOMING, *OUTGOING), is_rare=True)
ACTIONS = [
    Action(
        import_statement,
        "/statements/new",
        "/statements",
        (Input("file", "file", required=True),),
        _IMPORTED,
    ),
    Action(
        match_transaction,
        "/transactions/{transaction}/match",
        "/transactions/{transaction}/match",
        (
            *(Input("policy"), _AMOUNT, REASON, Input("due", "date", is_rare=True), _KIND),
            *(Input("order", "count", is_rare=True), Input("without", "list", is_rare=True)),
            *(Input("payments", "list", is_rare=True), Input("same_as", is_rare=True)),
        ),
        _DECIDED,
    ),
    Action(
        book_transactions,
        "/matching/book",
        "/bookings",
        (
            Input("transactions", "list", required=True),
            Input("as", required=True, choices=(*BOOKED_AWAY, REFUND)),
            *(_AMOUNT, Input("policy"), REASON),
        ),
        _DECIDED,
    ),
    Action(
        unmatch_transaction,
        "/transactions/{transaction}/unmatch",
        "/transactions/{transaction}/unmatch",
        (REASON,),
        _DECIDED,
    ),
    Action(
        enter_receipt,
        "/matching/receipt",
        "/receipts",
        (
            *(_POLICY, Input("amount", "money", required=True)),
            *(Input("date", "date", required=True), REASON, Input("again", "flag")),
        ),
        _DECIDED,
    ),
    Action(
        reject_payments,
        "/money/reject",
        "/rejections",
        (Input("payments", "list", required=True), REASON),
        _DECIDED,
    ),
    Action(
        write_off,
        "/money/write-off",
        "/write-offs",
        (
            *(_POLICY, _AMOUNT, REASON, Input("to", "date", is_rare=True), _KIND),
            Input("party", is_rare=True),
            Input("direction", choices=("in", "out"), is_rare=True),
        ),
        _DECIDED,
    ),
    Action(
        undo_decision,
        "/matching/undo",
        "/undoings",
        (Input("entry", "count", required=True), REASON),
        _DECIDED,
    ),
]

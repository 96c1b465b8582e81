"""A clerk's decisions on money: matching, receipts by hand, write-offs, and undoing them."""

from __future__ import annotations

from contextlib import nullcontext
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

from engine.events import Deposit
from engine.events.records import specs
from engine.refusals import MissingField, Refusal
from ledger.cli.money.bank import bank
from ledger.cli.shared.commands import command
from ledger.cli.shared.conflicts import refuse_beside
from ledger.cli.shared.messages import say, warn
from ledger.cli.shared.options import DryRunOption, Options, PolicyArgument, argument, option
from ledger.cli.shared.output import Output
from ledger.cli.shared.safeguards import after_recording
from ledger.cli.shared.values import field_option

if TYPE_CHECKING:
    from ledger.bank.desk import Decided
    from ledger.ledger import Ledger

_KEY = "Its key, such as 12-3"
_Amount = Annotated[str | None, option("--amount AMOUNT", "Only so much")]
_Kind = Annotated[str | None, option("--kind KIND", "Only items of this kind, such as deposit")]


class Deciding(Options):
    reason: Annotated[str, option("--reason", "Why")]
    dry_run: DryRunOption = False


@bank.command(
    "bank match 12-3 --policy P-1 --reason 'Paid by her son'",
    "bank match 12-4 12-5 --as charges --reason 'Fees for January'",
)
def match(
    ledger: Ledger,
    keys: Annotated[list[str], argument("TRANSACTION...", f"{_KEY}; several only with --as")],
    deciding: Deciding,
    policy: Annotated[str | None, option("--policy POLICY", "Settle its open items")] = None,
    amount: _Amount = None,
    due: Annotated[date | None, option("--due DATE", "Only items of this date")] = None,
    kind: _Kind = None,
    payment: Annotated[
        list[str] | None, option("--payment ID", "It pays or returns this end-to-end id")
    ] = None,
    order: Annotated[int | None, option("--order NUMBER", "It books this order")] = None,
    without: Annotated[
        list[str] | None, option("--without ID", "But for this payment of the order")
    ] = None,
    transaction: Annotated[
        str | None,
        option("--transaction KEY", "It is this receipt by hand, or reverses this transaction"),
    ] = None,
    what: Annotated[
        str | None, option("--as WORD", "charges, interest, other, or a refund to the payer")
    ] = None,
) -> None:
    """Say what a transaction in suspense is."""
    given: dict[str, Any] = {"policy": policy, "amount": _money(amount), **vars(deciding)}
    others: dict[str, Any] = {"due": due, "kind": kind, "order": order, "transaction": transaction}
    if what is not None:
        refuse_beside("--as", **others, payment=payment, without=without)
        return _tell(ledger.bank.book_as(what, *keys, **given))
    if keys[1:]:
        raise MissingField("several transactions can only be booked away", field="as")
    ids: dict[str, Any] = {"payments": payment or (), "without": without or ()}
    return _tell(ledger.bank.match(keys[0], **given, **others, **ids))


@bank.command("bank unmatch 12-3 --reason 'The wrong reference was quoted'")
def unmatch(
    ledger: Ledger, key: Annotated[str, argument("TRANSACTION", _KEY)], deciding: Deciding
) -> None:
    """Put a transaction back in suspense."""
    _tell(ledger.bank.unmatch(key, **vars(deciding)))


@bank.command("bank receipt P-1 --amount 300 --date 2026-01-26 --reason 'Seen in e-banking'")
def receipt(
    ledger: Ledger,
    policy: PolicyArgument,
    amount: Annotated[str, option("--amount AMOUNT", "What has come")],
    day: Annotated[date, option("--date DATE", "When it came")],
    deciding: Deciding,
    again: Annotated[bool, option("--again", "An equal receipt is another one")] = False,
) -> None:
    """Enter money that has come, ahead of its statement."""
    _tell(ledger.bank.receipt(policy, _money(amount), day, again=again, **vars(deciding)))


@bank.command("bank reject 7Q2M4K9XW3B8D5F6H1JT-4 --reason 'Deleted in e-banking'")
def reject(
    ledger: Ledger,
    payments: Annotated[list[str], argument("ID...", "End-to-end ids, from order --show")],
    deciding: Deciding,
) -> None:
    """Open payments again that the bank will not make, though no file of its says so."""
    _tell(ledger.bank.reject(*payments, **vars(deciding)))


@bank.command("bank undo 5120 --reason 'The wrong policy'")
def undo(
    ledger: Ledger,
    position: Annotated[int, argument("POSITION", "Of the decision, in the journal")],
    deciding: Deciding,
) -> None:
    """Take back a match, a receipt, a write-off, or any other decision on money."""
    _tell(ledger.bank.undo(position, **vars(deciding)))


@command("write-off P-1 --reason 'The estate is insolvent'")
def write_off(
    ledger: Ledger,
    policy: PolicyArgument,
    deciding: Deciding,
    amount: _Amount = None,
    end: Annotated[date | None, option("--to DATE", "Only items up to this date")] = None,
    kind: _Kind = None,
    party: Annotated[str | None, option("--party PARTY", "Only this person's items")] = None,
    direction: Annotated[
        str, option("--direction WAY", "in: what is to come in; out: what is to be paid")
    ] = "in",
) -> None:
    """Give up a policy's open premiums or claims."""
    only: dict[str, Any] = {"end": end, "kind": kind, "party": party, "direction": direction}
    _tell(ledger.bank.write_off(policy, amount=_money(amount), **only, **vars(deciding)))


def _money(text: str | None) -> Any:
    try:
        return None if text is None else field_option(text, specs(Deposit)["amount"])[0] or text
    except Refusal as refusal:
        raise refusal.at(field="amount") from None


def _tell(decided: Decided) -> None:
    position = decided.position
    if position is None:
        say("Dry run: nothing was recorded.")
    else:
        say(f"Recorded at position {position}.")
    warn(decided.warnings)
    with after_recording("It is recorded") if position else nullcontext():
        if decided.moves:
            Output().emit(decided.moves)

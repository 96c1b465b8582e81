"""The commands under `approvals`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from ledger.cli.shared.commands import Group
from ledger.cli.shared.options import argument, option
from ledger.cli.shared.output import Output
from ledger.reports import Report

if TYPE_CHECKING:
    from ledger.ledger import Ledger

approvals = Group("approvals", "See and decide what waits for a second user.", "approvals list")

NumberArgument = Annotated[int, argument("NUMBER", "The request's, as approvals list shows it")]


@approvals.command("approvals list --all", name="list", prints=Output)
def list_requests(
    ledger: Ledger, decided: Annotated[bool, option("--all", "The earlier ones too")] = False
) -> Report[Any]:
    """List the requests that wait."""
    return ledger.approvals.requests().where(lambda line: decided or line.state == "waiting")


@approvals.command("approvals show 3", prints=Output)
def show(ledger: Ledger, number: NumberArgument) -> Report[Any]:
    """Print what a request's approval records."""
    request, shown = ledger.approvals.request(number), ledger.approvals.shown(number)
    report = shown.report(f"Request {number} by {request.requested_by}, {request.state}")
    report.add_rows(
        ("warning", policy, None, None, None, None, cause, "")
        for _, policy, cause in shown.warnings
    )
    report.facts |= {"not_shown": shown.not_shown} if shown.not_shown else {}
    return report


@approvals.command("--user beat approvals approve 3")
def approve(ledger: Ledger, number: NumberArgument) -> str:
    """Record what another user has asked for."""
    ledger.approvals.approve(number)
    return f"Request {number} is approved and recorded."


@approvals.command("--user beat approvals decline 3 --reason 'Not her signature'")
def decline(
    ledger: Ledger,
    number: NumberArgument,
    reason: Annotated[str | None, option("--reason", "Why")] = None,
) -> str:
    """Turn another user's request down."""
    ledger.approvals.decline(number, reason=reason)
    return f"Request {number} is declined."


@approvals.command("--user anna approvals withdraw 3")
def withdraw(ledger: Ledger, number: NumberArgument) -> str:
    """Take your own request back."""
    ledger.approvals.withdraw(number)
    return f"Request {number} is withdrawn."


@approvals.command("approvals erase 3")
def erase(ledger: Ledger, number: NumberArgument) -> str:
    """Remove a request's names, accounts and free text, for good."""
    ledger.approvals.erase(number)
    return f"The text of request {number} is erased."

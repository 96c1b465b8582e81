"""Bringing a file of events in."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ledger.cli.common import DryRunOption, ReasonOption, RestateOption, command, emit, opened, say

if TYPE_CHECKING:
    from ledger.uses.recording import Receipt

app = typer.Typer()


@command(app, "import", "Record", "policy-ledger import events.csv --dry-run")
def import_file(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="One row an event")],
    dry_run: DryRunOption = False,
    restate: RestateOption = False,
    reason: ReasonOption = None,
) -> None:
    """Record a file of events: all of it or none."""
    with opened(context) as ledger:
        receipt = ledger.import_file(file, restate=restate, reason=reason, dry_run=dry_run)
    _tell(receipt)


def _tell(receipt: Receipt) -> None:
    if receipt.imported_before:
        when = f"{receipt.imported_before:%Y-%m-%d at %H:%M:%S} UTC"
        say(f"Nothing to do: these events were imported on {when}.")
        return
    what = f"{receipt.events:,} events of {receipt.policies:,} policies"
    if receipt.dry_run:
        say(f"Dry run: {what} would be recorded.")
    else:
        say(f"Recorded {what}. The ledger is at position {receipt.seal.position}.")
    if receipt.repeated:
        say(f"{receipt.repeated:,} events were there already, by their references.")
    for report in (receipt.takeovers, receipt.shortfalls):
        if report:
            emit(report)

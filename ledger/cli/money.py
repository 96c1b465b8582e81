"""What falls due, and the pay-runs."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

from engine.refusals import MissingField
from ledger.cli.shared.commands import command
from ledger.cli.shared.conflicts import refuse_beside
from ledger.cli.shared.connection import opened
from ledger.cli.shared.messages import counted, say
from ledger.cli.shared.options import Book, DryRunOption, ListOption, Period, option
from ledger.cli.shared.output import Named
from ledger.cli.shared.safeguards import after_recording, holds_anything, keeping_earlier
from ledger.refusals import UnwritableFile
from ledger.reports import Report

if TYPE_CHECKING:
    from ledger.ledger import Ledger


@command("payments --from 2026-01-01 --to 2026-01-31 --output january.xlsx", prints=Named)
def payments(ledger: Ledger, period: Period, book: Book) -> Report[Any]:
    """List what falls due, in and out."""
    return book.ask(ledger.payments, **vars(period))


@command("pay-run --to 2026-01-31 --output january.csv", "pay-run --show 1")
def pay_run(
    *,
    end: Annotated[date | None, option("--to DATE", "The last day")] = None,
    dry_run: DryRunOption = False,
    show: Annotated[int | None, option("--show NUMBER", "Print an earlier run again")] = None,
    listing: ListOption = False,
    output: Named,
) -> None:
    """Record and list what to pay and collect, net of earlier runs."""
    output.check()
    if listing or show is not None:
        refuse_beside("--list" if listing else "--show", to=end, dry_run=dry_run)
        if listing:
            refuse_beside("--list", show=show, names=output.names)
        with opened() as ledger:
            earlier: Any = ledger.pay_runs() if show is None else ledger.past_pay_run(show)
            return output.emit(output.named(ledger, earlier))
    if end is None:
        raise MissingField("give the last day to pay for, --show or --list", field="to")
    with opened() as ledger:
        furthest = max(ledger.pay_runs(), key=lambda run: run.to, default=None)
        if furthest and furthest.to >= end and holds_anything(output.path):
            # Not left in place with success either: a script would send it to the bank again.
            cause = (
                f"pay-run {furthest.number} went up to {furthest.to} already, and this file may "
                f"be its list; name a new file for what has changed since. "
                f"--list names the runs, and --show {furthest.number} prints that one again"
            )
            raise UnwritableFile(cause, place=str(output.path))
        report = ledger.pay_run(end, dry_run=dry_run)
        if furthest and furthest.to > end:
            say(f"An earlier run went up to {furthest.to}, so only changes since then are listed.")
        writing: AbstractContextManager[None] = nullcontext()
        if dry_run:
            say("Dry run: nothing was recorded.")
        else:
            run, lines = report.facts["run"], counted(len(report), "line")
            say(f"Recorded pay-run {run} with {lines}. --show {run} prints it again.")
            again = f"Do not run it again: pay-run --show {run} gives its list."
            writing = after_recording(f"Pay-run {run} is recorded", again)
        with writing, keeping_earlier(output.path):
            output.emit(output.named(ledger, report))

"""What falls due, the pay-runs, and the open items."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from datetime import date
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from engine.refusals import MissingField
from ledger.cli.shared.commands import command
from ledger.cli.shared.conflicts import refuse_beside
from ledger.cli.shared.connection import opened
from ledger.cli.shared.messages import counted, say
from ledger.cli.shared.options import (
    Book,
    DryRunOption,
    ListOption,
    Options,
    Period,
    argument,
    option,
)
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
    settled: Annotated[
        bool, option("--settled", "Its lines were settled outside, so they become no open items")
    ] = False,
    dry_run: DryRunOption = False,
    show: Annotated[int | None, option("--show NUMBER", "Print an earlier run again")] = None,
    listing: ListOption = False,
    output: Named,
) -> None:
    """Record and list what to pay and collect, net of earlier runs."""
    output.check()
    if listing or show is not None:
        refuse_beside("--list" if listing else "--show", to=end, dry_run=dry_run, settled=settled)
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
        report = ledger.pay_run(end, dry_run=dry_run, settled=settled)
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
        if waiting := report.facts.get("unconfirmed"):
            say(
                f"Warning: {counted(waiting, 'item')} may be history, which no order takes. "
                "Use settle for what was settled outside, and confirm for what is still owed."
            )
        with writing, keeping_earlier(output.path):
            output.emit(output.named(ledger, report))


class Grouping(StrEnum):
    PAYEE = "payee"
    AGE = "age"


@command("open-items", "open-items --at 2025-12-31 --by age", prints=Named)
def open_items(
    ledger: Ledger,
    book: Book,
    at: Annotated[date | None, option("--at DATE", "The day, at its end; by default all")] = None,
    by: Annotated[Grouping | None, option("--by", "Add them up")] = None,
) -> Report[Any]:
    """List all that is not yet paid, received or written off."""
    money = ledger.money
    if by is None:
        return book.ask(money.open_items, at=at)
    return book.ask(money.by_payee if by == Grouping.PAYEE else money.by_age, at=at)


class Decision(Options):
    policies: Annotated[list[str] | None, argument("[POLICY]...", "By default the whole book")] = (
        None
    )
    reason: Annotated[str, option("--reason", "How this is known")]
    dry_run: DryRunOption = False

    def make(self, end: date | None, output: Named, *, settled: bool) -> None:
        output.check()
        with opened() as ledger:
            decide: Any = ledger.money.settle if settled else ledger.money.confirm
            items = decide(*self.policies or (), end=end, reason=self.reason, dry_run=self.dry_run)
            entry, done = items.facts.get("entry"), "Settled" if settled else "Confirmed"
            said = f"{done} {counted(len(items), 'item')} at position {entry}."
            say(said if entry else "Dry run: nothing was recorded.")
            with after_recording("It is recorded") if entry else nullcontext():
                output.emit(output.named(ledger, items))


@command('settle --to 2025-12-31 --reason "Paid by the old system"')
def settle(
    end: Annotated[date, option("--to DATE", "The last due date")],
    decision: Decision,
    output: Named,
) -> None:
    """Say that open items were settled outside the ledger."""
    decision.make(end, output, settled=True)


@command('confirm P-1 --reason "The holder was not found until now"')
def confirm(
    *,
    end: Annotated[date | None, option("--to DATE", "The last due date; by default all")] = None,
    decision: Decision,
    output: Named,
) -> None:
    """Say that items which look like history are really still owed."""
    decision.make(end, output, settled=False)

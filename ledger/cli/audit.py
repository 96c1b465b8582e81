"""Commands for the year-end and the audit."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Annotated, Any

import typer

from engine.refusals import MissingField
from ledger.cli.common import (
    DryRunOption,
    FormatOption,
    KnownAtOption,
    LanguageOption,
    NamesOption,
    OutputOption,
    PoliciesArgument,
    SchedulerOption,
    check_output,
    command,
    counted,
    emit,
    is_for_a_person,
    opened,
    say,
)
from ledger.cli.keeping import after_recording, holds_anything, keeping_earlier, tell_restatements
from ledger.cli.options import refuse_beside
from ledger.cli.spelling import date_option
from ledger.refusals import UnwritableFile

if TYPE_CHECKING:
    from ledger.ledger import Ledger
    from ledger.reports import Report

app = typer.Typer()
_PANEL = "Year-end and audit"
_EXIT_RULES_CHANGED = 3

ListOption = Annotated[bool, typer.Option("--list", help="List the earlier ones; record nothing")]


def _named(ledger: Ledger, report: Report[Any], names: bool) -> Report[Any]:
    return ledger.with_names(report) if names else report


@command(app, "close", _PANEL, "policy-ledger close 2025-12-31", "policy-ledger close --list")
def close(
    context: typer.Context,
    day: Annotated[str | None, typer.Argument(metavar="DATE", help="The period's last day")] = None,
    show: Annotated[
        bool, typer.Option("--show", help="Print what that day's close stored; record nothing")
    ] = False,
    listing: ListOption = False,
    names: NamesOption = False,
    format: FormatOption = None,
    output: OutputOption = None,
    language: LanguageOption = None,
) -> None:
    """Close the books up to a date, and store each policy's figures."""
    check_output(output, format)
    if listing:
        refuse_beside("--list", date=day, show=show, names=names)
        with opened(context) as ledger:
            closes = ledger.closes()
        return emit(closes, format, output, language)
    if day is None:
        raise MissingField("give the last day of the period, or --list", field="date")
    last = date_option(day, "date")
    if not (show or format or output):
        refuse_beside("no --show, --format or --output", names=names, language=language)
    with opened(context) as ledger:
        if show:
            return emit(_named(ledger, ledger.closed_values(last), names), format, output, language)
        report = ledger.close(last)
        again = f"close {last} --show gives it."
        try:
            if format or output:
                with after_recording("The close is recorded", again), keeping_earlier(output):
                    emit(_named(ledger, report, names), format, output, language)
        finally:
            say(f"Closed the books up to {last}, with {counted(len(report), 'policy')}.")
            for total in report.totals:
                say(f"Total reserve: {total.currency} {total.total_reserve:,}")
            say(f"Seal: {report.facts['seal']}")


@command(app, "movement", _PANEL, "policy-ledger movement --from 2024-12-31 --to 2025-12-31")
def movement(
    context: typer.Context,
    start: Annotated[
        str, typer.Option("--from", metavar="DATE", help="The opening balance date, at its end")
    ],
    end: Annotated[str, typer.Option("--to", metavar="DATE", help="The closing balance date")],
    policies: PoliciesArgument = None,
    tariff: Annotated[str | None, typer.Option(help="Only policies opened on it")] = None,
    known_at: KnownAtOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
    language: LanguageOption = None,
) -> None:
    """Show why the total reserve moved between two dates."""
    first, last = date_option(start, "from"), date_option(end, "to")
    with opened(context) as ledger:
        report = ledger.movement(
            *policies or (), start=first, end=last, tariff=tariff, known_at=known_at
        )
        closed = [row.date for row in ledger.closes() if (first - row.date).days == 1]
    if is_for_a_person(format, output):
        report = report.where(lambda row: row.amount or row.line in ("opening", "closing"))
    emit(report, format, output, language)
    tell_restatements(report)
    if closed:
        say(f"This opens at the end of {first}. To open with the close, give --from {closed[0]}.")


@command(
    app,
    "pay-run",
    _PANEL,
    "policy-ledger pay-run --to 2026-01-31 --output january.csv",
    "policy-ledger pay-run --show 1",
)
def pay_run(
    context: typer.Context,
    end: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day")] = None,
    dry_run: DryRunOption = False,
    show: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Print an earlier run again")
    ] = None,
    listing: ListOption = False,
    names: NamesOption = False,
    format: FormatOption = None,
    output: OutputOption = None,
    language: LanguageOption = None,
) -> None:
    """Record and list what to pay and collect, net of earlier runs."""
    check_output(output, format)
    if listing or show is not None:
        refuse_beside("--list" if listing else "--show", to=end, dry_run=dry_run)
        if listing:
            refuse_beside("--list", show=show, names=names)
        with opened(context) as ledger:
            earlier: Any = ledger.pay_runs() if show is None else ledger.past_pay_run(show)
            return emit(_named(ledger, earlier, names), format, output, language)
    if end is None:
        raise MissingField("give the last day to pay for, --show or --list", field="to")
    last = date_option(end, "to")
    with opened(context) as ledger:
        furthest = max(ledger.pay_runs(), key=lambda run: run.to, default=None)
        if furthest and furthest.to >= last and holds_anything(output):
            # Not left in place with success either: a script would send it to the bank again.
            cause = (
                f"pay-run {furthest.number} went up to {furthest.to} already, and this file may "
                f"be its list; name a new file for what has changed since. "
                f"--list names the runs, and --show {furthest.number} prints that one again"
            )
            raise UnwritableFile(cause, place=str(output))
        report = ledger.pay_run(last, dry_run=dry_run)
        if furthest and furthest.to > last:
            say(f"An earlier run went up to {furthest.to}, so only changes since then are listed.")
        writing: AbstractContextManager[None] = nullcontext()
        if dry_run:
            say("Dry run: nothing was recorded.")
        else:
            run, lines = report.facts["run"], counted(len(report), "line")
            say(f"Recorded pay-run {run} with {lines}. --show {run} prints it again.")
            again = f"Do not run it again: pay-run --show {run} gives its list."
            writing = after_recording(f"Pay-run {run} is recorded", again)
        with writing, keeping_earlier(output):
            emit(_named(ledger, report, names), format, output, language)


@command(app, "verify", _PANEL, "policy-ledger verify", "policy-ledger verify --seal 72:9f2c...")
def verify(
    context: typer.Context,
    seal: Annotated[
        str | None, typer.Option(metavar="POSITION:HASH", help="A seal that the ledger must extend")
    ] = None,
    scheduler: SchedulerOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Check the chain, replay every policy, and recompute every close."""
    with opened(context, scheduler) as ledger:
        result = ledger.verify(seal)
    is_data = not is_for_a_person(format, output)
    if is_data or not result.ok:
        emit(result.findings, format, output)
    if not result.intact:
        first = result.findings[0]
        places = [first.position and f"position {first.position}"]
        places += [first.policy and f"policy {first.policy}"]
        say(f"FAILED at {', '.join(map(str, filter(None, places))) or 'the store'}: {first.cause}")
        raise typer.Exit(1)
    if not result.ok:
        say("Nothing was altered, but this release computes closed figures differently.")
        raise typer.Exit(_EXIT_RULES_CHANGED)
    tell = say if is_data else print
    numbers = result.seal.position, result.policies, result.closes
    tell(f"Everything agrees: {', '.join(map(counted, numbers, ('entry', 'policy', 'close')))}.")
    if seal:
        tell("The ledger extends the seal given.")
    tell(f"Seal: {result.seal}")

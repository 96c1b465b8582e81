"""What policies are worth and why, and the close of a period."""

from __future__ import annotations

from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from engine.refusals import MissingField
from ledger.cli.shared.commands import command
from ledger.cli.shared.conflicts import refuse_beside
from ledger.cli.shared.connection import opened
from ledger.cli.shared.messages import counted, say, tell_restatements
from ledger.cli.shared.options import (
    AtOption,
    Book,
    KnownAtOption,
    ListOption,
    PolicyArgument,
    SchedulerOption,
    argument,
    option,
)
from ledger.cli.shared.output import Named, PlotOption, Worded
from ledger.cli.shared.safeguards import after_recording, keeping_earlier
from ledger.cli.shared.values import rate_option
from ledger.reports import Report

if TYPE_CHECKING:
    from ledger.ledger import Ledger
    from ledger.valuation.policy_view import HistoryLine


@command(
    "value --at 2025-12-31",
    "value --at 2025-12-31 --names --language de --output bestand.xlsx",
    "value P-1 --at 2025-12-31 --known-at 2026-01-15T12:00:00Z --format json",
    "value --at 2025-12-31 --basis today.toml --interest-shift -0.5%",
)
def value(
    at: AtOption,
    book: Book,
    basis: Annotated[
        Path | None, option("--basis FILE", "Revalue on the basis in this TOML file")
    ] = None,
    interest_shift: Annotated[
        str | None, option("--interest-shift RATE", "Revalue with interest moved: -0.005, -0.5%")
    ] = None,
    plot: PlotOption = None,
    scheduler: SchedulerOption = None,
    *,
    output: Named,
) -> None:
    """Value each policy opened by a date, or revalue it on another basis."""
    revalues = basis is not None or interest_shift is not None
    if plot and not revalues:
        raise MissingField("a plot needs --basis or --interest-shift", field="plot")
    shift = 0.0 if interest_shift is None else rate_option(interest_shift, "interest_shift")
    with opened(scheduler) as ledger:
        if revalues:
            report = book.ask(ledger.revalue, at=at, basis=basis, interest_shift=shift)
        else:
            report = book.ask(ledger.value, at=at)
        listed = output.named(ledger, report)
    with output.drawing(report, plot):
        output.emit(listed)
        tell_restatements(report)


@command("history P-1")
def history(policy: PolicyArgument, *, known_at: KnownAtOption = None, output: Worded) -> None:
    """List a policy's events, numbered from 1 as recorded."""
    with opened() as ledger:
        report = ledger.history(policy, known_at=known_at)
    output.emit(_condensed(report) if output.is_for_a_person else report)


class _ShortLine(NamedTuple):
    number: int
    date: date
    event: str
    details: str
    recorded_at: datetime
    by: str


def _condensed(history: Report[HistoryLine]) -> Report[_ShortLine]:
    """The rarely used columns join the details, so that an event stays on one row."""
    rows = []
    for line in history:
        extras = ("shortfall", "note", "reason", "reference")
        words = [f"REVERSED by {line.reversed_by}." if line.reversed_by else "", line.details]
        words += [f"{name}={cell}" for name in extras if (cell := getattr(line, name)) is not None]
        rows.append((*line[:3], " ".join(words), line.recorded_at, line.recorded_by))
    return Report(history.title, _ShortLine, rows, facts=history.facts)


@command("explain P-1 --at 2025-12-31", prints=Worded)
def explain(
    ledger: Ledger, policy: PolicyArgument, at: AtOption, known_at: KnownAtOption = None
) -> Report[Any]:
    """Show how each figure comes about, with formulas and numbers."""
    return ledger.explain(policy, at=at, known_at=known_at)


@command("close 2025-12-31", "close 2025-12-31 --basis today.toml", "close --list")
def close(
    *,
    day: Annotated[date | None, argument("DATE", "The period's last day")] = None,
    basis: Annotated[
        Path | None, option("--basis FILE", "Book what the basis in this TOML file needs more")
    ] = None,
    show: Annotated[
        bool, option("--show", "Print what that day's close stored; record nothing")
    ] = False,
    listing: ListOption = False,
    output: Named,
) -> None:
    """Close the books up to a date, and store each policy's figures."""
    output.check()
    if listing:
        refuse_beside("--list", date=day, show=show, basis=basis, names=output.names)
        with opened() as ledger:
            return output.emit(ledger.closes())
    if day is None:
        raise MissingField("give the last day of the period, or --list", field="date")
    if show:
        refuse_beside("--show", basis=basis)
    if not (show or output.format or output.path):
        other = "no --show, --format or --output"
        refuse_beside(other, names=output.names, language=output.language)
    with opened() as ledger:
        if show:
            return output.emit(output.named(ledger, ledger.closed_values(day)))
        report = ledger.close(day, basis=basis)
        again = f"close {day} --show gives it."
        try:
            if output.format or output.path:
                with after_recording("The close is recorded", again), keeping_earlier(output.path):
                    output.emit(output.named(ledger, report))
        finally:
            say(f"Closed the books up to {day}, with {counted(len(report), 'policy')}.")
            for total in report.totals:
                say(f"Total reserve: {total.currency} {total.total_reserve:,}")
                if basis is not None:
                    say(f"Strengthening: {total.currency} {total.strengthening:,}")
            say(f"Seal: {report.facts['seal']}")


@command("movement --from 2024-12-31 --to 2025-12-31")
def movement(
    *,
    start: Annotated[date, option("--from DATE", "The opening balance date, at its end")],
    end: Annotated[date, option("--to DATE", "The closing balance date")],
    tariff: Annotated[str | None, option("--tariff", "Only policies opened on it")] = None,
    book: Book,
    output: Worded,
) -> None:
    """Show why the total reserve moved between two dates."""
    with opened() as ledger:
        report = book.ask(ledger.movement, start=start, end=end, tariff=tariff)
        closed = [row.date for row in ledger.closes() if (start - row.date).days == 1]
    if output.is_for_a_person:
        report = report.where(lambda row: row.amount or row.line in ("opening", "closing"))
    output.emit(report)
    tell_restatements(report)
    if closed:
        say(f"This opens at the end of {start}. To open with the close, give --from {closed[0]}.")

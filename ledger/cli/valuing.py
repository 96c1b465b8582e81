"""Valuing policies."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from engine.refusals import MissingField
from ledger.cli.calculating import PlotOption, rate_option
from ledger.cli.common import (
    AtOption,
    FormatOption,
    KnownAtOption,
    LanguageOption,
    NamesOption,
    OutputOption,
    PoliciesArgument,
    SchedulerOption,
    check_output,
    command,
    emit,
    opened,
    say,
)
from ledger.cli.keeping import tell_restatements
from ledger.cli.spelling import date_option

app = typer.Typer()


@command(
    app,
    "value",
    "Report",
    "policy-ledger value --at 2025-12-31",
    "policy-ledger value --at 2025-12-31 --names --language de --output bestand.xlsx",
    "policy-ledger value P-1 --at 2025-12-31 --known-at 2026-01-15T12:00:00Z --format json",
    "policy-ledger value --at 2025-12-31 --basis today.toml --interest-shift -0.5%",
)
def value(
    context: typer.Context,
    at: AtOption,
    policies: PoliciesArgument = None,
    known_at: KnownAtOption = None,
    basis: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Revalue on the basis in this TOML file")
    ] = None,
    interest_shift: Annotated[
        str | None, typer.Option(metavar="RATE", help="Revalue with interest moved: -0.005, -0.5%")
    ] = None,
    plot: PlotOption = None,
    scheduler: SchedulerOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
    language: LanguageOption = None,
    names: NamesOption = False,
) -> None:
    """Value each policy opened by a date, or revalue it on another basis."""
    day, named = date_option(at, "at"), policies or ()
    revalues = basis is not None or interest_shift is not None
    if plot and not revalues:
        raise MissingField("a plot needs --basis or --interest-shift", field="plot")
    shift = 0.0 if interest_shift is None else rate_option(interest_shift, "interest_shift")
    report: Any
    with opened(context, scheduler) as ledger:
        if revalues:
            report = ledger.revalue(
                *named, at=day, basis=basis, interest_shift=shift, known_at=known_at
            )
        else:
            report = ledger.value(*named, at=day, known_at=known_at)
        listed = ledger.with_names(report) if names else report
    if plot is not None:
        from ledger import analyses

        check_output(output, format)
        check_output(plot)
        analyses.plot(report, plot)
    emit(listed, format, output, language)
    tell_restatements(report)
    if plot is not None:
        say(f"Drew {plot}.")

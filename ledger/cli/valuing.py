"""Valuing policies."""

from __future__ import annotations

import typer

from ledger.cli.common import (
    AtOption,
    FormatOption,
    KnownAtOption,
    OutputOption,
    PoliciesArgument,
    SchedulerOption,
    command,
    emit,
    opened,
)
from ledger.cli.spelling import date_option

app = typer.Typer()


@command(
    app,
    "value",
    "Report",
    "policy-ledger value --at 2025-12-31",
    "policy-ledger value P-1 --at 2025-12-31 --known-at 2026-01-15T12:00:00Z --format json",
)
def value(
    context: typer.Context,
    at: AtOption,
    policies: PoliciesArgument = None,
    known_at: KnownAtOption = None,
    scheduler: SchedulerOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Value each policy opened by a date."""
    with opened(context, scheduler) as ledger:
        report = ledger.value(*policies or (), at=date_option(at, "at"), known_at=known_at)
    emit(report, format, output)

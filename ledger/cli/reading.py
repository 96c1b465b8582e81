"""Commands that report on policies."""

from __future__ import annotations

from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from ledger.cli.common import (
    AtOption,
    FormatOption,
    KnownAtOption,
    LanguageOption,
    NamesOption,
    OutputOption,
    PoliciesArgument,
    PolicyArgument,
    command,
    emit,
    is_for_a_person,
    opened,
)
from ledger.cli.spelling import date_option
from ledger.reports import Report

if TYPE_CHECKING:
    from ledger.valuation.policy_view import HistoryLine

app = typer.Typer()
_PANEL = "Report"


@command(
    app,
    "payments",
    _PANEL,
    "policy-ledger payments --from 2026-01-01 --to 2026-01-31 --output january.xlsx",
)
def payments(
    context: typer.Context,
    start: Annotated[str, typer.Option("--from", metavar="DATE", help="The first day")],
    end: Annotated[str, typer.Option("--to", metavar="DATE", help="The last day")],
    policies: PoliciesArgument = None,
    known_at: KnownAtOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
    language: LanguageOption = None,
    names: NamesOption = False,
) -> None:
    """List what falls due, in and out."""
    first, last = date_option(start, "from"), date_option(end, "to")
    with opened(context) as ledger:
        report = ledger.payments(*policies or (), start=first, end=last, known_at=known_at)
        report = ledger.with_names(report) if names else report
    emit(report, format, output, language)


@command(app, "history", _PANEL, "policy-ledger history P-1")
def history(
    context: typer.Context,
    policy: PolicyArgument,
    known_at: KnownAtOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
    language: LanguageOption = None,
) -> None:
    """List a policy's events, numbered from 1 as recorded."""
    with opened(context) as ledger:
        report = ledger.history(policy, known_at=known_at)
    emit(
        _condensed(report) if is_for_a_person(format, output) else report, format, output, language
    )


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


@command(app, "explain", _PANEL, "policy-ledger explain P-1 --at 2025-12-31")
def explain(
    context: typer.Context,
    policy: PolicyArgument,
    at: AtOption,
    known_at: KnownAtOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
    language: LanguageOption = None,
) -> None:
    """Show how each figure comes about, with formulas and numbers."""
    with opened(context) as ledger:
        report = ledger.explain(policy, at=date_option(at, "at"), known_at=known_at)
    emit(report, format, output, language)


@command(app, "journal", _PANEL, "policy-ledger journal --count 20")
def journal(
    context: typer.Context,
    last: Annotated[int | None, typer.Option(help="The newest position to list")] = None,
    count: Annotated[int, typer.Option(min=1, max=1_000_000, help="How many entries")] = 50,
    format: FormatOption = None,
    output: OutputOption = None,
    language: LanguageOption = None,
    names: NamesOption = False,
) -> None:
    """List who recorded what and when, newest first."""
    with opened(context) as ledger:
        report = ledger.journal(last=last, count=count)
        report = ledger.with_names(report) if names else report
    emit(report, format, output, language)

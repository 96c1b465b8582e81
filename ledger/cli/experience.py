"""`analyse experience`."""

from __future__ import annotations

from typing import Annotated

import typer

from ledger.cli.common import (
    FormatOption,
    KnownAtOption,
    OutputOption,
    PoliciesArgument,
    command,
    emit,
    opened,
)
from ledger.cli.spelling import date_option

app = typer.Typer()


@command(
    app, "experience", None, "policy-ledger analyse experience --from 2025-01-01 --to 2025-12-31"
)
def experience(
    context: typer.Context,
    start: Annotated[str, typer.Option("--from", metavar="DATE", help="The first day")],
    end: Annotated[str, typer.Option("--to", metavar="DATE", help="The last day")],
    policies: PoliciesArgument = None,
    known_at: KnownAtOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Set expected deaths, disablements and claims beside the actual ones."""
    first, last = date_option(start, "from"), date_option(end, "to")
    with opened(context) as ledger:
        report = ledger.experience(*policies or (), start=first, end=last, known_at=known_at)
    emit(report, format, output)

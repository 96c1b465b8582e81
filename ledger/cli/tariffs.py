"""Commands for tariffs."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ledger.cli.common import FormatOption, OutputOption, command, emit, group, opened, say
from ledger.cli.spelling import date_option

app = typer.Typer()
tariff = group("Add, list, show and close tariffs.", "policy-ledger tariff list")
app.add_typer(tariff, name="tariff", rich_help_panel="Tariffs and calculations")

NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="The tariff's name")]


@command(tariff, "add", None, "policy-ledger tariff add annuity-2026.toml")
def add(
    context: typer.Context, file: Annotated[Path, typer.Argument(metavar="FILE", help="In TOML")]
) -> None:
    """Register a tariff with its tables, for good."""
    with opened(context) as ledger:
        added = ledger.add_tariff(file)
    say(f"Tariff {added.name} is registered.")
    for table, disabled in zip(added.basis.tables, added.basis.disabled_tables or (), strict=False):
        if disabled.last_age < table.last_age and disabled.at(disabled.last_age) < 1:
            return say(
                f"Note: {disabled.name} breaks off at age {disabled.last_age}, so no disabled "
                "person is valued beyond it. A longer table needs a tariff of another name."
            )


@command(tariff, "list", None, "policy-ledger tariff list")
def listing(
    context: typer.Context, format: FormatOption = None, output: OutputOption = None
) -> None:
    """List the registered and the bundled tariffs."""
    with opened(context) as ledger:
        emit(ledger.tariffs(), format, output)


@command(tariff, "show", None, "policy-ledger tariff show open-annuity-1911")
def show(
    context: typer.Context,
    name: NameArgument,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Print a tariff's basis, costs and terms."""
    with opened(context) as ledger:
        emit(ledger.describe_tariff(name), format, output)


@command(tariff, "close", None, "policy-ledger tariff close annuity-2026 --from 2028-01-01")
def close(
    context: typer.Context,
    name: NameArgument,
    start: Annotated[str, typer.Option("--from", metavar="DATE", help="The first day closed")],
) -> None:
    """Take no new money on a tariff from a date on."""
    first = date_option(start, "from")
    with opened(context) as ledger:
        ledger.close_tariff(name, first)
    say(f"Tariff {name} takes no new money from {first}.")

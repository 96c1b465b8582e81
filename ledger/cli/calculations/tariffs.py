"""The commands under `tariff`."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ledger.cli.shared.commands import Group
from ledger.cli.shared.connection import opened
from ledger.cli.shared.messages import say
from ledger.cli.shared.options import argument, option
from ledger.cli.shared.output import Output
from ledger.reports import Report

if TYPE_CHECKING:
    from ledger.ledger import Ledger

tariff = Group("tariff", "Add, list, show and close tariffs.", "tariff list")

NameArgument = Annotated[str, argument("NAME", "The tariff's name")]


@tariff.command("tariff add annuity-2026.toml")
def add(file: Annotated[Path, argument("FILE", "In TOML")]) -> None:
    """Register a tariff with its tables, for good."""
    with opened() as ledger:
        added = ledger.add_tariff(file)
    say(f"Tariff {added.name} is registered.")
    for table, disabled in zip(added.basis.tables, added.basis.disabled_tables or (), strict=False):
        if disabled.last_age < table.last_age and disabled.at(disabled.last_age) < 1:
            return say(
                f"Note: {disabled.name} breaks off at age {disabled.last_age}, so no disabled "
                "person is valued beyond it. A longer table needs a tariff of another name."
            )


@tariff.command("tariff list", name="list", prints=Output)
def list_tariffs(ledger: Ledger) -> Report[Any]:
    """List the registered and the bundled tariffs."""
    return ledger.tariffs()


@tariff.command("tariff show open-annuity-1911", prints=Output)
def show(ledger: Ledger, name: NameArgument) -> Report[Any]:
    """Print a tariff's basis, costs and terms."""
    return ledger.describe_tariff(name)


@tariff.command("tariff close annuity-2026 --from 2028-01-01")
def close(
    ledger: Ledger,
    name: NameArgument,
    start: Annotated[date, option("--from DATE", "The first day closed")],
) -> str:
    """Take no new money on a tariff from a date on."""
    ledger.close_tariff(name, start)
    return f"Tariff {name} takes no new money from {start}."

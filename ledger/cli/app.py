"""The list of commands, and the options that come before any of them."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from ledger.cli import (
    analyses,
    audit,
    care,
    demo,
    importing,
    quoting,
    reading,
    recording,
    serving,
    tables,
    tariffs,
    valuing,
)
from ledger.cli.common import Settings, group
from ledger.cli.options import refuse_repeats

app = group(
    "An event-sourced policy ledger for life annuities and pension funds.",
    "policy-ledger demo",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"policy-ledger {version('policy-ledger')}")
        raise typer.Exit


@app.callback()
def _settings(
    context: typer.Context,
    db: Annotated[
        str,
        typer.Option(
            envvar="POLICY_LEDGER_DB", metavar="PATH_OR_URL", help="A SQLite file, or postgresql://"
        ),
    ] = "ledger.db",
    user: Annotated[
        str | None,
        typer.Option(envvar="POLICY_LEDGER_USER", help="Who records; by default the login name"),
    ] = None,
    processes: Annotated[
        int | None,
        typer.Option(min=1, max=256, help="For work on the whole book; by default one a core"),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version")
    ] = False,
) -> None:
    context.obj = Settings(db, user, processes)


_DAILY = (demo, recording, importing, valuing, reading, audit)
for _module in (*_DAILY, tariffs, quoting, tables, analyses, care, serving):
    app.add_typer(_module.app)


def main_command() -> Any:
    command = typer.main.get_command(app)
    refuse_repeats(command)
    return command

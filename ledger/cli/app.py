"""The list of commands, and the options that come before any of them."""

from __future__ import annotations

from typing import Annotated

import typer

from ledger.cli import (
    access,
    approvals,
    audit,
    bonuses,
    demo,
    imports,
    letters,
    people,
    recording,
    server,
    valuation,
)
from ledger.cli.calculations import analyses, quotes, tables, tariffs
from ledger.cli.money import bank, items, matching, orders, postings
from ledger.cli.shared.commands import Command, Group
from ledger.cli.shared.connection import SETTINGS, Settings
from ledger.cli.shared.options import option

_CONTENTS: dict[str, list[Command | Group]] = {
    "Start here": [demo.demo],
    "Record": [
        recording.record,
        recording.reverse,
        recording.correct,
        bonuses.bonus,
        imports.import_file,
        imports.template,
    ],
    "People": [people.office, people.person, people.hold, people.release, letters.letters],
    "Report": [
        valuation.value,
        items.payments,
        valuation.history,
        valuation.explain,
        audit.journal,
    ],
    "Money": [
        *(items.pay_run, items.open_items, orders.order, bank.bank),
        *(matching.write_off, orders.instalments, items.settle, items.confirm),
    ],
    "Year-end and audit": [
        *(valuation.close, valuation.movement),
        *(postings.postings, postings.balances, postings.trail, audit.verify),
    ],
    "Tariffs and calculations": [tariffs.tariff, quotes.quote, tables.table, analyses.analyse],
    "Care of the data": [
        audit.export,
        audit.restore,
        audit.backup,
        audit.rebuild,
        audit.erase,
        audit.upgrade,
    ],
    "Back office": [server.serve, access.users, approvals.approvals],
}

root = Group(
    "policy-ledger", "An event-sourced policy ledger for life annuities and pension funds.", "demo"
)
for _panel, _members in _CONTENTS.items():
    root.add(*_members, panel=_panel)
app = root.app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"policy-ledger {version('policy-ledger')}")
        raise typer.Exit


@app.callback()
def _settings(
    db: Annotated[
        str,
        option("--db PATH_OR_URL", "A SQLite file, or postgresql://", envvar="POLICY_LEDGER_DB"),
    ] = "ledger.db",
    user: Annotated[
        str | None,
        option("--user", "Who records; by default the login name", envvar="POLICY_LEDGER_USER"),
    ] = None,
    processes: Annotated[
        int | None,
        option("--processes", "For work on the whole book; by default one a core", min=1, max=256),
    ] = None,
    version: Annotated[
        bool, option("--version", "Print the version", callback=_print_version)
    ] = False,
) -> None:
    SETTINGS.set(Settings(db, user, processes))

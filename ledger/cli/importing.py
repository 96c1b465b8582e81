"""Bringing a file of events in, and the empty workbook to start one from."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ledger.cli.common import (
    DryRunOption,
    Format,
    FormatOption,
    OutputOption,
    ReasonOption,
    RestateOption,
    check_output,
    command,
    counted,
    emit,
    opened,
    say,
)
from ledger.refusals import UnwritableFile

if TYPE_CHECKING:
    from ledger.uses.recording import Receipt

app = typer.Typer()


class Repeats(StrEnum):
    REFUSE = "refuse"
    SKIP = "skip"
    RECORD = "record"


def _reading(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel="How to read the file")


@command(
    app,
    "import",
    "Record",
    "policy-ledger import events.csv --dry-run",
    'policy-ledger import book.xlsx --sheet Bestand --map "Vers.-Nr.=policy" -o differences.xlsx',
)
def import_file(
    context: typer.Context,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="CSV, xlsx, xls, ods or JSON Lines; - is standard input"
        ),
    ],
    dry_run: DryRunOption = False,
    repeats: Annotated[
        Repeats, typer.Option(help="For rows that equal a stored event and have no reference")
    ] = Repeats.REFUSE,
    restate: RestateOption = False,
    reason: ReasonOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
    sheet: Annotated[str | None, _reading("--sheet", "NAME", "The workbook's sheet")] = None,
    mapped: Annotated[
        list[str] | None,
        _reading("--map", "THEIRS=OURS", "Name a column or word; OURS may be ignore. Repeatable"),
    ] = None,
    encoding: Annotated[
        str | None, _reading("--encoding", "NAME", "If not Unicode or Windows-1252: cp850, ...")
    ] = None,
    date_order: Annotated[
        str | None, _reading("--date-order", "dmy|mdy|ymd", "How to read 03/04/2001")
    ] = None,
    decimal: Annotated[
        str | None, _reading("--decimal", ".|,", "The decimal mark, to read 1.234")
    ] = None,
    century: Annotated[
        int | None, _reading("--century", "YEAR", "1930 reads two-digit years as 1930 to 2029")
    ] = None,
    row_order: Annotated[
        str | None,
        _reading("--row-order", "ORDER", "oldest-first or newest-first, for events of one day"),
    ] = None,
) -> None:
    """Record a file of events: all of it or none. Reports how takeovers' reserves differ."""
    from ledger.files.reading.options import ReadOptions, read_map

    check_output(output, format)
    if output is not None and output.exists() and file.exists() and output.samefile(file):
        raise UnwritableFile("this is the file being imported", place=str(output))
    options = ReadOptions(
        sheet=sheet,
        map=read_map(mapped or ()),
        encoding=encoding,
        date_order=date_order,
        decimal=decimal,
        century=century,
        row_order=row_order,
    )
    with opened(context) as ledger:
        receipt = ledger.import_file(
            file, options, repeats=repeats.value, restate=restate, reason=reason, dry_run=dry_run
        )
    _tell(receipt)
    _report(receipt, format, output)


def _tell(receipt: Receipt) -> None:
    what = f"{counted(receipt.events, 'event')} of {counted(receipt.policies, 'policy')}"
    if receipt.imported_before:
        when = f"{receipt.imported_before:%Y-%m-%d at %H:%M:%S} UTC"
        say(f"Nothing to do: these events were imported on {when}.")
        say("If they are new all the same, or were reversed since, give --repeats record.")
    elif not receipt.events and not receipt.repeated:
        say("Nothing to do: the file has a header and no events.")
    elif receipt.dry_run:
        say(f"Dry run: {what} would be recorded.")
    else:
        say(f"Recorded {what}. The ledger is at position {receipt.seal.position}.")
    if receipt.repeated:
        say(f"Left out, as there already: {counted(receipt.repeated, 'event')}.")
    if receipt.unread_sheets:
        say(f"Read the sheet {receipt.sheet}. Not read: {', '.join(receipt.unread_sheets)}.")


def _report(receipt: Receipt, format: Format | None, output: Path | None) -> None:
    is_for_a_program = format not in (None, Format.TABLE)
    if receipt.takeovers:
        differing = sum(1 for row in receipt.takeovers if row.difference)
        compared = len(receipt.takeovers)
        say(f"Reserves that differ from the old system's: {differing:,} of {compared:,}.")
    if receipt.takeovers or is_for_a_program or output:
        emit(receipt.takeovers, format, output)
    if receipt.shortfalls and is_for_a_program and not output:
        for total in receipt.shortfalls.totals:
            say(f"Flat buy-ins leave a shortfall of {total.currency} {total.shortfall:,}.")
    elif receipt.shortfalls:
        emit(receipt.shortfalls)


@command(app, "template", "Record", "policy-ledger template events.xlsx")
def template(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default events.xlsx")
    ] = None,
    output: OutputOption = None,
) -> None:
    """Write an empty workbook for events, with its columns and drop-down lists."""
    from ledger.files.atomic import replacing
    from ledger.files.template import template_columns, write_template

    path = file or output or Path("events.xlsx")
    check_output(path)
    if path.is_file() and path.stat().st_size:
        raise UnwritableFile("this file may hold events; name a new one", place=str(path))
    with opened(context) as ledger:
        tariffs = [row.name for row in ledger.tariffs()]
    with replacing(path) as draft, draft.open("wb") as target:
        if path.suffix.lower() == ".csv":
            target.write(f"{','.join(template_columns())}\n".encode())
        else:
            write_template(target, tariffs)
    say(f"Wrote {path}. Fill in one row an event, then import it.")

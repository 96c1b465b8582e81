"""Bringing a file of events in, and the empty workbook to start one from."""

from __future__ import annotations

from contextlib import nullcontext
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from engine.refusals import Refusal
from ledger.cli.shared.commands import command
from ledger.cli.shared.conflicts import one_file
from ledger.cli.shared.connection import opened
from ledger.cli.shared.import_preview import tell_reading
from ledger.cli.shared.messages import counted, say, warn
from ledger.cli.shared.options import Options, Recording, argument, option
from ledger.cli.shared.output import Format, Output, OutputOption, check_output
from ledger.cli.shared.safeguards import after_recording, holds_anything
from ledger.refusals import UnwritableFile

if TYPE_CHECKING:
    from ledger.files.reading.options import ReadOptions
    from ledger.recording.receipt import Receipt


class Repeats(StrEnum):
    REFUSE = "refuse"
    SKIP = "skip"
    RECORD = "record"


_how = partial(option, metavar="", panel="How to read the file")
_list = partial(option, metavar="", panel="For an office's list")


class FileOptions(Options):
    """The fields of `ReadOptions`, as they are typed."""

    sheet: Annotated[str | None, _how("--sheet NAME", "The workbook's sheet")] = None
    map: Annotated[
        list[str] | None,
        _how(
            "--map THEIRS=OURS",
            "Name a column, a word or a COLUMN:CODE; OURS may be ignore. Repeatable",
        ),
    ] = None
    encoding: Annotated[
        str | None, _how("--encoding NAME", "If not Unicode or Windows-1252: cp850, ...")
    ] = None
    date_order: Annotated[
        str | None, _how("--date-order dmy|mdy|ymd", "How to read 03/04/2001")
    ] = None
    decimal: Annotated[str | None, _how("--decimal .|,", "The decimal mark, to read 1.234")] = None
    century: Annotated[
        int | None, _how("--century YEAR", "1930 reads two-digit years as 1930 to 2029")
    ] = None
    row_order: Annotated[
        str | None, _how("--row-order ORDER", "oldest-first or newest-first, for events of one day")
    ] = None
    units: Annotated[
        list[str] | None,
        _how("--unit COLUMN=UNIT", "thousands, cents, monthly, 13, plain, ... Repeatable"),
    ] = None
    round: Annotated[bool, _how("--round", "Round amounts to the cent")] = False
    zeros_differ: Annotated[bool, _how("--zeros-differ", "12 and 0012 are different policies")] = (
        False
    )
    set: Annotated[
        list[str] | None,
        _list("--set FIELD=VALUE", "A value for every row that has none. Repeatable"),
    ] = None
    ignore_others: Annotated[
        bool, _list("--ignore-others", "Name the unknown columns, and pass them over")
    ] = False
    ignore_totals: Annotated[
        bool, _list("--ignore-totals", "Only warn of a row of totals that differs")
    ] = False
    open_new: Annotated[
        bool, _list("--open-new", "A salary row for an unknown policy opens it")
    ] = False

    def read(self) -> ReadOptions:
        from ledger.files.reading.options import ReadOptions, read_map, read_set, read_units

        given = dict(vars(self))
        given["map"], given["set"] = read_map(self.map or ()), read_set(self.set or ())
        given["units"] = read_units(self.units or ())
        return ReadOptions(**given)


@command(
    "import events.csv --dry-run",
    'import book.xlsx --sheet Bestand --map "Nr.=policy" -o differences.xlsx',
    "import members.xlsx --set event=takeover --set date=31.12.2025 --ignore-others",
    name="import",
)
def import_file(
    file: Annotated[
        Path, argument("FILE", "CSV, xlsx, xls, ods or JSON Lines; - is standard input")
    ],
    *,
    recording: Recording,
    repeats: Annotated[
        Repeats, option("--repeats", "For rows that equal a stored event and have no reference")
    ] = Repeats.REFUSE,
    output: Output,
    reading: FileOptions,
    profile: Annotated[
        Path | None, _list("--profile FILE", "Take the options saved here; others go first")
    ] = None,
    save_profile: Annotated[
        Path | None, _list("--save-profile FILE", "Save the options for the next such file")
    ] = None,
) -> None:
    """Record a file of events: all of it or none. Reports how takeovers' reserves differ."""
    from ledger.files.events import profiles

    output.check()
    path = output.path
    if path is not None and path.exists() and file.exists() and path.samefile(file):
        raise UnwritableFile("this is the file being imported", place=str(path))
    if save_profile is not None:
        _check_profile_target(save_profile, path)
    options = reading.read()
    if profile is not None:
        options = profiles.overlaid(profiles.read_profile(profile), options)
    with opened() as ledger:
        receipt = ledger.import_file(file, options, repeats=repeats.value, **vars(recording))
    _tell(receipt)
    with nullcontext() if recording.dry_run else after_recording("The events are recorded"):
        if save_profile is not None:
            options = profiles.for_next_time(options, receipt.reading)
            profiles.write_profile(save_profile, options)
            dated = " The next file takes its date from its title." * options.title_date
            say(f"Saved the options to {save_profile}.{dated}")
        if not receipt.events and not receipt.takeovers and holds_anything(path):
            say(f"{path} is left as it is.")
        else:
            _report(receipt, output)


def _check_profile_target(path: Path, output: Path | None) -> None:
    """A tariff is TOML too, and must not be replaced by a slip."""
    from ledger.files.events.profiles import read_profile

    check_output(path, Format.TABLE)
    if output is not None and path.resolve() == output.resolve():
        raise UnwritableFile("the report goes to this file", place=str(path))
    try:
        if holds_anything(path):
            read_profile(path)
    except Refusal:
        raise UnwritableFile("this is no profile; name a new file", place=str(path)) from None


def _tell(receipt: Receipt) -> None:
    what = f"{counted(receipt.events, 'event')} of {counted(receipt.policies, 'policy')}"
    if receipt.imported_before:
        when = f"{receipt.imported_before:%Y-%m-%d at %H:%M:%S} UTC"
        say(f"Nothing to do: these events were imported on {when}.")
        say("If they are new all the same, or were reversed since, give --repeats record.")
    elif not receipt.events and not receipt.repeated and not receipt.unchanged:
        say("Nothing to do: the file has a header and no events.")
    elif receipt.dry_run:
        say(f"Dry run: {what} would be recorded.")
    else:
        say(f"Recorded {what}. The ledger is at position {receipt.seal.position}.")
    if receipt.repeated:
        say(f"Left out, as there already: {counted(receipt.repeated, 'event')}.")
    if receipt.unchanged:
        say(f"Left out, as the salary is unchanged: {counted(receipt.unchanged, 'row')}.")
    if receipt.opened:
        say(f"New, and opened by a salary: {counted(receipt.opened, 'policy')}.")
    if receipt.unread_sheets:
        say(f"Read the sheet {receipt.sheet}. Not read: {', '.join(receipt.unread_sheets)}.")
    if receipt.reading and not receipt.imported_before:
        tell_reading(receipt.reading, in_full=receipt.dry_run)
    warn(receipt.warnings)


def _report(receipt: Receipt, output: Output) -> None:
    is_for_a_program = output.format not in (None, Format.TABLE)
    if receipt.takeovers:
        differing = sum(1 for row in receipt.takeovers if row.difference)
        compared = len(receipt.takeovers)
        say(f"Reserves that differ from the old system's: {differing:,} of {compared:,}.")
    if receipt.takeovers or is_for_a_program or output.path:
        output.emit(receipt.takeovers)
    if receipt.shortfalls and is_for_a_program and not output.path:
        for total in receipt.shortfalls.totals:
            say(f"Flat buy-ins leave a shortfall of {total.currency} {total.shortfall:,}.")
    elif receipt.shortfalls:
        Output().emit(receipt.shortfalls)


@command("template events.xlsx")
def template(
    file: Annotated[Path | None, argument("[FILE]", "By default events.xlsx")] = None,
    output: OutputOption = None,
) -> None:
    """Write an empty workbook for events, with its columns and drop-down lists."""
    from ledger.files.atomic import replacing
    from ledger.files.events.template import template_columns, write_template

    path = one_file(file, output) or Path("events.xlsx")
    check_output(path)
    if path.is_file() and path.stat().st_size:
        raise UnwritableFile("this file may hold events; name a new one", place=str(path))
    with opened() as ledger:
        tariffs = [row.name for row in ledger.tariffs()]
    with replacing(path) as draft, draft.open("wb") as target:
        if path.suffix.lower() == ".csv":
            target.write(f"{','.join(template_columns())}\n".encode())
        else:
            write_template(target, tariffs)
    say(f"Wrote {path}. Fill in one row an event, then import it.")

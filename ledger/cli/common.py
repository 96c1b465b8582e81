"""What the commands share: options, the open ledger, progress, and printing a report."""

from __future__ import annotations

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeVar

import typer

from ledger.cli.spelling import known_at_option
from ledger.refusals import UnwritableFile

if TYPE_CHECKING:
    from ledger.ledger import Ledger
    from ledger.reports import Report

Function = TypeVar("Function", bound=Callable[..., Any])


class Settings(NamedTuple):
    db: str
    user: str | None
    processes: int | None


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    XLSX = "xlsx"


FormatOption = Annotated[
    Format | None,
    typer.Option("--format", help="By default a table, or what the output's ending says"),
]
OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file")
]


def _known_language(language: str | None) -> str | None:
    if language is not None:
        from ledger.files.reports.headings import Wording

        Wording(language)
    return language


LanguageOption = Annotated[
    str | None,
    typer.Option(
        "--language",
        metavar="CODE",
        callback=_known_language,
        help="The headings of a workbook or table in en, de or fr",
    ),
]
NamesOption = Annotated[
    bool, typer.Option("--names", help="Add each holder's name, as last column")
]
KnownAtOption = Annotated[
    str | None,
    typer.Option(
        metavar="WHEN",
        callback=known_at_option,
        help="Answer as at this ledger position, ISO 8601 time, or end of a day in UTC",
    ),
]
AtOption = Annotated[str, typer.Option("--at", metavar="DATE", help="The day, at its end")]
PolicyArgument = Annotated[str, typer.Argument(metavar="POLICY", help="The policy's number")]
PoliciesArgument = Annotated[
    list[str] | None, typer.Argument(metavar="[POLICY]...", help="By default the whole book")
]
DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Show the effect; record nothing")]
RestateOption = Annotated[
    bool, typer.Option("--restate", help="Allow a date in a closed period; needs a reason")
]
ReasonOption = Annotated[str | None, typer.Option("--reason", help="Why the past is changed")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster (PostgreSQL only)")
]


def _epilog(examples: tuple[str, ...]) -> str:
    return "\n\n".join(f"Example: {example}" for example in examples)


def group(help: str, *examples: str) -> typer.Typer:
    return typer.Typer(
        help=help,
        epilog=_epilog(examples),
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )


def command(
    app: typer.Typer, name: str, panel: str | None, *examples: str, **settings: Any
) -> Callable[[Function], Function]:
    """Register a command under a heading of `--help`, with its examples."""
    return app.command(name, epilog=_epilog(examples), rich_help_panel=panel, **settings)


def say(message: str) -> None:
    """Messages go to standard error, so that standard output holds data alone."""
    print(message, file=sys.stderr, flush=True)


def counted(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


class _Progress:
    """Silent for quick work. A bar on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self._due = time.monotonic() + 1
        self._bar: Any = None

    def __call__(self, task: str, done: int, total: int | None) -> None:
        if self._bar is None and time.monotonic() < self._due:
            return
        if not sys.stderr.isatty():
            say(f"{task}: {done * 100 // total} %" if total else f"{task}: {done:,}")
            self._due = time.monotonic() + 10
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True)
            self._bar = Progress(console=console, transient=True, redirect_stdout=False)
            self._bar.add_task(task)
            self._bar.start()
        label = task if total else f"{task} {done:,}"
        self._bar.update(self._bar.task_ids[0], description=label, completed=done, total=total)

    def stop(self) -> None:
        if self._bar is not None:
            self._bar.stop()


@contextmanager
def opened(context: typer.Context, scheduler: str | None = None) -> Iterator[Ledger]:
    from ledger.ledger import Ledger

    settings: Settings = context.obj
    processes = settings.processes or min(_cores(), 8)
    progress = _Progress()
    with Ledger(
        settings.db, user=settings.user, processes=processes, scheduler=scheduler, progress=progress
    ) as ledger:
        try:
            yield ledger
        finally:
            progress.stop()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _usual_language() -> str | None:
    return os.environ.get("POLICY_LEDGER_LANGUAGE") or None


def check_output(output: Path | None, format: Format | None = None) -> None:
    """Refuse a target that cannot work. A command that records calls this beforehand."""
    _known_language(_usual_language())
    if output is None:
        if format == Format.XLSX and sys.stdout.isatty():
            raise UnwritableFile("a workbook needs --output FILE")
        return
    if output.is_dir() or not os.access(output if output.exists() else output.parent, os.W_OK):
        raise UnwritableFile("no file can be written here", place=str(output))
    if format is None and output.suffix.lower() in (".xls", ".ods", ".xlsm", ".pdf"):
        cause = f"no report is written as {output.suffix}; use .xlsx, .csv, .json or .txt"
        raise UnwritableFile(cause, place=str(output))
    if output.is_file():
        with output.open("rb") as file:
            if file.read(16) == b"SQLite format 3\0":
                raise UnwritableFile(
                    "this is a database, and is not overwritten", place=str(output)
                )


def is_for_a_person(format: Format | None, output: Path | None) -> bool:
    return format in (None, Format.TABLE) and output is None


def emit(
    report: Report[Any],
    format: Format | None = None,
    output: Path | None = None,
    language: str | None = None,
) -> None:
    from ledger.files.reports.output import FORMATS, format_of, save, write

    check_output(output, format)
    chosen = next((name for name in FORMATS if name == format), None)
    if language and (chosen or format_of(output)) in ("csv", "json"):
        say("CSV and JSON are for programs, and keep their names in every --language.")
    language = language or _usual_language()
    if output is not None:
        save(report, output, chosen, language=language)
        say(f"Wrote {counted(len(report), 'row')} to {output}.")
        return
    sys.stdout.flush()
    width = shutil.get_terminal_size((100, 24)).columns if sys.stdout.isatty() else 100
    write(report, sys.stdout.buffer, chosen or "table", width, language=language)
    sys.stdout.buffer.flush()

"""Where a report goes and in what form: the groups of options, and the printing."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ledger.cli.shared.messages import counted, say
from ledger.cli.shared.options import Options, option
from ledger.files.atomic import require_no_database
from ledger.refusals import UnwritableFile

if TYPE_CHECKING:
    from ledger.ledger import Ledger
    from ledger.reports import Report


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    XLSX = "xlsx"


def _known_language(language: str | None) -> str | None:
    if language is not None:
        from ledger.files.reports.headings import Wording

        Wording(language)
    return language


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
    require_no_database(output)


OutputOption = Annotated[Path | None, option("--output -o FILE", "Write to this file")]
PlotOption = Annotated[Path | None, option("--plot FILE", "Draw it too: .png, .svg or .pdf")]


class Output(Options):
    """`--format` and `--output`. A plain `Output()` prints a table."""

    format: Annotated[
        Format | None, option("--format", "By default a table, or what the output's ending says")
    ] = None
    path: OutputOption = None

    @property
    def is_for_a_person(self) -> bool:
        return self.format in (None, Format.TABLE) and self.path is None

    def check(self) -> None:
        check_output(self.path, self.format)

    def named(self, ledger: Ledger, report: Report[Any]) -> Report[Any]:
        return report

    def emit(self, report: Report[Any]) -> None:
        self._write(report, None)

    def _write(self, report: Report[Any], language: str | None) -> None:
        from ledger.files.reports.output import FORMATS, format_of, save, write

        self.check()
        chosen = next((name for name in FORMATS if name == self.format), None)
        if language and (chosen or format_of(self.path)) in ("csv", "json"):
            say("CSV and JSON are for programs, and keep their names in every --language.")
        language = language or _usual_language()
        if self.path is not None:
            save(report, self.path, chosen, language=language)
            say(f"Wrote {counted(len(report), 'row')} to {self.path}.")
            return
        sys.stdout.flush()
        width = shutil.get_terminal_size((100, 24)).columns if sys.stdout.isatty() else 100
        write(report, sys.stdout.buffer, chosen or "table", width, language=language)
        sys.stdout.buffer.flush()

    @contextmanager
    def drawing(self, report: Report[Any], plot: Path | None) -> Iterator[None]:
        """Around the printing: a plot that is refused leaves no output."""
        if plot is not None:
            from ledger import analyses

            self.check()
            check_output(plot)
            analyses.plot(report, plot)
        yield
        if plot is not None:
            say(f"Drew {plot}.")


class Worded(Output):
    """With `--language`."""

    language: Annotated[
        str | None,
        option(
            "--language CODE",
            "The headings of a workbook or table in en, de or fr",
            callback=_known_language,
        ),
    ] = None

    def emit(self, report: Report[Any]) -> None:
        self._write(report, self.language)


class Named(Worded):
    """With `--language` and `--names`."""

    names: Annotated[bool, option("--names", "Add each holder's name, as last column")] = False

    def named(self, ledger: Ledger, report: Report[Any]) -> Report[Any]:
        return ledger.with_names(report) if self.names else report


class _Plot(Options):
    plot: PlotOption = None


class Plotted(Output, _Plot):
    """With `--plot`, which the help lists first."""

    def emit(self, report: Report[Any]) -> None:
        with self.drawing(report, self.plot):
            super().emit(report)

"""What `table`, `analyse` and a revaluation share: rates, a table or a tariff, and `--plot`."""

from __future__ import annotations

import re
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from engine.refusals import InvalidValue, quoted
from ledger.cli.common import Format, check_output, emit, opened, say
from ledger.cli.options import refuse_beside

if TYPE_CHECKING:
    from engine.policy.tariff import Tariff
    from ledger.files.tables.sources import Source
    from ledger.reports import Report

TABLE_HELP = "A bundled name, soa:ID, a file, or keys as in a tariff file"
TableOption = Annotated[str | None, typer.Option("--table", metavar="SOURCE", help=TABLE_HELP)]
ColumnOption = Annotated[
    str | None, typer.Option("--column", metavar="LETTER|HEADING", help="Of the table's file")
]
AgeColumnOption = Annotated[
    str | None, typer.Option("--age-column", metavar="LETTER|HEADING", help="If it is not found")
]
TariffOption = Annotated[
    str | None, typer.Option("--tariff", metavar="NAME_OR_FILE", help="Take this tariff's basis")
]
InterestOption = Annotated[
    list[str] | None,
    typer.Option(
        "--interest",
        metavar="RATE",
        help="0.035 or 3.5%; repeated, by policy year; riem for his scale",
    ),
]
AgeOption = Annotated[int, typer.Option("--age", help="The age at entry")]
SexOption = Annotated[str, typer.Option("--sex", metavar="m|f", help="For a table by sex")]
YearOption = Annotated[
    int | None, typer.Option("--year", help="Of entry, under improvement; by default the base year")
]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw it too: .png, .svg or .pdf")
]


def rate_option(text: str, name: str = "interest") -> float:
    found = re.fullmatch(r"\s*([+-]?(?:[0-9]{1,9}[.,]?[0-9]{0,20}|\.[0-9]{1,20}))\s*(%?)\s*", text)
    if not found:
        raise InvalidValue(f"{quoted(text)} is not a rate such as 0.035 or 3.5%", field=name)
    return float(Decimal(found[1].replace(",", ".")) / (100 if found[2] else 1))


def rates_option(texts: list[str] | None) -> list[float] | None:
    from ledger.analyses import RIEM_SCALE

    if texts == ["riem"]:
        return list(RIEM_SCALE)
    return [rate_option(text) for text in texts] if texts else None


def tariff_option(context: typer.Context, name: str) -> Tariff:
    if name.lower().endswith(".toml"):
        from ledger.files.tariffs import read_tariff

        return read_tariff(name)
    with opened(context) as ledger:
        return ledger.tariff(name)


def mortality_option(
    context: typer.Context, table: str | None, tariff: str | None, sex: str = "m", **keys: Any
) -> Source | Tariff:
    """`keys` are the options that say how the table's file is read."""
    if table is not None and tariff is None:
        from ledger.files.tables.sources import with_keys

        return with_keys(table, sex, **keys)
    if tariff is not None and table is None:
        refuse_beside("--tariff", **keys)
        return tariff_option(context, tariff)
    raise InvalidValue("give either a table or --tariff", field="table")


def emit_and_plot(
    report: Report[Any], format: Format | None, output: Path | None, plot: Path | None
) -> None:
    if plot is not None:
        from ledger import analyses

        check_output(output, format)
        check_output(plot)
        analyses.plot(report, plot)
    emit(report, format, output)
    if plot is not None:
        say(f"Drew {plot}.")

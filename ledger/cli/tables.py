"""Commands that find and print tables."""

from __future__ import annotations

from typing import Annotated

import typer

from ledger.cli.calculating import (
    TABLE_HELP,
    AgeColumnOption,
    ColumnOption,
    InterestOption,
    PlotOption,
    SexOption,
    TariffOption,
    YearOption,
    emit_and_plot,
    mortality_option,
    rates_option,
)
from ledger.cli.common import FormatOption, OutputOption, command, emit, group

app = typer.Typer()
table = group("Find and print tables.", "policy-ledger table search GRM 95")
app.add_typer(table, name="table", rich_help_panel="Tariffs and calculations")

PartOption = Annotated[int | None, typer.Option(help="Which table of an XTbML file, from 1")]
PerMilleOption = Annotated[bool, typer.Option("--per-mille", help="The file's rates are per mille")]
SheetOption = Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook")]
DecimalOption = Annotated[str | None, typer.Option(metavar="MARK", help="The file's decimal mark")]


@command(table, "search", None, "policy-ledger table search switzerland annuitant")
def search(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[WORD]...", help="All must occur")
    ] = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Search the bundled tables and those of the Society of Actuaries."""
    from ledger.analyses import search_tables

    emit(search_tables(*words or ()), format, output)


@command(
    table,
    "show",
    None,
    "policy-ledger table show soa:34060",
    "policy-ledger table show soa:2360 --selected-at 40",
)
def show(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=TABLE_HELP)],
    selected_at: Annotated[
        int | None, typer.Option(metavar="AGE", help="The rates of a life selected at this age")
    ] = None,
    sex: SexOption = "m",
    column: ColumnOption = None,
    age_column: AgeColumnOption = None,
    part: PartOption = None,
    per_mille: PerMilleOption = False,
    sheet: SheetOption = None,
    decimal: DecimalOption = None,
    plot: PlotOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Print a table as a tariff would store it, or list the columns of a file with several."""
    from ledger.analyses import show_table, table_columns
    from ledger.files.reading.refusals import UnknownColumn
    from ledger.files.tables.sources import with_keys

    chosen = with_keys(
        source,
        sex,
        column=column,
        age_column=age_column,
        part=part,
        per_mille=per_mille,
        sheet=sheet,
        decimal=decimal,
    )
    try:
        report = show_table(chosen, selected_at=selected_at, sex=sex)
    except UnknownColumn:
        if plot is not None or selected_at is not None:
            raise
        report = table_columns(chosen, sex=sex)
    emit_and_plot(report, format, output, plot)


@command(table, "commutation", None, "policy-ledger table commutation english-17 --interest 3.5%")
def commutation(
    context: typer.Context,
    source: Annotated[str | None, typer.Argument(metavar="[SOURCE]", help=TABLE_HELP)] = None,
    interest: InterestOption = None,
    tariff: TariffOption = None,
    age: Annotated[int | None, typer.Option(help="For a life selected at this age")] = None,
    sex: SexOption = "m",
    year: YearOption = None,
    column: ColumnOption = None,
    age_column: AgeColumnOption = None,
    part: PartOption = None,
    per_mille: PerMilleOption = False,
    sheet: SheetOption = None,
    decimal: DecimalOption = None,
    plot: PlotOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Print the commutation numbers and the annuity due."""
    from ledger.analyses import commutation_numbers

    chosen = mortality_option(
        context,
        source,
        tariff,
        sex,
        column=column,
        age_column=age_column,
        part=part,
        per_mille=per_mille,
        sheet=sheet,
        decimal=decimal,
    )
    report = commutation_numbers(chosen, rates_option(interest), age=age, sex=sex, year=year)
    emit_and_plot(report, format, output, plot)

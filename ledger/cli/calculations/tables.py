"""The commands under `table`."""

from __future__ import annotations

from typing import Annotated, Any

from ledger.cli.shared.assumptions import (
    TABLE_HELP,
    AgeColumnOption,
    ColumnOption,
    InterestOption,
    Life,
    SexOption,
    TariffOption,
    mortality_option,
)
from ledger.cli.shared.commands import Group
from ledger.cli.shared.options import Options, argument, option
from ledger.cli.shared.output import Output, Plotted
from ledger.cli.shared.values import rates_option
from ledger.reports import Report

table = Group("table", "Find and print tables.", "table search GRM 95")


class TableFile(Options):
    """How a table's file is read, by the keys of a tariff file."""

    column: ColumnOption = None
    age_column: AgeColumnOption = None
    part: Annotated[int | None, option("--part", "Which table of an XTbML file, from 1")] = None
    per_mille: Annotated[bool, option("--per-mille", "The file's rates are per mille")] = False
    sheet: Annotated[str | None, option("--sheet NAME", "Of a workbook")] = None
    decimal: Annotated[str | None, option("--decimal MARK", "The file's decimal mark")] = None


@table.command("table search switzerland annuitant", prints=Output)
def search(
    words: Annotated[list[str] | None, argument("[WORD]...", "All must occur")] = None,
) -> Report[Any]:
    """Search the bundled tables and those of the Society of Actuaries."""
    from ledger.analyses import search_tables

    return search_tables(*words or ())


@table.command("table show soa:34060", "table show soa:2360 --selected-at 40")
def show(
    source: Annotated[str, argument("SOURCE", TABLE_HELP)],
    *,
    selected_at: Annotated[
        int | None, option("--selected-at AGE", "The rates of a life selected at this age")
    ] = None,
    sex: SexOption = "m",
    keys: TableFile,
    output: Plotted,
) -> None:
    """Print a table as a tariff would store it, or list the columns of a file with several."""
    from ledger.analyses import show_table, table_columns
    from ledger.files.reading.refusals import UnknownColumn
    from ledger.files.tables.sources import with_keys

    chosen = with_keys(source, sex, **vars(keys))
    try:
        report = show_table(chosen, selected_at=selected_at, sex=sex)
    except UnknownColumn:
        if output.plot is not None or selected_at is not None:
            raise
        report = table_columns(chosen, sex=sex)
    output.emit(report)


@table.command("table commutation english-17 --interest 3.5%", prints=Plotted)
def commutation(
    source: Annotated[str | None, argument("[SOURCE]", TABLE_HELP)] = None,
    *,
    interest: InterestOption = None,
    tariff: TariffOption = None,
    age: Annotated[int | None, option("--age", "For a life selected at this age")] = None,
    life: Life,
    keys: TableFile,
) -> Report[Any]:
    """Print the commutation numbers and the annuity due."""
    from ledger.analyses import commutation_numbers

    chosen = mortality_option(source, tariff, life.sex, **vars(keys))
    return commutation_numbers(chosen, rates_option(interest), age=age, **vars(life))

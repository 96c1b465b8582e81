"""What a calculation starts from: a table or a tariff, interest, and a life."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from engine.refusals import InvalidValue
from ledger.cli.shared.conflicts import refuse_beside
from ledger.cli.shared.connection import opened
from ledger.cli.shared.options import Options, option

if TYPE_CHECKING:
    from engine.policy.tariff import Tariff
    from ledger.files.tables.sources import Source

TABLE_HELP = "A bundled name, soa:ID, a file, or keys as in a tariff file"
ColumnOption = Annotated[str | None, option("--column LETTER|HEADING", "Of the table's file")]
AgeColumnOption = Annotated[str | None, option("--age-column LETTER|HEADING", "If it is not found")]
TariffOption = Annotated[str | None, option("--tariff NAME_OR_FILE", "Take this tariff's basis")]
InterestOption = Annotated[
    list[str] | None,
    option("--interest RATE", "0.035 or 3.5%; repeated, by policy year; riem for his scale"),
]
SexOption = Annotated[str, option("--sex m|f", "For a table by sex")]


class Life(Options):
    sex: SexOption = "m"
    year: Annotated[
        int | None, option("--year", "Of entry, under improvement; by default the base year")
    ] = None


class Mortality(Options):
    table: Annotated[str | None, option("--table SOURCE", TABLE_HELP)] = None
    column: ColumnOption = None
    age_column: AgeColumnOption = None
    tariff: TariffOption = None

    def of(self, life: Life) -> Source | Tariff:
        return mortality_option(
            self.table, self.tariff, life.sex, column=self.column, age_column=self.age_column
        )


def tariff_option(name: str) -> Tariff:
    if name.lower().endswith(".toml"):
        from ledger.files.tariffs import read_tariff

        return read_tariff(name)
    with opened() as ledger:
        return ledger.tariff(name)


def mortality_option(
    table: str | None, tariff: str | None, sex: str = "m", **keys: Any
) -> Source | Tariff:
    """`keys` are the options that say how the table's file is read."""
    if table is not None and tariff is None:
        from ledger.files.tables.sources import with_keys

        return with_keys(table, sex, **keys)
    if tariff is not None and table is None:
        refuse_beside("--tariff", **keys)
        return tariff_option(tariff)
    raise InvalidValue("give either a table or --tariff", field="table")

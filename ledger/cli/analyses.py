"""The commands under `analyse`."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated, Any

import typer

from engine.refusals import InvalidValue, MissingField
from ledger.cli import experience
from ledger.cli.calculating import (
    AgeColumnOption,
    AgeOption,
    ColumnOption,
    InterestOption,
    PlotOption,
    SexOption,
    TableOption,
    TariffOption,
    YearOption,
    emit_and_plot,
    mortality_option,
    rate_option,
    rates_option,
    tariff_option,
)
from ledger.cli.common import (
    AtOption,
    FormatOption,
    KnownAtOption,
    OutputOption,
    PoliciesArgument,
    SchedulerOption,
    command,
    group,
    opened,
)
from ledger.cli.options import refuse_beside
from ledger.cli.spelling import date_option

app = typer.Typer()
analyse = group(
    "Calculations that record nothing.", "policy-ledger analyse cashflows --at 2025-12-31"
)
analyse.add_typer(experience.app)
app.add_typer(analyse, name="analyse", rich_help_panel="Tariffs and calculations")

_OF_1911 = "open-annuity-1911"
AnnuityTariff = Annotated[
    str, typer.Option("--tariff", metavar="NAME_OR_FILE", help="An open-term annuity")
]
RateOption = Annotated[str, typer.Option("--interest", metavar="RATE", help="0.035 or 3.5%")]
AmountOption = Annotated[str, typer.Option("--amount", metavar="AMOUNT", help="The capital")]
OnlyOption = Annotated[
    list[int] | None,
    typer.Option("--only", metavar="N", help="Keep this age, or number of payments; repeatable"),
]
CertainOption = Annotated[bool, typer.Option("--certain", help="Annuities certain, with no table")]


class Riem(StrEnum):
    QUANTITIES = "quantities"
    PREMIUMS = "premiums"
    RESERVES = "reserves"


@command(analyse, "cashflows", None, "policy-ledger analyse cashflows --at 2025-12-31")
def cashflows(
    context: typer.Context,
    at: AtOption,
    policies: PoliciesArgument = None,
    known_at: KnownAtOption = None,
    scheduler: SchedulerOption = None,
    plot: PlotOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """The book's expected payments by year, and their duration."""
    with opened(context, scheduler) as ledger:
        report = ledger.cashflows(*policies or (), at=date_option(at, "at"), known_at=known_at)
    emit_and_plot(report, format, output, plot)


@command(
    analyse,
    "riem",
    None,
    "policy-ledger analyse riem --table english-17 --interest riem --age 30",
    "policy-ledger analyse riem --table soa:2360 --interest 4% --age 40 --term 25 --show reserves",
)
def riem(
    context: typer.Context,
    age: AgeOption,
    table: TableOption = None,
    column: ColumnOption = None,
    age_column: AgeColumnOption = None,
    interest: InterestOption = None,
    tariff: TariffOption = None,
    term: Annotated[int | None, typer.Option(help="In years; by default to the end")] = None,
    show: Annotated[Riem, typer.Option(help="What to print")] = Riem.QUANTITIES,
    sex: SexOption = "m",
    year: YearOption = None,
    plot: PlotOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Riem's φ, ψ, ω and ωR, or the premiums or reserves that follow from them."""
    from ledger.analyses import riem_premiums, riem_quantities, riem_reserves

    if show == Riem.RESERVES and term is None:
        raise MissingField("reserves need the term of the cover", field="term")
    mortality = mortality_option(context, table, tariff, sex, column=column, age_column=age_column)
    rates = rates_option(interest)
    report: Any = riem_quantities(mortality, rates, age=age, term=term, sex=sex, year=year)
    if show != Riem.QUANTITIES:
        report = (riem_premiums if show == Riem.PREMIUMS else riem_reserves)(report)
    emit_and_plot(report, format, output, plot)


@command(
    analyse, "wait-or-buy", None, "policy-ledger analyse wait-or-buy --age 40 --interest 4.25%"
)
def wait_or_buy(
    context: typer.Context,
    age: AgeOption,
    interest: RateOption,
    tariff: AnnuityTariff = _OF_1911,
    amount: AmountOption = "100000",
    round_rates: Annotated[
        bool, typer.Option("--round-rates", help="Pension rates to 0.01 %, as Riem has them")
    ] = False,
    sex: SexOption = "m",
    year: YearOption = None,
    plot: PlotOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Draw the pension from a savings account for some years, and buy it then."""
    from ledger import analyses

    chosen, rate = tariff_option(context, tariff), rate_option(interest)
    report = analyses.wait_or_buy(
        chosen, rate, age=age, amount=amount, round_rates=round_rates, sex=sex, year=year
    )
    emit_and_plot(report, format, output, plot)


@command(
    analyse,
    "minimum-rates",
    None,
    "policy-ledger analyse minimum-rates --interest 4% --interest 5%",
)
def minimum_rates(
    context: typer.Context,
    interest: Annotated[list[str], typer.Option(metavar="RATE", help="On savings; repeatable")],
    tariff: AnnuityTariff = _OF_1911,
    only: OnlyOption = None,
    sex: SexOption = "m",
    year: YearOption = None,
    plot: PlotOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """The pension rates at which waiting stops paying."""
    from ledger import analyses

    chosen, rates = tariff_option(context, tariff), [rate_option(text) for text in interest]
    report = analyses.minimum_rates(chosen, rates, only=only or (), sex=sex, year=year)
    emit_and_plot(report, format, output, plot)


@command(analyse, "savings", None, "policy-ledger analyse savings --age 30 --amount 6000")
def savings(
    context: typer.Context,
    age: AgeOption,
    tariff: AnnuityTariff = _OF_1911,
    amount: AmountOption = "100000",
    keep: Annotated[str, typer.Option(metavar="AMOUNT", help="Capital that stays free")] = "0",
    interest: Annotated[
        str | None, typer.Option(metavar="RATE", help="On savings; by default the tariff's")
    ] = None,
    sex: SexOption = "m",
    year: YearOption = None,
    plot: PlotOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """A deposit with refund beside a savings account."""
    from ledger.analyses import savings_comparison

    chosen, rate = tariff_option(context, tariff), rate_option(interest) if interest else None
    report = savings_comparison(chosen, rate, age=age, amount=amount, keep=keep, sex=sex, year=year)
    emit_and_plot(report, format, output, plot)


def _life_or_certain(
    context: typer.Context,
    table: str | None,
    tariff: str | None,
    certain: bool,
    sex: str,
    year: int | None,
    **keys: str | None,
) -> Any:
    if certain == bool(table or tariff):
        raise InvalidValue("give one of --table, --tariff and --certain", field="table")
    if certain:
        refuse_beside("--certain", sex=sex != "m", year=year, **keys)
        return None
    return mortality_option(context, table, tariff, sex, **keys)


@command(
    analyse,
    "pension-rates",
    None,
    "policy-ledger analyse pension-rates --table english-17 --interest 4% --interest 3.5%",
)
def pension_rates(
    context: typer.Context,
    interest: Annotated[list[str], typer.Option(metavar="RATE", help="Twice: the two rates")],
    table: TableOption = None,
    column: ColumnOption = None,
    age_column: AgeColumnOption = None,
    tariff: TariffOption = None,
    certain: CertainOption = False,
    only: OnlyOption = None,
    sex: SexOption = "m",
    year: YearOption = None,
    plot: PlotOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Dizler's pension for 100 at two rates of interest, for each form of annuity."""
    from ledger import analyses

    if len(interest) != 2:
        raise InvalidValue("give it twice, for the two rates to compare", field="interest")
    first, second = map(rate_option, interest)
    mortality = _life_or_certain(
        context, table, tariff, certain, sex, year, column=column, age_column=age_column
    )
    report = analyses.pension_rates(mortality, first, second, only=only or (), sex=sex, year=year)
    emit_and_plot(report, format, output, plot)


@command(
    analyse,
    "sensitivity",
    None,
    "policy-ledger analyse sensitivity --table english-17 --interest 3%",
)
def sensitivity(
    context: typer.Context,
    interest: RateOption,
    table: TableOption = None,
    column: ColumnOption = None,
    age_column: AgeColumnOption = None,
    tariff: TariffOption = None,
    certain: CertainOption = False,
    order: Annotated[int, typer.Option(help="The highest power of i in the series of U")] = 4,
    only: OnlyOption = None,
    sex: SexOption = "m",
    year: YearOption = None,
    plot: PlotOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Dizler's dU/di, exactly and by his series, and the age of least sensitivity."""
    from ledger import analyses

    mortality = _life_or_certain(
        context, table, tariff, certain, sex, year, column=column, age_column=age_column
    )
    rate = rate_option(interest)
    report = analyses.sensitivity(mortality, rate, order=order, only=only or (), sex=sex, year=year)
    emit_and_plot(report, format, output, plot)

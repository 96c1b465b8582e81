"""The commands under `analyse`."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from engine.refusals import InvalidValue, MissingField
from ledger.cli.shared.assumptions import InterestOption, Life, Mortality, tariff_option
from ledger.cli.shared.commands import Group
from ledger.cli.shared.conflicts import refuse_beside
from ledger.cli.shared.connection import opened
from ledger.cli.shared.options import AtOption, Book, Period, SchedulerOption, option
from ledger.cli.shared.output import Output, Plotted
from ledger.cli.shared.values import rate_option, rates_option
from ledger.reports import Report

if TYPE_CHECKING:
    from engine.policy.tariff import Tariff
    from ledger.files.tables.sources import Source
    from ledger.ledger import Ledger

analyse = Group("analyse", "Calculations that record nothing.", "analyse cashflows --at 2025-12-31")

_OF_1911 = "open-annuity-1911"
AnnuityTariff = Annotated[str, option("--tariff NAME_OR_FILE", "An open-term annuity")]
AgeOption = Annotated[int, option("--age", "The age at entry")]
RateOption = Annotated[str, option("--interest RATE", "0.035 or 3.5%")]
AmountOption = Annotated[str, option("--amount AMOUNT", "The capital")]
OnlyOption = Annotated[
    list[int] | None, option("--only N", "Keep this age, or number of payments; repeatable")
]


class Riem(StrEnum):
    QUANTITIES = "quantities"
    PREMIUMS = "premiums"
    RESERVES = "reserves"


class MortalityOrCertain(Mortality):
    certain: Annotated[bool, option("--certain", "Annuities certain, with no table")] = False

    def unless_certain(self, life: Life) -> Source | Tariff | None:
        if self.certain == bool(self.table or self.tariff):
            raise InvalidValue("give one of --table, --tariff and --certain", field="table")
        if not self.certain:
            return self.of(life)
        refuse_beside("--certain", sex=life.sex != "m", year=life.year)
        refuse_beside("--certain", column=self.column, age_column=self.age_column)
        return None


@analyse.command("analyse cashflows --at 2025-12-31", prints=Plotted)
def cashflows(at: AtOption, book: Book, scheduler: SchedulerOption = None) -> Report[Any]:
    """The book's expected payments by year, and their duration."""
    with opened(scheduler) as ledger:
        return book.ask(ledger.cashflows, at=at)


@analyse.command(
    "analyse riem --table english-17 --interest riem --age 30",
    "analyse riem --table soa:2360 --interest 4% --age 40 --term 25 --show reserves",
    prints=Plotted,
)
def riem(
    *,
    age: AgeOption,
    mortality: Mortality,
    interest: InterestOption = None,
    term: Annotated[int | None, option("--term", "In years; by default to the end")] = None,
    show: Annotated[Riem, option("--show", "What to print")] = Riem.QUANTITIES,
    life: Life,
) -> Report[Any]:
    """Riem's φ, ψ, ω and ωR, or the premiums or reserves that follow from them."""
    from ledger.analyses import riem_premiums, riem_quantities, riem_reserves

    if show == Riem.RESERVES and term is None:
        raise MissingField("reserves need the term of the cover", field="term")
    chosen, rates = mortality.of(life), rates_option(interest)
    quantities = riem_quantities(chosen, rates, age=age, term=term, **vars(life))
    if show == Riem.QUANTITIES:
        return quantities
    return riem_premiums(quantities) if show == Riem.PREMIUMS else riem_reserves(quantities)


@analyse.command("analyse wait-or-buy --age 40 --interest 4.25%", prints=Plotted)
def wait_or_buy(
    *,
    age: AgeOption,
    interest: RateOption,
    tariff: AnnuityTariff = _OF_1911,
    amount: AmountOption = "100000",
    round_rates: Annotated[
        bool, option("--round-rates", "Pension rates to 0.01 %, as Riem has them")
    ] = False,
    life: Life,
) -> Report[Any]:
    """Draw the pension from a savings account for some years, and buy it then."""
    from ledger.analyses import wait_or_buy

    chosen, rate = tariff_option(tariff), rate_option(interest)
    return wait_or_buy(chosen, rate, age=age, amount=amount, round_rates=round_rates, **vars(life))


@analyse.command("analyse minimum-rates --interest 4% --interest 5%", prints=Plotted)
def minimum_rates(
    *,
    interest: Annotated[list[str], option("--interest RATE", "On savings; repeatable")],
    tariff: AnnuityTariff = _OF_1911,
    only: OnlyOption = None,
    life: Life,
) -> Report[Any]:
    """The pension rates at which waiting stops paying."""
    from ledger.analyses import minimum_rates

    chosen, rates = tariff_option(tariff), [rate_option(text) for text in interest]
    return minimum_rates(chosen, rates, only=only or (), **vars(life))


@analyse.command("analyse savings --age 30 --amount 6000", prints=Plotted)
def savings(
    *,
    age: AgeOption,
    tariff: AnnuityTariff = _OF_1911,
    amount: AmountOption = "100000",
    keep: Annotated[str, option("--keep AMOUNT", "Capital that stays free")] = "0",
    interest: Annotated[
        str | None, option("--interest RATE", "On savings; by default the tariff's")
    ] = None,
    life: Life,
) -> Report[Any]:
    """A deposit with refund beside a savings account."""
    from ledger.analyses import savings_comparison

    chosen, rate = tariff_option(tariff), rate_option(interest) if interest else None
    return savings_comparison(chosen, rate, age=age, amount=amount, keep=keep, **vars(life))


@analyse.command(
    "analyse pension-rates --table english-17 --interest 4% --interest 3.5%", prints=Plotted
)
def pension_rates(
    *,
    interest: Annotated[list[str], option("--interest RATE", "Twice: the two rates")],
    mortality: MortalityOrCertain,
    only: OnlyOption = None,
    life: Life,
) -> Report[Any]:
    """Dizler's pension for 100 at two rates of interest, for each form of annuity."""
    from ledger.analyses import pension_rates

    if len(interest) != 2:
        raise InvalidValue("give it twice, for the two rates to compare", field="interest")
    first, second = map(rate_option, interest)
    chosen = mortality.unless_certain(life)
    return pension_rates(chosen, first, second, only=only or (), **vars(life))


@analyse.command("analyse sensitivity --table english-17 --interest 3%", prints=Plotted)
def sensitivity(
    *,
    interest: RateOption,
    mortality: MortalityOrCertain,
    order: Annotated[int, option("--order", "The highest power of i in the series of U")] = 4,
    only: OnlyOption = None,
    life: Life,
) -> Report[Any]:
    """Dizler's dU/di, exactly and by his series, and the age of least sensitivity."""
    from ledger.analyses import sensitivity

    chosen, rate = mortality.unless_certain(life), rate_option(interest)
    return sensitivity(chosen, rate, order=order, only=only or (), **vars(life))


@analyse.command("analyse experience --from 2025-01-01 --to 2025-12-31", prints=Output)
def experience(ledger: Ledger, period: Period, book: Book) -> Report[Any]:
    """Set expected deaths, disablements and claims beside the actual ones."""
    return book.ask(ledger.experience, **vars(period))

"""`quote`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from engine.events import Cover
from engine.events.records import specs
from engine.refusals import CurrencyMismatch, InvalidValue, MissingField, Refusal, quoted
from ledger.cli.calculating import tariff_option
from ledger.cli.common import Format, FormatOption, OutputOption, command, emit, say
from ledger.cli.options import refuse_beside
from ledger.cli.spelling import field_option

if TYPE_CHECKING:
    from engine.policy.tariff import Tariff

app = typer.Typer()


def _option(panel: str, help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=panel)


_WHO, _WHAT, _BASIS, _VALUES = "Lives", "Cover", "Without a tariff", "Present values"


def _setting(text: str) -> tuple[str, Any]:
    """`KEY=VALUE`, with the value as in a tariff file. A word needs no quotes."""
    import tomllib

    key, equals, value = text.partition("=")
    if not equals:
        raise InvalidValue(f"{quoted(text)} is not of the form KEY=VALUE", field="set")
    try:
        return key.strip().replace("-", "_"), tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return key.strip().replace("-", "_"), value.strip()


def _tariff(
    context: typer.Context,
    name: str | None,
    table: str | None,
    interest: str | None,
    settings: list[str],
    sex: str,
    **columns: str | None,
) -> Tariff:
    from engine.products import PRODUCTS
    from ledger.files.tables.sources import is_by_sex, with_keys
    from ledger.quotes import tariff_of

    if table is None and interest is None and not settings and name not in (None, *PRODUCTS):
        assert name is not None
        refuse_beside("a tariff", **columns)
        return tariff_option(context, name)
    if table is None or interest is None:
        cause = "give a tariff alone, or a product with --table and --interest"
        raise MissingField(cause, field="table" if table is None else "interest")
    keys: dict[str, Any] = {}
    for key, value in map(_setting, settings):
        if keys.setdefault(key, value) != value:
            raise InvalidValue(f"{key} is given more than once", field="set")
    for key in keys.keys() & {"product", "table", "interest"}:
        raise InvalidValue(f"{key} has a place of its own on the command line", field="set")
    rate = _setting(f"interest={interest}")[1]
    # Of all products, this one takes every term that bears on the present values.
    source = _setting(f"table={table}")[1] if table.startswith("{") else table
    if is_by_sex(source):
        refuse_beside("a table by sex", **columns)
    source = with_keys(source, sex, **columns)
    return tariff_of(name or "survivor_pension", source, rate, **keys)


def _money(name: str, text: str | None, tariff: Tariff) -> Any:
    if text is None:
        return None
    try:
        value, currency = field_option(text, specs(Cover)["amount"])
        if currency not in ("", tariff.currency):
            raise CurrencyMismatch(f"the amount is in {currency}, the tariff in {tariff.currency}")
    except Refusal as refusal:
        raise refusal.at(field=name) from None
    return value


@command(
    app,
    "quote",
    "Tariffs and calculations",
    "policy-ledger quote endowment --table english-17 --interest 0.035 --age 25 --term 35 "
    "--amount 10000 --by-year",
    "policy-ledger quote staff-pension-1932 --age 30 --amount 1000",
    "policy-ledger quote --values --table english-17 --interest 0.04 --age 35 --partner-age 30",
)
def quote(
    context: typer.Context,
    age: Annotated[int, _option(_WHO, "The insured's age", "YEARS")],
    name: Annotated[
        str | None,
        typer.Argument(metavar="[TARIFF|PRODUCT]", help="A tariff's name or file, or a product"),
    ] = None,
    sex: Annotated[str, _option(_WHO, "The insured's sex", "m|f")] = "m",
    partner_age: Annotated[int | None, _option(_WHO, "The partner's age", "YEARS")] = None,
    partner_sex: Annotated[str | None, _option(_WHO, "By default the other", "m|f")] = None,
    year: Annotated[int | None, _option(_WHO, "The first year, for improvement", "YYYY")] = None,
    amount: Annotated[str | None, _option(_WHAT, "The sum, pension or salary", "MONEY")] = None,
    premium: Annotated[str | None, _option(_WHAT, "Or the first yearly premium", "MONEY")] = None,
    single_premium: Annotated[str | None, _option(_WHAT, "Or the single premium", "MONEY")] = None,
    term: Annotated[int | None, _option(_WHAT, "After the deferral", "YEARS")] = None,
    premium_term: Annotated[int | None, _option(_WHAT, "0 for a single premium", "YEARS")] = None,
    deferral: Annotated[int, _option(_WHAT, "Before anything is paid", "YEARS")] = 0,
    frequency: Annotated[int, _option(_WHAT, "Instalments a year", "1|2|4|12")] = 1,
    by_year: Annotated[bool, _option(_WHAT, "Give the reserve by year", None, "--by-year")] = False,
    table: Annotated[str | None, _option(_BASIS, "As in a tariff file", "SOURCE")] = None,
    interest: Annotated[
        str | None, _option(_BASIS, "Such as 0.035, or a list by year", "RATE")
    ] = None,
    settings: Annotated[
        list[str] | None, _option(_BASIS, "Any other key of a tariff file", "KEY=VALUE", "--set")
    ] = None,
    column: Annotated[str | None, _option(_BASIS, "Of the table's file", "LETTER|HEADING")] = None,
    age_column: Annotated[
        str | None, _option(_BASIS, "If it is not found", "LETTER|HEADING")
    ] = None,
    values: Annotated[bool, _option(_VALUES, "List net values of 1", None, "--values")] = False,
    disabled: Annotated[
        bool, _option(_VALUES, "The insured is disabled", None, "--disabled")
    ] = False,
    continuous: Annotated[bool, _option(_VALUES, "Pensions flow", None, "--continuous")] = False,
    from_the_day: Annotated[
        bool,
        _option(_VALUES, "Due dates count from the death or disablement", None, "--from-the-day"),
    ] = False,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Give the premiums of a cover, or what a premium buys, and the reserve by year."""
    from engine.products.idle_keys import idle_keys
    from ledger import quotes

    priced = {"amount": amount, "premium": premium, "single_premium": single_premium}
    valued = {"disabled": disabled, "continuous": continuous, "from_the_day": from_the_day}
    unused = {**priced, "premium_term": premium_term, "by_year": by_year} if values else valued
    for field, given in unused.items():
        if given is not None and given is not False:
            raise InvalidValue(f"it goes {'without' if values else 'with'} --values", field=field)
    if name is None and not values:
        raise MissingField("name a tariff or a product, or ask for --values")
    columns = {"column": column, "age_column": age_column}
    tariff = _tariff(context, name, table, interest, settings or [], sex, **columns)
    if year is not None and not tariff.basis.by_generation:
        say("Note: --year has no effect, as the basis is the same in every year.")
    common: dict[str, Any] = {"age": age, "sex": sex, "year": year}
    common |= {"partner_age": partner_age, "partner_sex": partner_sex}
    common |= {"term": term, "deferral": deferral, "frequency": frequency}
    if values:
        common |= valued
        emit(quotes.present_values(tariff, **common), format, output)
        return
    for key, why in idle_keys(tariff).items() if settings else ():
        say(f"Note: --set {key.partition('.')[2]}: {why}.")
    common |= {field: _money(field, text, tariff) for field, text in priced.items()}
    result = quotes.quote(tariff, premium_term=premium_term, **common)
    if by_year and format in (None, Format.TABLE) and output is None:
        emit(result.summary)
        print()
    emit(result.by_year if by_year else result.summary, format, output)

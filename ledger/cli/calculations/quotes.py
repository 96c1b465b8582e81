"""`quote`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from engine.events import Cover
from engine.events.records import specs
from engine.refusals import CurrencyMismatch, InvalidValue, MissingField, Refusal, quoted
from ledger.cli.shared.assumptions import tariff_option
from ledger.cli.shared.commands import command
from ledger.cli.shared.conflicts import refuse_beside
from ledger.cli.shared.messages import say
from ledger.cli.shared.options import argument, option
from ledger.cli.shared.output import Output
from ledger.cli.shared.values import field_option

if TYPE_CHECKING:
    from engine.policy.tariff import Tariff


_who = partial(option, panel="Lives")
_what = partial(option, panel="Cover")
_basis = partial(option, panel="Without a tariff")
_net = partial(option, panel="Present values")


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
        return tariff_option(name)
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
    "quote endowment --table english-17 --interest 0.035 --age 25 --term 35 "
    "--amount 10000 --by-year",
    "quote staff-pension-1932 --age 30 --amount 1000",
    "quote --values --table english-17 --interest 0.04 --age 35 --partner-age 30",
)
def quote(
    *,
    age: Annotated[int, _who("--age YEARS", "The insured's age")],
    name: Annotated[
        str | None, argument("[TARIFF|PRODUCT]", "A tariff's name or file, or a product")
    ] = None,
    sex: Annotated[str, _who("--sex m|f", "The insured's sex")] = "m",
    partner_age: Annotated[int | None, _who("--partner-age YEARS", "The partner's age")] = None,
    partner_sex: Annotated[str | None, _who("--partner-sex m|f", "By default the other")] = None,
    year: Annotated[int | None, _who("--year YYYY", "The first year, for improvement")] = None,
    amount: Annotated[str | None, _what("--amount MONEY", "The sum, pension or salary")] = None,
    premium: Annotated[str | None, _what("--premium MONEY", "Or the first yearly premium")] = None,
    single_premium: Annotated[
        str | None, _what("--single-premium MONEY", "Or the single premium")
    ] = None,
    term: Annotated[int | None, _what("--term YEARS", "After the deferral")] = None,
    premium_term: Annotated[
        int | None, _what("--premium-term YEARS", "0 for a single premium")
    ] = None,
    deferral: Annotated[int, _what("--deferral YEARS", "Before anything is paid")] = 0,
    frequency: Annotated[int, _what("--frequency 1|2|4|12", "Instalments a year")] = 1,
    premium_frequency: Annotated[
        int | None, _what("--premium-frequency 1|2|4|12", "Premiums a year")
    ] = None,
    guarantee: Annotated[int | None, _what("--guarantee YEARS", "Paid whoever lives")] = None,
    by_year: Annotated[bool, _what("--by-year", "Give the reserve by year")] = False,
    table: Annotated[str | None, _basis("--table SOURCE", "As in a tariff file")] = None,
    interest: Annotated[
        str | None, _basis("--interest RATE", "Such as 0.035, or a list by year")
    ] = None,
    settings: Annotated[
        list[str] | None, _basis("--set KEY=VALUE", "Any other key of a tariff file")
    ] = None,
    column: Annotated[str | None, _basis("--column LETTER|HEADING", "Of the table's file")] = None,
    age_column: Annotated[
        str | None, _basis("--age-column LETTER|HEADING", "If it is not found")
    ] = None,
    values: Annotated[bool, _net("--values", "List net values of 1")] = False,
    disabled: Annotated[bool, _net("--disabled", "The insured is disabled")] = False,
    continuous: Annotated[bool, _net("--continuous", "Pensions flow")] = False,
    from_the_day: Annotated[
        bool, _net("--from-the-day", "Due dates count from the death or disablement")
    ] = False,
    output: Output,
) -> None:
    """Give the premiums of a cover, or what a premium buys, and the reserve by year."""
    from engine.products.idle_keys import idle_keys
    from ledger import quotes

    priced = {"amount": amount, "premium": premium, "single_premium": single_premium}
    valued = {"disabled": disabled, "continuous": continuous, "from_the_day": from_the_day}
    wished = {"premium_term": premium_term, "premium_frequency": premium_frequency}
    wished |= {"guarantee": guarantee}
    unused = {**priced, **wished, "by_year": by_year} if values else valued
    for field, given in unused.items():
        if given is not None and given is not False:
            raise InvalidValue(f"it goes {'without' if values else 'with'} --values", field=field)
    if name is None and not values:
        raise MissingField("name a tariff or a product, or ask for --values")
    columns = {"column": column, "age_column": age_column}
    tariff = _tariff(name, table, interest, settings or [], sex, **columns)
    if year is not None and not tariff.basis.by_generation:
        say("Note: --year has no effect, as the basis is the same in every year.")
    common: dict[str, Any] = {"age": age, "sex": sex, "year": year}
    common |= {"partner_age": partner_age, "partner_sex": partner_sex}
    common |= {"term": term, "deferral": deferral, "frequency": frequency}
    if values:
        common |= valued
        output.emit(quotes.present_values(tariff, **common))
        return
    for key, why in idle_keys(tariff).items() if settings else ():
        say(f"Note: --set {key.partition('.')[2]}: {why}.")
    common |= {field: _money(field, text, tariff) for field, text in priced.items()}
    common |= {field: given for field, given in wished.items() if given is not None}
    result = quotes.quote(tariff, **common)
    if by_year and output.is_for_a_person:
        Output().emit(result.summary)
        print()
    output.emit(result.by_year if by_year else result.summary)

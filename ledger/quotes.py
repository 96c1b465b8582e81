"""Premiums, benefits and reserves of a policy that does not exist yet. No ledger is needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from engine.basis.basis import BASIS_KEYS
from engine.basis.tables import Table
from engine.events import TERM, fields
from engine.figures.quotes import UnitYear, paid_once, unit_quote
from engine.money import round_cents, to_cents
from engine.policy.costs import Costs
from engine.policy.tariff import Tariff
from engine.products.cover.contracts import Aged, Wish, require_partner_age
from engine.refusals import InvalidValue, LimitExceeded, MissingField, Refusal
from engine.states import present_values as schaertlin
from engine.states.benefits import LEVEL
from engine.states.chances import Lives
from engine.states.timing import CONTINUOUS
from ledger.files.tariffs import written_out
from ledger.reports import Report

Money = Decimal | int | float | str
_COST_KEYS = ("acquisition", "administration", *Costs._fields)
_TOP_KEYS = ("currency", "age_rule")
_CALENDAR_YEAR = fields.count(1850, 2149)


class Price(NamedTuple):
    product: str
    currency: str
    amount: Decimal
    pension: Decimal | None
    single_premium: Decimal | None
    yearly_premium: Decimal | None
    entry_fee: Decimal | None
    billed_premium: Decimal | None


class QuotedYear(NamedTuple):
    year: int
    age: int
    reserve: Decimal
    premium: Decimal
    pension: Decimal
    on_survival: Decimal
    on_death: Decimal
    net_reserve: Decimal | None
    surrender_value: Decimal | None
    paid_up_amount: Decimal | None
    saving_premium: Decimal | None
    risk_premium: Decimal | None
    cost_premium: Decimal | None


class PresentValue(NamedTuple):
    name: str
    section: int
    value: float


class Quote(NamedTuple):
    summary: Report[Price]
    by_year: Report[QuotedYear]

    @property
    def price(self) -> Price:
        return self.summary[0]


def tariff_of(
    product: str,
    table: str | Mapping[str, Any] | Table,
    interest: float | Sequence[float],
    **keys: Any,
) -> Tariff:
    """A tariff from a table and a rate. `keys` are any further ones of a tariff file."""
    definition: dict[str, Any] = {"name": "quote", "product": product}
    definition |= {"basis": {}, "costs": {}, "terms": {}}
    for key, value in {"table": table, "interest": interest, **keys}.items():
        section = "basis" if key in BASIS_KEYS else "costs" if key in _COST_KEYS else "terms"
        place = definition if key in _TOP_KEYS else definition[section]
        try:
            place[key] = written_out(key, value, Path())
        except Refusal as refusal:
            raise refusal.at(field=key) from None
    return Tariff.from_definition(definition)


def _read(name: str, kind: fields.Kind, value: Any) -> Any:
    if value is None:
        raise MissingField("a quote needs a value here", field=name)
    try:
        return kind.read(value)
    except Refusal as refusal:
        raise refusal.at(field=name) from None


def _read_optional(name: str, kind: fields.Kind, value: Any) -> Any:
    return None if value is None else _read(name, kind, value)


def _people(
    age: int, sex: str, partner_age: int | None, partner_sex: str | None
) -> tuple[Aged, Aged | None]:
    insured = _read("sex", fields.SEX, sex), _read("age", fields.YEARS, age)
    if partner_age is None:
        if partner_sex is not None:
            raise MissingField("a partner needs an age", field="partner_age")
        return insured, None
    other = partner_sex or ("f" if sex == "m" else "m")
    return insured, (
        _read("partner_sex", fields.SEX, other),
        _read("partner_age", fields.YEARS, partner_age),
    )


def _start_year(year: int | None) -> int:
    start: int = _read("year", _CALENDAR_YEAR, date.today().year if year is None else year)
    return start


def _in_quote_terms(refusal: Refusal) -> Refusal:
    """A quote has ages and no policy, where an event has birth dates."""
    refusal.policy = None
    renamed = {"partner_birth_date": "partner_age", "first_payment": "deferral"}
    refusal.field = renamed.get(refusal.field or "", refusal.field)
    return refusal


def quote(
    tariff: Tariff,
    *,
    age: int,
    sex: str = "m",
    amount: Money | None = None,
    premium: Money | None = None,
    single_premium: Money | None = None,
    term: int | None = None,
    premium_term: int | None = None,
    deferral: int = 0,
    frequency: int = 1,
    partner_age: int | None = None,
    partner_sex: str | None = None,
    year: int | None = None,
    premium_frequency: int = 1,
    guarantee: int = 0,
) -> Quote:
    """The premiums for an `amount`, or the amount that a first yearly or a single premium buys.

    The terms are those of a `cover`. A staff pension's amount is the salary. The partner is by
    default of the other sex. `year`, by default this one, matters only with an improvement scale.
    """
    given = {"amount": amount, "premium": premium, "single_premium": single_premium}
    named = [name for name, value in given.items() if value is not None]
    if len(named) != 1:
        refusal = InvalidValue if named else MissingField
        raise refusal("give one of amount, premium and single_premium", field=[*named, "amount"][0])
    cents: float = to_cents(_read(named[0], fields.MONEY, given[named[0]]))
    wish = Wish(
        _read_optional("term", TERM, term),
        _read_optional("premium_term", fields.YEARS, premium_term),
        _read("deferral", fields.YEARS, deferral),
        _read("frequency", fields.FREQUENCY, frequency),
        _read("premium_frequency", fields.FREQUENCY, premium_frequency),
        _read("guarantee", fields.YEARS, guarantee),
    )
    insured, partner = _people(age, sex, partner_age, partner_sex)
    try:
        unit = unit_quote(tariff, wish, insured, partner, _start_year(year))
        if single_premium is not None and unit.single_premium and unit.yearly_premium:
            once = unit_quote(tariff, paid_once(wish), insured, partner, _start_year(year))
            unit = unit._replace(years=once.years)
    except Refusal as refusal:
        raise _in_quote_terms(refusal) from None
    if amount is None:
        rate = unit.single_premium if premium is None else unit.yearly_premium
        if not rate:
            kind = "single" if premium is None else "yearly"
            raise InvalidValue(f"on these terms there is no {kind} premium", field=named[0])
        if cents / rate > to_cents(fields.LARGEST_AMOUNT):
            cause = f"it buys more than the limit of {fields.LARGEST_AMOUNT:,}"
            raise LimitExceeded(cause, field=named[0])
        cents /= rate

    def money(rate: float | None) -> int | None:
        return None if rate is None else round_cents(cents * rate)

    def row_of(year: UnitYear) -> list[int | None]:
        *values, risk, cost = map(money, year[1:])
        saving = None if risk is None else round_cents(cents * year.premium) - risk - (cost or 0)
        return [year.age, *values, saving, risk, cost]

    billed = tariff.costs.billed(cents * (unit.single_premium or 0.0), 1)
    if unit.yearly_premium and single_premium is None:
        billed = tariff.costs.billed(cents * unit.yearly_premium, unit.premium_frequency)
    rates = unit.pension or None, unit.single_premium, unit.yearly_premium, unit.entry_fee
    facts, who = _facts(tariff, year), _in_words(insured, partner)
    row = tariff.product.name, tariff.currency, round_cents(cents), *map(money, rates)
    # On screen, the later columns appear only where they say more than the earlier ones.
    has_bill = tariff.costs.adds_to_bill or unit.premium_frequency > 1
    by_year: tuple[str, ...] = QuotedYear._fields[:7]
    if tariff.costs.has_initial or any(
        each.surrender_value not in (None, max(each.reserve, 0)) for each in unit.years
    ):
        by_year += ("surrender_value", "paid_up_amount")
    return Quote(
        Report(
            f"Quote for {who}",
            Price,
            [(*row, round_cents(billed))],
            facts=facts,
            brief=() if has_bill else Price._fields[:-1],
        ),
        Report(
            f"Reserve at the start of each year, in {tariff.currency}",
            QuotedYear,
            ((n, *row_of(each)) for n, each in enumerate(unit.years)),
            facts=facts,
            brief=by_year,
        ),
    )


def _in_words(insured: Aged, partner: Aged | None) -> str:
    text = "age {1} ({0})".format(*insured)
    return text + (" with a partner of {1} ({0})".format(*partner) if partner else "")


def _facts(tariff: Tariff, year: int | None) -> dict[str, Any]:
    basis = tariff.basis
    facts: dict[str, Any] = {"table": basis.table_names, "interest": basis.interest_in_words}
    return facts | ({"year": _start_year(year)} if basis.by_generation else {})


def present_values(
    tariff: Tariff,
    *,
    age: int,
    sex: str = "m",
    partner_age: int | None = None,
    partner_sex: str | None = None,
    disabled: bool = False,
    term: int | None = None,
    deferral: int = 0,
    frequency: int = 1,
    continuous: bool = False,
    from_the_day: bool = False,
    year: int | None = None,
) -> Report[PresentValue]:
    """The net value of every annuity and contingent sum of 1 that Schaertlin (1906) defines.

    The tariff gives the basis, and its terms `instalments`, `final_payment`, `sums_due`,
    `waiting_period` and `service_scale`.
    """
    insured, partner = _people(age, sex, partner_age, partner_sex)
    basis, terms, start = tariff.basis, tariff.terms, _start_year(year)
    basis.require_age(*insured)
    lives = Lives(basis, basis.life(*insured, start), insured[1])
    if partner:
        try:
            require_partner_age(tariff, partner)
        except Refusal as refusal:
            raise _in_quote_terms(refusal) from None
        lives = lives._replace(partner=basis.life(*partner, start), partner_age=partner[1])
    instalments = _read("frequency", fields.FREQUENCY, frequency)
    if continuous and instalments != 1:
        raise InvalidValue("a continuous pension has no instalments", field="frequency")
    conditions = schaertlin.Conditions(
        tariff.payment_mode(CONTINUOUS if continuous else instalments),
        getattr(terms, "sums_due", "year_end"),
        disabled,
        _read("deferral", fields.YEARS, deferral),
        _read_optional("term", TERM, term),
        getattr(terms, "scale", LEVEL),
        from_the_day,
    )
    values = schaertlin.present_values(lives, conditions)
    title = f"Present values of 1 at {_in_words(insured, partner)}{', disabled' * disabled}"
    rows = ((value.name, value.section, worth) for value, worth in values)
    return Report(title, PresentValue, rows, facts=_facts(tariff, year))

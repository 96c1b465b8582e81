"""A tariff: a product with its basis, costs and terms. It is plain data, and never changes."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Generic

from engine.basis.annuities import FINAL_PAYMENTS, INSTALMENT_METHODS, PaymentMode
from engine.basis.basis import Basis, Life
from engine.basis.sections import Section
from engine.calendar import Day, month_length
from engine.policy.costs import Costs
from engine.policy.curves import PLAIN, SHAPE_LENGTH, Curve, Shape, Year, curve_key
from engine.policy.product import Product, TariffTerms
from engine.policy.registry import read_product
from engine.status import Status

# The first number of a shape that holds nothing but a status.
_IDLE = -32768


def tariff_id(definition: str) -> bytes:
    """Names the content, so that a cached state means the same in every process."""
    return hashlib.sha256(definition.encode()).digest()[:8]


def _date_text(value: object) -> str:
    """TOML gives a date as a date, or as its midnight. Both are stored alike."""
    return str(value.date() if isinstance(value, datetime) else value)


def _with_text_keys(definition: Mapping[str, Any]) -> Mapping[str, Any]:
    """A program may give frequencies as numbers. They are stored, and sorted, as text."""
    costs = definition.get("costs")
    if not (isinstance(costs, Mapping) and isinstance(costs.get("frequency_loading"), Mapping)):
        return definition
    loadings = {str(key): share for key, share in costs["frequency_loading"].items()}
    return {**definition, "costs": {**costs, "frequency_loading": loadings}}


@dataclass(frozen=True, eq=False)
class Tariff(Generic[TariffTerms]):
    """`definition` is the tariff file with every table written out. `terms` is the product's."""

    name: str
    product: Product
    currency: str
    age_rule: str
    basis: Basis
    acquisition: float
    administration: float
    instalments: str
    final_payment: str
    floor_reserve: bool
    compound_interest: bool
    closed_from: date | None
    terms: TariffTerms
    definition: str
    id: bytes
    costs: Costs = Costs()  # noqa: RUF009 - immutable
    advance: bool = False  # pensions are due at the start of their period
    month_end: bool = False
    _curves: dict[Shape, Curve] = field(default_factory=dict, repr=False)

    @classmethod
    def from_definition(cls, definition: Mapping[str, Any]) -> Tariff:
        definition = _with_text_keys(definition)
        top = Section(definition)
        name = top.text("name")
        product = read_product(top)
        currency = top.text("currency", "CHF")
        if not re.fullmatch("[A-Z]{3}", currency):
            top.refuse("currency", f"{currency} is not a code of three capitals, such as CHF")
        age_rule = top.choice("age_rule", ("last", "nearest"), "last")
        basis, costs, terms = top.section("basis"), top.section("costs"), top.section("terms")
        top.finish()
        read_basis = Basis.read(basis)
        text = json.dumps(
            {**definition, "name": name}, sort_keys=True, separators=(",", ":"), default=_date_text
        )
        tariff = cls(
            name=name,
            product=product,
            currency=currency,
            age_rule=age_rule,
            basis=read_basis,
            acquisition=costs.number("acquisition", 0, 0.9, 0.0),
            administration=costs.number("administration", 0, 1, 0.0),
            instalments=terms.choice("instalments", INSTALMENT_METHODS, "woolhouse2"),
            final_payment=terms.choice("final_payment", tuple(FINAL_PAYMENTS), "none"),
            floor_reserve=terms.flag("floor_reserve"),
            compound_interest=terms.choice("capital_interest", ("simple", "compound"), "simple")
            == "compound",
            closed_from=terms.date("closed_from") if terms.has("closed_from") else None,
            terms=product.read_terms(terms, read_basis),
            definition=text,
            id=tariff_id(text),
            costs=Costs.read(costs),
            advance=terms.choice("timing", ("arrear", "advance"), "arrear") == "advance",
            month_end=terms.flag("month_end"),
        )
        costs.finish()
        terms.finish()
        tariff._require_honoured(costs, terms)
        product.check(tariff)
        return tariff

    def _require_honoured(self, costs: Section, terms: Section) -> None:
        product, own = self.product, {"timing": self.advance, "month_end": self.month_end}
        for section, given in ((costs, self.costs._asdict()), (terms, own)):
            for key, value in given.items():
                if value and key not in product.takes:
                    section.refuse(key, f"{product.name} does not take this key; leave it out")
        if self.advance and FINAL_PAYMENTS[self.final_payment]:
            cause = 'with timing = "advance" the period of a death is paid already; leave it out'
            terms.refuse("final_payment", cause)

    @property
    def loading(self) -> float:
        """The factor from a net value to its price."""
        return (1 + self.administration) / (1 - self.acquisition)

    def payment_mode(self, frequency: int) -> PaymentMode:
        return PaymentMode(frequency, self.instalments, self.final_payment, self.advance)

    def origin(self, start: Day) -> Day:
        """What a layer's dates count from. To stay on a month's last day, that is its 31st."""
        return start | 31 if self.month_end and start & 31 == month_length(start >> 5) else start

    def curve(self, shape: Shape) -> Curve:
        """The product's curve of that shape, computed once."""
        curve = self._curves.get(shape)
        if curve is None:
            padded = shape + (0,) * (SHAPE_LENGTH - len(shape))
            curve = self._curves.get(padded) or self.curve_on(padded, self.basis, Life(*padded[:4]))
            self._curves[shape] = self._curves[padded] = curve
        return curve

    def curve_on(self, shape: Shape, basis: Basis, life: Life) -> Curve:
        """The same guaranteed payments, with their reserves on any basis and its `life`."""
        if shape[0] == _IDLE:
            first_age, years, schedule = 0, [Year(Status(shape[1]))], PLAIN
        else:
            first_age, years = self.product.years(self, shape, basis, life)
            schedule = self.product.schedule(self, shape)
        key = curve_key(self.id, shape)
        return Curve(self, shape, key, first_age, years, PLAIN if schedule == PLAIN else schedule)

    def idle(self, status: Status) -> Curve:
        """A curve that is worth nothing and pays nothing."""
        return self.curve((_IDLE, status))

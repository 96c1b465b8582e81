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
from engine.policy.curves import SHAPE_LENGTH, Curve, Shape, Year, curve_key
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
    _curves: dict[Shape, Curve] = field(default_factory=dict, repr=False)

    @classmethod
    def from_definition(cls, definition: Mapping[str, Any]) -> Tariff:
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
        )
        costs.finish()
        terms.finish()
        product.check(tariff)
        return tariff

    @property
    def loading(self) -> float:
        """The factor from a net value to its price."""
        return (1 + self.administration) / (1 - self.acquisition)

    def payment_mode(self, frequency: int) -> PaymentMode:
        return PaymentMode(frequency, self.instalments, self.final_payment)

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
            first_age, years = 0, [Year(Status(shape[1]))]
        else:
            first_age, years = self.product.years(self, shape, basis, life)
        return Curve(self, shape, curve_key(self.id, shape), first_age, years)

    def idle(self, status: Status) -> Curve:
        """A curve that is worth nothing and pays nothing."""
        return self.curve((_IDLE, status))

"""A quote for a person of a given birth date, and the events that make it a policy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from engine.calendar import add_months, to_date, to_day
from engine.events import PERSON_FIELDS, Cover, Declaration, Deposit, Open
from engine.events.records import Event, Spec, specs
from engine.policy.payments import payments
from engine.policy.policy import Person
from engine.policy.replay import replay
from engine.policy.tariff import Tariff
from engine.products.cover import CoverProduct
from engine.refusals import EventDoesNotFit, MissingField, Refusal, UnknownField, choices
from ledger.quotes import Quote, quote
from ledger.reports import Report

_OPEN, _COVER = specs(Open), specs(Cover)
_LIVES = ("birth_date", "sex", "partner_birth_date", "partner_sex")
_MONEY = ("amount", "premium", "single_premium")
_WISHES = ("term", "premium_term", "deferral", "frequency", "premium_frequency", "guarantee")
_NEEDED = ("date", "birth_date", "sex")
# What a quote is asked with, and what the policy needs besides.
TERMS: dict[str, Spec] = {
    **{name: _OPEN[name] for name in ("date", *_LIVES)},
    **dict.fromkeys(_MONEY, _COVER["amount"]),
    **{name: _COVER[name] for name in _WISHES},
}
HOLDER: dict[str, Spec] = {name: _OPEN[name] for name in ("policy", "name", *PERSON_FIELDS)}
_AS_ASKED = {"age": "birth_date", "partner_age": "partner_birth_date", "year": "date"}


class FirstDue(NamedTuple):
    date: date
    kind: str
    currency: str
    amount: Decimal


def terms_of(tariff: Tariff) -> list[str]:
    """Those that bear on its product."""
    product, without = tariff.product, set(_LIVES[2:])
    if isinstance(product, CoverProduct):
        fits = {"term": product.term != "none", "deferral": product.deferrable}
        fits |= dict.fromkeys(without, product.two_lives) | {"guarantee": product.is_annuity}
        fits["frequency"] = product.is_annuity or product.name.endswith("pension")
        return [name for name in TERMS if fits.get(name, True)]
    if product.name == "staff_pension":
        return [*_NEEDED, *(_LIVES[2:] if tariff.terms.has_partners else ()), "amount", "premium"]
    return [*_NEEDED, "amount", "single_premium", "deferral", "frequency"]


@dataclass(frozen=True)
class Proposal:
    tariff: Tariff
    terms: dict[str, Any]

    @classmethod
    def of(cls, tariff: Tariff, given: Mapping[str, Any]) -> Proposal:
        """`given` has keys of `TERMS`. A value of None counts as absent."""
        terms = {}
        for name, value in given.items():
            if name not in TERMS:
                raise UnknownField(choices(name[:100], TERMS), field=name[:100])
            try:
                if value is not None:
                    terms[name] = TERMS[name].kind.read(value)
            except Refusal as refusal:
                raise refusal.at(field=name) from None
        for name in _NEEDED:
            if name not in terms:
                raise MissingField("this is needed", field=name)
        if "partner_birth_date" in terms and "partner_sex" not in terms:
            raise MissingField("a partner needs a birth date and a sex", field="partner_sex")
        return cls(tariff, terms)

    @cached_property
    def quote(self) -> Quote:
        tariff, terms, start = self.tariff, self.terms, self.terms["date"]
        ages: dict[str, Any] = {}
        for name, field in (("age", "birth_date"), ("partner_age", "partner_birth_date")):
            try:
                if field in terms:
                    ages[name] = Person(to_day(terms[field]), "").age(to_day(start), tariff)
            except Refusal as refusal:
                raise refusal.at(field=field) from None
        # A quote takes the year less the age for the year of birth.
        by_birth = tariff.basis.shifts_by_birth and not tariff.basis.improvement
        year = terms["birth_date"].year + ages["age"] if by_birth else start.year
        asked = self._given("sex", "partner_sex", *_MONEY, *_WISHES)
        try:
            return quote(tariff, **ages, **asked, year=year)
        except Refusal as refusal:
            refusal.field = _AS_ASKED.get(refusal.field or "", refusal.field)
            raise

    def events(self, holder: Mapping[str, Any], reference: str | None = None) -> list[Event]:
        """`holder` has keys of `HOLDER`. With a `reference`, recording them again does nothing."""
        price, start = self.quote.price, self.terms["date"]
        opening = {**holder, **self._given(*_LIVES), "tariff": self.tariff.name}
        steps: list[tuple[type[Event], dict[str, Any]]]
        if isinstance(self.tariff.product, CoverProduct):
            cover = {"amount": price.amount, **self._given(*_WISHES)}
            if "single_premium" in self.terms:
                cover |= {"premium_term": 0, "premium_frequency": 1}
            steps = [(Open, opening), (Cover, cover)]
        elif self.tariff.product.name == "staff_pension":
            steps = [(Open, opening | {"salary": price.amount})]
        elif self.tariff.product.name == "open_annuity":
            frequency = self.terms.get("frequency", 1)
            months = 12 * self.terms.get("deferral", 0) + 12 // frequency
            first = to_date(add_months(to_day(start), months))
            steps = [
                (Open, opening),
                (Deposit, {"amount": price.single_premium, "refund": False}),
                (Declaration, {"first_payment": first, "frequency": frequency}),
            ]
        else:
            cause = f"a policy of {self.tariff.product.name} is opened by its own events"
            raise EventDoesNotFit(cause, field="tariff")
        shared = {"policy": holder.get("policy"), "date": start}
        return [
            kind.from_fields(own | shared | {"reference": reference and f"{reference}-{number}"})
            for number, (kind, own) in enumerate(steps, 1)
        ]

    def first_due(self) -> Report[FirstDue]:
        """The policy's first payment of each kind, from its replay and so to the cent."""
        policy = replay(self.events({"policy": "quoted"}), lambda _: self.tariff)
        assert policy is not None
        last = add_months(policy.opened, 12 * (self.terms.get("deferral", 0) + 1))
        first: dict[str, tuple[Any, ...]] = {}
        for due in sorted(payments(policy, policy.opened, last), key=lambda each: each.day):
            first.setdefault(
                due.kind, (to_date(due.day), due.kind, self.tariff.currency, due.cents)
            )
        return Report("First payments", FirstDue, first.values())

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: self.terms[name] for name in names if name in self.terms}

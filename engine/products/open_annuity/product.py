"""The open-term annuity ("Altersrenten auf unbestimmte Verfallzeit", Zürich 1911)."""

from __future__ import annotations

from engine.basis.basis import Basis
from engine.basis.sections import Section
from engine.calendar import Day
from engine.events import Declaration, GradualWaiver, Waiver, Withdrawal
from engine.events.records import Event
from engine.policy.curves import Curve
from engine.policy.layers import Note
from engine.policy.tariff import Tariff
from engine.products.base import Product
from engine.products.open_annuity.bonuses import AnnuityBonuses
from engine.products.open_annuity.curves import DEFERRED, OpenTerms, curve_for, years
from engine.products.open_annuity.events import HANDLERS, AnnuityPolicy, holding
from engine.products.open_annuity.steps import is_declared, rolled_back
from engine.refusals import InvalidTariff
from engine.status import Status


class OpenAnnuity(Product):
    name = "open_annuity"
    unit = "R"
    empty_status = Status.DEFERRED
    handlers = HANDLERS
    bonus_rules = AnnuityBonuses()
    years = staticmethod(years)
    rolled_back = staticmethod(rolled_back)

    def read_terms(self, terms: Section, basis: Basis) -> OpenTerms:
        prices = terms.tables("prices", 0.01, 1000, "price") if terms.has("prices") else None
        last_priced = min(
            min(prices[sex].last_age, basis.last_age(sex)) if prices else basis.last_age(sex) - 1
            for sex in (0, 1)
        )
        latest = terms.whole("latest_start_age", 0, 150, max(min(80, last_priced), 0))
        if latest > last_priced:
            terms.refuse("latest_start_age", f"the last age with a price is {last_priced}")
        last_step = terms.choice("gradual_last_step", ("full", "published"), "full")
        return OpenTerms(latest, prices, last_step)

    def check(self, tariff: Tariff[OpenTerms]) -> None:
        basis = tariff.basis
        for sex in (0, 1):
            life = basis.life("mf"[sex], basis.first_age(sex), basis.base_year)
            curve = curve_for(tariff, life, DEFERRED)
            ages = range(curve.first_age, tariff.terms.latest_start_age + 1)
            priced = [bool(curve.at(age).price) for age in ages]
            if priced != sorted(priced) or not any(priced):
                cause = "some age up to it has no price, as nobody survives it"
                raise InvalidTariff(cause, field="terms.latest_start_age")

    def describe(self, curve: Curve, age: int) -> list[Note]:
        loaded = 1 + curve.tariff.administration
        year = curve.at(age)
        text = "V({}) = (a + h) (1 + administration) = {:factor} x {:factor} = {:factor}"
        return [
            (text, at, reserve / loaded, loaded, reserve)
            for at, reserve in ((age, year.reserve), (age + 1, year.reserve_end))
        ]

    def fitting(self, policy: AnnuityPolicy, day: Day) -> list[type[Event]]:
        layers = holding(policy, None, day)
        with_capital = [layer for layer in layers if layer.at(day).capital]
        possible: dict[type[Event], bool] = {
            Declaration: not all(is_declared(layer, day) for layer in layers),
            Withdrawal: bool(with_capital),
            Waiver: bool(with_capital),
            GradualWaiver: any(
                is_declared(layer, day) and not layer.terms.gradual for layer in with_capital
            ),
        }
        return [kind for kind in super().fitting(policy, day) if possible.get(kind, True)]

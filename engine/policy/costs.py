"""The costs that a tariff charges once, yearly, and on the bill alone."""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple, TypeVar

from engine.basis.sections import Section
from engine.events.fields import FREQUENCY
from engine.money import round_cents

ALL = inf  # as the Zillmer rate
Yearly = TypeVar("Yearly", bound=Any)


class Bill(NamedTuple):
    """The cents of one billed premium. `fee` includes the loading for its frequency."""

    premium: int
    fee: int
    tax: int


class Costs(NamedTuple):
    """The keys of `[costs]`, but for `acquisition` and `administration`, which any product has."""

    initial_of_premiums: float = 0.0
    initial_of_first_premium: float = 0.0
    initial_of_amount: float = 0.0
    yearly_of_amount: float = 0.0
    zillmer: float = 0.0
    policy_fee: int = 0  # cents a year
    frequency_loading: tuple[tuple[int, float], ...] = ()
    premium_tax: float = 0.0

    @classmethod
    def read(cls, section: Section) -> Costs:
        return cls(
            section.number("initial_of_premiums", 0, 0.5, 0.0),
            section.number("initial_of_first_premium", 0, 3, 0.0),
            section.number("initial_of_amount", 0, 1, 0.0),
            section.number("yearly_of_amount", 0, 0.5, 0.0),
            _read_zillmer(section),
            _read_fee(section),
            _read_loadings(section.section("frequency_loading")),
            section.number("premium_tax", 0, 0.5, 0.0),
        )

    @property
    def has_initial(self) -> bool:
        return bool(
            self.initial_of_premiums or self.initial_of_first_premium or self.initial_of_amount
        )

    @property
    def needs_premium_term(self) -> bool:
        """Whether something is a share of the sum of all premiums."""
        return bool(self.initial_of_premiums) or 0 < self.zillmer < ALL

    @property
    def adds_to_bill(self) -> bool:
        return bool(self.policy_fee or self.frequency_loading or self.premium_tax)

    def loading_for(self, frequency: int) -> float:
        return dict(self.frequency_loading).get(frequency, 0.0)

    def billed(self, yearly: float, frequency: int) -> float:
        """The unrounded cents of one instalment of a gross yearly premium. 0 is not billed."""
        return self.instalment(yearly, frequency) if yearly else 0.0

    def instalment(self, yearly: Yearly, frequency: int) -> Yearly:
        """The same for premiums that are not 0, which may be an array."""
        if self.adds_to_bill:
            loaded = (yearly + self.policy_fee) * (1 + self.loading_for(frequency))
            yearly = loaded * (1 + self.premium_tax)
        instalment: Yearly = yearly / frequency
        return instalment

    def split(self, billed: int, frequency: int) -> Bill:
        """The parts of a bill, which add up to it. Those of a negative one are negative."""
        cents, sign = abs(billed), -1 if billed < 0 else 1
        tax = round_cents(cents * self.premium_tax / (1 + self.premium_tax))
        untaxed, loading = cents - tax, self.loading_for(frequency)
        fee = round_cents(untaxed * loading / (1 + loading) + self.policy_fee / frequency)
        fee = min(fee, untaxed)
        return Bill(sign * (untaxed - fee), sign * fee, sign * tax)


def _read_zillmer(section: Section) -> float:
    if isinstance(section.raw("zillmer", 0.0), str):
        section.choice("zillmer", ("all",))
        return ALL
    return section.number("zillmer", 0, 0.5, 0.0)


def _read_fee(section: Section) -> int:
    fee = section.number("policy_fee", 0, 1_000_000, 0.0)
    if round(fee, 2) != fee:
        section.refuse("policy_fee", f"{fee} is finer than a cent")
    return round_cents(fee * 100)


def _read_loadings(section: Section) -> tuple[tuple[int, float], ...]:
    shares = [(int(key), section.number(key, 0, 0.5, 0.0)) for key in FREQUENCY.words]
    section.finish()
    return tuple((frequency, share) for frequency, share in shares if share)

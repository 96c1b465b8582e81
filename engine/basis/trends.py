"""How mortality falls with the calendar year."""

from __future__ import annotations

from typing import NamedTuple

from engine.basis.portable import atan, exp, power
from engine.basis.sections import Section
from engine.basis.tables import Table

TREND_KEYS = ("improvement_form", "improvement_damping", "improvement_target", "improvement_blend")
SCALE_BOUNDS = (-0.5, 0.5, "rate")


class Trend(NamedTuple):
    """The formula by which a scale of improvement is applied."""

    is_exponential: bool = False
    damping: float = 0.0  # 0 for none
    target: tuple[Table, Table] | None = None
    blend: tuple[int, int] = (0, 0)

    @classmethod
    def read(cls, section: Section) -> Trend:
        target, blend = None, (0, 0)
        if section.has("improvement_target") | section.has("improvement_blend"):
            target = section.tables("improvement_target", *SCALE_BOUNDS)
            years = section.numbers("improvement_blend", 0, 500)
            blend = int(years[0]), int(years[-1])
            if years != blend or blend[0] >= blend[1]:
                cause = "give two rising whole numbers of years after base_year, such as [5, 10]"
                section.refuse("improvement_blend", cause)
        forms = ("geometric", "exponential")
        is_exponential = section.choice("improvement_form", forms, forms[bool(target)]) == forms[1]
        if target and not is_exponential:
            section.refuse("improvement_form", "a trend with improvement_target is exponential")
        is_damped = section.has("improvement_damping")
        damping = section.number("improvement_damping", 1, 10_000) if is_damped else 0.0
        return cls(is_exponential, damping, target, blend)

    def factor(self, scale: Table, sex: int, age: int, years: float) -> float:
        """On the rate of that age, so many years after the base year."""
        gain = _nearest(scale, age)
        if self.damping:
            years = self.damping * atan(years / self.damping)
        if self.target:
            target = _nearest(self.target[sex], age)
            return exp(-target * years - (gain - target) * self._years_of_first_trend(years))
        return exp(-gain * years) if self.is_exponential else power(1 - gain, years)

    def _years_of_first_trend(self, years: float) -> float:
        """Its weight falls from 1 to 0 in a straight line; this is the sum of the weights."""
        first, last = self.blend
        if years <= first:
            return years
        if years <= last:
            return years - (years - first) * (years - first - 1) / (2 * (last - first))
        return (first + last + 1) / 2


def _nearest(scale: Table, age: int) -> float:
    """Outside its ages a scale goes on at its nearest rate."""
    return scale.at(min(max(age, scale.first_age), scale.last_age))

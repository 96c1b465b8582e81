"""Mortality laws, written out as tables. A tariff stores the rates, not the law."""

from __future__ import annotations

from decimal import Context, Decimal, localcontext

from engine.basis.sections import Section
from engine.basis.tables import OLDEST_AGE, Table

_MAKEHAM_LAST_AGE = 130


def makeham(a: float, b: float, c: float, last_age: int = _MAKEHAM_LAST_AGE) -> Table:
    """The force of mortality is `a + b c^x`."""
    # Decimal's exponential gives the same digits on every machine.
    with localcontext(Context(prec=30)):
        accident, ageing, growth = (Decimal(repr(value)) for value in (a, b, c))
        in_a_year = (growth - 1) / growth.ln() if growth != 1 else 1
        forces = (accident + ageing * growth**age * in_a_year for age in range(last_age + 1))
        rates = tuple(float(1 - (-force).exp()) for force in forces)
    return Table(f"Makeham({a:g}, {b:g}, {c:g})", 0, rates)


def de_moivre(end_age: int) -> Table:
    """The numbers living fall in a straight line, to nobody at `end_age`."""
    return Table(f"de Moivre({end_age})", 0, tuple(1 / n for n in range(end_age, 0, -1)))


def read_law(section: Section) -> Table:
    if section.choice("law", ("makeham", "de_moivre")) == "de_moivre":
        table = de_moivre(section.whole("end_age", 2, OLDEST_AGE))
    else:
        table = makeham(
            section.number("a", 0, 1),
            section.number("b", 0, 1),
            section.number("c", 1, 2),
            section.whole("last_age", 1, OLDEST_AGE, _MAKEHAM_LAST_AGE),
        )
    section.finish()
    return table

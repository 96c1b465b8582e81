"""Unit values by year of age, which layers of the same kind share.

A product states its mathematics as a curve. Valuing, paying, explaining and the
movement of the reserve are then the same for every product.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from engine.status import Status

if TYPE_CHECKING:
    from engine.policy.tariff import Tariff

# What tells a product's curves apart: the four numbers of a `Life`, then the product's own.
Shape = tuple[int, ...]
SHAPE_LENGTH = 16
_KEY = struct.Struct(f"<8s{SHAPE_LENGTH}h")
KEY_BYTES = _KEY.size


class Year(NamedTuple):
    """One unit of a layer's amount in the year from one anniversary to the next.

    The year must explain itself, and `movement` shows it when it does not:
    `reserve + premium + earned + survivorship + loading = reserve_end + accrual`.
    """

    status: Status
    reserve: float = 0.0  # at the start: after what is due in arrear, before what is in advance
    reserve_end: float = 0.0  # just before the end: the next reserve plus `lump`
    pension: float = 0.0  # the yearly pension reported, in payment or insured
    accrual: float = 0.0  # the pension that accrues in this year
    premium: float = 0.0  # gross, for the year; due in advance
    lump: float = 0.0  # the benefit due at the end
    interest: float = 0.0  # the rate, which refundable capital earns too
    earned: float = 0.0  # the interest that the reserve earns
    survivorship: float = 0.0  # inherited from those who leave, less what they are paid
    loading: float = 0.0  # costs taken out of the reserve, so negative
    survival: float = 1.0  # the probability of being on this curve a year on
    price: float = 0.0  # of a pension of 1; 0 where there is none
    reinvests: bool = False  # the accrual buys pension at the next price instead of being paid
    growth: float = 1.0  # the pension that 1 on the curve's first year has grown to
    capital_growth: float = 0.0  # the pension that the interest on a capital of 1 has bought


class Schedule(NamedTuple):
    """How a curve's yearly premiums and pensions fall due."""

    premium_frequency: int = 1
    advance: bool = False  # pensions are due at the start of their period
    held: float = 1.0  # the share of a premium that counts as unearned; the rest is spent at once


PLAIN = Schedule()


@dataclass(frozen=True, eq=False)
class Curve:
    """`years[0]` starts at `first_age`. The last year holds for every later age."""

    tariff: Tariff
    shape: Shape
    key: bytes
    first_age: int
    years: list[Year]
    schedule: Schedule = PLAIN

    def at(self, age: int) -> Year:
        try:
            return self.years[age - self.first_age]
        except IndexError:
            return self.years[-1]

    @cached_property
    def has_premiums(self) -> bool:
        return any(year.premium for year in self.years)

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.years) - 1


def curve_key(tariff_id: bytes, shape: Shape) -> bytes:
    return _KEY.pack(tariff_id, *shape, *[0] * (SHAPE_LENGTH - len(shape)))


def split_key(key: bytes) -> tuple[bytes, Shape]:
    """The tariff's id and the shape, which comes back padded with zeros."""
    parts = _KEY.unpack(key)
    return parts[0], parts[1:]

"""Whole cents, and the one rounding rule."""

from decimal import Context, Decimal

# A half cent that binary floats miss by a few last digits is still a half cent.
TIE_SCALE = 1 + 1e-14
TIE_SHIFT = 0.5 + 1e-9

# The caller's decimal context may have any precision; cents must not depend on it.
EXACT = Context(prec=40)
_multiply, _HUNDRED = EXACT.multiply, Decimal(100)


def round_cents(cents: float) -> int:
    """Round half up, away from zero for a negative figure."""
    if cents < 0:
        return -int(-cents * TIE_SCALE + TIE_SHIFT)
    return int(cents * TIE_SCALE + TIE_SHIFT)


def to_cents(amount: Decimal) -> int:
    return int(_multiply(amount, _HUNDRED))


def from_cents(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2, EXACT)

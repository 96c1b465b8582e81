"""Powers, logarithms and the like that give the same bits on every machine.

The C library's differ in the last digit between platforms. Cached layer states are
compared bit for bit, so whatever feeds them uses these, or plain + - * /.
"""

from decimal import Context, Decimal, localcontext
from functools import lru_cache

_CONTEXT = Context(prec=25)


@lru_cache(maxsize=1 << 16)
def power(base: float, exponent: float) -> float:
    return float(_CONTEXT.power(Decimal(base), Decimal(exponent))) if exponent else 1.0


@lru_cache(maxsize=1 << 16)
def logarithm(value: float) -> float:
    return float(_CONTEXT.ln(Decimal(value)))


@lru_cache(maxsize=1 << 16)
def exp(value: float) -> float:
    return float(_CONTEXT.exp(Decimal(value)))


@lru_cache(maxsize=1 << 12)
def atan(value: float) -> float:
    with localcontext(Context(prec=35)):
        tangent = Decimal(value)
        # An eighth of the angle has a tangent below 0.2, for which the series is short.
        for _ in range(3):
            tangent /= 1 + (1 + tangent * tangent).sqrt()
        angle, term = Decimal(0), tangent
        for odd in range(1, 47, 2):
            angle += term / odd
            term *= -tangent * tangent
        return float(8 * angle)

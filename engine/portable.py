"""Powers and logarithms that give the same bits on every machine.

The C library's differ in the last digit between platforms. Cached layer states are
compared bit for bit, so whatever feeds them uses these, or plain + - * /.
"""

from decimal import Context, Decimal
from functools import lru_cache

_CONTEXT = Context(prec=25)


@lru_cache(maxsize=1 << 16)
def power(base: float, exponent: float) -> float:
    return float(_CONTEXT.power(Decimal(base), Decimal(exponent))) if exponent else 1.0


@lru_cache(maxsize=1 << 16)
def logarithm(value: float) -> float:
    return float(_CONTEXT.ln(Decimal(value)))

"""Columns of cents as text, many at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def joined_amounts(columns: Sequence[Sequence[int]]) -> list[str]:
    """For each row its amounts, such as `-0.05,1200.00`."""
    cents = np.array(columns, np.int64).T
    rest = np.abs(cents).view(np.uint64)
    digits = max(len(str(rest.max())), 3)
    # An amount is a sign, its digits with a point, and a separator. Zero bytes fall away.
    text = np.zeros((*cents.shape, digits + 3), np.uint8)
    text[..., 0] = (cents < 0) * ord("-")
    for place in range(digits):
        is_shown, higher = place < 3 or rest > 0, rest // 10
        text[..., -2 - place - (place >= 2)] = (rest - 10 * higher + ord("0")) * is_shown
        rest = higher
    text[..., -4], text[..., -1], text[:, -1, -1] = ord("."), ord(","), ord("\n")
    return text.tobytes().translate(None, b"\0").decode().splitlines()

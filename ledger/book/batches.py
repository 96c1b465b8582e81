"""Turning a batch down with all its faults at once."""

from __future__ import annotations

from engine.refusals import BatchRefused, Refusal

MOST_REFUSALS = 10_000

# Refusals with the order of their rows.
Refusals = list[tuple[int, Refusal]]


def raise_refusals(refusals: Refusals, total: int = 0) -> None:
    """The one refusal itself, or all of them in the order of their rows."""
    found = [refusal for _, refusal in sorted(refusals, key=lambda pair: pair[0])]
    if len(found) == 1:
        raise found[0]
    if found:
        count = f"{len(found):,}" if len(found) < MOST_REFUSALS else f"at least {MOST_REFUSALS:,}"
        count = f"{total:,}" if total else count
        raise BatchRefused(f"{count} refusals; nothing was recorded", found[:MOST_REFUSALS])

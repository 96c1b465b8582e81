"""All that a policy pays and collects in a period."""

from __future__ import annotations

from collections import defaultdict

from engine.calendar import Day
from engine.events.fields import BONUS_SUFFIX
from engine.money import round_cents
from engine.policy.costs import Bill
from engine.policy.dues import dues, spans
from engine.policy.layers import Payment
from engine.policy.policy import Policy

# The layer of a payment that is computed on the whole policy.
ALL_LAYERS = "all"
# In the built-in products, these change no payment of an earlier day, nor to whom it is owed.
_LEAVE_THE_PAST_ALONE = {
    *("open", "deposit", "declaration", "withdrawal", "waiver", "gradual_waiver", "bonus"),
    *("salary", "salary_increase", "salary_decrease", "cover", "conversion"),
    *("surrender", "paid_up"),
}


def changes_only_after(last: str, kind: str, day: str) -> bool:
    """Whether an event of a built-in product leaves all alone that was due by `last`. ISO dates."""
    return day > last and kind in _LEAVE_THE_PAST_ALONE


def pool_of(policy: Policy, layer: str) -> str:
    """Where payments are pooled, those of bonuses have a pool of their own."""
    is_bonus = policy.bonuses and layer in policy.bonuses.layers
    return ALL_LAYERS + BONUS_SUFFIX if is_bonus else ALL_LAYERS


def due_payments(policy: Policy, after: Day, until: Day) -> list[Payment]:
    """What time alone makes due after `after`, up to and including `until`, even if 0."""
    pooled = policy.tariff.product.pools_payments
    totals: defaultdict[tuple[Day, str, str], float] = defaultdict(float)
    for layer in policy.layers.values():
        name = pool_of(policy, layer.name) if pooled else layer.name
        for state, start, end in spans(layer, after, until):
            for day, kind, cents in dues(state, start, end):
                if day != layer.uncollected or kind != "premium":
                    totals[day, name, kind] += cents
    return [Payment(*key, round_cents(cents)) for key, cents in totals.items()]


def payments(policy: Policy, first: Day, last: Day) -> list[Payment]:
    """The payments from `first` to `last`, both included. In a day, the dues come first."""
    found = [payment for payment in due_payments(policy, first - 1, last) if payment.cents > 0]
    found += [payment for payment in policy.payments if first <= payment.day <= last]
    found.sort(key=lambda payment: payment.day)
    return found


def bill_parts(policy: Policy, layer: str, cents: int) -> Bill:
    """The premium, the fee and the tax in the `cents` of any bill of a layer.

    A claim's cents are negative. A layer that is no longer there counts as a yearly one of the
    policy's tariff.
    """
    if layer not in policy.layers:
        return policy.tariff.costs.split(cents, 1)
    curve = policy.layers[layer].states[0].curve
    return curve.tariff.costs.split(cents, curve.schedule.premium_frequency)

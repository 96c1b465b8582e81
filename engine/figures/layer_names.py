"""What a replay would call a policy's layers, told from their packed states and a few events.

This knows how the built-in products add layers. Wherever it cannot be certain it answers None,
and the policy is replayed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from engine.calendar import FOREVER, Day, to_day
from engine.events import (
    Bonus,
    Conversion,
    PaidUp,
    Salary,
    SalaryDecrease,
    SalaryIncrease,
    Takeover,
)
from engine.events.records import Event
from engine.policy.bonuses import bonus_name
from engine.policy.policy import dated_name
from engine.policy.product import Product
from engine.products.cover import CoverProduct
from engine.products.open_annuity.product import OpenAnnuity
from engine.products.staff_pension.product import StaffPension

# Of a layer: its first day in the ledger, or FOREVER if it never held anything at a day's end,
# the day on which it started, and a number for its tariff.
Origin = tuple[Day, Day, int]

_LEAVE_BONUSES_ALONE = {Salary.kind, SalaryIncrease.kind, SalaryDecrease.kind, PaidUp.kind}


class Past(NamedTuple):
    """Of a policy's events in force."""

    days: dict[Day, list[str]]  # the kinds of each day's events
    makers: list[Event]  # the deposits, covers and takeovers, as recorded
    has_splits: bool


def is_built_in(product: Product) -> bool:
    """Whether its events do what is assumed here. A subclass's may do anything."""
    return type(product) in (OpenAnnuity, StaffPension, CoverProduct)


def usual_names(origins: Sequence[Origin], has_takeovers: bool) -> list[str] | None:
    """Where no layer was given a name or split.

    One that joins another of the same start on a later day is a bonus, unless it is taken over.
    """
    names: dict[str, None] = {}
    guaranteed: dict[Day, tuple[Day, str]] = {}
    for first_day, start, _ in origins:
        if first_day == FOREVER:
            return None
        if start not in guaranteed:
            name = dated_name(start, names)
            guaranteed[start] = first_day, name
        elif guaranteed[start][0] < first_day and not has_takeovers:
            name = bonus_name(guaranteed[start][1], names)
        else:
            return None
        names[name] = None
    return list(names)


def layer_names(origins: Sequence[Origin], past: Past) -> list[str] | None:
    """Each maker adds one layer. Any other is a bonus, beside the layer that started with it."""
    if past.has_splits or any(Conversion.kind in kinds for kinds in past.days.values()):
        return None
    waiting: defaultdict[tuple[Day, Day], list[Event]] = defaultdict(list)
    for event in past.makers:
        start = event.start if type(event) is Takeover else event.date
        waiting[to_day(event.date), to_day(start)].append(event)
    for alike in waiting.values():
        if len(alike) > 1:
            if any(event.corrects or _has_bonus_part(event) for event in alike):
                return None
            alike.sort(key=lambda event: event.order_in_day)
    names: dict[str, None] = {}
    guaranteed: defaultdict[tuple[Day, int], list[str]] = defaultdict(list)
    for first_day, start_day, tariff in origins:
        beside = guaranteed[start_day, tariff]
        if makers := waiting.get((first_day, start_day)):
            name = getattr(makers.pop(0), "layer", None) or dated_name(start_day, names)
            beside.append(name)
        elif len(beside) == 1 and first_day != FOREVER:
            name = bonus_name(beside[0], names)
        else:
            return None
        names[name] = None
    return list(names)


def pooled_bonuses(origins: Sequence[Origin], past: Past) -> list[bool | None]:
    """For each layer of a staff pension: whether it is a bonus, by the events of its first day."""
    parts = [event for event in past.makers if _has_bonus_part(event)]
    raised = [day for day, kinds in past.days.items() if Bonus.kind in kinds]
    first_bonus = min([*raised, *(to_day(event.date) for event in parts)], default=FOREVER)
    first_days = [first_day for first_day, _, _ in origins]
    found: list[bool | None] = []
    for day in first_days:
        kinds = set(past.days.get(day, ()))
        if day < first_bonus or (kinds and kinds <= _LEAVE_BONUSES_ALONE):
            found.append(False)
        else:
            found.append(True if kinds == {Bonus.kind} else None)
    # A lone row of a takeover adds its own layer, and then that of its bonus part.
    if parts and len(past.makers) == 1 and not getattr(parts[0], "child_birth_date", None):
        day = to_day(parts[0].date)
        if past.days[day] == [Takeover.kind] and first_days[:2] == [day] * first_days.count(day):
            found[:2] = False, True
    return found


def _has_bonus_part(event: Event) -> bool:
    return type(event) is Takeover and bool(event.bonus_part)

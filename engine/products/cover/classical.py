"""The classical covers (Kinkelin 1932, chapters IV and V; Schaertlin 1906)."""

from __future__ import annotations

from engine.products.cover import Cover, CoverProduct
from engine.states.benefits import Benefit, pension, sum_at, sum_on
from engine.states.changes import (
    ALIVE,
    ANY,
    DEAD,
    DEATH,
    DISABLED,
    DISABLEMENT,
    PARTNER_ALIVE,
    PARTNER_DEAD,
    Change,
    steps,
)

_SERVICE = ("waiting_period", "service_scale")
_SURVIVOR = (*_SERVICE, "paid_to")

_WIDOWED = {"partner": DEAD & PARTNER_ALIVE, "insured": ALIVE & PARTNER_DEAD}
_WIDOWED["either"] = _WIDOWED["partner"] | _WIDOWED["insured"]
_WIDOWING = {
    "partner": steps(Change.DEATH, PARTNER_ALIVE),
    "insured": steps(Change.PARTNER_DEATH, ALIVE),
}
_WIDOWING["either"] = _WIDOWING["partner"] | _WIDOWING["insured"]
_SECOND_DEATH = steps(Change.DEATH, PARTNER_DEAD) | steps(Change.PARTNER_DEATH, DEAD)


def _death_before_the_end(cover: Cover) -> Benefit:
    return sum_on(DEATH, until=cover.until)


def _death_while_deferred(cover: Cover) -> Benefit:
    return sum_on(DEATH, until=cover.first)


def _to_the_survivor(cover: Cover) -> Benefit:
    who = cover.terms.paid_to
    return sum_on(_WIDOWING[who], *cover.window, if_then=_WIDOWED[who])


def _widowed_while_waiting(cover: Cover) -> Benefit:
    return _to_the_survivor(cover)._replace(first=0, until=cover.terms.waiting_period)


CLASSICAL = (
    CoverProduct(
        "pure_endowment",
        lambda cover: [sum_at(cover.until, ALIVE)],
        _death_before_the_end,
        term="needed",
        deferrable=False,
    ),
    CoverProduct(
        "term", lambda cover: [sum_on(DEATH, *cover.window)], _death_before_the_end, term="needed"
    ),
    CoverProduct(
        "whole_life",
        lambda cover: [sum_on(DEATH, *cover.window)],
        _death_before_the_end,
        term="none",
    ),
    CoverProduct(
        "endowment",
        lambda cover: [sum_on(DEATH, *cover.window), sum_at(cover.until, ALIVE)],
        _death_before_the_end,
        term="needed",
        deferrable=False,
    ),
    CoverProduct(
        "annuity",
        lambda cover: [pension(ALIVE, *cover.window)],
        _death_while_deferred,
        is_annuity=True,
    ),
    CoverProduct(
        "annuity_certain",
        lambda cover: [pension(ANY, *cover.window)],
        term="needed",
        is_annuity=True,
    ),
    CoverProduct(
        "joint_annuity",
        lambda cover: [pension(ALIVE & PARTNER_ALIVE, *cover.window)],
        two_lives=True,
        is_annuity=True,
    ),
    CoverProduct(
        "last_survivor_annuity",
        lambda cover: [pension(ALIVE | PARTNER_ALIVE, *cover.window)],
        two_lives=True,
        is_annuity=True,
    ),
    CoverProduct(
        "survivor_capital",
        lambda cover: [_to_the_survivor(cover)],
        _widowed_while_waiting,
        _SURVIVOR,
        two_lives=True,
    ),
    CoverProduct(
        "survivor_pension",
        lambda cover: [pension(_WIDOWED[cover.terms.paid_to], *cover.window)],
        _widowed_while_waiting,
        _SURVIVOR,
        two_lives=True,
    ),
    CoverProduct(
        "disability_pension",
        lambda cover: [pension(DISABLED, *cover.window)],
        keys=_SERVICE,
        needs_incidence=True,
    ),
    CoverProduct(
        "disability_capital",
        lambda cover: [sum_on(DISABLEMENT, *cover.window)],
        keys=_SERVICE,
        needs_incidence=True,
    ),
    CoverProduct(
        "first_death", lambda cover: [sum_on(_WIDOWING["either"], *cover.window)], two_lives=True
    ),
    CoverProduct(
        "second_death", lambda cover: [sum_on(_SECOND_DEATH, *cover.window)], two_lives=True
    ),
    CoverProduct(
        "term_fix",
        lambda cover: [sum_at(cover.until, ANY)],
        term="needed",
        deferrable=False,
        runs_after_death=True,
    ),
)

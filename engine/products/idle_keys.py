"""Keys that have no effect on their tariff, and keys that contradict each other.

They are refused when a tariff is registered. Stored tariffs are never held to this.
A new key that can be idle gets a line in `_IDLE`.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from engine.policy.registry import load_plug_in
from engine.policy.tariff import Tariff
from engine.products.cover import CoverProduct
from engine.products.open_annuity.curves import OpenTerms
from engine.products.plans.product import NO_PARTNER, Contract, StateProduct
from engine.products.staff_pension.plan import StaffTerms
from engine.refusals import InvalidTariff
from engine.states.benefits import Benefit, Kind, Plan
from engine.states.changes import ANY
from engine.states.timing import is_complete


class Idle(NamedTuple):
    """`keys` are those with no effect `when` it holds, each with its default, or None.

    A default that is written out says what happens anyway, and is let pass.
    """

    keys: dict[str, Any]
    when: Callable[[Tariff], object]
    why: str  # follows "it has no effect"; {} is the product


def _is_open(tariff: Tariff) -> bool:
    return isinstance(tariff.terms, OpenTerms)


def _is_fund(tariff: Tariff) -> bool:
    return isinstance(tariff.terms, StaffTerms)


def _is_yearly_fund(tariff: Tariff) -> bool:
    terms = tariff.terms
    return _is_fund(tariff) and terms.pension_frequency == terms.contribution_frequency == 1


def _is_cover(tariff: Tariff) -> bool:
    return isinstance(tariff.product, CoverProduct)


def _plans(tariff: Tariff) -> list[Plan]:
    """Between them, all that a cover or a fund can pay: with a term and without."""
    product = tariff.product
    assert isinstance(product, StateProduct)
    partner = 1 if getattr(product, "two_lives", False) else NO_PARTNER
    terms = (10,) if _is_cover(tariff) else (0, 10)
    deferral = 5 if _is_cover(tariff) else 0
    return [product.plan(tariff, 0, Contract(0, term, deferral, 5, 1, partner)) for term in terms]


def _pays_no(kind: Kind, counts: Callable[[Benefit], bool] = bool) -> Callable[[Tariff], bool]:
    def lacks(tariff: Tariff) -> bool:
        return (_is_cover(tariff) or _is_fund(tariff)) and not any(
            each.kind is kind and each.first < each.until and any(each.scale) and counts(each)
            for plan in _plans(tariff)
            for each in plan.benefits
        )

    return lacks


_pays_no_life_pension = _pays_no(Kind.PENSION, lambda pension: pension.states != ANY)


def _has_no_pension_start(tariff: Tariff) -> bool:
    if not (_is_cover(tariff) or _is_fund(tariff)):
        return False
    plan = _plans(tariff)[0]
    is_fixed = plan.annuity_from is not None or plan.retirement_age is not None
    return not is_fixed or _pays_no_life_pension(tariff)


def _is_alike_by_sex(tariff: Tariff) -> bool:
    basis = tariff.basis
    pairs = (
        *(basis.tables, basis.pension_tables, basis.disabled_tables, basis.incidence),
        *(basis.improvement, basis.trend.target),
        *(basis.mortality_factor, basis.age_shift, basis.selection_factors),
    )
    return all(pair[0] == pair[1] for pair in pairs if isinstance(pair, tuple))


def _refunds_nothing(tariff: Tariff) -> bool:
    refunds = _pays_no(Kind.SUM, lambda benefit: benefit.per_premium)
    return _is_cover(tariff) and refunds(tariff)


_DISABILITY = {"basis.disabled_table": None, "basis.table_covers": "active"}
_IDLE = (
    Idle({"basis.incidence": None, **_DISABILITY}, _is_open, "on {}, which knows no disability"),
    Idle(_DISABILITY, lambda t: t.basis.incidence is None, "without basis.incidence"),
    Idle({"basis.unisex": None}, _is_alike_by_sex, "where nothing in the basis differs by sex"),
    Idle(
        {"basis.pension_table": None, "basis.selection_factors": None},
        _has_no_pension_start,
        "on this {}, which has no life annuity with a fixed start",
    ),
    Idle(
        {"terms.capital_interest": "simple"},
        lambda t: _is_cover(t) or _is_fund(t),
        "on {}, which holds no refundable capital",
    ),
    Idle({"terms.floor_reserve": False}, _is_open, "on {}, whose reserve is never negative"),
    Idle(
        {"terms.instalments": "woolhouse2"},
        lambda t: _is_yearly_fund(t) and _pays_no(Kind.PENSION)(t),
        "on this {}, which pays no pension",
    ),
    Idle(
        {"terms.timing": "arrear", "terms.pension_frequency": 1},
        _pays_no(Kind.PENSION),
        "on this {}, which pays no pension",
    ),
    Idle({"costs.zillmer": 0}, lambda t: not t.costs.has_initial, "without initial costs"),
    Idle({"terms.spread_initial_years": 0}, lambda t: not t.costs.zillmer, "without costs.zillmer"),
    Idle(
        {"costs.initial_of_first_premium": 0},
        lambda t: _is_cover(t) and not t.terms.premium_steps[0],
        "while terms.premium_steps begins with 0",
    ),
    Idle(
        {"terms.instalments": "woolhouse2"},
        lambda t: _is_yearly_fund(t) and not is_complete(t.payment_mode(1)),
        'on yearly payments, but for "woolhouse3" with final_payment = "pro_rata"',
    ),
    Idle(
        {"terms.final_payment": "none"},
        _pays_no_life_pension,
        "on this {}, which has no pension that a death ends",
    ),
    Idle(
        {"terms.sums_due": "year_end"},
        _pays_no(Kind.SUM),
        "on this {}, which pays no sum on a death or a disablement",
    ),
    Idle(
        {"terms.refund_premiums": False, "terms.refund_years": None},
        _refunds_nothing,
        "without terms.waiting_period",
    ),
    Idle(
        {"terms.premium_steps": 1},
        lambda t: _is_cover(t) and len(set(t.terms.premium_steps)) == 1,
        "while all its steps are equal",
    ),
    Idle(
        {"terms.orphan_end_age": 18, "terms.orphan_pension_for": "each_child"},
        lambda t: _is_fund(t) and not t.terms.has_orphans,
        "without terms.orphan_pension_rate",
    ),
    Idle(
        {"terms.death_benefit_end_age": None},
        lambda t: _is_fund(t) and not any(t.terms.death_benefit_rate),
        "without terms.death_benefit_rate",
    ),
    Idle(
        {"terms.member_share": 1},
        lambda t: _is_fund(t) and not t.terms.pays_contributions_on_exit,
        'without exit_settlement = "contributions"',
    ),
    Idle(
        {"terms.balance_partner_age": None},
        lambda t: _is_fund(t) and not t.terms.has_partners,
        "on a fund that insures no partners",
    ),
)


def idle_keys(tariff: Tariff) -> dict[str, str]:
    """By key, such as `basis.disabled_table`: why it has no effect."""
    definition = json.loads(tariff.definition)
    found: dict[str, str] = {}
    for keys, when, why in _IDLE:
        for path, default in keys.items():
            section, key = path.split(".")
            is_given = definition.get(section, {}).get(key, default) not in (default, [default])
            if is_given and when(tariff):
                found.setdefault(path, f"it has no effect {why.format(tariff.product.name)}")
    return found


def require_effective(tariff: Tariff) -> None:
    load_plug_in(tariff.product.name)  # one that a known product hides would have no effect
    if idle := idle_keys(tariff):
        (key, cause), *others = idle.items()
        also = "".join(f", and {other}" for other, _ in others)
        raise InvalidTariff(f"{cause}; leave it out{also}", field=key)
    if _is_open(tariff):
        _require_consistent(tariff)


def _require_consistent(tariff: Tariff[OpenTerms]) -> None:
    basis, terms = tariff.basis, tariff.terms
    if basis.pension_tables:
        raise InvalidTariff(
            "the pension of open_annuity accrues from the first day, so basis.table would have "
            "no effect; name the pensioners' table there",
            field="basis.pension_table",
        )
    if basis.unisex is not None and terms.prices and terms.prices[0] != terms.prices[1]:
        raise InvalidTariff("a unisex tariff has one price list for both", field="terms.prices")
    last_priced = min(basis.earliest_last_age(sex) for sex in (0, 1)) - 1
    if basis.shifts_by_birth and terms.latest_start_age > last_priced:
        cause = f"the last age with a price for every year of birth is {last_priced}"
        raise InvalidTariff(cause, field="terms.latest_start_age")

"""Seeded random policies of every classical cover and of a whole fund.

As in `tests.support.histories`, events are proposed blindly and the engine decides.
"""

from datetime import timedelta

from engine.calendar import add_months, to_date, to_day
from engine.events import make_event
from engine.policy.replay import replay
from tests.products.cover.tariffs import COVERS, random_sold_tariff, random_tariff
from tests.support.histories import random_amount, random_day, try_to

ALL_PRODUCTS = (*COVERS, "staff_pension")


def random_wish(rng, product, sold=False):
    """The terms of a `cover` that suits the product. `sold` is for `random_sold_tariff`."""
    needs_term = product.term == "needed" or (product.term == "optional" and rng.random() < 0.4)
    wish = {"term": rng.randint(5, 30) if needs_term else None}
    wish["deferral"] = rng.choice([0, 0, 4, 12]) if product.deferrable else 0
    wish["premium_term"] = rng.choice([None, None, 0, 1, 4 if wish["deferral"] else None])
    if product.is_annuity or product.name.endswith("pension"):
        wish["frequency"] = rng.choice([1, 1, 2, 4, 12])
    if sold:
        longest = wish["deferral"] + (0 if product.is_annuity else wish["term"] or 20)
        years = wish["premium_term"] = rng.choice([0, min(longest, 4), longest, longest])
        wish["premium_frequency"] = rng.choice([1, 2, 4, 12, 12]) if years else 1
        if product.is_annuity and product.name != "annuity_certain":
            wish["guarantee"] = min(rng.choice([0, 5, 20]), wish["term"] or 20)
    return wish


def _partner(rng, day):
    born = day.year - rng.randint(25, 50)
    return {"partner_birth_date": random_day(rng, born, born), "partner_sex": rng.choice("mf")}


def opening(rng, policy, tariff, sold=False):
    """The `open`, and for a cover's tariff the first `cover`."""
    day, is_fund = random_day(rng, 1980, 1985), tariff.product.name == "staff_pension"
    born = day.year - rng.randint(22, 55)
    fields = {"tariff": tariff.name, "birth_date": random_day(rng, born, born)}
    fields |= {"sex": rng.choice("mf"), "salary": random_amount(rng, 90_000) if is_fund else None}
    if rng.random() < 0.7 or getattr(tariff.product, "two_lives", False):
        fields |= _partner(rng, day)
    common = {"policy": policy, "date": day}
    events = [make_event("open", common | fields | {"name": f"Holder {policy}"})]
    if not is_fund:
        amount = {"amount": 100 + random_amount(rng, 50_000)}
        events.append(make_event("cover", common | amount | random_wish(rng, tariff.product, sold)))
    return events


def proposal(rng, opened, tariffs, others=(), sold=False):
    """An event on any day of the next 35 years. `others` name tariffs for further covers."""
    day = max(random_day(rng, opened.date.year, opened.date.year + 35), opened.date)
    if rng.random() < 0.15:
        day = opened.date + timedelta(round(365.25 * rng.randint(0, 8)) + rng.randint(0, 1))
    choices = [("death", {}), ("death", {"person": "partner"}), ("disability", {})]
    choices += [("partner", _partner(rng, day)), rng.choice([("paid_up", {}), ("surrender", {})])]
    if opened.salary:
        salary = {"salary": round(opened.salary * rng.randint(50, 250) / 100, 2)}
        child = "child", {"child_birth_date": day - timedelta(rng.choice([0, 900]))}
        choices += [("salary_increase", salary), ("salary_decrease", salary)] * 3 + [child] * 2
        choices.append(
            rng.choice([("partner", {"separation": True}), ("death", {"person": "child"})])
        )
    else:
        name = rng.choice([opened.tariff, *others])
        wish = random_wish(rng, tariffs(name).product, sold) | {"tariff": name}
        amount = {"amount": 100 + random_amount(rng, 90_000)}
        choices += [("cover", wish | amount)] * 2
        choices.append(("conversion", wish | rng.choice([amount, {}])))
    kind, fields = rng.choice(choices)
    if sold and kind not in ("cover", "partner") and rng.random() < 0.4:  # on an early due date
        months = rng.choice([1, 3, 6, 12]) * rng.randint(0, 7)
        day = to_date(add_months(to_day(opened.date), months))
    return make_event(kind, {"policy": opened.policy, "date": day, **fields})


def random_history(rng, policy, tariff, others=(), attempts=8, sold=False):
    """The events of a policy, all possible and in date order. `others` are covers' tariffs."""
    known = {each.name: each for each in (tariff, *others)}.__getitem__
    found, names = opening(rng, policy, tariff, sold), [each.name for each in others]
    proposed = [proposal(rng, found[0], known, names, sold) for _ in range(attempts)]
    for event in sorted(proposed, key=lambda event: event.date):
        if try_to(replay, [*found, event], known):
            found.append(event)
    return found


def random_book(rng, ledger, policies=26, products=ALL_PRODUCTS, sold=False):
    """Add a random tariff of each product, and record policies on them in turn.

    Returns each policy's events.
    """
    draw, prefix = (random_sold_tariff, "sold-") if sold else (random_tariff, "")
    tariffs = [ledger.add_tariff(draw(rng, product, prefix + product)) for product in products]
    covers = [tariff for tariff in tariffs if tariff.product.name in COVERS]
    histories = [
        random_history(
            rng,
            f"{prefix}C{n}",
            tariffs[n % len(tariffs)],
            rng.sample(covers, len(covers[:2])),
            sold=sold,
        )
        for n in range(policies)
    ]
    ledger.record_all(event for history in histories for event in history)
    return histories

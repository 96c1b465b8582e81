"""Seeded random events for the open-term annuity and the staff pension.

Events are proposed blindly. The ledger decides which are possible, and `try_to` tells.
"""

from datetime import date, timedelta
from decimal import Decimal

from engine.events import make_event
from ledger import Refusal


def random_day(rng, first_year, last_year):
    """Month ends and February come often, as that is where calendars go wrong."""
    year = rng.randint(first_year, last_year)
    if rng.random() < 0.3:
        return date(year, rng.choice([1, 2, 3, 3, 3, 4, 9]), 1) - timedelta(
            rng.choice([0, 1, 1, 2])
        )
    return date(year, 1, 1) + timedelta(rng.randrange(365))


def random_amount(rng, most):
    return Decimal(rng.randint(1, most * 100)) / 100


def opening(rng, policy, tariff, is_staff):
    day = random_day(rng, 1980, 1985)
    age = rng.randint(20, 42) if is_staff else rng.randint(25, 68)
    fields = {"tariff": tariff, "birth_date": random_day(rng, day.year - age, day.year - age)}
    fields |= {"sex": rng.choice("mf"), "salary": random_amount(rng, 90_000) if is_staff else None}
    return make_event("open", {"policy": policy, "date": day, "name": f"Holder {policy}", **fields})


def proposal(rng, opened):
    """An event of the opened policy's product, on any day of the next 25 years."""
    day = max(random_day(rng, opened.date.year, opened.date.year + 25), opened.date)
    if rng.random() < 0.05:
        kind, fields = "death", {}
        day += timedelta(3000)
    elif opened.salary:
        years = Decimal((day - opened.date).days) / 365
        salary = opened.salary * (1 + years / 20) + random_amount(rng, 50)
        kind, fields = "salary_increase", {"salary": round(salary, 2)}
    else:
        some = rng.choice(["all", *(random_amount(rng, 4000) for _ in range(4))])
        share = rng.choice([None, None, "0.3", "0.5"])
        first_payment = max(random_day(rng, day.year, day.year + 3), day + timedelta(1))
        deposit = "deposit", {"amount": random_amount(rng, 30_000), "refund": rng.random() < 0.7}
        terms = {"first_payment": first_payment, "frequency": rng.choice([1, 2, 4, 12])}
        kind, fields = rng.choice(
            [
                *[deposit] * 3,
                *[("declaration", {**terms, "share": share})] * 2,
                ("withdrawal", {"amount": some}),
                ("waiver", {"amount": some}),
                ("gradual_waiver", {"share": share}),
            ]
        )
    return make_event(kind, {"policy": opened.policy, "date": day, **fields})


def try_to(action, *arguments, **options):
    """The action's result, or None if the ledger refused."""
    try:
        return action(*arguments, **options)
    except Refusal:
        return None


def possible_events(rng, opened, tariffs, attempts=14):
    """The opening and random later events that are all possible, in date order."""
    from engine.policy.replay import replay

    found = [opened]
    proposals = [proposal(rng, opened) for _ in range(attempts)]
    for event in sorted(proposals, key=lambda event: (event.date, event.order_in_day)):
        if try_to(replay, [*found, event], tariffs):
            found.append(event)
    return found


def random_book(rng, ledger, policies=6, tariffs=("open-annuity-1911", "staff-pension-1932")):
    """Record random policies, the tariffs in turn. Returns their openings."""
    openings = []
    for number in range(policies):
        tariff = ledger.tariff(tariffs[number % len(tariffs)])
        is_staff = tariff.product.name == "staff_pension"
        openings.append(opening(rng, f"P{number}", tariff.name, is_staff))
    known = {name: ledger.tariff(name) for name in tariffs}.__getitem__
    ledger.record_all(event for opened in openings for event in possible_events(rng, opened, known))
    return openings


def meddle(rng, ledger, openings):
    """One random late event, reversal or correction, if it is possible."""
    opened = rng.choice(openings)
    late = {"reason": "Reported late", "restate": True}
    roll = rng.random()
    if roll < 0.6:
        return try_to(ledger.record, proposal(rng, opened), **late)
    view = ledger.policy(opened.policy)
    number = rng.randint(1, view.version)
    if roll < 0.8:
        return try_to(ledger.reverse, opened.policy, number, **late)
    field = "birth_date" if view.event(number).kind == "open" else "date"
    moved = getattr(view.event(number), field) + timedelta(rng.randint(-400, 400))
    return try_to(ledger.correct, opened.policy, number, {field: moved}, **late)

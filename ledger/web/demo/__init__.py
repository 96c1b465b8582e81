"""The demo: an invented book, kept for some years as an office would have kept it."""

from __future__ import annotations

import random
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from engine.events import Death, Deposit, Withdrawal
from engine.events.records import Event
from ledger.files.atomic import replacing
from ledger.ledger import Ledger
from ledger.web.demo.lives import invent
from ledger.web.demo.month import keep_the_month, month_before_last

_CLERKS = ("m.keller", "r.favre", "s.bianchi")
_ADMIN = "a.huber"
_CORRECTIONS_IN_A_YEAR = 8
_LATE_DEATHS_IN_A_YEAR = 4
_BONUS_RATE = Decimal("0.01")


def build_demo(path: Path, policies: int = 2000, today: date | None = None) -> None:
    """The two last years are closed with a bonus, and deaths in each became known afterwards."""
    today, rng = today or date.today(), random.Random(1911)
    events = [event for life in invent(policies, today, rng) for event in life]
    with replacing(path) as draft, Ledger(draft, user=_ADMIN) as ledger:
        for tariff in sorted(Path(__file__).parent.glob("*.toml")):
            ledger.add_tariff(tariff)
        start = date(today.year - 2, 1, 1)
        ledger.as_user("migration").record_all(event for event in events if event.date < start)
        ledger.pay_run(start - timedelta(days=1))
        for year in range(start.year, today.year + 1):
            _keep_year(ledger, [e for e in events if e.date.year == year], year, today, rng)
        keep_the_month(ledger, ledger.as_user(_CLERKS[0]), today, rng)


def _keep_year(
    ledger: Ledger, events: Sequence[Event], year: int, today: date, rng: random.Random
) -> None:
    is_over = year < today.year
    deaths = [e for e in events if isinstance(e, Death) and e.person == "insured" and is_over]
    late = sorted(deaths, key=lambda event: event.date)[-_LATE_DEATHS_IN_A_YEAR:]
    for month in range(1, 13):
        batch = [event for event in events if event.date.month == month and event not in late]
        ledger.as_user(rng.choice(_CLERKS)).record_all(batch)
    deposits = [event for event in events if isinstance(event, Deposit)]
    for deposit in rng.sample(deposits, min(len(deposits), _CORRECTIONS_IN_A_YEAR)):
        _mend(ledger.as_user(rng.choice(_CLERKS)), deposit)
    if is_over:
        ledger.declare_bonus("immediate-annuity", date(year, 12, 31), _BONUS_RATE)
        # In January, December is the month that is paid by an order.
        ledger.as_user(_CLERKS[0]).pay_run(min(date(year, 12, 31), month_before_last(today)))
        ledger.close(date(year, 12, 31))
        for death in late:
            reason = "The registry office reported the death after the close"
            ledger.as_user(rng.choice(_CLERKS)).record(death, restate=True, reason=reason)


def _mend(ledger: Ledger, deposit: Deposit) -> None:
    """A slip and its repair. Neither leaves less capital, so later events stay possible."""
    events = ledger.policy(deposit.policy).events
    if deposit.refund and events[-1] == deposit:
        slip = Withdrawal(policy=deposit.policy, date=deposit.date, amount=deposit.amount / 2)
        number = ledger.record(slip).number
        ledger.reverse(deposit.policy, number, reason="Meant for another policy")
    else:
        changes = {"amount": deposit.amount + Decimal(450)}
        reason = "The bank statement shows a higher amount"
        ledger.correct(deposit.policy, events.index(deposit) + 1, changes, reason=reason)

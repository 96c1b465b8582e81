"""What needs doing. It reads the open items and their payees, and nothing that is settled."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from engine.items.moves import DEPOSIT, OPEN, ORDERED, is_claim
from ledger.bank.transactions import IN_SUSPENSE
from ledger.book.book import Book, as_of
from ledger.book.catalogue import CLOSE, PAY_RUN
from ledger.money.balances import held
from ledger.money.orders import sendable
from ledger.money.payable import Payable
from ledger.people.office import OfficeProfile, office_at
from ledger.people.persons import ACCOUNT_IS_HELD
from ledger.reports import Report
from ledger.store.reader import POLICIES, Head, Reader

TASKS = (
    *("pay_run", "unconfirmed", "order", "statement", "unmatched", "returns", "holds"),
    *("no_account", "left_out", "premiums", "claims", "close"),
)
_PAYEES_NAMED = 5
# By the reason for which an order leaves someone out. These two need nothing done.
_TASK_OF = {"not_yet_due": "", "set_off": "", "changed": "pay_run", "unconfirmed": "unconfirmed"}
_TASK_OF |= dict.fromkeys(("no_person", "no_beneficiary", "no_iban", "no_address"), "no_account")


class Task(NamedTuple):
    """`cases` counts payees, policies or transactions. A pay-run or close is up to `date`.

    For premiums, claims and unmatched transactions `date` is that of the oldest.
    """

    task: str
    cases: int | None
    currency: str | None
    amount: Decimal | None
    date: date | None


class Concerned(NamedTuple):
    """One of the first few whom a task is about."""

    task: str
    policy: str
    party: str | None


class _Case(NamedTuple):
    task: str
    key: str  # what is counted
    currency: str
    cents: int
    day: str = ""
    policy: str = ""
    party: str | None = None


def tasks(book: Book, today: date, head: Head) -> tuple[Report[Task], Report[Concerned]]:
    with book.database.snapshot() as reader:
        office = office_at(reader)
        cases = list(_cases(book, reader, office, today)) if office else []
    groups = defaultdict(list)
    for case in cases:
        groups[case.task, case.currency].append(case)
    rows: list[tuple[Any, ...]] = []
    named: dict[str, dict[str, _Case]] = defaultdict(dict)
    for (task, currency), own in sorted(groups.items()):
        if task != "pay_run":
            oldest = date.fromisoformat(min(case.day for case in own)) if own[0].day else None
            count, cents = len({case.key for case in own}), sum(abs(case.cents) for case in own)
            rows.append((task, count, currency, cents, oldest))
        for case in own:
            if case.policy and len(named[task]) < _PAYEES_NAMED:
                named[task].setdefault(case.key, case)

    run_until = max((run.date for run in book.entries(PAY_RUN)), default="")
    month_end = (today.replace(day=28) + timedelta(days=4)).replace(day=1) - timedelta(days=1)
    if office and office.accounts and (run_until < str(today) or "pay_run" in named):
        rows.append(("pay_run", None, None, None, month_end))
    closes, year_end = book.entries(CLOSE), date(today.year - 1, 12, 31)
    if closes and closes[-1].date < str(year_end):
        rows.append(("close", None, None, None, year_end))
    rows.sort(key=lambda row: TASKS.index(row[0]))
    facts = {"date": today, **as_of(head)}
    concerned = ((c.task, c.policy, c.party) for own in named.values() for c in own.values())
    return Report("To do", Task, rows, facts=facts), Report("Concerned", Concerned, concerned)


def _cases(book: Book, reader: Reader, office: OfficeProfile, today: date) -> Iterator[_Case]:
    day = str(today)
    for (item, _), cents in held(reader, IN_SUSPENSE).items():
        yield _Case("unmatched", item.policy, item.currency, cents, item.date)
    for (item, place), cents in held(reader, POLICIES).items():
        if place.state == ORDERED:
            yield _Case("statement", place.reference, item.currency, cents)
        elif place.state == OPEN and cents < 0 and item.kind != DEPOSIT and item.date < day:
            task = "claims" if is_claim(item, cents) else "premiums"
            yield _Case(task, item.policy, item.currency, cents, item.date, item.policy)
    payable = Payable(book, reader, today, day, reader.head().position)
    for each in sendable(payable, office)[0]:
        if each.netted.paid:
            yield _Case("order", each.party, each.currency, each.netted.cents)
    for policy, party, currency, cents, why, cause in payable.left_out:
        task = _TASK_OF.get(why, "left_out")
        if why == "held":
            task = "returns" if cause.startswith(ACCOUNT_IS_HELD) else "holds"
        if task:
            # Where the payee has died, it is the policy that lacks one.
            payee = None if why == "no_beneficiary" else party
            yield _Case(task, payee or f" {policy}", currency, cents, "", policy, payee)

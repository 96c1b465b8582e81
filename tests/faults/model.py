"""What a ledger of deferred open-term annuities must answer, worked out the slow, plain way.

Nothing of the product is imported here. Money is in cents, and interest is an exact fraction.
"""

import calendar
from collections import Counter
from datetime import date
from fractions import Fraction
from typing import NamedTuple

INTEREST = Fraction(35, 1000)
ORDER_IN_A_DAY = {"open": 0, "deposit": 1, "withdrawal": 2, "waiver": 2, "death": 3}


class Impossible(Exception):
    """The ledger has to refuse."""


class Line(NamedTuple):
    """One event. `cents` is None for all the capital; `target` is what it cancels or corrects."""

    kind: str
    day: date
    cents: int | None = None
    refund: bool = False
    target: int | None = None


class Standing(NamedTuple):
    capital: int
    ended: bool
    payments: Counter  # by day and kind


def cancelled(lines):
    return {line.target for line in lines if line.kind == "reversal"}


def in_force(lines):
    def place(number):
        target = lines[number - 1].target
        return place(target) if target else number

    gone = cancelled(lines)
    turns = [
        (line.day, ORDER_IN_A_DAY[line.kind], place(number), line)
        for number, line in enumerate(lines, 1)
        if line.kind != "reversal" and number not in gone
    ]
    return [turn[-1] for turn in sorted(turns)]


def with_interest(cents, deposited, day):
    """For the 30E/360 days since the last anniversary, rounded half up."""
    anniversaries = [
        date(year, deposited.month, min(deposited.day, last_day))
        for year in (day.year - 1, day.year)
        for last_day in [calendar.monthrange(year, deposited.month)[1]]
    ]
    since = max(anniversary for anniversary in anniversaries if anniversary <= day)
    start, end = (360 * d.year + 30 * d.month + min(d.day, 30) for d in (since, day))
    return int(cents * (1 + INTEREST * Fraction(min(end - start, 360), 360)) + Fraction(1, 2))


def standing(lines, until=date.max):
    """The policy at the end of a day, or None if it is not open by then."""
    events = [line for line in in_force(lines) if line.day <= until]
    deposits, payments, ended = [], Counter(), False
    for turn, line in enumerate(events):
        if ended:
            raise Impossible("after death")
        if (line.kind == "open") != (turn == 0):
            raise Impossible("not one opening first")
        there = sum(capital for _, capital in deposits)
        if line.kind == "deposit":
            deposits.append([line.day, line.cents if line.refund else 0])
            payments[line.day, "deposit"] += line.cents
        elif line.kind != "open":
            ended = line.kind == "death"
            wanted = there if line.cents is None else line.cents
            if not ended and not 0 < wanted <= there:
                raise Impossible("overdraft")
            for deposit in deposits:
                taken = min(deposit[1], wanted)
                deposit[1] -= taken
                wanted -= taken
                if taken and line.kind != "waiver":
                    paid = with_interest(taken, deposit[0], line.day)
                    payments[line.day, "refund" if ended else "withdrawal"] += paid
    return Standing(sum(capital for _, capital in deposits), ended, payments) if events else None


class Model:
    def __init__(self):
        self.policies = {}  # by name: its lines, as recorded. Replaced, never changed.
        self.closed_until = date.min
        self.settled = Counter()  # by policy, day and kind

    def record(self, batch, restate):
        """`batch` holds pairs of policy and line. All are taken or none."""
        policies = dict(self.policies)
        for name, line in sorted(batch, key=lambda p: (p[1].day, ORDER_IN_A_DAY[p[1].kind])):
            policies[name] = (*policies.get(name, ()), line)
        self._take(policies, [line for _, line in batch], restate)

    def cancel(self, name, number, restate, changes=None):
        """A reversal, or with `changes` a correction."""
        lines = self.policies.get(name, ())
        if number > len(lines) or number in cancelled(lines):
            raise Impossible("nothing to cancel")
        original = lines[number - 1]
        if original.kind == "reversal":
            raise Impossible("nothing to cancel")
        new = [Line("reversal", original.day, target=number)]
        if changes:
            new.append(original._replace(target=number, **changes))
        self._take({**self.policies, name: (*lines, *new)}, new, restate)

    def close(self, day):
        if day <= self.closed_until:
            raise Impossible("closed period")
        self.closed_until = day

    def pay_run(self, until):
        """All that is owed up to the day, less what earlier runs settled of it."""
        due = Counter()
        for name, lines in self.policies.items():
            if found := standing(lines, until):
                due.update({(name, *key): cents for key, cents in found.payments.items()})
        due.subtract({key: cents for key, cents in self.settled.items() if key[1] <= until})
        self.settled.update(due)
        return {key: cents for key, cents in due.items() if cents}

    def _take(self, policies, new, restate):
        if not restate and any(line.day <= self.closed_until for line in new):
            raise Impossible("closed period")
        for name, lines in policies.items():
            if lines is not self.policies.get(name):
                standing(lines)
        self.policies = policies

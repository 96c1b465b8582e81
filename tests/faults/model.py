"""What a ledger of deferred open-term annuities must answer, worked out the slow, plain way.

Nothing of the product is imported here. Money is in cents, and interest is an exact fraction.
"""

import calendar
from collections import Counter
from datetime import date
from fractions import Fraction
from itertools import groupby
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


def place(lines, number):
    target = lines[number - 1].target
    return place(lines, target) if target else number


def numbers_in_force(lines):
    gone = cancelled(lines)
    turns = [
        (line.day, ORDER_IN_A_DAY[line.kind], place(lines, number), number)
        for number, line in enumerate(lines, 1)
        if line.kind != "reversal" and number not in gone
    ]
    return [turn[-1] for turn in sorted(turns)]


def in_force(lines):
    return [lines[number - 1] for number in numbers_in_force(lines)]


def swallowed(lines, known, turns=()):
    """The places of deposits that a withdrawal or waiver takes though it was given before them.

    The first `known` lines are stored, and `turns` tell in which order the others were given.
    """

    def given(number, day):
        line = lines[number - 1]
        if not line.target or (
            line.kind == "deposit" and day == line.day < lines[line.target - 1].day
        ):
            return number if number <= known else known + 1 + turns[number - known - 1]
        return given(line.target, day)

    def run(numbers, there):
        """What is left of each deposit, and the first event that finds too little."""
        left = {0: there}
        for number in numbers:
            line = lines[number - 1]
            if line.kind == "deposit":
                left[number] = line.cents * line.refund
                continue
            wanted = line.cents or sum(left.values())
            if not 0 < wanted <= sum(left.values()):
                return left, number
            for each, cents in left.items():
                left[each], wanted = max(cents - wanted, 0), max(wanted - cents, 0)
        return left, None

    found, there = set(), 0
    money = [n for n in numbers_in_force(lines) if lines[n - 1].kind not in ("open", "death")]
    for day, own in groupby(money, lambda number: lines[number - 1].day):
        ranked = list(own)
        told, (left, _) = sorted(ranked, key=lambda n: given(n, day)), run(ranked, there)
        if short := run(told, there)[1]:
            at = told.index(short)
            told[at:] = sorted(told[at:], key=lambda n: lines[n - 1].kind != "deposit")
            if short <= known:
                found.add(told[at])
        runs = groupby(told, lambda number: lines[number - 1].kind == "deposit")
        meant, _ = run([n for _, own in runs for n in sorted(own, key=ranked.index)], there)
        found |= {
            number
            for at, number in enumerate(told)
            if meant.get(number) != left.get(number)
            and any(lines[n - 1].kind != "deposit" for n in told[:at])
        }
        there = sum(left.values())
    return {place(lines, number) for number in found}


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
        policies, turns = dict(self.policies), {}
        ranked = sorted(enumerate(batch), key=lambda p: (p[1][1].day, ORDER_IN_A_DAY[p[1][1].kind]))
        for turn, (name, line) in ranked:
            turns.setdefault(name, []).append(turn)
            policies[name] = (*policies.get(name, ()), line)
        self._take(policies, [line for _, line in batch], restate, turns)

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
        self._take({**self.policies, name: (*lines, *new)}, new, restate, {name: [0, 0]})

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

    def _take(self, policies, new, restate, turns):
        if not restate and any(line.day <= self.closed_until for line in new):
            raise Impossible("closed period")
        for name, lines in policies.items():
            if lines is not self.policies.get(name):
                standing(lines)
                stored = self.policies.get(name, ())
                if swallowed(lines, len(stored), turns[name]) - swallowed(stored, len(stored)):
                    raise Impossible("a deposit swallowed")
        self.policies = policies

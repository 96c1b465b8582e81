"""Random use of a ledger, with each answer held against the model and against earlier answers."""

import random
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from engine.events import make_event
from ledger import Ledger, Refusal
from tests.faults.model import Impossible, Line, Model, cancelled, standing
from tests.support.histories import meddle, random_book

OPENING = {"tariff": "open-annuity-1911", "birth_date": "1960-02-29", "sex": "f"}
INCOMING = {"deposit", "premium", "buy_in"}
POLICIES_IN_USE = 4


class Answer(NamedTuple):
    position: int
    time: datetime
    policies: dict  # the model's, then
    day: date
    values: list


def cents(amount):
    return int(amount * 100)


def event_of(name, line, reference=None):
    fields = {"policy": name, "date": line.day, "reference": reference}
    if line.kind == "open":
        fields |= OPENING
    elif line.kind != "death":
        fields["amount"] = "all" if line.cents is None else Decimal(line.cents) / 100
    if line.kind == "deposit":
        fields["refund"] = line.refund
    return make_event(line.kind, fields)


class Walk:
    """The model knows the policies M0, M1 and so on.

    Beside them stand policies with pensions and salaries, which it does not know. Their
    answers must never change, and their pay-runs must add up to their payments.
    """

    def __init__(self, ledger, seed):
        self.ledger, self.rng, self.model = ledger, random.Random(seed), Model()
        self.others = random_book(self.rng, ledger, policies=4)
        self.counts, self.settled = Counter(), Counter()
        self.answers, self.sent, self.closes = [], [], {}

    def step(self):
        weights = {
            self.open: 3 if len(self.model.policies) >= POLICIES_IN_USE else 60,
            self.record: 30,
            self.record_batch: 8,
            self.send_again: 3,
            self.reverse: 7,
            self.correct: 9,
            self.change_another: 6,
            self.close: 2,
            self.pay_run: 3,
            self.ledger.rebuild: 1,
            self.ask: 12,
            self.ask_again: 12,
        }
        self.rng.choices(list(weights), list(weights.values()))[0]()
        self.counts["steps"] += 1

    def finish(self):
        self.ledger.rebuild()
        for answer in self.answers:
            assert self.ledger.value(at=answer.day, known_at=answer.position) == answer.values
            self.counts["earlier answers asked again"] += 1
        for day, values in self.closes.items():
            assert self.ledger.closed_values(day) == values
        for name in self.model.policies:
            self.check_history(name, self.model.policies)
        assert list(self.ledger.verify().findings) == []

    # Choices

    def day(self, first=1990, last=2005):
        """Few days, so that events meet on one; month ends, as calendars go wrong there."""
        start = date(self.rng.randint(first, last), self.rng.choice([3, 3, 9]), 1)
        return start - timedelta(self.rng.choice([0, 1, 1, 2]))

    def policy(self):
        return self.rng.choice(list(self.model.policies)[-POLICIES_IN_USE:] or ["M0"])

    def line(self, name):
        kinds = ["deposit", "withdrawal", "waiver", "death", "open"]
        kind, day = self.rng.choices(kinds, [40, 40, 12, 4, 1])[0], self.day()
        if kind == "deposit":
            return Line(kind, day, self.rng.randint(1, 900_000), self.rng.random() < 0.8)
        if kind in ("death", "open"):
            return Line(kind, day)
        found = standing(self.model.policies.get(name, ()), day)
        there = max(found.capital if found else 0, 1)
        some = self.rng.randint(1, there)
        return Line(kind, day, self.rng.choice([None, there, there + 1, some, some // 9 + 1]))

    def late(self):
        return self.rng.random() < 0.75

    # Writing

    def both(self, what, in_model, in_ledger):
        """The ledger's result. It refuses just when the model does, and then writes nothing."""
        before, objection = self.ledger.seal(), None
        try:
            in_model()
        except Impossible as impossible:
            objection = str(impossible)
        try:
            result = in_ledger()
        except Refusal as refusal:
            assert objection, f"refused, though possible: {refusal}"
            assert self.ledger.seal() == before, f"refused, but written: {refusal}"
            self.counts[f"refused: {objection}"] += 1
            return None
        assert not objection, f"taken among the {what}, though impossible: {objection}"
        self.counts[what] += 1
        return result

    def open(self):
        self.record(f"M{len(self.model.policies)}", Line("open", self.day(1989, 1991)))

    def record(self, name=None, line=None):
        name, restate = name or self.policy(), self.late()
        line, version = line or self.line(name), len(self.model.policies.get(name, ()))
        event = event_of(name, line, f"R{self.counts['steps']}")
        expected = self.rng.choice([*[None, version] * 8, version + 1])
        options = {"restate": restate, "reason": "Late" if restate else None}

        def in_model():
            if expected not in (None, version):
                raise Impossible("other version")
            self.model.record([(name, line)], restate)

        if recorded := self.both(
            "events",
            in_model,
            lambda: self.ledger.record(event, expected_version=expected, **options),
        ):
            assert recorded.number == version + 1
            self.sent.append((event, recorded.number))

    def record_batch(self):
        names = [self.policy() for _ in range(self.rng.randint(2, 4))]
        batch = [(name, self.line(name)) for name in names]
        events = [event_of(*pair) for pair in batch]
        self.both(
            "batches",
            lambda: self.model.record(batch, True),
            lambda: self.ledger.record_all(events, restate=True, reason="Late"),
        )

    def send_again(self):
        if self.sent:
            (event, number), before = self.rng.choice(self.sent), self.ledger.seal()
            again = self.ledger.record(event)
            assert (again.repeated, again.number, self.ledger.seal()) == (True, number, before)
            self.counts["references sent again"] += 1

    def some_event(self):
        name = self.policy()
        return name, self.rng.randint(1, len(self.model.policies.get(name, ())) + 1)

    def reverse(self):
        (name, number), restate = self.some_event(), self.late()
        self.both(
            "reversals",
            lambda: self.model.cancel(name, number, restate),
            lambda: self.ledger.reverse(name, number, reason="Wrong", restate=restate),
        )

    def correct(self):
        (name, number), restate = self.some_event(), self.late()
        lines = self.model.policies.get(name, ())
        if number <= len(lines) and lines[number - 1].cents and self.rng.random() < 0.6:
            amount = self.rng.randint(1, 2 * lines[number - 1].cents)
            changes, fields = {"cents": amount}, {"amount": Decimal(amount) / 100}
        else:
            day = self.day()
            changes, fields = {"day": day}, {"date": day}
        self.both(
            "corrections",
            lambda: self.model.cancel(name, number, restate, changes),
            lambda: self.ledger.correct(name, number, fields, reason="Wrong", restate=restate),
        )

    def change_another(self):
        meddle(self.rng, self.ledger, self.others)

    def close(self):
        year = max(self.model.closed_until.year, 1989)
        day = self.day(min(year, 2005), min(year + 1, 2005))
        report = self.both("closes", lambda: self.model.close(day), lambda: self.ledger.close(day))
        if report is not None:
            self.check_values(report, self.model.policies, day)
            self.closes[day] = list(report)

    def pay_run(self):
        until, run = self.day(), Counter()
        for row in self.ledger.pay_run(until):
            sign = 1 if (row.kind in INCOMING) == (row.direction == "in") else -1
            run[row.policy, row.date, row.kind] += sign * cents(row.amount)
        modelled = {key: net for key, net in run.items() if net and key[0] in self.model.policies}
        assert modelled == self.model.pay_run(until)
        self.settled.update(run)
        unsettled = Counter({key: net for key, net in self.settled.items() if key[1] <= until})
        for row in self.ledger.payments(start="1900-01-01", end=until):
            unsettled[row.policy, row.date, row.kind] -= cents(row.amount)
        assert not any(unsettled.values())
        self.counts["pay-runs"] += 1

    # Reading

    def ask(self):
        day = self.day(1989, 2006)
        report = self.ledger.value(at=day)
        self.check_values(report, self.model.policies, day)
        known = report.facts["position"], datetime.now(UTC), self.model.policies
        self.answers.append(Answer(*known, day, list(report)))
        self.counts["answers"] += 1

    def ask_again(self):
        if not self.answers:
            return
        answer, other_day = self.rng.choice(self.answers), self.day()
        known_at = self.rng.choice([answer.position, answer.time])
        assert self.ledger.value(at=answer.day, known_at=known_at) == answer.values
        report = self.ledger.value(at=other_day, known_at=known_at)
        self.check_values(report, answer.policies, other_day)
        if answer.policies:
            self.check_history(self.rng.choice(list(answer.policies)), answer.policies, known_at)
        self.counts["earlier answers asked again"] += 1

    def check_values(self, report, policies, day):
        expected = {
            name: found[:2] for name, lines in policies.items() if (found := standing(lines, day))
        }
        rows = [row for row in report if row.policy.startswith("M")]
        assert {r.policy: (cents(r.capital), r.status == "ended") for r in rows} == expected

    def check_history(self, name, policies, known_at=None):
        lines, history = policies[name], self.ledger.history(name, known_at=known_at)
        assert [(row.event, row.date) for row in history] == [line[:2] for line in lines]
        assert {row.number for row in history if row.reversed_by} == cancelled(lines)


def walk(location, seed, steps):
    with Ledger(location, user="walker") as ledger:
        walker = Walk(ledger, seed)
        try:
            for _ in range(steps):
                walker.step()
            walker.finish()
        except AssertionError as error:
            error.add_note(f"Walk with seed {seed}, after {walker.counts['steps']} steps")
            raise
    return walker.counts

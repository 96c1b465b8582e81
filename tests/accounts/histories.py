"""A small office lives through a random history, beside a bank that keeps books of its own.

What was due comes from `payments`, and what was paid from the orders' files and that bank.
"""

import random
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from ledger.money.journal import NotUndoable
from tests.accounts.support import INCOMING, by_line, nonzero, signed
from tests.products.cover.tariffs import tariff
from tests.support import bank
from tests.support.paying import OFFICE, set_clock
from tests.support.stories import events

MOVED_IN = date(2025, 12, 31)
FIRST_DAY = MOVED_IN + timedelta(1)
FAR = date(2040, 1, 1)
OPENING_BALANCE = Decimal("250000.00")
COSTS = {"policy_fee": 30, "premium_tax": 0.025, "initial_of_amount": 0.02, "zillmer": "all"}
WIFE = "partner_birth_date=1958-05-05 partner_sex=f"
# Each policy's tariff, its cover, and the parties in its roles. Anton has two policies.
BOOK = {
    "A": ("annuity", "amount=12000 frequency=12", {"insured": "Anton", "beneficiary": "Erbe"}),
    "B": ("annuity", "amount=1000.10 frequency=4", {"insured": "Anton", "beneficiary": "Erbe"}),
    "J": (
        "joint",
        "amount=7000 frequency=12",
        {"insured": "Jakob", "partner": "Wilma", "beneficiary": "Kind"},
    ),
    "T": (
        "term",
        "amount=50000 term=20 premium_term=20 premium_frequency=12",
        {"insured": "Theo", "payer": "Firma", "beneficiary": "Nichte"},
    ),
}
PARTIES = sorted({party for *_, roles in BOOK.values() for party in roles.values()})


def tariffs():
    return [
        tariff("annuity"),
        tariff("last_survivor_annuity", name="joint"),
        tariff("term", costs=COSTS, sums_due="at_once"),
    ]


def moved_in(ledger):
    ledger.people.set_office(OFFICE)
    for each in tariffs():
        ledger.add_tariff(each)
    for number, party in enumerate(PARTIES, 1):
        ledger.people.add(party, {"name": party, "town": "Thun", "iban": bank.iban(number)})
    for policy, (name, cover, roles) in BOOK.items():
        wife = WIFE if "partner" in roles else ""
        story = f"""2025-01-01 open tariff={name} birth_date=1960-01-01 sex=m {wife}
            2025-01-01 cover {cover}"""
        ledger.record_all(events(story, policy))
        for role, party in roles.items():
            ledger.people.link(policy, role, party)
    ledger.pay_run(MOVED_IN, settled=True)


@dataclass
class SentOrder:
    number: int
    content: bytes
    rejected: set = field(default_factory=set)
    returned: set = field(default_factory=set)
    is_at_the_bank: bool = False
    is_cancelled: bool = False
    is_booked: bool = False

    @property
    def payments(self):
        return bank.sent(self.content)

    @property
    def standing(self):
        """Those that have been paid, or will be."""
        lost = self.rejected | self.returned
        return [p for p in self.payments if not self.is_cancelled and p.end_to_end_id not in lost]


class History:
    def __init__(self, ledger, monkeypatch, seed):
        self.ledger, self.monkeypatch, self.rng = ledger, monkeypatch, random.Random(seed)
        self.today = FIRST_DAY
        self.log, self.done = [], Counter()
        self.accounts = {party: bank.iban(n) for n, party in enumerate(PARTIES, 1)}
        self.old_accounts, self.on_hold, self.bad_accounts = len(PARTIES), set(), set()
        self.died = {}  # by party: the day, and the number of each policy's event
        self.ever_died, self.in_instalments = set(), set()
        self.receipts, self.booked_away = {}, {}  # the transaction of each such decision
        self.with_bonus, self.ever_cancelled = set(), set()
        self.orders, self.files, self.cash_days, self.first_day = [], [], {}, None
        self.balance, self.statements = OPENING_BALANCE, 0
        self.received = Counter()  # by policy, or None where it quoted no reference
        self.decisions = {}  # by position: what it added to which sum
        self.handed_over, self.handed_until = [], 0
        self.run_until, self.closed_until = MOVED_IN, date.min
        self.references = {row.policy: row.rf_reference for row in ledger.bank.references()}

    def live(self, steps):
        weights = {
            self.pay_run: 2,
            self.order: 2,
            self.pay_day: 6,
            self.cancel: 1,
            self.status: 2,
            self.statement: 5,
            self.repeat: 1,
            self.death: 1,
            self.revive: 0.5,
            self.correct: 3,
            self.bonus: 0.5,
            self.unmatch: 0.7,
            self.hold: 0.7,
            self.release: 2.5,
            self.new_account: 1,
            self.instalments: 0.5,
            self.by_hand: 1,
            self.write_off: 1.5,
            self.book_away: 1,
            self.undo: 1.5,
            self.close: 1,
        }
        for step in self.rng.choices(list(weights), list(weights.values()), k=steps):
            self.wait(self.rng.choice([0, 1, 3, 10, 20]))
            self.take(step)

    def wait(self, days):
        self.today += timedelta(days)
        set_clock(self.monkeypatch, self.today)

    def take(self, step):
        if (said := step()) is not None:
            self.log.append(f"{self.today} {step.__name__} {said}")
            self.done[step.__name__] += 1
            self.hand_over()

    def hand_over(self):
        new = self.ledger.postings(after=self.handed_until)
        self.handed_over += new
        self.handed_until = new.facts["position"]

    # The office

    def pay_run(self):
        end = self.today + timedelta(self.rng.choice([0, 0, 12, -20]))
        self.ledger.pay_run(end)
        self.run_until = max(self.run_until, end)
        return end

    def pay_day(self):
        self.take(self.pay_run)
        self.take(self.order)

    def order(self):
        ordered = self.ledger.money.order(self.today + timedelta(self.rng.choice([0, 4])))
        if (number := ordered.number) is None:
            return None
        self.done["set-off"] += sum(bool(line.set_off) for line in ordered.payments)
        (content,) = self.ledger.money.order_contents(number)
        self.orders.append(SentOrder(number, content))
        payments = bank.sent(content)
        assert len({each.name for each in payments}) == len(payments)
        for each in payments:
            assert each.name not in self.died, "paid to the dead"
            assert each.name not in self.on_hold, "paid in spite of a hold"
            assert each.iban not in self.bad_accounts, "paid to an account that failed"
            assert each.iban == self.accounts[each.name]
        overpaid = {
            item.party
            for item in self.ledger.money.open_items()
            if item.direction == "in" and item.kind not in INCOMING
        }
        assert not overpaid & {each.name for each in payments} - self.in_instalments
        assert self.ledger.money.order(self.today).number is None, "ordered twice"
        return [(each.name, each.amount) for each in payments]

    def cancel(self):
        if order := self.any(o for o in self.orders if not (o.is_at_the_bank or o.is_cancelled)):
            self.ledger.money.cancel_order(order.number, reason="Never sent")
            order.is_cancelled = True
            self.ever_cancelled.add(order.number)
            return order.number

    def death(self):
        party = self.any(p for p in ("Anton", "Jakob", "Wilma", "Theo") if p not in self.died)
        if party is None:
            return None
        day = max(self.today - timedelta(self.rng.randrange(100)), FIRST_DAY)
        if day in [died for died, _ in self.died.values()]:
            return None
        line = f"{day} death {'person=partner' * (party == 'Wilma')}"
        numbers = {}
        for policy, (*_, roles) in BOOK.items():
            if party in roles.values():
                self.ledger.record(*events(line, policy), restate=True, reason="Reported late")
                numbers[policy] = len(self.ledger.history(policy))
        self.died[party] = day, numbers
        self.ever_died.add(party)
        return party, day

    def revive(self):
        if party := self.any(self.died):
            for policy, number in self.died.pop(party)[1].items():
                self.ledger.reverse(policy, number, reason="A namesake", restate=True)
            return party

    def correct(self):
        """The cover was misread. That changes its history too, which was settled outside."""
        policy = self.rng.choice(list(BOOK))
        history = self.ledger.history(policy)
        (cover,) = (row for row in history if row.event == "cover" and not row.reversed_by)
        amount = self.ledger.policy(policy).event(cover.number).amount
        amount += Decimal(self.rng.randrange(-9000, 9000)) / 100
        self.ledger.correct(policy, cover.number, {"amount": amount}, reason="Slip", restate=True)
        return policy, amount

    def bonus(self):
        name = self.rng.choice(["annuity", "joint"])
        if not self.ever_died and name not in self.with_bonus and self.today > self.closed_until:
            self.ledger.declare_bonus(name, self.today, "0.0137")
            self.with_bonus.add(name)
            return name

    def unmatch(self):
        rows = self.ledger.bank.transactions()
        if row := self.any(row for row in rows if row.matched == "reference"):
            self.ledger.bank.unmatch(row.transaction, reason="Another's reference")
            return row.transaction

    def hold(self):
        party = self.rng.choice(PARTIES)
        self.ledger.people.hold(party, reason="No proof of life")
        self.on_hold.add(party)
        return party

    def release(self):
        failed = (party for party in PARTIES if self.accounts[party] in self.bad_accounts)
        if party := self.any({*self.on_hold, *failed}):
            self.ledger.people.release(party)
            self.on_hold.discard(party)
            self.bad_accounts.discard(self.accounts[party])
            return party

    def new_account(self):
        party = self.rng.choice(PARTIES)
        self.old_accounts += 1
        self.accounts[party] = bank.iban(self.old_accounts)
        self.ledger.people.change(party, {"iban": self.accounts[party]})
        return party

    def instalments(self):
        party = self.rng.choice(["Anton", "Jakob", "Wilma"])
        self.ledger.money.set_instalment(party, amount := self.rng.choice(["50", "333.33", None]))
        (self.in_instalments.add if amount else self.in_instalments.discard)(party)
        return party, amount

    def by_hand(self):
        """Money that no statement will show."""
        policy, amount = self.rng.choice(list(BOOK)), self.amount(200)
        done = self.ledger.bank.receipt(policy, amount, self.today, reason="Cash", again=True)
        self.decide(done, "cash", amount)
        self.cash_days[done.position] = self.today
        self.receipts[done.position] = f"hand-{len(self.cash_days)}"
        return policy, amount, done.position

    def write_off(self):
        items = [i for i in self.ledger.money.open_items() if i.state in ("open", "held")]
        if items:
            item = self.rng.choice(items)
            amount = self.rng.choice([item.amount, min(item.amount, self.amount(40))])
            done = self.ledger.bank.write_off(
                item.policy, amount=amount, direction=item.direction, reason="Hopeless"
            )
            self.decide(done, "written off", amount * _sign(item))
            return item.policy, item.direction, amount, done.position

    def book_away(self):
        if row := self.any(self.ledger.bank.suspense()):
            done = self.ledger.bank.book_as("other", row.transaction, reason="Not for a policy")
            self.decide(done, "away", row.amount * (1 if row.direction == "credit" else -1))
            self.booked_away[done.position] = row.transaction
            return row.transaction, done.position

    def decide(self, done, *effect):
        self.decisions[done.position] = effect

    def decided(self, what):
        return sum(amount for kind, amount in self.decisions.values() if kind == what)

    @property
    def at_the_bank(self):
        """The first statement's opening balance holds what had come before it."""
        later = (at for at, day in self.cash_days.items() if day >= (self.first_day or FIRST_DAY))
        cash = sum(self.decisions[at][1] for at in later if at in self.decisions)
        return cash + (self.balance if self.first_day else 0)

    def undo(self):
        if position := self.any(self.decisions):
            # Later entries may build on it.
            with suppress(NotUndoable):
                self.ledger.bank.undo(position, reason="A mistake")
                del self.decisions[position]
                # What was decided on a receipt goes with it.
                for later, key in self.booked_away.items():
                    if key == self.receipts.get(position):
                        self.decisions.pop(later, None)
                return position

    def close(self):
        day = self.today - timedelta(self.rng.randrange(30))
        if day > self.closed_until:
            self.ledger.close(day)
            self.closed_until = day
            return day

    # The bank

    def status(self):
        if order := self.any(o for o in self.orders if not (o.is_at_the_bank or o.is_cancelled)):
            rejected = [each for each in order.payments if self.rng.random() < 0.4]
            order.is_at_the_bank, order.rejected = True, {p.end_to_end_id for p in rejected}
            self.bad_accounts |= {each.iban for each in rejected}
            self.send(bank.status_report(order.content, order.rejected))
            return order.number, [each.name for each in rejected]

    def statement(self):
        rng, entries, day = self.rng, [], str(self.today)
        for order in self.orders:
            if order.is_cancelled and order.payments[0].date <= day and rng.random() < 0.1:
                # It had reached the bank after all.
                order.is_cancelled, order.is_at_the_bank, order.is_booked = False, True, True
                entries += [each | {"date": day} for each in bank.debits(order.content)]
                self.done["paid though cancelled"] += 1
            elif order.is_booked and order.standing and rng.random() < 0.15:
                payment = rng.choice(order.standing)
                order.returned.add(payment.end_to_end_id)
                self.bad_accounts.add(payment.iban)
                with_id = not self.is_plain(payment) or rng.random() < 0.5
                entries += bank.returns(
                    order.content, [payment.end_to_end_id], day, "AC04", with_id
                )
                self.done["return"] += 1
            elif not (order.is_booked or order.is_cancelled) and order.payments[0].date <= day:
                order.is_at_the_bank = order.is_booked = True
                form = rng.choice([{}, {"batch": True}, {"batch": True, "details": False}])
                booked = bank.debits(order.content, without=order.rejected, **form)
                entries += [each | {"date": day} for each in booked]
        for _ in range(rng.randrange(3)):
            # Odd amounts, so that none is taken for a receipt by hand.
            policy, amount = rng.choice(["T", "T", "A", None]), self.amount(300) + 200
            reference = self.references.get(policy)
            entries.append(bank.entry(amount, "credit", day, [bank.detail(reference=reference)]))
            self.received[policy] += amount
        if not entries:
            return None
        self.statements, self.first_day = self.statements + 1, self.first_day or self.today
        if rng.random() < 0.3:
            self.send(bank.camt054(entries, sequence=self.statements))
        self.send(bank.camt053(entries, opening=self.balance, sequence=self.statements))
        for each in entries:
            self.balance += Decimal(each["amount"]) * (1 if each["direction"] == "credit" else -1)
        return [(each["direction"], str(each["amount"])) for each in entries]

    def is_plain(self, payment):
        """Whether a return of it can be told by its account and amount."""
        payments = (each for order in self.orders for each in order.payments)
        is_recent = str(self.today - timedelta(60)) < payment.date
        return is_recent and sum(each[-3:] == payment[-3:] for each in payments) == 1

    def repeat(self):
        if self.files:
            content, seal = self.rng.choice(self.files), self.ledger.seal()
            self.ledger.bank.import_file(bank.zipped({"again.xml": content}))
            assert self.ledger.seal() == seal
            return self.files.index(content)

    def send(self, content):
        self.files.append(content)
        self.ledger.bank.import_file(content)

    def amount(self, most):
        return Decimal(self.rng.randrange(1, most * 100)) / 100

    def any(self, choices):
        return self.rng.choice(found) if (found := sorted(choices, key=repr)) else None


def _sign(row):
    return 1 if row.direction == "out" else -1


def payee_of(history, payment):
    """To whom a payment of `payments` is owed, or who owes it, by the contracts alone."""
    roles = BOOK[payment.policy][2]
    if payment.kind in INCOMING:
        return roles.get("payer", roles["insured"])
    if payment.kind == "benefit":
        return roles["beneficiary"]
    died = history.died.get(roles["insured"], [FAR])[0]
    return roles["insured"] if payment.date <= died else roles.get("partner", "nobody")


def check_payees(history, settled_outside):
    """After a pay-run: due = settled outside + paid - received + written off + open."""
    ledger, left, sums = history.ledger, Counter(), Counter()
    due = ledger.payments(start="2025-01-01", end=history.run_until)
    for rows, sign in ((due, 1), (settled_outside, -1)):
        for row in rows:
            left[payee_of(history, row)] += sign * _sign(row) * row.amount
    under_way = Counter()
    for order in history.orders:
        for payment in order.standing:
            (left if order.is_booked else under_way)[payment.name] -= Decimal(payment.amount)
    for item in ledger.money.open_items():
        left[item.party] -= _sign(item) * item.amount
        if item.state == "ordered":
            under_way[item.party] += _sign(item) * item.amount
    assert nonzero(under_way) == {}, "what is ordered is not what the live files hold"

    # The bank knows what has come for a policy, and a clerk what was written off; not of whom.
    waiting = Counter()
    for row in ledger.bank.suspense():
        waiting[row.policy] += row.amount * (1 if row.direction == "credit" else -1)
    in_postings = by_line(ledger.postings())
    assert in_postings.get("other", 0) == -history.decided("away")
    came = history.received.total() + history.decided("cash")
    used = came - waiting.total() - history.decided("away")
    for policy in BOOK:
        for step in ledger.trail(policy):
            if step.policy == policy and step.state:
                _count_step(step, left, sums, history)
    assert sums["received"] == used
    assert sums["written off"] - sums["no longer due"] == history.decided("written off")
    assert in_postings.get("write_offs", 0) == -sums["written off"]
    return left


def _count_step(step, left, sums, history):
    """Only whose they were is taken from the ledger."""
    amount, source = _sign(step) * step.amount, step.details.split()[1]
    party = step.party or payee_of(history, step)
    written_off = (step.state == "written_off") - (source == "written_off")
    received = (step.direction == "in") * ((step.state == "bank") - (source == "bank"))
    sums["written off"] += written_off * amount
    sums["no longer due"] += written_off * amount * (source == "due")
    sums["received"] -= received * amount
    left[party] -= (written_off + received) * amount


def check_accounts(history, days):
    ledger = history.ledger
    postings = list(ledger.postings())
    assert postings == history.handed_over, "a posting has changed since it was given"
    vouchers = Counter()
    for row in postings:
        vouchers[row.entry, row.date, row.policy, row.text, row.transaction] += signed(row)
    assert nonzero(vouchers) == {}
    assert by_line(ledger.postings(summed=True)) == by_line(postings)
    closes = [row.date for row in ledger.closes()]
    for day in (*days, *closes, FAR):
        balances, expected = by_line(ledger.balances(at=day)), Counter()
        assert balances == by_line(row for row in postings if row.date <= day)
        for item in ledger.money.open_items(at=day):
            line = "receivables" if item.kind in INCOMING else "payables"
            expected[line] -= _sign(item) * item.amount
        for row in ledger.bank.suspense(at=day):
            expected["suspense"] += row.amount * (1 if row.direction == "debit" else -1)
        if closed := [each for each in closes if each <= day]:
            expected["reserves"] = -sum(
                row.total_reserve for row in ledger.closed_values(closed[-1])
            )
        for line in ("receivables", "payables", "suspense", "reserves", "set_off"):
            assert balances.get(line, 0) == expected[line], (line, day)
    assert balances.get("bank", 0) == history.at_the_bank


def check_income(history, settled_outside):
    """After a pay-run, income and expense are what `payments` lists."""
    expected = Counter()
    due = history.ledger.payments(start="2025-01-01", end=history.run_until)
    for rows, sign in ((due, 1), (settled_outside, -1)):
        for row in rows:
            expected[f"{row.kind}s"] += sign * _sign(row) * row.amount
    posted = Counter(by_line(history.ledger.postings()))
    posted["pensions"] += posted["bonus_pensions"]
    posted["premiums"] += posted["policy_fees"] + posted["premium_tax"]
    for line in ("premiums", "pensions", "benefits", "refunds"):
        assert posted[line] == expected[line], line


def answers(ledger):
    asked = (ledger.postings, ledger.money.open_items, ledger.bank.suspense, ledger.money.orders)
    return [list(question()) for question in asked] + [list(ledger.trail(p)) for p in BOOK]

"""An office on 20 February 2026, and what its bank tells it."""

from collections import Counter
from decimal import Decimal

import pytest

from engine.items.moves import BANK
from ledger.money import journal
from tests.products.cover.tariffs import tariff
from tests.support import bank
from tests.support.paying import annuitant, open_sums, person
from tests.support.stories import events

DAY, LATER = "2026-02-25", "2026-02-27"
PENSIONS = {"Anna": 1000, "Beat": 1000, "Cleo": 700}
on_one_database = pytest.mark.parametrize("database_kind", ["sqlite"])


class Story:
    def __init__(self, ledger):
        self.ledger, self.bank = ledger, ledger.bank
        self._balance, self._sequence = Decimal(0), 0

    def with_order(self):
        """February's pensions are ordered."""
        for name, monthly in PENSIONS.items():
            annuitant(self.ledger, name[0], yearly=12 * monthly)
            person(self.ledger, name, **{name[0]: "insured"})
        self.ledger.pay_run("2026-01-31", settled=True)
        self.ledger.pay_run("2026-02-28")
        self.order, self.ids = self.next_order()
        return self

    def next_order(self, day=DAY):
        (order,) = self.ledger.money.order_contents(self.ledger.money.order(day).number)
        return order, {each.name: each.end_to_end_id for each in bank.sent(order)}

    def with_premiums(self):
        """Dora owes the premiums of January and February."""
        self.ledger.add_tariff(tariff("endowment"))
        story = """2026-01-01 open tariff=endowment birth_date=1986-01-01 sex=f
            2026-01-01 cover amount=100000 term=20 premium_frequency=12"""
        self.ledger.record_all(events(story, "D-1"))
        person(self.ledger, "Dora", "Dora Müller", **{"D-1": "insured"})
        self.ledger.pay_run("2026-02-28")
        self.premium = self.ledger.money.open_items("D-1")[0].amount
        (self.references,) = self.bank.references("D-1")
        return self

    def credit(self, amount, day="2026-02-18", direction="credit", reversal=False, **said):
        said = said or {"reference": self.references.qr_reference}
        details = [bank.detail(str(amount), **said)]
        return bank.entry(str(amount), direction, day, details, reversal=reversal)

    def statement(self, entries):
        """The account's next one."""
        self._sequence += 1
        file = bank.camt053(entries, opening=str(self._balance), sequence=self._sequence)
        signs = {"credit": 1, "debit": -1}
        self._balance += sum(Decimal(each["amount"]) * signs[each["direction"]] for each in entries)
        return file

    def book(self, *entries):
        """Returns the names of the warnings."""
        return self.take(self.statement(entries))

    def take(self, file):
        return [warning.name for warning in self.bank.import_file(file).warnings]

    @property
    def open(self):
        return open_sums(self.ledger)

    @property
    def suspense(self):
        signs = {"credit": 1, "debit": -1}
        return {row.transaction: row.amount * signs[row.direction] for row in self.bank.suspense()}

    def check(self, balance=None):
        """The bank's account holds what the statements say, each line its own, and all verifies."""
        found = Counter()
        with self.ledger._book.database.reading() as reader:
            for entry in journal.entries(reader):
                for _, cents, source, target, _ in journal.moves(reader, entry.position):
                    found[source.reference] += cents * (source.state == BANK)
                    found[target.reference] -= cents * (target.state == BANK)
        assert found.total() == 100 * (self._balance if balance is None else balance)
        for row in self.bank.transactions():
            is_void = row.matched in ("replaced", "undone")
            if not is_void and not (row.transaction.startswith("hand") and row.counterpart):
                sign = 1 if row.direction == "credit" else -1
                assert found[row.transaction] == 100 * sign * row.amount, row
        assert self.ledger.verify().ok

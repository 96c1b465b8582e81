"""What records money and people. Each action is stated once, for its page and for the API."""

from ledger.web.actions import bank, money, people

ACTIONS = [*money.ACTIONS, *bank.ACTIONS, *people.ACTIONS]

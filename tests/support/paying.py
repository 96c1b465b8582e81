"""An office with pensioners, on a day that the test chooses."""

from ledger.store.writer import Writer
from tests.products.cover.tariffs import tariff
from tests.support.bank import ACCOUNT, iban, sent
from tests.support.stories import events

OFFICE = {"name": "Lindenhof", "town": "Bern", "country": "CH", "bank": {"CHF": ACCOUNT}}
WIDOW = "partner 1958-05-05"


def set_clock(monkeypatch, day):
    """Entries are recorded on that day from now on, on either database."""
    monkeypatch.setattr(Writer, "now", lambda _: f"{day}T09:00:00.000000Z")


def annuitant(ledger, policy, product="annuity", yearly=12_000, wife=False):
    """A twelfth is due on the first of each month, from February 2020."""
    name = ledger.add_tariff(tariff(product)).name
    partner = "partner_birth_date=1958-05-05 partner_sex=f" if wife else ""
    term = "term=20" if product == "annuity_certain" else ""
    story = f"""2020-01-01 open tariff={name} birth_date=1955-01-01 sex=m {partner}
        2020-01-01 cover amount={yearly} frequency=12 {term}"""
    ledger.record_all(events(story, policy))


def account(party):
    return iban(int.from_bytes(party.encode()[-4:]))


def person(ledger, party, name=None, iban=None, **roles):
    """Named like the party, and linked as `POLICY=role`."""
    details = {"name": name or party, "town": "Thun", "iban": iban or account(party)}
    ledger.people.add(party, details)
    for policy, role in roles.items():
        ledger.people.link(policy, role, party)


def ordered(ledger, day):
    """What the bank would pay by the next order's file: the amount for each name."""
    number = ledger.money.order(day).number
    payments = sent(ledger.money.order_contents(number)[0]) if number else []
    return {payment.name: payment.amount for payment in payments}


def left_out(ledger, day):
    lines = ledger.money.order(day, dry_run=True).left_out
    return {(line.party, line.reason): str(line.amount) for line in lines}


def open_sums(ledger, **when):
    """By party and state, with what is to come in below 0."""
    sums = {}
    for item in ledger.money.open_items(**when):
        key = item.party, item.state
        sums[key] = sums.get(key, 0) + (item.amount if item.direction == "out" else -item.amount)
    return sums

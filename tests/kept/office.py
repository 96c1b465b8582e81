"""The office of a kept ledger in early 2026: its people, its money and its four eyes."""

from contextlib import suppress

from ledger.approvals.refusals import AwaitsApproval, RequestVoid
from ledger.bound import BoundLedger
from tests.bank.story import Story
from tests.products.cover.tariffs import tariff
from tests.support import bank
from tests.support.paying import OFFICE, person
from tests.support.stories import events

SETTINGS = OFFICE | {
    **{"street": "Hofgasse", "building": "1", "postcode": "3011"},
    "holidays": ["2026-04-20"],
    "qr_iban": {"CHF": bank.qr_iban(1)},
    "maximum_technical_rate": {"2012": "1.5%"},
    "taxable_share": {"pension": "40%"},
    "chart": {"pensions": "4000 Pensions", "bank_CHF": "1020 Bank"},
}
RULE = {"orders": True, "accounts": True, "restatements": True, "closes": True, "limit": "500"}
PENSIONS = {"Anna": 1000, "Beat": 900, "Cleo": 700, "Dario": 600}
WHY = {"reason": "Letter of 3 February"}


def fill(ledger, set_day):
    """Returns a position at which an order is on its way."""
    set_day("2026-02-20")
    _move_in(ledger)
    _people(ledger)
    story = Story(ledger)
    ledger.money.order("2026-02-24")
    ledger.money.cancel_order(1, **WHY)
    order, ids = story.next_order("2026-02-25")
    on_its_way = ledger.seal().position
    set_day("2026-03-02")
    _answers(story, order, ids)
    _receipts(story)
    set_day("2026-03-20")
    _erasures(story)
    _claim(ledger)
    _requests(ledger)
    return on_its_way


def _annuity(ledger, policy, monthly, start="2025-12-01", more=""):
    story = f"""{start} open tariff=pension birth_date=1955-01-01 sex=m
        {start} cover amount={12 * monthly} frequency=12 {more}"""
    ledger.record_all(events(story, policy))


def _move_in(ledger):
    ledger.add_tariff(tariff("annuity", name="pension"))
    ledger.add_tariff(tariff("endowment", name="saving", costs={"policy_fee": 24}))
    for name, monthly in PENSIONS.items():
        _annuity(ledger, name[0], monthly, more="guarantee=5" * (name == "Dario"))
    ledger.pay_run("2025-12-31")
    ledger.people.set_office(SETTINGS)
    ledger.pay_run("2026-01-31", settled=True)
    saving = """2026-01-01 open tariff=saving birth_date=1986-01-01 sex=f
        2026-01-01 cover amount=100000 term=20 premium_frequency=12"""
    ledger.record_all(events(saving, "E"))
    _annuity(ledger, "forgotten", 100, "2024-10-01")
    ledger.pay_run("2026-02-28")
    ledger.money.settle("forgotten", end="2024-12-31", **WHY)
    ledger.money.confirm("forgotten", **WHY)


def _people(ledger):
    people = ledger.people
    for name in PENSIONS:
        person(ledger, name, **{name[0]: "insured"})
    person(ledger, "Eva", "Eva Müller", E="insured")
    person(ledger, "works", "Thun Works", E="payer")
    for name in ("Gina", "Hugo", "Ida"):
        person(ledger, name)
    people.link("D", "beneficiary", "Gina", share="0.25")
    people.link("D", "beneficiary", "Hugo")
    people.link("D", "beneficiary", "Ida")
    people.unlink("D", "beneficiary", "Ida")
    people.change("Anna", {"town": "Spiez", "iban": bank.iban(21)}, date="2026-03-01")
    people.hold("Beat", **WHY)
    people.release("Beat", **WHY)
    people.state_death("Hugo", "2026-01-05")
    people.state_death("Hugo", None, reason="A namesake")


def _answers(story, order, ids):
    """Cleo's pension is rejected, and Beat's comes back."""
    story.take(bank.status_report(order, [ids["Cleo"]]))
    story.book(*bank.debits(order, batch=True, details=False, without=[ids["Cleo"]]))
    story.book(*bank.returns(order, [ids["Beat"]], "2026-02-27"))
    story.ledger.people.release("Cleo")
    _, again = story.next_order("2026-03-03")
    story.bank.reject(again["Cleo"], **WHY)


def _receipts(story):
    desk, day = story.bank, "2026-03-02"
    (story.references,) = desk.references("E")
    premium = story.ledger.money.open_items("E")[0].amount
    unknown = [story.credit(amount, day, text="Thanks", name="Eva") for amount in (90, 80, 70)]
    story.book(story.credit(premium, day), *unknown, bank.entry("12.00", "debit", day))
    first, second, _, charges = sorted(story.suspense)
    desk.match(first, policy="E", **WHY)
    desk.match(second, policy="E", **WHY)
    desk.unmatch(second, **WHY)
    desk.book_as("charges", charges, **WHY)
    desk.undo(desk.receipt("E", "50", day, **WHY).position, **WHY)
    desk.receipt("E", "40", day, **WHY)
    desk.write_off("E", amount="5", **WHY)


def _erasures(story):
    """Jost has paid one premium and left. What was said about his money goes with his name."""
    ledger = story.ledger
    left = """2026-01-01 open tariff=saving birth_date=1990-01-01 sex=m name=Jost party=jost
        2026-01-01 cover amount=1000 term=20
        2026-01-15 surrender"""
    ledger.record_all(events(left, "J"))
    ledger.pay_run("2026-02-28")
    (premium,) = (item for item in ledger.money.open_items("J") if item.kind == "premium")
    story.book(story.credit(premium.amount, "2026-03-10", text="From Jost", name="Jost"))
    ledger.bank.match(max(story.suspense), policy="J", reason="Jost has called")
    ledger.bank.write_off("J", direction="out", reason="Jost waives it")
    ledger.erase("J")
    ledger.erase_person("Ida")


def _claim(ledger):
    """Anna was paid too much, and gives it back a little each month. Dario's heirs are paid."""
    ledger.correct("A", 2, {"amount": 10_800}, **WHY)
    ledger.record_all(events("2026-02-15 death", "D"))
    ledger.money.set_instalment("Anna", "30")
    ledger.pay_run("2026-03-31")


def _requests(ledger):
    """One of each outcome, and one that waits."""
    ledger.people.set_office(SETTINGS | {"approval": RULE, "retention_years": 10})
    asking = BoundLedger(ledger).as_user("maria")
    second = asking.as_user("otto").approvals

    def new_account(party, number):
        return _asked(asking.people.change, party, {"iban": bank.iban(number)})

    second.approve(_asked(asking.once(key="march").money.order, "2026-03-25"))
    second.approve(new_account("Beat", 31))
    second.decline(declined := new_account("Cleo", 32), reason="Not her signature")
    second.erase(declined)
    second.decline(new_account("Cleo", 33), reason="Nor is this")
    asking.approvals.withdraw(new_account("Gina", 34))
    overtaken = new_account("Hugo", 35)
    ledger.people.hold("Hugo", **WHY)
    with suppress(RequestVoid):
        second.approve(overtaken)
    ledger.close("2025-12-31")
    new_account("Eva", 36)


def _asked(call, *given):
    try:
        call(*given)
    except AwaitsApproval as waiting:
        return waiting.number
    raise AssertionError("it needed no approval")

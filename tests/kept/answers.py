"""What every later release has to give again from a kept ledger, unless it corrects a rule.

Each question names its day, so that no answer depends on when it is asked.
"""

from hashlib import sha256

from ledger.files.reports.output import plain_rows

DAYS = ("1936-12-31", "1990-06-30", "2003-02-28", "2025-12-31")
LAST_DAY = "2026-03-31"


def answers(ledger, known_at):
    """Of the policies, as they were known at a position."""
    reports = {f"value {day}": ledger.value(at=day, known_at=known_at) for day in DAYS}
    reports["payments"] = ledger.payments(start="2002-01-01", end="2002-12-31", known_at=known_at)
    reports["history"] = ledger.history("P0", known_at=known_at)
    return _plain(reports)


def office_answers(ledger, known_at):
    """Of people and money, which ledgers have from 0.2.0 on."""
    then = {"known_at": known_at}
    return _plain(
        {
            "office": ledger.people.describe_office(**then),
            "persons": ledger.people.persons(at=LAST_DAY, **then),
            "roles": ledger.people.links(**then),
            "open items": ledger.money.open_items(at=LAST_DAY, **then),
            "orders": ledger.money.orders(**then),
            "statements": ledger.bank.statements(**then),
            "transactions": ledger.bank.transactions(**then),
            "postings": ledger.postings(end=LAST_DAY, **then),
            "requests": ledger.approvals.requests(**then),
        }
    )


def stored_answers(ledger):
    """As the ledger ends: closes, bonuses, references, and the bytes of each order."""
    reports = {"closes": ledger.closes(), "bonuses": ledger.declared_bonuses()}
    reports["references"] = ledger.bank.references("E")
    for day in sorted({str(close.date) for close in ledger.closes()}):
        reports[f"close {day}"] = ledger.closed_values(day)
    files = [
        {"order": number, "sha256": sha256(content).hexdigest()}
        for number in sorted({o.number for o in ledger.money.orders() if o.state != "cancelled"})
        for content in ledger.money.order_contents(number)
    ]
    return _plain(reports) | {"order files": files}


def _plain(reports):
    return {name: list(plain_rows(report)) for name, report in reports.items()}

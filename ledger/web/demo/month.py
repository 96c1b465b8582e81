"""The demo's money: last month is paid and collected, but for a few cases; this month is to order.

No bank pays on a day that has passed, so last month's order has the day on which this runs.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from random import Random

from engine.policy.layers import INCOMING
from ledger.ledger import Ledger
from ledger.web.demo.lives import person_named
from ledger.web.demo.people import address_and_account, iban

_OFFICE = {
    **{"name": "Lindenhof Life", "street": "Lindenweg", "building": "3"},
    **{"postcode": "3011", "town": "Bern", "country": "CH"},
    "bank": {"CHF": iban(1)},
}
_LATE_PAYERS = 4
_FIRST_SURVIVOR = 900_001


def month_before_last(today: date) -> date:
    """Its last day."""
    return (today.replace(day=1) - timedelta(days=1)).replace(day=1) - timedelta(days=1)


def keep_the_month(admin: Ledger, clerk: Ledger, today: date, rng: Random) -> None:
    last_month = today.replace(day=1) - timedelta(days=1)
    this_month = (last_month + timedelta(days=40)).replace(day=1) - timedelta(days=1)
    if (before := month_before_last(today)) > clerk.pay_runs()[-1].to:
        clerk.pay_run(before)
    admin.people.set_office(_OFFICE)
    clerk.pay_run(last_month)
    _link_survivors(clerk, rng)
    paid = [row for row in clerk.money.order(date.today()).payments if row.end_to_end_id]
    entries = [_entry(-row.amount, _id(row.end_to_end_id)) for row in paid]
    if len(paid) > 1:
        why = "<RtrInf><Rsn><Cd>AC04</Cd></Rsn></RtrInf>"
        entries.append(_entry(paid[0].amount, _id(paid[0].end_to_end_id) + why))
    clerk.pay_run(this_month)
    entries += _receipts(clerk, today)
    clerk.bank.import_file(_statement(entries), name="statement.xml")
    payees = [row.party for row in clerk.money.by_payee() if row.party and row.direction == "out"]
    if len(payees) > 2:
        clerk.people.hold(payees[len(payees) // 2], reason="The proof of life has not come back")


def _link_survivors(ledger: Ledger, rng: Random) -> None:
    items = (item for item in ledger.money.open_items() if item.direction == "out")
    unlinked = sorted({(item.policy, item.role) for item in items if not item.party})
    for number, (policy, role) in enumerate(unlinked, _FIRST_SURVIVOR):
        opening = ledger.policy(policy).opening
        sex = "m" if getattr(opening, "sex", "") == "f" else "f"
        details = person_named(rng, sex) | address_and_account(number)
        details["name"] = getattr(opening, "name", details["name"])
        ledger.people.add(str(number), details, policy=policy, role=role)


def _receipts(ledger: Ledger, today: date) -> Iterator[str]:
    """All but a few have paid, and one of those few without a reference."""
    owed: Counter[str] = Counter()
    items = [i for i in ledger.money.open_items() if i.kind in INCOMING and i.direction == "in"]
    for item in items:
        if item.date <= today:
            owed[item.policy] += int(item.amount * 100)
    late = sorted({i.policy for i in items if i.kind == "premium" and i.date < today})[
        :_LATE_PAYERS
    ]
    for row in ledger.bank.references(*owed) if owed else ():
        amount = Decimal(owed[row.policy]) / 100
        if row.policy not in late:
            reference = f"<Strd><CdtrRefInf><Ref>{row.rf_reference}</Ref></CdtrRefInf></Strd>"
            yield _entry(amount, f"<RmtInf>{reference}</RmtInf>")
        elif row.policy == late[0]:
            name = (ledger.policy(row.policy).holder or "").upper()
            yield _entry(amount, f"<RltdPties><Dbtr><Pty><Nm>{name}</Nm></Pty></Dbtr></RltdPties>")


def _id(end_to_end_id: str | None) -> str:
    return f"<Refs><EndToEndId>{end_to_end_id}</EndToEndId></Refs>"


def _entry(amount: Decimal, details: str) -> str:
    return (
        f'<Ntry><Amt Ccy="CHF">{abs(amount):.2f}</Amt>'
        f"<CdtDbtInd>{'CRDT' if amount > 0 else 'DBIT'}</CdtDbtInd><Sts><Cd>BOOK</Cd></Sts>"
        f"<BookgDt><Dt>{date.today()}</Dt></BookgDt>"
        f"<NtryDtls><TxDtls>{details}</TxDtls></NtryDtls></Ntry>"
    )


def _statement(entries: list[str]) -> bytes:
    return (
        '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmrStmt><Stmt>'
        f"<Id>{date.today()}</Id><Acct><Id><IBAN>{iban(1)}</IBAN></Id><Ccy>CHF</Ccy></Acct>"
        f"{''.join(entries)}</Stmt></BkToCstmrStmt></Document>"
    ).encode()

"""The pages. Each takes a `Visit`, whose type says which role it needs."""

from ledger.web.pages import (
    access,
    actions,
    approvals,
    audit,
    bank,
    book,
    imports,
    letters,
    money,
    office,
    people,
    policy,
    recording,
    valuation,
)

ROUTERS = [
    module.router
    for module in (
        approvals,
        access,
        book,
        policy,
        recording,
        imports,
        letters,
        valuation,
        actions,
        money,
        bank,
        people,
        audit,
    )
]
ROUTERS += office.ROUTERS

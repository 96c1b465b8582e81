"""The pages. Each takes a `Visit`, whose type says which role it needs."""

from ledger.web.pages import (
    access,
    approvals,
    audit,
    book,
    imports,
    letters,
    money,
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
        money,
        audit,
    )
]

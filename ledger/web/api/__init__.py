"""The JSON API."""

from ledger.web.api import (
    actions,
    approvals,
    audit,
    imports,
    letters,
    money,
    office,
    people,
    recording,
    valuation,
)

ROUTERS = [
    audit.unguarded,
    *(
        one.router
        for one in (
            approvals,
            valuation,
            money,
            people,
            actions,
            audit,
            recording,
            imports,
            letters,
        )
    ),
]
ROUTERS += office.ROUTERS

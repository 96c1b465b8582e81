"""The pages. Each takes a `Visit`, whose type says which role it needs."""

from ledger.web.pages import audit, book, importing, policy, recording, signing, users, year_end

ROUTERS = [
    module.router
    for module in (signing, book, policy, recording, importing, year_end, audit, users)
]

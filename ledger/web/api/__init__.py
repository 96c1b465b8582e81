"""The JSON API."""

from ledger.web.api import actions, audit, imports, money, people, recording, valuation

ROUTERS = [
    audit.unguarded,
    *(one.router for one in (valuation, money, people, actions, audit, recording, imports)),
]

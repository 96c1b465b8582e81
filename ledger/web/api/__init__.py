"""The JSON API."""

from ledger.web.api import audit, imports, money, recording, valuation

ROUTERS = [audit.unguarded, *(one.router for one in (valuation, money, audit, recording, imports))]

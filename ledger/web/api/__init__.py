"""The JSON API."""

from ledger.web.api import importing, reading, recording

ROUTERS = [reading.unguarded, reading.router, recording.router, importing.router]

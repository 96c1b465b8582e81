"""The JSON API."""

from ledger.web.api import reading, recording

ROUTERS = [reading.unguarded, reading.router, recording.router]

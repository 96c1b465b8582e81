"""The pages on which an office sets itself up, starts its day and ends its year."""

from ledger.web.pages.office import (
    analyses,
    bonuses,
    closes,
    erasure,
    quotes,
    settings,
    tariffs,
    today,
)

ROUTERS = [
    module.router
    for module in (today, settings, tariffs, quotes, bonuses, analyses, closes, erasure)
]

"""The calls by which an office sets itself up, starts its day and ends its year."""

from ledger.web.api.office import settings, tariffs, today, year_end

ROUTERS = [module.router for module in (today, settings, tariffs, year_end)]

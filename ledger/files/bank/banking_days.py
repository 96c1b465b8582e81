"""The days on which a bank carries out an order."""

from __future__ import annotations

from collections.abc import Container, Iterable
from datetime import date, timedelta

from engine.refusals import InvalidDate, InvalidValue, quoted

_DAY = timedelta(days=1)
_SATURDAY = 5
_LAST_YEAR = 2100  # of the `holidays` package

# Banks close on more days than the law of the whole country names.
# Each has days after Easter Sunday, and (month, day).
_SWISS = (-2, 1, 39, 50), ((1, 1), (1, 2), (5, 1), (8, 1), (12, 25), (12, 26))
_BANK_HOLIDAYS = {"CH": _SWISS, "LI": _SWISS, "DE": ((), ((12, 24), (12, 31)))}


class BankingDays:
    """`country` may name a region, as `CH-ZH` does. Euros need TARGET to be open too."""

    def __init__(
        self, country: str, currencies: Iterable[str] = (), holidays: Iterable[date] = ()
    ) -> None:
        from holidays import country_holidays, financial_holidays

        code, _, region = country.strip().upper().partition("-")
        self._closed: list[Container[date]] = [frozenset(holidays)]
        try:
            if len(code) != 2:
                raise NotImplementedError
            self._closed.append(country_holidays(code, subdiv=region or None))
        except NotImplementedError:
            cause = f"the holidays of {quoted(country)} are not known; give a code such as CH"
            raise InvalidValue(cause, field="country") from None
        if "EUR" in currencies:
            self._closed.append(financial_holidays("ECB"))
        self._after_easter, self._fixed = _BANK_HOLIDAYS.get(code, ((), ()))

    def is_open(self, day: date) -> bool:
        from dateutil.easter import easter

        return not (
            day.weekday() >= _SATURDAY
            or (day.month, day.day) in self._fixed
            or (day - easter(day.year)).days in self._after_easter
            or any(day in closed for closed in self._closed)
        )

    def execution_date(self, wanted: date, today: date) -> date:
        """A pension comes before a holiday, not after it, unless that day has passed."""
        if wanted < today:
            raise InvalidDate(f"a bank cannot pay on {wanted}, which has passed", field="date")
        if wanted.year > _LAST_YEAR:
            raise InvalidDate(f"the holidays of {wanted.year} are not known", field="date")
        day = wanted
        while day > today and not self.is_open(day):
            day -= _DAY
        while not self.is_open(day):
            day += _DAY
        return day

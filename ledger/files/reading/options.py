"""What settles a file that could be read in more than one way."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from engine.refusals import InvalidValue, choices, quoted

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = (".", ",")
ROW_ORDERS = ("oldest-first", "newest-first")
IGNORE = "ignore"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each is None, or empty, where the file is to speak for itself.

    `map` takes a column's heading to a field's name or to `ignore`. It also takes a
    word of the file, such as `Austritt`, to the ledger's word, such as `surrender`.
    `century` is the first of the hundred years in which two-digit years lie: with 1930,
    61 is 1961 and 05 is 2005.
    """

    sheet: str | None = None
    map: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    century: int | None = None
    row_order: str | None = None

    def __post_init__(self) -> None:
        offered = {"date_order": DATE_ORDERS, "decimal": DECIMAL_MARKS, "row_order": ROW_ORDERS}
        for name, valid in offered.items():
            if (value := getattr(self, name)) not in (None, *valid):
                cause = f"{quoted(value)} is unknown; {choices(str(value), map(repr, valid))}"
                raise InvalidValue(cause, field=name)
        if self.century is not None and not 1700 <= self.century <= 2200:
            cause = f"{self.century} is not a year from 1700 to 2200, such as 1930"
            raise InvalidValue(cause, field="century")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                cause = f"{quoted(self.encoding)} is unknown; try utf-8, cp1252, cp850 or mac-roman"
                raise InvalidValue(cause, field="encoding") from None


def read_map(pairs: Iterable[str]) -> dict[str, str]:
    """`ReadOptions.map` from texts such as `Vers.-Nr.=policy`. Empty ones are skipped."""
    found = {}
    for pair in filter(str.strip, pairs):
        theirs, _, ours = (part.strip() for part in pair.rpartition("="))
        if not theirs or not ours:
            raise InvalidValue(f"{quoted(pair)} is not of the form HEADING=FIELD", field="map")
        found[theirs] = ours
    return found

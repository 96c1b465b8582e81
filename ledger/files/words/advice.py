"""The options that would settle the refusal of an import."""

from __future__ import annotations

import shlex

from engine.refusals import BatchRefused, CurrencyMismatch, MissingField, Refusal, quoted
from ledger.files.reading.incoming import Reading

_MOST_WAYS_OUT = 12
# Where a product has no use for a field, the one that the column most likely means.
_INSTEAD = {"pension": "amount", "amount": "pension", "first_payment": "anniversary"}


def option(name: str, key: str, value: str) -> str:
    """As it is typed into a shell."""
    pair = f"{' '.join(key.split())}={value}"
    if not pair.isprintable() or len(pair) > 200:
        return f"--{name} {quoted(pair)}"
    if "'" in pair and set(pair).isdisjoint('"$`\\!'):
        return f'--{name} "{pair}"'
    return f"--{name} {shlex.quote(pair)}"


def advise(refusal: Refusal, reading: Reading) -> None:
    """The ledger's own refusals know nothing of columns. A batch ends with every way out."""
    batch = refusal.refusals if isinstance(refusal, BatchRefused) else [refusal]
    for one in batch:
        if " --" not in one.cause:
            one.cause += _way_out(one, reading)
    ways = dict.fromkeys(tail for one in batch if "--" in (tail := one.cause.split("; ")[-1]))
    if ways and isinstance(refusal, BatchRefused):
        refusal.cause += ". To settle it: " + "; ".join([*ways][:_MOST_WAYS_OUT])


def _way_out(refusal: Refusal, reading: Reading) -> str:
    headings = {c.field: c.heading or f"column {c.letter}" for c in reading.columns if c.field}
    field = refusal.field or ""
    if isinstance(refusal, CurrencyMismatch) and reading.currency_title:
        title = quoted(reading.currency_title)
        return f" (the title says {title}); if it is wrong, give --set currency=CODE"
    if isinstance(refusal, MissingField) and field and field not in headings:
        if field == "partner_sex" and (born := headings.get("partner_birth_date")):
            way = f"{option('map', born, 'ignore')} to record no partners"
            return f"; give {option('map', 'HEADING', field)}, or {way}"
        return f"; give {option('set', field, 'VALUE')} or {option('map', 'HEADING', field)}"
    if field in headings and refusal.cause.endswith(f"has no {field}"):
        # A product names one such field at a time, so the others are mended with it.
        is_cover = field != "amount" and "staff_pension" not in refusal.cause
        others = [n for n in ("pension", "first_payment") if is_cover and n in headings]
        ways = []
        for name in dict.fromkeys([field, *others]):
            instead = _INSTEAD.get(name) if "staff_pension" not in refusal.cause else None
            is_free = instead and instead not in headings
            ways.append(option("map", headings[name], str(instead) if is_free else "ignore"))
        return f"; give {' '.join(ways)}"
    return ""

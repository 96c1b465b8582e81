"""Whether an XTbML file holds mortality, improvement, incidence or something else."""

from __future__ import annotations

import re

from ledger.files.tables.xtbml.document import Document

_BY_CODE = {
    **dict.fromkeys(("1", "2", "3", "4", "57", "78", "83", "84", "85"), "mortality"),
    "22": "improvement",
    "80": "incidence",
}
_BY_WORDS = (
    ("mortality|cso|life table", "mortality"),
    ("projection scale|improvement", "improvement"),
    ("incidence", "incidence"),
)
# Some files are classed with the tables that they accompany. Their titles give them away.
_MISCLASSED = {
    "mortality": (
        (r"\bfactors\b", "factors for another table"),
        (r"\bremarriage\b", "rates of remarriage"),
        (r"\bdeath plus waiver\b", "deaths and disability claims added together"),
        (r"\bmonthly\b.*\brates\b", "monthly rates"),
        (r"\babridged\b", "rates for groups of ages"),
    ),
    "improvement": ((r"\blamb?da\b", "exponents of a trend"),),
}


def contents(document: Document) -> str:
    """`mortality`, `improvement`, `incidence`, other words, or empty if the file does not say."""
    stated = document.content.lower()
    if document.content_code:
        kind = _BY_CODE.get(document.content_code)
    else:
        kind = next((kind for words, kind in _BY_WORDS if re.search(words, stated)), None)
    if kind is None:
        return stated or (document.content_code and f"content of type {document.content_code}")
    title = f"{document.name} {document.description}".lower()[:1000]
    return next(
        (what for words, what in _MISCLASSED.get(kind, ()) if re.search(words, title)), kind
    )

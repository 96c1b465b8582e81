"""Postings in the plain text of beancount."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from operator import attrgetter

from engine.items.chart import DEFAULTS
from ledger.accounts.postings import Posting
from ledger.reports import Report

_ROOTS = ("Assets", "Liabilities", "Equity", "Income", "Expenses")
_VOUCHER = attrgetter("date", "entry", "text", "policy", "transaction", "currency")


def beancount_lines(report: Report[Posting]) -> Iterator[str]:
    """No account is opened, so that the files of several periods can be joined."""
    yield f"; {report.title}, as known at {report.facts['seal']}\n"
    yield 'plugin "beancount.plugins.auto_accounts"\n'
    for (day, entry, text, policy, transaction, currency), rows in groupby(report, _VOUCHER):
        yield f"\n{day} * {_quoted(text)}\n  entry: {entry}\n"
        for name, value in (("policy", policy), ("transaction", transaction)):
            if value:
                yield f"  {name}: {_quoted(value)}\n"
        for row in rows:
            amount = row.debit or f"-{row.credit}"
            yield f"  {_account(row.account, row.line):<36} {amount:>14} {currency}\n"


def _quoted(text: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


@lru_cache(maxsize=256)
def _account(name: str, line: str) -> str:
    """`1020 Bank` becomes `Assets:1020-Bank`. A name that beancount takes stays as it is."""
    parts = [_part(part) for part in unicodedata.normalize("NFC", name).split(":")]
    if parts[0] not in _ROOTS or len(parts) == 1:
        parts.insert(0, DEFAULTS[line].partition(":")[0])
    return ":".join(parts)


def _part(text: str) -> str:
    """Letters, digits and hyphens, with a capital or a digit first."""
    kept = "".join(each if each.isalpha() or each.isdecimal() else " " for each in text)
    word = "-".join(kept.split())
    for start in (word[:1], word[:1].upper()):
        if len(start) == 1 and unicodedata.category(start) in ("Lu", "Nd"):
            return start + word[1:]
    return f"X{word}"

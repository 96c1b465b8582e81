"""Postings and balances as reports, in the office's chart of accounts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from engine.items.chart import DEFAULTS, account_of
from engine.items.postings import Voucher
from engine.refusals import InvalidValue
from ledger.accounts.vouchers import Extent, Posted, posted
from ledger.book.arguments import require_period
from ledger.book.book import as_of
from ledger.book.office import Scope
from ledger.people.office import office_at, require_office
from ledger.reports import Report

_ORDER = {line: number for number, line in enumerate(DEFAULTS)}


class Posting(NamedTuple):
    """`entry` is a position, `line` the account's key in the chart, `transaction` the bank's."""

    date: date
    entry: int
    account: str
    currency: str
    debit: Decimal | None
    credit: Decimal | None
    policy: str | None
    text: str
    line: str
    transaction: str | None


class Balance(NamedTuple):
    account: str
    currency: str
    debit: Decimal | None
    credit: Decimal | None
    line: str


def postings(
    scope: Scope, first: date | None, last: date | None, after: int, summed: bool
) -> Report[Posting]:
    require_period(first or date.min, last or date.max)
    if type(after) is not int or not 0 <= after <= scope.head.position:
        cause = f"it is a position of the ledger, from 0 to {scope.head.position}"
        raise InvalidValue(cause, field="after")
    chart = _chart(scope)
    given = {"from": first, "to": last, "after": after}
    facts = {name: value for name, value in given.items() if value}
    title = f"Postings from {first} to {last}" if first and last else "Postings"
    hidden = ("line", "transaction", *["policy"] * summed)
    brief = [name for name in Posting._fields if name not in hidden]
    report = Report(title, Posting, facts=facts | as_of(scope.head), brief=brief)
    found = posted(scope, Extent(str(first or date.min), str(last or date.max), after))
    for entry, _, vouchers in _summed(found) if summed else found:
        report.add_rows(row for voucher in vouchers for row in _rows(entry, voucher, chart))
    return report.with_totals(report.sums("currency"))


def balances(scope: Scope, day: date) -> Report[Balance]:
    chart = _chart(scope)
    sums: Counter[tuple[str, str]] = Counter()
    for _, _, vouchers in posted(scope, Extent(str(date.min), str(day), 0)):
        for voucher in vouchers:
            for line, cents in voucher.lines.items():
                sums[voucher.currency, line] += cents
    rows = [
        (account_of(chart, line, currency), currency, *_sides(sums[currency, line]), line)
        for currency, line in sorted(sums, key=lambda key: (key[0], _ORDER[key[1]]))
        if sums[currency, line]
    ]
    facts = {"date": day, **as_of(scope.head)}
    report = Report(f"Balances at {day}", Balance, rows, facts=facts, brief=Balance._fields[:-1])
    return report.with_totals(report.sums("currency"))


def _chart(scope: Scope) -> Mapping[str, str]:
    with scope.book.database.reading() as reader:
        require_office(reader)
        then = office_at(reader, scope.head.position)
    return then.chart if then else {}


def _summed(found: Iterable[Posted]) -> Iterator[Posted]:
    """One voucher for each entry, day and currency."""
    for (entry, title), parts in groupby(found, attrgetter("entry", "title")):
        sums: dict[tuple[str, str], Counter[str]] = {}
        for voucher in (voucher for part in parts for voucher in part.vouchers):
            if (key := (voucher.day, voucher.currency)) not in sums:
                sums[key] = Counter()
            sums[key].update(voucher.lines)
        own = [Voucher(key[0], "", key[1], title, "", sums[key]) for key in sorted(sums)]
        yield Posted(entry, title, own)


def _rows(entry: int, voucher: Voucher, chart: Mapping[str, str]) -> Iterator[tuple[Any, ...]]:
    """The debits first."""
    day, policy, currency, text, reference, lines = voucher
    dated = date.fromisoformat(day)
    for line in sorted(lines, key=lambda line: (lines[line] < 0, _ORDER[line])):
        if cents := lines[line]:
            account, sides = account_of(chart, line, currency), _sides(cents)
            yield (
                dated,
                entry,
                account,
                currency,
                *sides,
                policy or None,
                text,
                line,
                reference or None,
            )


def _sides(cents: int) -> tuple[int | None, int | None]:
    return (cents, None) if cents > 0 else (None, -cents)

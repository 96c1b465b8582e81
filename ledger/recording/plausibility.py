"""Which of a policy's new events are possible but improbable."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from weakref import WeakKeyDictionary

from msgspec import DecodeError

from engine.calendar import to_date
from engine.events import Child, Death, Disability, Open, Reversal, Takeover
from engine.events.records import Event
from engine.policy.handover import in_words
from engine.policy.replay import Replay
from ledger.book.book import Book
from ledger.store import comparisons
from ledger.store.codec import from_json
from ledger.store.policy_list import openings
from ledger.store.reader import NO_LIMIT
from ledger.store.writer import Writer
from ledger.warnings import (
    BeforeTakeover,
    FarFutureDate,
    ImplausibleAge,
    Improbable,
    SalaryJump,
    UnusualAmount,
)

SAMPLE_SIZE = 500
_YEAR = timedelta(365.25)
_OLDEST, _OLDEST_AT_OPENING, _YOUNGEST_ADULT, _OLDEST_PARENT = 110, 100, 14, 75
_CENTURY = _OLDEST_AT_OPENING * _YEAR
_WITH_BIRTHS = frozenset({"open", "takeover", "partner", "child"})
_SALARY_FACTOR = 7  # a slipped digit, even beside a change of a quarter

# By kind of event: its amounts that nothing else bounds, and the group that each belongs to.
_COVER, _SALARY = ("amount", "covers"), ("salary", "salaries")
_AMOUNTS = {
    "deposit": [("amount", "deposits")],
    "takeover": [_COVER, _SALARY, ("pension", "pensions"), ("capital", "deposits")],
    **{kind: [_COVER] for kind in ("cover", "conversion")},
    **{kind: [_SALARY] for kind in ("open", "salary", "salary_increase", "salary_decrease")},
}

# By currency and group: the least and the most that pass, and in words the range that most of
# the sample has. The currency is empty where the book has only one.
Usual = dict[tuple[str, str], tuple[Decimal, Decimal, str]]
Sample = list[tuple[str, str, str]]  # policy, kind and payload
_kept: WeakKeyDictionary[Book, tuple[int, int, Usual]] = WeakKeyDictionary()
# Damage to one policy must not keep the others from being recorded on.
_OF_DAMAGE = (ValueError, ArithmeticError, AttributeError, TypeError, DecodeError)


def usual_amounts(book: Book, writer: Writer, batch: Sample) -> Usual:
    """From a sample of the book, kept until that has grown by a tenth or by a tariff.

    The batch's own events count only where the book has none to go by.
    """
    position, tariffs = writer.start.position, len(book.catalogue.definitions)
    sampled_at, tariffs_then, usual = _kept.get(book, (-1, 0, {}))
    if position > sampled_at * 1.1 or tariffs != tariffs_then:
        # At the golden ratio, which no regular pattern of events can keep step with.
        spread = {int(n * 0.6180339887 % 1 * position) + 1 for n in range(SAMPLE_SIZE)}
        usual = _usual(book, writer, comparisons.payloads(writer, spread))
        _kept[book] = position, tariffs, usual
    return _usual(book, writer, batch) | usual if batch else usual


@lru_cache(maxsize=256)
def _currency(definition: str) -> str:
    """Without building the tariff, whose product may not be installed."""
    return str(from_json(definition).get("currency", "CHF"))


def _currencies(book: Book, writer: Writer, entries: Sample) -> dict[str, str]:
    """By policy, if the book has several."""
    definitions = book.catalogue.definitions.items()
    of_tariffs = {name: _currency(definition) for name, definition in definitions}
    found: dict[str, str] = {}
    if len(set(of_tariffs.values())) > 1:
        stored = openings(writer, sorted({policy for policy, _, _ in entries}), NO_LIMIT)
        for policy, _, payload in [*((row[0], row[2], row[4]) for row in stored), *entries]:
            with suppress(*_OF_DAMAGE):
                if currency := of_tariffs.get(from_json(payload).get("tariff")):
                    found[policy] = currency
    return found


def _usual(book: Book, writer: Writer, entries: Sample) -> Usual:
    entries = [entry for entry in entries if entry[1] in _AMOUNTS]
    currencies, sample, usual = _currencies(book, writer, entries), defaultdict(list), {}
    for policy, kind, payload in entries:
        for field, group in _AMOUNTS[kind]:
            with suppress(*_OF_DAMAGE):
                if amount := Decimal(from_json(payload).get(field, 0)):
                    sample[currencies.get(policy, ""), group].append(amount)
    for key, amounts in sample.items():
        amounts.sort()
        tenth = min((len(amounts) + 9) // 10, (len(amounts) - 1) // 2)
        low, high, factor = amounts[tenth], amounts[-1 - tenth], 20 if len(amounts) >= 5 else 100
        span = f"{low:,}" if low == high else f"{low:,} to {high:,}"
        usual[key] = low / factor / 5, high * factor, span
    return usual


def doubts(
    replay: Replay, known: int, today: date, usual: Usual
) -> Iterator[tuple[int, Improbable]]:
    """Warnings with their events' numbers, for those after the first `known`.

    Every event of an import passes here, so each test starts with a cheap comparison.
    """
    assert replay.policy is not None
    born, currency = to_date(replay.policy.insured.birth), replay.policy.tariff.currency
    is_plain_until, salaries = min(today, born + _CENTURY), []
    for number, event in enumerate(replay.events[known:], known + 1):
        values, kind = event.__dict__, event.kind
        if kind in _WITH_BIRTHS or values["date"] > is_plain_until:
            for warning in _of_dates(event, born, today):
                yield number, warning
        for field, group in _AMOUNTS.get(kind, ()):
            if not (amount := values.get(field)):
                continue
            if field == "salary":
                salaries.append(amount)
            least, most, span = (
                usual.get((currency, group)) or usual.get(("", group)) or (amount, amount, "")
            )
            if not least <= amount <= most:
                cause = f"{amount:,} lies far outside the book's {group}, mostly {span}"
                yield number, UnusualAmount(cause, field=field)
    if replay.policy.not_due is not None:
        opened, new = to_date(replay.policy.opened), enumerate(replay.events[known:], known + 1)
        early = [n for n, e in new if isinstance(e, Death | Disability) and e.date < opened]
        if early:
            yield early[-1], BeforeTakeover(in_words(replay.policy), field="date")
    if type(last := replay.events[-1]) is Reversal:
        yield from _of_salaries(replay, known, replay.events[last.cancels - 1])
    elif salaries and (known or max(salaries) >= min(salaries) * _SALARY_FACTOR):
        yield from _of_salaries(replay, known)


def _of_dates(event: Event, born: date, today: date) -> Iterator[Improbable]:
    day, values = event.date, event.__dict__
    if isinstance(event, Reversal):
        return
    if day > today:
        # Tomorrow has begun somewhere.
        is_foretold = isinstance(event, Death | Disability | Child) and (day - today).days > 1
        if is_foretold or (day - today).days > 366:
            yield FarFutureDate(f"this {event.kind} lies in the future, on {day}", field="date")
    age, field = (day - born) // _YEAR, "birth_date" if "birth_date" in values else "date"
    if isinstance(event, Takeover):
        age = ((event.died_on or day) - born) // _YEAR
    too_young = age < _YOUNGEST_ADULT if "salary" in values else day == born
    if too_young or age > (_OLDEST_AT_OPENING if type(event) is Open else _OLDEST):
        yield ImplausibleAge(f"born on {born}, the insured is {age} on {day}", field=field)
    if partner := values.get("partner_birth_date"):
        age = (values.get("partner_died_on", day) - partner) // _YEAR
        if not _YOUNGEST_ADULT <= age <= _OLDEST:
            yield ImplausibleAge(f"the partner is {age} on {day}", field="partner_birth_date")
    if isinstance(event, Child | Takeover):
        birth = event.child_birth_date or (day if isinstance(event, Child) else None)
        if birth and not _YOUNGEST_ADULT <= (age := (birth - born) // _YEAR) <= _OLDEST_PARENT:
            cause = f"the insured is {age} at the child's birth on {birth}"
            yield ImplausibleAge(cause, field="child_birth_date")


def _of_salaries(
    replay: Replay, known: int, gone: Event | None = None
) -> Iterator[tuple[int, Improbable]]:
    """Jumps beside a new salary, or across one that is `gone` by a reversal."""
    gap = gone.date if gone and gone.__dict__.get("salary") else date.min
    last, old = 0, Decimal(0)
    for number, event in replay.in_force():
        values = event.__dict__
        if (new := values.get("salary")) and "paid_up" not in values:
            is_jump = old and (new >= old * _SALARY_FACTOR or old >= new * _SALARY_FACTOR)
            is_across = old and replay.events[last - 1].date <= gap <= event.date
            if is_jump and (is_across or max(last, number) > known):
                cause = f"the salary goes from {old:,} to {new:,} on {event.date}"
                yield (
                    number if number > known else max(last, known + 1),
                    SalaryJump(cause, field="salary"),
                )
            last, old = number, new

"""The tax certificate: the pensions that were really paid in a year, and their taxable part."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from engine.calendar import to_day, year_of
from engine.events.fields import BONUS_SUFFIX, is_bonus
from engine.items.moves import ORDERED, Item
from ledger.letters.cases import Case, Reader
from ledger.letters.content import Content, Line, Table
from ledger.letters.drafts import Draft, WordsFor, name_of
from ledger.letters.words import Words
from ledger.people.office import OfficeProfile

FIRST_SWISS_YEAR = 2025
_BONUS_SHARE = Decimal("0.7")
_LIFE_ANNUITIES = (
    *("open_annuity", "annuity", "joint_annuity"),
    *("last_survivor_annuity", "survivor_pension"),
)


class _Contract(NamedTuple):
    """Pensions that are taxed alike."""

    concluded: int
    share: Decimal
    bonus_share: Decimal


class _Unknown(Exception):
    """With the reason for which the share cannot be told."""


def taxable_share(maximum_rate: Decimal) -> Decimal:
    """Of a Swiss life annuity's guaranteed pension, by the maximum technical rate at conclusion."""
    m = maximum_rate
    if m <= 0:
        return Decimal(0)
    share = 1 - ((1 + m) ** 22 - 1) / (22 * m * (1 + m) ** 23)
    return share.quantize(Decimal("0.01"), ROUND_HALF_UP)


def certificates(
    case: Case, year: int, office: OfficeProfile, rate: Decimal | None, words_for: WordsFor
) -> Iterator[Draft]:
    """`rate` stands in for the years of conclusion that the office has not listed."""
    first, last = date(year, 1, 1), date(year, 12, 31)
    paid, due = case.paid(first, last), case.due(to_day(first), to_day(last))
    doubt = ""
    if any(item.kind == "pension" for own in (*paid.values(), *due.values()) for item in own):
        doubt = case.doubt(last) or _unfinished(case, last)
    for reader in dict.fromkeys([*paid, *due]):
        pensions = {i: cents for i, cents in paid[reader].items() if i.kind == "pension" and cents}
        if doubt and (pensions or any(item.kind == "pension" for item in due[reader])):
            yield Draft(reader, reason=doubt)
        elif pensions:
            sums: defaultdict[_Contract, Counter[bool]] = defaultdict(Counter)
            try:
                for item, cents in pensions.items():
                    sums[_contract(case, item, year, office, rate)][is_bonus(item.layer)] += cents
            except _Unknown as unknown:
                yield Draft(reader, reason=str(unknown))
            else:
                yield Draft(reader, _content(case, reader, year, sums, words_for(case, reader)))


def _unfinished(case: Case, last: date) -> str:
    if case.unreleased(("pension",), to_day(last)):
        return "no_pay_run"
    ordered = {(i, place) for i, place in case.held if place.state == ORDERED}
    waits = any((m.item, m.target) in ordered and m.day <= str(last) for m in case.moves)
    return "not_booked" if waits else ""


def _contract(
    case: Case, item: Item, year: int, office: OfficeProfile, rate: Decimal | None
) -> _Contract:
    policy = case.policy
    layer = policy.layers.get(item.layer.partition(BONUS_SUFFIX)[0]) or policy.layers.get(
        item.layer
    )
    # A fund pays its layers as one, and a correction may have removed the layer that was paid.
    state = layer.states[0] if layer else None
    tariff = state.curve.tariff if state else policy.tariff
    concluded = year_of(state.start if state else policy.opened)
    stated = office.settings.get("taxable_share", {}).get(tariff.name)
    if stated is not None:
        return _Contract(0, Decimal(stated), Decimal(stated))
    is_swiss = office.country == "CH" and tariff.currency == "CHF" and year >= FIRST_SWISS_YEAR
    if not is_swiss or tariff.product.name not in _LIFE_ANNUITIES:
        raise _Unknown("no_share")
    maximum = office.settings.get("maximum_technical_rate", {}).get(str(concluded), rate)
    if maximum is None:
        raise _Unknown("no_rate")
    return _Contract(concluded, taxable_share(Decimal(maximum)), _BONUS_SHARE)


def _content(
    case: Case, reader: Reader, year: int, sums: dict[_Contract, Counter[bool]], _: Words
) -> Content:
    currency, tables, total = case.policy.tariff.currency, [], 0
    for (concluded, share, bonus_share), paid in sorted(sums.items()):
        lines = []
        for text, cents, own in (
            (_("Guaranteed pension paid"), paid[False], share),
            (_("Bonuses paid"), paid[True], bonus_share),
        ):
            taxable = int((cents * own).quantize(Decimal(1), ROUND_HALF_UP))
            part = _("of which taxable, at {share}", share=_.percent(own * 100))
            lines += [Line(text, _.money(cents)), Line(part, _.money(taxable), "part")]
            total += taxable
        heading = _("Life annuity concluded in {year}", year=concluded)
        tables.append(Table(heading if concluded else _("Pension"), currency, lines))
    whole = sum(paid.total() for paid in sums.values())
    lines = [Line(_("Paid in all"), _.money(whole)), Line(_("Taxable"), _.money(total), "total")]
    tables.append(Table(_("For your tax return"), currency, lines))
    person = case.people.persons.get(reader.party)
    facts = [
        (_("Policy"), case.name),
        (_("Paid to"), name_of(case, reader)),
        (_("Social security number"), person.national_id if person else ""),
    ]
    return Content(
        _("Tax certificate for {year}", year=year),
        [fact for fact in facts if fact[1]],
        _("We certify that we paid you these pensions in {year}.", year=year),
        tables,
        [_("What was set off counts as paid. What you paid back in the year has been deducted.")],
    )

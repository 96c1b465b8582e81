"""The invoice for a policy's open premiums, with a QR-bill where the account allows one."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from io import StringIO

from engine.calendar import to_day
from engine.items.moves import OPEN, UNCONFIRMED
from engine.money import from_cents
from ledger.bank.references import PolicyReference
from ledger.files.bank.characters import fit_text, unfit_characters
from ledger.letters.cases import Case, Reader
from ledger.letters.content import Content, Line, Table
from ledger.letters.drafts import Draft, WordsFor
from ledger.letters.typesetting import FONTS
from ledger.letters.words import Words
from ledger.people.office import OfficeProfile
from ledger.people.persons import Person
from ledger.people.refusals import InvalidOffice

_BILLED = ("premium", "buy_in")
_MOST_LINES = 4  # so that they fit on the page above the QR-bill
_MOST_CENTS_ON_A_BILL = 999_999_999_99


def invoices(
    case: Case, pay_by: date, office: OfficeProfile, reference: PolicyReference, words_for: WordsFor
) -> Iterator[Draft]:
    """Only open items are billed, as only they can be matched. A deposit never is."""
    held = {
        (item, place): cents
        for (item, place), cents in case.held.items()
        if item.kind in _BILLED and place.state in (OPEN, UNCONFIRMED)
    }
    sums: defaultdict[Reader, Counter[tuple[str, str]]] = defaultdict(Counter)
    for item, _, party, cents, _ in case.people.owed(held):
        sums[Reader(party) if party else case.readers(item.role)[0]][item.date, item.kind] -= cents
    for reader, own in sums.items():
        if own.total() <= 0:
            continue
        if any(place.state == UNCONFIRMED for _, place in held):
            yield Draft(reader, reason="unconfirmed")
        elif case.unreleased(_BILLED, to_day(date.fromisoformat(case.run_until))):
            yield Draft(reader, reason="no_pay_run")
        elif case.policy.tariff.currency not in office.accounts:
            yield Draft(reader, reason="no_account")
        else:
            words = words_for(case, reader)
            yield Draft(reader, _content(case, reader, own, pay_by, office, reference, words))


def _content(
    case: Case,
    reader: Reader,
    owed: Counter[tuple[str, str]],
    pay_by: date,
    office: OfficeProfile,
    reference: PolicyReference,
    _: Words,
) -> Content:
    currency, lines = case.policy.tariff.currency, []
    rows = sorted((key, cents) for key, cents in owed.items() if cents)
    if len(rows) > _MOST_LINES:
        earlier, rows = rows[: 1 - _MOST_LINES], rows[1 - _MOST_LINES :]
        first, last = (_.day(date.fromisoformat(earlier[n][0][0])) for n in (0, -1))
        text = _("Due from {first} to {last}", first=first, last=last)
        lines.append(Line(text, _.money(sum(cents for _key, cents in earlier))))
    for (due, kind), cents in rows:
        day = _.day(date.fromisoformat(due))
        if kind == "premium":
            lines.append(Line(_("Premium due on {date}", date=day), _.money(cents)))
        else:
            lines.append(Line(_("Buy-in due on {date}", date=day), _.money(cents)))
    lines.append(Line(_("To pay"), _.money(owed.total()), "total"))
    facts = [
        (_("Policy"), case.name),
        (_("Insured person"), case.holder),
    ]
    content = Content(
        _("Premium invoice"),
        [fact for fact in facts if fact[1]],
        _("Please pay by {date}. If you have paid meanwhile, thank you.", date=_.day(pay_by)),
        [Table(_("Still open"), currency, lines)],
    )
    account = office.accounts[currency]
    is_swiss = currency in ("CHF", "EUR") and account[:2] in ("CH", "LI")
    if is_swiss and owed.total() <= _MOST_CENTS_ON_A_BILL:
        payer = case.people.persons.get(reader.party)
        content.bill = _bill(office, payer, currency, owed.total(), reference, _.language)
    else:
        blanks = {"account": _in_fours(account), "reference": _in_fours(reference.rf_reference)}
        content.notes = [_("Please pay to {account} and quote {reference}.", **blanks)]
    return content


def _in_fours(text: str) -> str:
    return "\u00a0".join(text[start : start + 4] for start in range(0, len(text), 4))


def _bill(
    office: OfficeProfile,
    payer: Person | None,
    currency: str,
    cents: int,
    reference: PolicyReference,
    language: str,
) -> str:
    from qrbill import QRBill

    creditor = _address(office.name, office)
    if creditor is None:
        raise InvalidOffice("a QR-bill needs the office's postcode", field="postcode")
    qr_iban = office.qr_ibans.get(currency)
    bill = QRBill(
        account=qr_iban or office.accounts[currency],
        creditor=creditor,
        amount=from_cents(cents),
        currency=currency,
        # Without one, the bill has a box for the payer to fill in.
        debtor=_address(f"{payer.first_name} {payer.name}", payer) if payer else None,
        reference_number=reference.qr_reference if qr_iban else reference.rf_reference,
        language=language if language in ("de", "fr", "it") else "en",
    )
    bill.font_family = ",".join(FONTS)
    bill.as_svg(drawing := StringIO())
    return drawing.getvalue()


def _address(name: str, own: OfficeProfile | Person) -> dict[str, str] | None:
    """None if a QR-bill cannot hold it."""
    from qrbill.bill import Address

    given = (name, own.street, own.building, own.postcode, own.town, own.country)
    keys = ("name", "street", "house_num", "pcode", "city", "country")
    address = dict(zip(keys, map(fit_text, given), strict=True))
    try:
        Address.create(**address)
    except ValueError:
        return None
    return None if unfit_characters(" ".join(given)) else address

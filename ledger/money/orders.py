"""Recording a payment order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

from engine.items.moves import OPEN, ORDERED, SET_OFF, Move, Place
from ledger.book.book import as_of
from ledger.book.office import Office
from ledger.files.bank import orders as bank
from ledger.files.bank.banking_days import BankingDays
from ledger.files.bank.characters import fit_text, unfit_characters
from ledger.money import journal, order_files
from ledger.money.doubts import doubts, look_for_lost_orders
from ledger.money.order_files import OrderFileMissing
from ledger.money.past_orders import OrderLine, line_report, orders, payment_key
from ledger.money.pay_runs import late_day
from ledger.money.payable import LeftOut, Payable, Sum
from ledger.money.payees import Owed
from ledger.people.office import OfficeProfile, require_office
from ledger.refusals import UnwritableFile
from ledger.reports import Report
from ledger.store.codec import to_json
from ledger.valuation.closes import require_near
from ledger.warnings import Warnings


@dataclass
class Ordered:
    """What an order did, or in a dry run would do. With nothing payable it has no `number`."""

    date: date  # of execution: a banking day
    payments: Report[OrderLine]
    left_out: Report[LeftOut]
    warnings: Warnings
    number: int | None = None
    files: list[Path] = field(default_factory=list)


def order(office: Office, wanted: date, output: Path | None, dry_run: bool) -> Ordered:
    book = office.book
    # The lock is held from first reading to last writing, so two orders never take one item.
    with book.database.writing(office.user) as writer:
        profile, position = require_office(writer), writer.start.position
        today = datetime.fromisoformat(writer.recorded_at).date()
        require_near(wanted, writer, "payment order")
        days = BankingDays(profile.country, profile.accounts, profile.holidays)
        day = days.execution_date(wanted, today)
        payable = Payable(book, writer, wanted, day.isoformat(), position)
        sums, payments = sendable(payable, profile)
        earlier = orders(writer)
        paid = [each for each in sums if each.netted.paid]
        warnings = doubts(book, writer, earlier, paid, payable.people.persons, today)
        number, contents, ids = None, [], {}
        mark = order_files.ledger_mark(writer)
        numbered = _numbered(mark, len(earlier) + 1, paid, payments)
        if payments and output:
            look_for_lost_orders(output, mark, earlier, numbered, warnings)
        if payments and not dry_run:
            number = len(earlier) + 1
            ids = dict(zip(map(_key, paid), _ids(numbered), strict=True))
            contents = [
                order_files.content(profile, message, writer.recorded_at, str(day), own)
                for message, own in numbered.items()
            ]
            counted = late_day(book, today.isoformat())
            moves = [move for each in sums for move in _moves(each, ids.get(_key(each)), counted)]
            moves += _shares_left(payable.owed, sums, counted)
            values = {
                "number": number,
                "payments": len(payments),
                "messages": list(numbered),
                "digests": list(map(order_files.digest, contents)),
            }
            facts = _facts(paid, numbered, payable)
            journal.record(writer, journal.ORDER, str(day), moves, values, facts=facts)
    said = {"date": day, **({"order": number} if number else {}), **as_of(writer.end)}
    lines = _lines(f"Payment order for {day}", sums if payments else [], ids, said)
    left_out = Report("Left out", LeftOut, payable.left_out, facts=said)
    result = Ordered(day, lines, left_out.with_totals(left_out.sums("currency")), warnings, number)
    if number and output:
        try:
            result.files = order_files.write(output, contents)
        except UnwritableFile as refusal:
            cause = (
                f"order {number} is recorded, but its file is not written: {refusal.cause}. "
                f"order --show {number} --output FILE writes it"
            )
            raise OrderFileMissing(cause, place=refusal.place) from None
    return result


def sendable(payable: Payable, office: OfficeProfile) -> tuple[list[Sum], list[bank.Payment]]:
    """The sums that a bank would take or that claims use up, and the payments of the former."""
    sums, payments = [], []
    for each in payable.sums:
        if paid := each.netted.paid:
            payment = order_files.payment_to(
                *(payable.people.persons[each.party], each.currency, each.netted.cents),
                pension=any(item.kind == "pension" for item, _ in paid),
                text=_text(each),
            )
            if obstacle := bank.why_unpayable(payment, office.accounts):
                payable.leave_out(paid, each.party, obstacle.code, obstacle.cause)
                continue
            payments.append(payment)
        sums.append(each)
    if not payments:
        for each in sums:
            cause = "all of it goes to a claim, and is set off with the next order"
            payable.leave_out(each.netted.set_off, each.party, "set_off", cause)
    return sums, payments


def _text(own: Sum) -> str:
    """What the payee reads on their statement."""
    items = [item for item, _ in own.netted.paid]
    first, last = items[0].date, items[-1].date
    when = first if first == last else f"{first} - {last}"
    policies = ", ".join(dict.fromkeys(item.policy for item in items))
    return when if unfit_characters(fit_text(policies)) else f"{when} {policies}"[:140]


def _numbered(
    mark: str, number: int, paid: list[Sum], payments: list[bank.Payment]
) -> dict[str, list[bank.Payment]]:
    """By message id. If a restored ledger makes an order again, the bank knows it by its ids."""
    found, items = {}, to_json([(each.party, each.netted.paid) for each in paid])
    for file, part in enumerate(bank.split(payments)):
        message = mark + bank.make_message_id(f"{number} {file} {items}")[len(mark) :]
        found[message] = [
            payment._replace(end_to_end_id=bank.make_end_to_end_id(message, count))
            for count, payment in enumerate(part, 1)
        ]
    return found


def _ids(numbered: dict[str, list[bank.Payment]]) -> Iterator[str]:
    return (payment.end_to_end_id for own in numbered.values() for payment in own)


def _key(own: Sum) -> str:
    return payment_key(own.party, own.currency)


def _facts(
    paid: list[Sum], numbered: dict[str, list[bank.Payment]], payable: Payable
) -> dict[str, dict[str, Any]]:
    placed = ((n, message, p) for n, (message, own) in enumerate(numbered.items()) for p in own)
    return {
        _key(own): {
            "party": own.party,
            "currency": own.currency,
            "cents": payment.cents,
            "id": payment.end_to_end_id,
            "file": file,
            "group": bank.group_id(message, payment),
            "account": payable.people.persons[own.party].account_position,
            "pension": payment.pension,
            "text": payment.text,
        }
        for own, (file, message, payment) in zip(paid, placed, strict=True)
    }


def _moves(own: Sum, identifier: str | None, day: str) -> Iterator[Move]:
    """An item that goes to one party alone is taken from where it is."""
    pinned, sources = Place(OPEN, own.party), {}
    whole = set(own.netted.paid)
    for item, place, _, cents, _ in own.owed:
        if (item, cents) in whole and item not in sources:
            sources[item] = place
        elif place != pinned:
            yield Move(item, cents, place, pinned, day)
    for item, cents in own.netted.set_off:
        yield Move(item, cents, pinned, Place(SET_OFF, own.party), day)
    for item, cents in own.netted.paid:
        ordered = Place(ORDERED, own.party, identifier or "")
        yield Move(item, cents, sources.get(item, pinned), ordered, day)


def _shares_left(owed: list[Owed], sums: list[Sum], day: str) -> Iterator[Move]:
    """Once one has had their share, the rest is the others', and is not shared out again."""
    taken = {each for own in sums for each in own.owed}
    shared = {(each.item, each.place) for each in taken}
    for each in owed:
        pinned = Place(OPEN, each.party)
        if (each.item, each.place) in shared and each not in taken and each.place != pinned:
            yield Move(each.item, each.cents, each.place, pinned, day)


def _lines(
    title: str, sums: Sequence[Sum], ids: dict[str, str], facts: dict[str, Any]
) -> Report[OrderLine]:
    rows = [
        (
            *(party, currency, netted.cents),
            sum(cents for _, cents in netted.set_off if cents > 0),
            ", ".join(sorted({item.policy for item, _ in netted.paid + netted.set_off})),
            ids.get(payment_key(party, currency)),
            (ORDERED if ids else "payable") if netted.paid else SET_OFF,
        )
        for party, currency, _, netted in sums
        if netted.paid or netted.set_off
    ]
    return line_report(title, rows, facts)

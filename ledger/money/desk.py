"""`Ledger.money`: open items and payment orders."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from engine.events import fields
from engine.money import from_cents, to_cents
from ledger.book.arguments import DateLike, read_argument, read_day, read_optional_day, read_party
from ledger.book.book import KnownAt, as_of
from ledger.book.office import Office
from ledger.book.registers import NewRecord
from ledger.money import by_person, open_items, order_files, orders, past_orders
from ledger.money.by_person import Paid
from ledger.money.open_items import OpenByAge, OpenByPayee, OpenItem
from ledger.money.orders import Ordered
from ledger.money.past_orders import OrderLine, PastOrder
from ledger.money.payable import INSTALMENTS
from ledger.people.persons import require_known
from ledger.reports import Report


class Instalment(NamedTuple):
    party: str
    amount: Decimal | None


class Money:
    """What is owed to whom, and paying it. Items exist from the first pay-run of an office on."""

    def __init__(self, office: Office) -> None:
        self._office = office
        self._book = office.book

    def open_items(
        self, *policies: str, at: DateLike | None = None, known_at: KnownAt = None
    ) -> Report[OpenItem]:
        """All that is not yet paid, received or written off; with `at`, at the end of that day."""
        return open_items.open_items(
            self._office.scope(policies, known_at), read_optional_day("at", at)
        )

    def by_payee(
        self, *policies: str, at: DateLike | None = None, known_at: KnownAt = None
    ) -> Report[OpenByPayee]:
        return open_items.by_payee(self.open_items(*policies, at=at, known_at=known_at))

    def by_age(
        self, *policies: str, at: DateLike | None = None, known_at: KnownAt = None
    ) -> Report[OpenByAge]:
        items = self.open_items(*policies, at=at, known_at=known_at)
        return open_items.by_age(items, read_optional_day("at", at) or date.today())

    def open_with(self, party: str, *, known_at: KnownAt = None) -> Report[OpenItem]:
        """What is owed to one person, or by them."""
        return by_person.open_with(self._book, self._book.pin(known_at), read_party(party))

    def paid(self, party: str, *, known_at: KnownAt = None) -> Report[Paid]:
        """What the bank has booked for one person, the latest first."""
        return by_person.paid(self._book, self._book.pin(known_at), read_party(party))

    def run_by_payee(self, number: int) -> Report[OpenByPayee]:
        """A pay-run's items, by whom they were for at the time."""
        return by_person.run_by_payee(self._book, number)

    def confirm(
        self, *policies: str, end: DateLike | None = None, reason: str, dry_run: bool = False
    ) -> Report[OpenItem]:
        """Say that the unconfirmed items, up to `end` if given, are really still owed."""
        given = policies, read_optional_day("to", end), _reason(reason)
        return open_items.decide(self._office, *given, settled=False, dry_run=dry_run)

    def settle(
        self, *policies: str, end: DateLike, reason: str, dry_run: bool = False
    ) -> Report[OpenItem]:
        """Say that the items up to `end` were settled outside. Those in an order stay."""
        given = policies, read_day("to", end), _reason(reason)
        return open_items.decide(self._office, *given, settled=True, dry_run=dry_run)

    def set_instalment(
        self, party: str, amount: Decimal | str | int | None, *, dry_run: bool = False
    ) -> Report[Instalment]:
        """Set off at most so much a month against the payee's payments. None lifts the limit."""
        key = read_argument("party", fields.read_key, party)
        cents = (
            None
            if amount is None
            else to_cents(read_argument("amount", fields.BALANCE.read, amount))
        )
        with self._book.database.writing(self._office.user) as writer:
            require_known(writer, key)
            if not dry_run:
                record = NewRecord(key, "instalment", writer.recorded_at[:10], {"cents": cents})
                INSTALMENTS.append(writer, [record])
        return Report("Instalment", Instalment, [(key, cents)], facts=as_of(writer.end))

    def instalment(self, party: str) -> Decimal | None:
        """The limit in force, if there is one."""
        key = read_party(party)
        with self._book.database.reading() as reader:
            records = INSTALMENTS.read(reader, [key]).get(key)
        cents = records[-1].values["cents"] if records else None
        return None if cents is None else from_cents(cents)

    def order(
        self, day: DateLike, output: str | PathLike[str] | None = None, *, dry_run: bool = False
    ) -> Ordered:
        """Record an order for all that is payable, then write it as pain.001, if there is `output`.

        A day on which banks are closed gives way to the banking day before it.
        """
        path = None if output is None else Path(output)
        return orders.order(self._office, read_day("date", day), path, dry_run)

    def orders(self, *, known_at: KnownAt = None) -> Report[PastOrder]:
        return past_orders.listing(self._book, self._book.pin(known_at))

    def past_order(self, number: int, *, known_at: KnownAt = None) -> Report[OrderLine]:
        """Its payments, and what has become of each."""
        return past_orders.lines(self._book, number, self._book.pin(known_at))

    def order_contents(self, number: int) -> list[bytes]:
        """The order's files, the same bytes each time: one for each 99,999 payments."""
        with self._book.database.reading() as reader:
            return order_files.contents_again(reader, past_orders.find(reader, number))

    def write_order(self, number: int, output: str | PathLike[str]) -> list[Path]:
        return order_files.write(Path(output), self.order_contents(number))

    def is_written(self, number: int, output: str | PathLike[str]) -> bool:
        """Whether the file holds that order."""
        with self._book.database.reading() as reader:
            return order_files.holds(Path(output), past_orders.find(reader, number))

    def cancel_order(
        self, number: int, *, reason: str | None = None, dry_run: bool = False
    ) -> Report[OrderLine]:
        """Open its items again. Only for an order that the bank will never carry out."""
        said = None if reason is None else _reason(reason)
        return past_orders.cancel(self._office, number, said, dry_run)


def _reason(reason: str) -> str:
    return read_argument("reason", fields.read_text, reason)

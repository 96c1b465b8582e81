"""An order's pain.001 files. They are made from the entries each time, and never stored."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from hashlib import sha256
from pathlib import Path

from engine.refusals import Refusal
from ledger.files.atomic import replacing
from ledger.files.bank import orders as bank
from ledger.files.bank.pain001 import order_bytes
from ledger.money import journal
from ledger.money.past_orders import Order
from ledger.people.office import OFFICE, OfficeProfile, office_at
from ledger.people.persons import Person, persons_at
from ledger.store.reader import Reader

_MARK_LENGTH = 6
_MESSAGE = re.compile(rb"<CstmrCdtTrfInitn>\s*<GrpHdr><MsgId>([A-Z2-7]{20})<")


class OrderNotWritable(Refusal):
    """The order was cancelled, or its file would not come out as it first did."""


class OrderFileMissing(Refusal):
    """The order IS recorded, but its file could not be written. `order --show` writes it again."""


def ledger_mark(reader: Reader) -> str:
    """What this ledger's message ids start with, and so those of its backups."""
    first = OFFICE.read(reader, [""])[""][0]
    return bank.make_message_id(reader.head_at(first.position).hash)[:_MARK_LENGTH]


def messages_beside(output: Path) -> Iterator[tuple[Path, str]]:
    """The orders in the output's folder, each with its message id."""
    for path in sorted({output, *output.parent.glob("*.xml")}):
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as file:
                    if found := _MESSAGE.search(file.read(300)):
                        yield path, found[1].decode()


def payment_to(
    person: Person, currency: str, cents: int, *, pension: bool, text: str, identifier: str = ""
) -> bank.Payment:
    name = f"{person.first_name} {person.name}".strip()
    address = person.street, person.building, person.postcode, person.town, person.country
    creditor = bank.Party(name, *address)
    return bank.Payment(identifier, creditor, person.iban, currency, cents, pension, text=text)


def content(
    office: OfficeProfile, message: str, created: str, day: str, payments: Sequence[bank.Payment]
) -> bytes:
    address = office.street, office.building, office.postcode, office.town, office.country
    debtor = bank.Party(office.name, *address)
    times = datetime.fromisoformat(created), date.fromisoformat(day)
    return order_bytes(bank.Order(message, *times, debtor, office.accounts, payments))


def digest(content: bytes) -> str:
    return sha256(content).hexdigest()


def contents_again(reader: Reader, order: Order) -> list[bytes]:
    """From the office and the people as they were known when the order was recorded."""
    if order.is_cancelled:
        raise OrderNotWritable(f"order {order.number} was cancelled, and must not reach the bank")
    office, facts = office_at(reader, order.position), journal.facts(reader, order.position)
    assert office is not None
    parties = [each["party"] for each in facts.values()]
    persons = persons_at(reader, parties, order.date, order.position)
    payments: list[list[bank.Payment]] = [[] for _ in order.messages]
    for each in facts.values():
        person, said = persons[each["party"]], {key: each[key] for key in ("pension", "text")}
        if not person.iban:
            cause = f"the name and account of {person.party} in order {order.number} were erased"
            raise OrderNotWritable(cause)
        payments[each["file"]].append(
            payment_to(person, each["currency"], each["cents"], **said, identifier=each["id"])
        )
    contents = [
        content(office, message, order.recorded_at, order.date, own)
        for message, own in zip(order.messages, payments, strict=True)
    ]
    if list(map(digest, contents)) != order.digests:
        cause = f"order {order.number} does not come out as it first did; run verify"
        raise OrderNotWritable(cause)
    return contents


def paths(first: Path, count: int) -> Iterator[Path]:
    """`order.xml`, `order-2.xml` and so on."""
    yield first
    yield from (first.with_stem(f"{first.stem}-{number}") for number in range(2, count + 1))


def write(first: Path, contents: Sequence[bytes]) -> list[Path]:
    written = list(paths(first, len(contents)))
    for path, each in zip(written, contents, strict=True):
        with replacing(path) as draft:
            draft.write_bytes(each)
    return written


def holds(first: Path, order: Order) -> bool:
    """Whether the order's files are there."""
    files = zip(paths(first, len(order.digests)), order.digests, strict=True)
    try:
        return all(path.is_file() and digest(path.read_bytes()) == own for path, own in files)
    except OSError:
        return False

"""Registering, listing and closing tariffs."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from engine.policy.tariff import Tariff
from engine.products.idle_keys import require_effective
from ledger.book.book import Book
from ledger.book.catalogue import TARIFF, TARIFF_CLOSING
from ledger.book.office import Office
from ledger.files.tariffs import bundled_names, bundled_tariff
from ledger.refusals import TariffConflict
from ledger.reports import Report
from ledger.store.codec import from_json, to_json


class TariffLine(NamedTuple):
    name: str
    product: str
    currency: str
    table: str
    interest: str
    source: str
    closed_from: date | None


class TariffKey(NamedTuple):
    key: str
    value: str


def find(book: Book, name: str) -> Tariff:
    """A registered tariff, or else a bundled one. It needs no ledger."""
    _refresh(book)
    if name in bundled_names() and name not in book.catalogue.definitions:
        return bundled_tariff(name)
    return book.catalogue.tariff(name)


def add(office: Office, tariff: Tariff, dry_run: bool = False) -> None:
    book = office.book
    _refresh(book)
    if tariff.name not in book.catalogue.definitions:
        require_effective(tariff)
    with book.database.writing(office.user, create=True) as writer:
        book.catalogue.refresh(writer)
        registered = known = book.catalogue.definitions.get(tariff.name)
        if known is None and tariff.name in bundled_names():
            known = bundled_tariff(tariff.name).definition
        if known is not None and from_json(known) != from_json(tariff.definition):
            cause = f"{tariff.name} exists with other content; give this one a new name"
            raise TariffConflict(cause, field="name")
        if registered is None and not dry_run:
            writer.append_to_book(TARIFF, "", tariff.definition)


def close(office: Office, name: str, first_day: date) -> None:
    book, tariff = office.book, find(office.book, name)
    with book.database.writing(office.user, create=True) as writer:
        book.catalogue.refresh(writer)
        if name in book.catalogue.definitions and book.catalogue.closed_from(tariff) == first_day:
            return
        if name not in book.catalogue.definitions:
            writer.append_to_book(TARIFF, "", tariff.definition)
        writer.append_to_book(TARIFF_CLOSING, first_day.isoformat(), to_json({"name": name}))


def names(book: Book) -> list[str]:
    _refresh(book)
    return sorted({*book.catalogue.definitions, *bundled_names()})


def listing(book: Book) -> Report[TariffLine]:
    catalogue, rows = book.catalogue, []
    for name in names(book):
        is_registered = name in catalogue.definitions
        tariff = catalogue.tariff(name) if is_registered else bundled_tariff(name)
        rows.append(
            (
                *(name, tariff.product.name, tariff.currency),
                *(tariff.basis.table_names, tariff.basis.interest_in_words),
                *("registered" if is_registered else "bundled", catalogue.closed_from(tariff)),
            )
        )
    return Report("Tariffs", TariffLine, rows)


def describe(book: Book, name: str) -> Report[TariffKey]:
    tariff = find(book, name)
    report = keys_of(tariff)
    if closed := book.catalogue.closed_from(tariff):
        report.add_rows([("closed_from", closed.isoformat())])
    return report


def keys_of(tariff: Tariff) -> Report[TariffKey]:
    definition = {"name": tariff.name, "product": "", "currency": tariff.currency}
    definition |= {"age_rule": tariff.age_rule} | from_json(tariff.definition)
    return Report(f"Tariff {tariff.name}", TariffKey, _keys("", definition))


def _keys(path: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and "first_year" in value:
        last_year = value["first_year"] + len(value["values"]) - 1
        yield path, f"{value['name']} (born {value['first_year']} to {last_year})"
    elif isinstance(value, dict) and "values" in value:
        last_age = value["first_age"] + len(value["values"]) - 1
        select = ", select" if value.get("select") else ""
        yield path, f"{value['name']} (ages {value['first_age']} to {last_age}{select})"
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _keys(f"{path}.{key}" if path else key, inner)
    else:
        yield path, value if isinstance(value, str) else to_json(value).replace(",", ", ")


def _refresh(book: Book) -> None:
    if book.database.exists():
        with book.database.reading() as reader:
            book.catalogue.refresh(reader)

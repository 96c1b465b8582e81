"""The office itself: its address, accounts and settings. Each entry holds all of them."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from engine.events.fields import count, read_date, read_flag, read_key, read_money
from engine.items.chart import check_chart
from engine.refusals import InvalidValue, Refusal, choices, quoted
from ledger.book.office import Office
from ledger.book.registers import NewRecord, Register
from ledger.files.reading.small_files import read_small_file
from ledger.people.fields import read_country
from ledger.people.refusals import InvalidOffice, NoOffice
from ledger.refusals import UnreadableFile
from ledger.store.reader import NO_LIMIT, Reader

OFFICE = Register("office")
_ADDRESS = ("name", "street", "building", "postcode", "town", "country")
_APPROVAL_KEYS = ("orders", "accounts", "restatements", "closes", "limit")


class OfficeProfile(NamedTuple):
    name: str
    street: str
    building: str
    postcode: str
    town: str
    country: str
    accounts: dict[str, str]  # by currency
    chart: dict[str, str]
    holidays: list[date]
    retention_years: int
    position: int
    qr_ibans: dict[str, str]  # by currency, for receipts
    settings: dict[str, Any]  # all keys, as `office set` takes them


def office_at(reader: Reader, position: int = NO_LIMIT) -> OfficeProfile | None:
    records = OFFICE.read(reader, [""], position).get("")
    if not records:
        return None
    settings = records[-1].values
    return OfficeProfile(
        **{key: settings.get(key, "") for key in _ADDRESS},
        accounts=settings.get("bank", {}),
        chart=settings.get("chart", {}),
        holidays=list(map(date.fromisoformat, settings.get("holidays", ()))),
        retention_years=settings.get("retention_years", 0),
        position=records[-1].position,
        qr_ibans=settings.get("qr_iban", {}),
        settings=settings,
    )


def require_office(reader: Reader, position: int = NO_LIMIT) -> OfficeProfile:
    profile = office_at(reader, position)
    if profile is None:
        raise NoOffice("no office has been set; give its address and accounts with office set")
    return profile


def set_office(office: Office, source: Path | Mapping[str, Any], dry_run: bool) -> bool:
    """Whether anything changed."""
    try:
        settings = _checked(_load(source) if isinstance(source, Path) else source)
    except Refusal as refusal:
        raise refusal.at(place=str(source) if isinstance(source, Path) else None) from None
    database = office.book.database
    if dry_run and not database.exists():
        return True
    with database.writing(office.user, create=True) as writer:
        before = office_at(writer)
        is_new = before is None or before.settings != settings
        if is_new and not dry_run:
            OFFICE.append(writer, [NewRecord("", "office", writer.recorded_at[:10], settings)])
        else:
            writer.abandon()
    return is_new


def flattened(settings: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Key and value, in the order of the manual."""
    for key in sorted(settings, key=lambda key: [*_KEYS, key].index(key)):
        value = settings[key]
        if isinstance(value, dict):
            yield from ((f"{key}.{name}", str(each)) for name, each in value.items())
        else:
            yield key, ", ".join(value) if isinstance(value, list) else str(value)


def _load(path: Path) -> dict[str, Any]:
    content = read_small_file(path, 1)
    try:
        is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
        return tomllib.loads(re.sub("\r\n?", "\n", text))
    except UnicodeError:
        raise UnreadableFile("it is not UTF-8; save it as such") from None
    except (ValueError, RecursionError) as error:
        raise UnreadableFile(f"it is not TOML: {error}") from None


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """As stored. What is empty is left out, so that a new key changes no old entry's meaning."""
    from ledger.files.bank.banking_days import BankingDays
    from ledger.files.bank.orders import Party, check_debtor

    settings = {}
    for key, value in given.items():
        if key not in _KEYS:
            raise InvalidOffice(f"{quoted(key)} is unknown; {choices(str(key), _KEYS)}")
        try:
            if value not in (None, "") and (read := _KEYS[key](value)):
                settings[key] = read
        except Refusal as refusal:
            raise refusal.at(field=key) from None
    for key in ("name", "town", "country"):
        if key not in settings:
            raise InvalidOffice("the office needs a value here", field=key)
    check_debtor(Party(*(settings.get(key, "") for key in _ADDRESS)), settings.get("bank", {}))
    BankingDays(settings["country"])
    for currency in settings.get("qr_iban", {}).keys() - settings.get("bank", {}).keys():
        cause = f"it belongs to an account; give that one's IBAN as bank.{currency}"
        raise InvalidOffice(cause, field=f"qr_iban.{currency}")
    return settings


def _text(value: object) -> str:
    return read_key(str(value) if type(value) is int else value)


def _table(read: Callable[[object], str], key: str) -> Callable[[object], dict[str, str]]:
    def table(value: object) -> dict[str, str]:
        if not isinstance(value, Mapping):
            raise InvalidOffice(f"it is a table: write [{key}], and its keys on the lines below")
        found = {}
        for name, each in value.items():
            try:
                if each not in (None, ""):
                    found[read_key(name)] = read(each)
            except Refusal as refusal:
                raise refusal.at(field=f"{key}.{name}") from None
        return found

    return table


def _iban(value: object) -> str:
    from ledger.files.bank.identifiers import check_iban

    return check_iban(_text(value))


def _qr_iban(value: object) -> str:
    from ledger.files.bank.identifiers import is_qr_iban

    if not is_qr_iban(iban := _iban(value)):
        raise InvalidOffice("this is an ordinary IBAN; a QR-IBAN's bank is 30000 to 31999")
    return iban


def _holidays(value: object) -> list[str]:
    if not isinstance(value, list | tuple):
        raise InvalidOffice("it is a list of dates, such as [2026-04-20]")
    return sorted({str(read_date(day)) for day in value})


def _approval(value: object) -> dict[str, Any]:
    """What needs a second user."""
    if not isinstance(value, Mapping):
        raise InvalidOffice("it is a table: write [approval], and its keys on the lines below")
    found: dict[str, Any] = {}
    for key, each in value.items():
        try:
            if key not in _APPROVAL_KEYS:
                raise InvalidOffice(f"it is unknown; {choices(str(key), _APPROVAL_KEYS)}")
            if each not in (None, ""):
                found[key] = f"{read_money(each):.2f}" if key == "limit" else read_flag(each)
        except Refusal as refusal:
            raise refusal.at(field=f"approval.{key}") from None
    return {key: each for key, each in found.items() if each}


def _fraction(value: object, least: int, most: int) -> str:
    """From 1.5% or 0.015. The limits are in per cent."""
    found = re.fullmatch(r"(-?[0-9]{1,3}(?:[.,][0-9]{1,8})?)\s*(%?)", str(value).strip())
    if found:
        number = Decimal(found[1].replace(",", ".")) / (100 if found[2] else 1)
        if least <= 100 * number <= most:
            return f"{number.normalize():f}"
    raise InvalidValue(f"{quoted(value)} is not from {least}% to {most}%; write it like 1.5%")


def read_technical_rate(value: object) -> str:
    """Below 5 %, so that a rate of 0.05 % cannot pass without its sign."""
    return _fraction(value, -2, 4)


def _technical_rates(value: object) -> dict[str, str]:
    rates = _table(read_technical_rate, "maximum_technical_rate")(value)
    for year in rates:
        if not re.fullmatch("[0-9]{4}", year):
            raise InvalidOffice(f"{quoted(year)} is no year of conclusion, such as 2012")
    return rates


# A new setting is one more line here.
_KEYS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(_ADDRESS, _text),
    "country": lambda value: read_country(_text(value)),
    "holidays": _holidays,
    "retention_years": count(0, 100).read,
    "bank": _table(_iban, "bank"),
    "qr_iban": _table(_qr_iban, "qr_iban"),
    "approval": _approval,
    "maximum_technical_rate": _technical_rates,
    "taxable_share": _table(lambda value: _fraction(value, 0, 100), "taxable_share"),
    "chart": lambda value: check_chart(_table(_text, "chart")(value)),
}

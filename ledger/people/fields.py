"""What is recorded of a person, and how each field is checked and spelled."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from engine.events.fields import read_date, read_text, visible
from engine.refusals import InvalidValue, Refusal, UnknownField, choices, quoted
from ledger.book.holders import folded
from ledger.files.bank.identifiers import check_ahv_number, check_iban, compact
from ledger.files.bank.refusals import InvalidNationalId
from ledger.people.refusals import DoubtfulNationalId

ADDRESS = ("street", "building", "postcode", "town", "country")
FIELDS = ("name", "first_name", *ADDRESS, "iban", "language", "national_id", "birth_date")


def _by_word(words: dict[str, str]) -> dict[str, str]:
    return {word: code for code, own in words.items() for word in own.split(",")}


_COUNTRIES = _by_word(
    {
        "CH": "che,schweiz,suisse,svizzera,switzerland",
        "LI": "lie,fl,liechtenstein",
        "DE": "deu,d,deutschland,allemagne,germania,germany",
        "AT": "aut,a,osterreich,oesterreich,autriche,austria",
        "FR": "fra,f,frankreich,france,francia",
        "IT": "ita,i,italien,italie,italia,italy",
        "ES": "esp,e,spanien,espagne,spagna,spain,espana",
        "PT": "prt,p,portugal,portogallo",
        "GB": "gbr,uk,grossbritannien,royaume-uni,united kingdom",
        "US": "usa,united states",
    }
)
_LANGUAGES = _by_word(
    {
        "de": "d,deu,deutsch,allemand,tedesco,german",
        "fr": "f,fra,franzosisch,francais,francese,french",
        "it": "i,ita,italienisch,italien,italiano,italian",
        "en": "e,eng,englisch,anglais,inglese,english",
    }
)


def read_country(text: str) -> str:
    code = _COUNTRIES.get(folded(text), text.upper())
    if not re.fullmatch("[A-Z]{2}", code):
        raise InvalidValue(f"{quoted(text)} is not a country's two letters, such as CH")
    return code


def _read_language(text: str) -> str:
    code = _LANGUAGES.get(folded(text), text.lower())
    if not re.fullmatch("[a-z]{2}([-_][a-z]{2})?", code):
        raise InvalidValue(f"{quoted(text)} is not a language's two letters, such as de")
    return code[:2]


def _read_national_id(text: str) -> str:
    with suppress(InvalidNationalId):
        return check_ahv_number(text)
    return text


_READERS: dict[str, Callable[[str], str]] = {
    "country": read_country,
    "language": _read_language,
    "iban": check_iban,
    "national_id": _read_national_id,
}


def read_details(given: Mapping[str, Any]) -> dict[str, str]:
    """As stored. None is left out, and an empty text clears its field."""
    details = {}
    for field, value in given.items():
        if field not in FIELDS:
            raise UnknownField(f"a person has no such field; {choices(field, FIELDS)}", field=field)
        try:
            if value is None:
                continue
            if isinstance(value, str) and not value.strip():
                details[field] = ""
            elif field == "birth_date":
                details[field] = str(read_date(value))
            else:
                text = visible(read_text(str(value) if type(value) is int else value))
                details[field] = _READERS.get(field, str)(" ".join(text.split()))
        except Refusal as refusal:
            raise refusal.at(field=field) from None
    return details


def national_id_doubt(number: str, country: str) -> DoubtfulNationalId | None:
    """Only the Swiss number is checked: that of a resident, or any that starts like one."""
    if country in ("CH", "") or compact(number).startswith("756"):
        try:
            check_ahv_number(number)
        except InvalidNationalId as wrong:
            return DoubtfulNationalId(wrong.cause, field="national_id")
    return None

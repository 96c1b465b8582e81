"""Invented addresses and accounts. No bank has the clearing number 99999."""

from __future__ import annotations

from random import Random

_TOWNS = (
    *(("3011", "Bern"), ("3600", "Thun"), ("4051", "Basel"), ("6003", "Luzern")),
    *(("8400", "Winterthur"), ("9000", "St. Gallen"), ("7000", "Chur"), ("5000", "Aarau")),
    *(("1700", "Fribourg"), ("2000", "Neuchâtel")),
)
_FRENCH = ("Fribourg", "Neuchâtel")
_STREETS = ("Amselweg", "Birkenstrasse", "Dorfplatz", "Lindenweg", "Rebgasse", "Seeweg")
_RUES = ("Chemin des Merles", "Rue des Tilleuls", "Route du Lac")


def iban(number: int) -> str:
    account = f"99999{number:012}"
    return f"CH{98 - int(account + '121700') % 97:02}{account}"  # C is 12, and H is 17


def address_and_account(number: int) -> dict[str, str]:
    rng = Random(number)
    postcode, town = rng.choice(_TOWNS)
    return {
        "street": rng.choice(_RUES if town in _FRENCH else _STREETS),
        "building": str(rng.randint(1, 60)),
        "postcode": postcode,
        "town": town,
        "country": "CH",
        "iban": iban(number),
        "language": "fr" if town in _FRENCH else "de",
    }

"""Two lists of an invented fund, as an office keeps them."""

import io
from datetime import date
from pathlib import Path

import openpyxl

FUND = Path(__file__).parents[2] / "examples" / "fund.toml"
MEMBERS = [
    (2001, "Amrein", "Lea", date(1971, 6, 2), 2, date(2004, 3, 1), 91000, "Thun"),
    (2002, "Béguin", "Noé", date(1983, 12, 19), 1, date(2013, 9, 1), 68400, "Biel"),
    (2003, "Caduff", "Reto", date(1992, 2, 7), 1, date(2020, 5, 1), 59000, "Chur"),
]
NEWCOMER = (2004, "Dörig", "Mia", date(1999, 8, 23), 2)


def _workbook(rows):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        workbook.active.append(row)
    workbook.save(file)
    return file.getvalue()


def members(year=2025, rows=MEMBERS):
    """No column for event, date or tariff; coded sexes; a total and a footer."""
    headings = ["Kennung", "Name", "Vorname", "Geb.-Datum", "Geschlecht", "Dabei ab", "Bezüge p.a."]
    return _workbook(
        [
            [f"Stiftung Lindenhof, Bestand per 31.12.{year}"],
            [],
            [*headings, "Filiale"],
            *rows,
            ["Total", *[None] * 5, sum(row[6] for row in rows)],
            [],
            ["Gedruckt von der Buchhaltung"],
        ]
    )


def salaries(year, amounts):
    """The members and then the newcomer, as far as there are amounts. Those are in thousands."""
    return _workbook(
        [
            [f"Lohnmeldung per 01.01.{year}"],
            ["Arbeitgeber:", "Lindenhof AG"],
            [],
            ["Vers.-Nr.", "Name", "Vorname", "Geb.-Datum", "Geschlecht", "Neu in TCHF", "Team"],
            *(
                [*person[:4], "mw"[person[4] - 1], amount, "Werkstatt"]
                for person, amount in zip([*MEMBERS, NEWCOMER], amounts, strict=False)
            ),
        ]
    )

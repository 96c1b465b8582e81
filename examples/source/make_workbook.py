"""Writes ../fund.xlsx from the files beside this one, as an office would have kept it."""

import csv
from datetime import datetime
from pathlib import Path

import xlsxwriter

HERE = Path(__file__).parent
TITLES = {"Bestand": "Bestand per 31. Dezember 2024", "Mutationen": "Mutationen 2025"}
DATES = ("Datum", "Geburtsdatum", "Jahrestag")
AMOUNTS = ("Besoldung", "Alte Reserve")


def main() -> None:
    with xlsxwriter.Workbook(HERE.parent / "fund.xlsx") as book:
        book.set_properties({"created": datetime(2026, 1, 5)})
        bold = book.add_format({"bold": True})
        day, money, padded = (
            book.add_format({"num_format": code})
            for code in ("dd.mm.yyyy", '"CHF" #,##0.00', "0000")
        )
        for name, title in TITLES.items():
            text = (HERE / f"{name}.csv").read_text(encoding="utf-8")
            header, *rows = csv.reader(text.splitlines(), delimiter=";")
            sheet = book.add_worksheet(name)
            sheet.set_column(1, len(header), 19)
            sheet.write(0, 0, "Personalvorsorge Lindenhof (alle Personen sind erfunden)", bold)
            sheet.write(1, 0, title)
            sheet.write_row(3, 0, header, bold)
            for line, row in enumerate(rows, 4):
                for column, (heading, cell) in enumerate(zip(header, row, strict=True)):
                    if cell and heading in DATES:
                        sheet.write(line, column, datetime.strptime(cell, "%d.%m.%Y"), day)
                    elif cell and heading in AMOUNTS:
                        sheet.write(line, column, float(cell), money)
                    elif heading == "Police":
                        sheet.write(line, column, int(cell), padded)
                    else:
                        sheet.write(line, column, cell)


if __name__ == "__main__":
    main()

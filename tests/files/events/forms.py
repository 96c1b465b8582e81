"""A small book, and the many ways in which an office might save it."""

import csv
import io
import json
import zipfile
from datetime import date
from decimal import Decimal
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import xlsxwriter
import xlwt

from engine.refusals import Refusal
from ledger.files.events.file import EventFile, ReadOptions

CLEAN = """\
policy,date,event,tariff,birth_date,sex,name,amount,refund,layer,share,first_payment,frequency,salary
007,2001-04-15,open,open-annuity-1911,1961-01-20,f,Zoë Müller,,,,,,,
007,2001-04-15,deposit,,,,,16000.50,yes,,,,,
007,2001-04-15,deposit,,,,,3000.00,no,,,,,
0123,2002-03-04,open,staff-pension-1932,1972-12-03,m,"Dupré, René",,,,,,,61234.00
007,2005-08-01,withdrawal,,,,,0.30,,2001-04-15,,,,
0123,2006-02-01,salary_increase,,,,,,,,,,,1061500.25
007,2010-12-24,waiver,,,,,all,,,,,,
007,2020-06-01,declaration,,,,,,,2001-04-15,0.5,2021-05-01,12,
0123,2024-03-31,death,,,,,,,,,,,
"""
TWO_HIGH = "merged"  # a cell that the workbooks merge with the one below
DATES, AMOUNTS = ("date", "birth_date", "first_payment"), ("amount", "salary")

GERMAN = dict(
    pair.split("=")
    for pair in [
        "policy=Police",
        "date=Datum",
        "event=Ereignis",
        "tariff=Tarif",
        "birth_date=Geburtsdatum",
        "sex=Geschlecht",
        "name=Name",
        "amount=Betrag",
        "refund=Rückgewähr",
        "layer=Schicht",
        "share=Anteil",
        "first_payment=Erste Zahlung",
        "frequency=Zahlungsweise",
        "salary=Besoldung",
        "open=Eröffnung",
        "deposit=Einlage",
        "withdrawal=Rückzug",
        "waiver=Verzicht",
        "declaration=Rentenerklärung",
        "death=Tod",
        "salary_increase=Besoldungserhöhung",
        "gradual_waiver=Allmählicher Verzicht",
        "yes=ja",
        "no=nein",
        "f=w",
        "all=alles",
        "12=monatlich",
    ]
)
FRENCH = dict(
    pair.split("=")
    for pair in [
        "policy=N° de police",
        "date=Date",
        "event=Événement",
        "tariff=Tarif",
        "birth_date=Date de naissance",
        "sex=Sexe",
        "name=Nom",
        "amount=Montant",
        "refund=Restitution",
        "layer=Tranche",
        "share=Part",
        "first_payment=Premier paiement",
        "frequency=Périodicité",
        "salary=Salaire",
        "open=Ouverture",
        "deposit=Versement",
        "withdrawal=Retrait",
        "waiver=Renonciation",
        "declaration=Déclaration de rente",
        "death=Décès",
        "salary_increase=Augmentation de salaire",
        "gradual_waiver=Renonciation progressive",
        "yes=oui",
        "no=non",
        "m=homme",
        "f=femme",
        "all=tout",
        "12=mensuel",
    ]
)
MONTHS = {
    "de": "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "fr": "janv. févr. mars avril mai juin juil. août sept. oct. nov. déc.",
}


def month(day, language):
    return MONTHS[language].split()[day.month - 1]


def grouped(amount, by, mark="."):
    return f"{amount:,.2f}".translate({ord(","): by, ord("."): mark})


DATE_FORMS = {
    "2001-04-15": date.isoformat,
    "15.04.2001": lambda d: f"{d:%d.%m.%Y}",
    "20.1.1961": lambda d: f"{d.day}.{d.month}.{d.year}",
    "2001-04-15 00:00:00": lambda d: f"{d} 00:00:00",
    "2001-04-15T00:00:00Z": lambda d: f"{d}T00:00:00Z",
    "15. April 2001": lambda d: f"{d.day}. {month(d, 'de')} {d.year}",
    "15 avril 2001": lambda d: f"{d.day} {month(d, 'fr')} {d.year}",
    "April 15, 2001": lambda d: f"{d:%B} {d.day}, {d.year}",
    "15-Apr-2001": lambda d: f"{d:%d-%b-%Y}",
    "15/04/2001": lambda d: f"{d:%d/%m/%Y}",
    "4/15/2001 12:00:00 AM": lambda d: f"{d.month}/{d.day}/{d.year} 12:00:00 AM",
    "20010415": lambda d: f"{d:%Y%m%d}",
}
AMOUNT_FORMS = {
    "16000.50": str,
    "16'000.50": lambda a: grouped(a, "'"),
    "16’000.50": lambda a: grouped(a, "’"),
    "16 000,50": lambda a: grouped(a, " ", ","),
    "no-break spaces": lambda a: grouped(a, "\xa0", ","),
    "16.000,50": lambda a: grouped(a, ".", ","),
    "16,000.50": lambda a: grouped(a, ","),
    "16000,5": lambda a: f"{a.normalize():f}".replace(".", ","),
    "3.000 and 16.000,50": lambda a: grouped(a, ".", ",").removesuffix(",00"),
    "CHF 16'000.50": lambda a: "CHF " + grouped(a, "'"),
    "16000.50 CHF": lambda a: f"{a} CHF",
    "Fr. 3'000.–": lambda a: "Fr. " + grouped(a, "'").replace(".00", ".–"),
    "1.600050000E+4": lambda a: f"{a:.9E}",
    "0.30000000000000004": lambda a: repr(float(a) - 0.1 + 0.1 if a > 1 else 0.1 + float(a) - 0.1),
}


def table(text=CLEAN, dates=date.isoformat, amounts=str, words=None, case=str):
    """The rows of a clean file, header first, with their cells spelled another way."""
    header, *rows = csv.reader(io.StringIO(text))

    def word(text):
        return case((words or {}).get(text, text))

    def cell(name, text):
        if text and name in DATES:
            return dates(date.fromisoformat(text))
        if text[:1].isdigit() and name in AMOUNTS:
            return amounts(Decimal(text))
        return word(text) if name in ("event", "sex", "refund", "amount", "frequency") else text

    return [[word(name) for name in header], *([*map(cell, header, row)] for row in rows)]


def typed_table(text=CLEAN, **how):
    return table(text, **{"dates": lambda day: day, "amounts": float, **how})


def newest_first(rows):
    return [rows[0], *rows[:0:-1]]


def as_text(rows, delimiter=",", end="\n", encoding="utf-8", before="", **dialect):
    text = io.StringIO(newline="")
    csv.writer(text, delimiter=delimiter, lineterminator=end, **dialect).writerows(rows)
    return (before + text.getvalue()).encode(encoding)


def as_json_lines(rows):
    objects = ({k: v for k, v in zip(rows[0], row, strict=True) if v != ""} for row in rows[1:])
    return "".join(json.dumps(found, default=str) + "\n" for found in objects).encode()


def as_xlsx(rows, **other_sheets):
    """A cell may be a pair of a value and its number format."""
    file = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "dd.mm.yy"}
    with xlsxwriter.Workbook(file, options) as book:
        for name, own in {**other_sheets, "Book": rows}.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(own):
                for n, cell in enumerate(row):
                    if cell == TWO_HIGH:
                        sheet.merge_range(line, n, line + 1, n, cell)
                    elif str(cell).startswith("#"):
                        sheet.write_formula(line, n, "=NA()", None, cell)
                    elif isinstance(cell, tuple):
                        sheet.write(line, n, cell[0], book.add_format({"num_format": cell[1]}))
                    else:
                        sheet.write(line, n, cell)
    return file.getvalue()


def as_xls(rows):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Book")
    for line, row in enumerate(rows):
        for n, cell in enumerate(row):
            value, shown = cell if isinstance(cell, tuple) else (cell, "General")
            shown = "DD.MM.YY" if isinstance(cell, date) else shown
            if cell == "#N/A":
                sheet.row(line).set_cell_error(n, 0x2A)
            elif cell == TWO_HIGH:
                sheet.write_merge(line, line + 1, n, n, cell)
            elif cell != "":
                sheet.write(line, n, value, xlwt.easyxf(num_format_str=shown))
    book.save(file)
    return file.getvalue()


def _ods_cell(cell):
    kind, more, shown = "string", "", cell
    if cell == "":
        return "<table:table-cell/>"
    if cell == "#N/A":
        more = 'office:string-value="" calcext:value-type="error"'
    elif cell == TWO_HIGH:
        more = 'table:number-rows-spanned="2"'
    elif isinstance(cell, date):
        kind, more = "date", f'office:date-value="{cell}"'
    elif isinstance(cell, float):
        kind, more = "float", f'office:value="{cell}"'
    elif isinstance(cell, tuple) and "EUR" in cell[1]:
        kind, more, shown = "currency", f'office:currency="EUR" office:value="{cell[0]}"', "€"
    elif isinstance(cell, tuple):
        kind, more, shown = "float", f'office:value="{cell[0]}"', f"{cell[0]:0{len(cell[1])}}"
    text = f"<text:p>{escape(str(shown))}</text:p>"
    return f"<table:table-cell office:value-type={quoteattr(kind)} {more}>{text}</table:table-cell>"


def as_ods(rows, repeats=1):
    """With the filler to the sheet's edges that LibreOffice writes."""
    filler = '<table:table-cell table:number-columns-repeated="16000"/>'
    start = '<table:table-row table:number-rows-repeated="{}">'.format
    body = "".join(
        f"{start(repeats if n else 1)}{''.join(map(_ods_cell, row))}{filler}</table:table-row>"
        for n, row in enumerate(rows)
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces} "
        'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0">'
        f'<office:body><office:spreadsheet><table:table table:name="Book">{body}'
        f"{start(1048000)}{filler}</table:table-row>"
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", content)
    return file.getvalue()


WORKBOOKS = {"xlsx": as_xlsx, "xls": as_xls, "ods": as_ods}


def saved(content, name="book"):
    path = Path(name)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(content, **options):
    """The events in the order in which the ledger takes them, and the refusals."""
    try:
        found = list(EventFile(saved(content), ReadOptions(**options)))
    except Refusal as refusal:
        return [], [refusal]
    incoming = [item for item in found if not isinstance(item, Refusal)]
    incoming.sort(key=lambda i: (i.event.policy, i.event.date, i.event.order_in_day, i.order))
    return [item.event for item in incoming], [item for item in found if isinstance(item, Refusal)]


def events_of(content, **options):
    events, refusals = read(content, **options)
    assert [str(refusal) for refusal in refusals] == []
    return events


def refusal_of(content, **options):
    (refusal,) = read(content, **options)[1]
    return str(refusal)

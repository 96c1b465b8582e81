"""Each parser of ours as a function of bytes, with sound inputs to start from.

Whatever the bytes, a reader must succeed or raise a `Refusal`. It works in the current folder.
"""

import io
import zipfile
from functools import cache
from pathlib import Path

from engine.events.records import Event
from ledger import Ledger, Refusal, read_tariff
from ledger.files.bank.reading import read_bank_file
from ledger.files.bank.records import Statement
from ledger.files.bank.repeats import Seen
from ledger.files.bank.report import remarks, transactions_report
from ledger.files.events.file import EventFile, ReadOptions
from ledger.files.tables.sources import BUNDLED, find_table
from ledger.files.words.spelling import Spelling
from ledger.files.words.vocabulary import offered_fields
from ledger.store.codec import decode, encode
from tests.basis.test_tariff_files import AGE, RATES, YEARS, part, xtbml
from tests.files.events import forms
from tests.support import bank
from tests.support.stories import events


def event_file(data):
    for item in EventFile(forms.saved(data), ReadOptions()):
        if not isinstance(item, Refusal):
            # The reader builds events by a short cut, so they must pass the full check too.
            event: Event = item.event
            assert event.changed() == event
            assert decode(event.policy, event.kind, str(event.date), encode(event)[0])


def cell(data):
    text, spelling = data.decode(errors="surrogateescape"), Spelling(ReadOptions(century=1930))
    for name in ("date", "amount", "share", "frequency", "refund", "layer", "policy", "note"):
        field = offered_fields()[name]
        try:
            spelling.observe(field, [text])
            spelling.read(field, text)
        except Refusal:
            continue


def table(data):
    find_table(str(forms.saved(data)), Path(), None, None)


def tariff(data):
    read_tariff(forms.saved(data))


def export(data):
    with Ledger(forms.saved(_small_ledger()[0], "restored.db")) as ledger:
        ledger.restore(forms.saved(data))
        assert ledger.verify().ok


def bank_file(data):
    statements = [each for each in read_bank_file(data) if isinstance(each, Statement)]
    transactions_report(statements), list(remarks(statements))
    for statement in statements:
        for entry in statement.entries:
            assert sum(each.signed for each in entry.transactions) == entry.signed
        seen = Seen()
        seen.sort_out(statement)
        assert not any(verdict.new for verdict in seen.sort_out(statement))


@cache
def _small_ledger():
    """An empty ledger's bytes, and the export of a short story."""
    with Ledger("small.db") as ledger:
        ledger.upgrade()
        ledger.disconnect()
        empty = ledger.path.read_bytes()
        opening = "open tariff=open-annuity-1911 birth_date=1881-01-20 sex=m name=Hans"
        ledger.record_all(events(f"1911-04-15 {opening}\n1911-04-15 deposit amount=5 refund=no"))
        ledger.close("1912-12-31")
        return empty, b"".join(ledger.export_lines())


def _inside(write, member):
    """A workbook whose archive is sound, so that the bytes reach the parser of one member."""
    rows = forms.typed_table()[:4]
    archive = zipfile.ZipFile(io.BytesIO(write([*rows, [(7, '"P-"000'), (5, '"CHF" 0')]])))

    def read(data):
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as changed:
            for name in archive.namelist():
                changed.writestr(name, data if name == member else archive.read(name))
        event_file(file.getvalue())

    return read, lambda: [archive.read(member)]


def _event_files():
    rows = forms.table()[:8]
    title = "Beträge in CHF\n"
    german = forms.as_text(rows, ";", before=title, encoding="cp1252")
    return [forms.as_text(rows), german, forms.as_json_lines(forms.typed_table()[:5])]


def _tables():
    grid = "".join(f'<Axis t="{age}"><Axis><Y t="1">.01</Y></Axis></Axis>' for age in (60, 61, 62))
    select = xtbml(part(grid, AGE + YEARS), part(RATES))
    text = [
        "Alter;qx (‰)\n60;1,5\n61;2\n",
        "age,0,1,ultimate\n40,.1,.2,.3\n41,,,.4",
        "x,lx\n1,9\n2,5",
    ]
    return [xtbml(part()), select, *text]


def _tariffs():
    law = 'table = { law = "makeham", A = 0.0002, B = 2.7e-6, c = 1.124 }\ninterest = [0.02, 0]'
    own = f'name = "t"\nproduct = "term"\n[basis]\n{law}\n[terms]\npremium_steps = [0.5, 1]'
    return [own, *(path.read_bytes() for path in BUNDLED.glob("*.toml"))]


def _statements():
    charge = bank.tag("Chrgs/Rcrd", bank.money("Amt", "1.50") + bank.tag("ChrgInclInd", "true"))
    euros = bank.detail(xml=bank.money("AmtDtls/InstdAmt/Amt", "3.00", "EUR"))
    details = [bank.detail("4.00", reference="RF18", name="A", reason="AC01", xml=charge), euros]
    entries = [bank.entry("9.00", details=details), bank.entry("2.00", "debit", batch=("M", "G"))]
    return [bank.camt053(entries), bank.camt054(entries, version="02")]


def _status_reports():
    return [bank.pain002("M", status="PART", payments={("G", "E"): ("RJCT", "AC01")})]


def _archives():
    members = dict(zip("ab", _statements(), strict=True))
    return [bank.zipped(members), bank.zipped({"c": _status_reports()[0]}, zipfile.ZIP_STORED)]


_CELLS = ["CHF 16'000.50", "Fr. 3.000,–", "15. April 2001", "3/4/61 00:00", "50 %", "1E+3", "ja"]
READERS = {
    "events": (event_file, _event_files),
    "cell": (cell, lambda: _CELLS),
    "xlsx-sheet": _inside(forms.as_xlsx, "xl/worksheets/sheet1.xml"),
    "xlsx-styles": _inside(forms.as_xlsx, "xl/styles.xml"),
    "ods": _inside(forms.as_ods, "content.xml"),
    "table": (table, _tables),
    "tariff": (tariff, _tariffs),
    "camt": (bank_file, _statements),
    "pain002": (bank_file, _status_reports),
    "bank-archive": (bank_file, _archives),
    "export": (export, lambda: [_small_ledger()[1]]),
}

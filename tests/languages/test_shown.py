"""What is really shown has no English left. This knows nothing of how messages are extracted.

A word counts as untranslated if the English, the German and the French of one text all have it.
"""

import csv
import io
import json
import re
from datetime import date
from decimal import Decimal
from html import unescape
from urllib.parse import parse_qs, urlsplit

import openpyxl
import pytest

from engine.events import RECORDABLE
from engine.events.records import specs
from ledger import Ledger
from ledger.files.events.template import template_columns, write_template
from ledger.files.words.vocabulary import Vocabulary, words_of
from ledger.languages import LANGUAGES
from ledger.web import entries
from ledger.web.demo import build_demo
from ledger.web.words import words_in
from tests.web.office import PASSWORD, Office

# The same in all three, or names of things that a user types.
SHARED = {"position", "total", "journal", "date", "code", "codes", "min", "zillmer", "beancount"}
SHARED |= {"excel", "opendocument", "lines", "openapi", "xlsx", "camt", "pain", "policy-ledger"}
SHARED |= {"duration", "deutsch", "english", "français"}
# What is stored and is no sentence: accounts, the layers that the ledger names, a tariff's keys.
STORED = re.compile(
    r"\b(Assets|Liabilities|Equity|Income|Expenses):[\w:]+|\bchild [0-9-]{10}"
    r'|<dl class="listing">(<dt><code>).*?</dl>'
)
# In a workbook's column of layers or of persons, where a user's own key could stand as well.
STAND_INS = re.compile("all|policy|payer|partner( [0-9-]{10})?")


def words(text):
    found = re.findall(r"(?<![\w=\[.:/-])[^\W\d_][a-zà-ÿ-]{2,}(?![\w=-])", text)
    return {word.lower() for word in found}


def untranslated(texts, own=()):
    """`texts` are one in each language. `own` are users' texts."""
    return set.intersection(*(words(without(own, text)) for text in texts)) - SHARED


def without(own, text):
    for part in own:
        if part in text:
            text = re.sub(rf"(?<!\w){re.escape(part)}(?!\w)", " ", text)
    return text


def assert_none(left):
    lines = [f"{where}: {' '.join(sorted(found))}" for where, found in left.items() if found]
    if lines:
        pytest.fail("\n".join(["English is left in", *lines]))


def shown(html):
    html = re.sub(r"<(code|pre|textarea)\b.*?</\1>", " ", STORED.sub(" ", html), flags=re.S)
    spoken = re.findall(r'(?:aria-label|placeholder|title|alt|data-label)="([^"]*)"', html)
    return unescape(" ".join([re.sub("<[^>]*>", " ", html), *spoken]))


def strings(value):
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from strings(part)
    elif isinstance(value, str):
        yield from strings(json.loads(value)) if value.startswith(("{", "[")) else [value]


# The demo invents another book on each day.
DEMO_DAY = date(2026, 12, 18)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A browser for each language, and the texts that users gave the ledger."""
    path = tmp_path_factory.mktemp("demo") / "demo.db"
    build_demo(path, policies=60, today=DEMO_DAY)
    with Ledger(path) as ledger:
        ledger.accounts.add("x1", "admin", PASSWORD)
        office = Office(ledger, {"x1": ledger.accounts.sign_in("x1", PASSWORD)})
        browsers = [office.browser("x1", code) for code in LANGUAGES]
        export = [json.loads(line) for line in browsers[0].get("/export").text.splitlines()]
        own = {text for text in strings(export) if re.match(r"[A-ZÀ-Ý]|\w+[-.][a-z0-9]", text)}
        own = {text for text in own if re.search("[a-zà-ÿ]{2}", text) and len(text) < 200}
        journal = browsers[0].get("/journal?download=csv").text.splitlines()
        own |= {row["reason"] for row in csv.DictReader(journal) if row["reason"]}
        own |= {row.name for row in ledger.tariffs()} | {"migration", "endowment"}
        yield ledger, browsers, sorted(own, key=len, reverse=True)


BEHIND_A_FORM = (
    "/search?q=a",
    f"/cashflows?at={DEMO_DAY}",
    f"/experience?from={DEMO_DAY.year - 2}-01-01&to={DEMO_DAY}",
    f"/revaluation?at={DEMO_DAY}&shift=-0.5",
    f"/quotes?tariff=endowment&birth_date=1990-01-01&sex=f&amount=9000&term=20&date={DEMO_DAY}",
)


def kind_of(address):
    parts = urlsplit(address)
    query = parse_qs(parts.query)
    path = re.sub(r"/[^/]*[0-9][^/]*", "/N", parts.path)
    path = re.sub("^(/movement|/tariffs)/(?!new).+", r"\1/N", path)
    return path, *(query.get(key, [""])[0] for key in ("download", "by", "view"))


def text_of(response):
    if "spreadsheet" in response.headers["content-type"]:
        book = openpyxl.load_workbook(io.BytesIO(response.content))
        sheets = [sheet for sheet in book if sheet.sheet_state == "visible"]
        cells = (cell for sheet in sheets for row in [[sheet.title], *sheet.values] for cell in row)
        texts = (cell for cell in cells if isinstance(cell, str) and not STAND_INS.fullmatch(cell))
        return STORED.sub(" ", " ".join(text for text in texts if not re.match(r"\w+=", text)))
    return shown(response.text) if "html" in response.headers["content-type"] else ""


@pytest.mark.long
def test_every_kind_of_page_and_workbook_that_a_link_leads_to(demo):
    _, browsers, own = demo
    waiting, seen, left = [*BEHIND_A_FORM, "/", "/setup", "/nowhere"], set(), {}
    while waiting:
        address = waiting.pop(0)
        kind = kind_of(address)
        if kind in seen or re.match("/(language|export|static)", address):
            continue
        seen.add(kind)
        if kind[1] in ("", "xlsx"):
            answers = [browser.get(address) for browser in browsers]
            left[address] = untranslated(map(text_of, answers), own)
            waiting += map(unescape, re.findall(r'href="(/[^"#]*)', answers[0].text))
    assert len(left) > 60
    assert_none(left)


@pytest.mark.parametrize(
    ("code", "amount"), [("en", "6,000.00"), ("de", "6’000.00"), ("fr", "6\u202f000.00")]
)
def test_figures_can_be_typed_as_they_are_shown(code, amount):
    words = words_in(code)
    assert words.money(Decimal(6000)) == amount
    assert entries.field_value(amount, specs(RECORDABLE["deposit"])["amount"])[0] == 6000
    assert entries.day(words.day(date(2001, 4, 5))) == date(2001, 4, 5)


def test_each_language_can_be_chosen(demo):
    browser = Office(demo[0]).browser()
    for code, heading in [("fr", "Se connecter"), ("de", "Anmelden"), ("xx", "Sign in")]:
        assert heading in browser.open("/language", to=code, next="/sign-in").text


def test_every_explanation(demo):
    ledger, _, own = demo
    formulas = {
        re.sub("[0-9]+", "0", step.formula): step.formula
        for row in ledger.value(at=DEMO_DAY)
        for step in ledger.explain(row.policy, at=DEMO_DAY)
    }
    assert len(formulas) > 30
    left = {
        formula: untranslated((words_in(code).said(formula) for code in LANGUAGES), own)
        for formula in formulas.values()
    }
    assert_none(left)


FAULTY = """\
policy,date,event,tariff,birth_date,sex,amount,refund,salary,first_payment,layer
A1,2001-01-01,open,open-annuity-1911,1970-01-01,m,,,,,
A1,2001-02-30,deposit,,,,100,yes,,,
A2,2001-01-01,open,open-annuity-1911,2002-01-01,m,,,,,
A3,2001-01-01,open,open-annuity-1911,1970-01-01,x,,,,,
A4,2001-01-01,deposit,,,,-5,yes,,,
A5,2001-01-01,deposit,,,,1.005,yes,,,
A6,2001-01-01,deposit,,,,5,yes,,,
A7,2001-01-01,deposit,,,,5,,,,
A8,2001-01-01,death,,,,5,,,,
A9,2001-01-01,open,open-annuity-1911,1870-01-01,m,,,,,
A9,2001-01-02,deposit,,,,5,yes,,,
"""


@pytest.mark.parametrize(
    "content", [FAULTY, "\n".join(FAULTY.splitlines()[:2]), "%PDF-1.4", ""], ids=len
)
def test_refusals_and_warnings_of_an_import(demo, content):
    _, browsers, own = demo
    form = {"file": ("1.csv", content.replace("2001-", f"{date.today().year}-"))}
    pages = [browser.open("/import").submit(form) for browser in browsers]
    assert pages[0].status == 422 or "Warnings: " in pages[0].text
    typed = re.findall(r"[a-z_]{3,}", content)
    typed = [*own, *typed, *map(str.capitalize, typed)]
    assert_none({"/import": untranslated((shown(page.response.text) for page in pages), typed)})


@pytest.mark.parametrize("code", ["de", "fr"])
def test_import_knows_every_heading_and_word_of_the_template(code):
    file, vocabulary = io.BytesIO(), Vocabulary()
    write_template(file, [], code)
    book = openpyxl.load_workbook(file)
    events = book.worksheets[0]
    (headings,) = events.values
    assert [vocabulary.column(heading).name for heading in headings] == template_columns()
    for rule in events.data_validations.dataValidation:
        name = template_columns()[next(iter(rule.sqref)).min_col - 1]
        listed = [c.value for (c,) in book["Lists"][rule.formula1.split("!")[1].replace("$", "")]]
        if name == "event":
            assert list(map(vocabulary.event, listed)) == list(RECORDABLE)
            assert not any(map(vocabulary.doubt, listed))
        else:
            assert [vocabulary.word(w, tuple(words_of(name))) for w in listed] == words_of(name)


@pytest.mark.parametrize(
    ("code", "row"),
    [
        ("de", {"Ereignis": "Eröffnung", "Geburtsdatum": "20.01.1881", "Geschlecht": "Weiblich"}),
        ("fr", {"Événement": "Ouverture", "Date de naissance": "20.01.1881", "Sexe": "Féminin"}),
    ],
)
def test_a_filled_template_imports(tmp_path, code, row):
    path = tmp_path / "events.xlsx"
    with path.open("wb") as file:
        write_template(file, [], code)
    book = openpyxl.load_workbook(path)
    row = row | {"Police": "7", "Tarif": "open-annuity-1911"}
    row |= {"Datum": "15.04.1911", "Date": "15.04.1911"}
    book.worksheets[0].append([row.get(cell.value) for cell in book.worksheets[0][1]])
    book.save(path)
    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.import_file(path)
        (event,) = ledger.policy("7").events
    assert (event.kind, event.sex, event.birth_date) == ("open", "f", date(1881, 1, 20))

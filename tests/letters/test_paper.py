"""The PDF, its words and templates, and the doors to it."""

import re
from io import BytesIO
from pathlib import Path

import pytest
from babel.messages.extract import extract_from_dir
from pypdf import PdfReader

import ledger.letters
from ledger import languages
from ledger.letters import typesetting
from ledger.letters.kinds import KINDS
from ledger.letters.refusals import InvalidTemplate
from tests.letters.book import END, annuitant, member, pages, saver
from tests.support.command import policy_ledger
from tests.support.stories import event
from tests.web.office import PASSWORD, Office

FOLDER = Path(ledger.letters.__file__).parent
MARKUP = '#panic("x") *Ł* _Ș_ $1$ <b>&amp; @a \\ ] {0} // --'


@pytest.fixture
def filled(books):
    annuitant(books, language="fr")
    saver(books, language="it")
    books.pay_run("2024-12-31", settled=True)
    books.pay_run(END)
    books.money.settle("A", end=END, reason="By hand")
    return books


@pytest.mark.parametrize("language", ["de", "fr"])
def test_every_sentence_is_translated_with_its_blanks(language):
    used = {message for _, _, message, *_ in extract_from_dir(FOLDER)}
    read = languages.read(FOLDER / "languages" / f"{language}.po")
    texts = {english: own for (_, english), own in read.items()}
    assert set(texts) == used
    for english, own in texts.items():
        assert own
        assert not re.search("layer|ledger|position", english)
        if english != "Dear {name},":
            assert set(re.findall("{.*?}", own)) == set(re.findall("{.*?}", english))


def test_markup_stays_text_in_every_letter(books):
    annuitant(books, MARKUP, name=MARKUP, first_name="", street=MARKUP)
    saver(books, name=MARKUP, first_name="")
    books.pay_run("2024-12-31", settled=True)
    books.pay_run(END)
    books.money.settle(MARKUP, end=END, reason="By hand")
    for kind in KINDS:
        printed = pages(books.letters.run(kind, at=END, year=2025).pdf())
        assert all(f"Dear {MARKUP}," in page for page in printed)
        assert kind != "invoice" or printed[0].count('#panic("x")') == 5


def test_each_reads_their_own_language_and_finds_the_address_in_the_window(filled):
    filled.people.change("Keller", {"country": "FR", "town": "Lyon", "postcode": "69001"})
    pdf = filled.letters.statements(at=END).pdf()
    french, german = pages(pdf)
    assert "Relevé d’assurance au 31 décembre 2025" in french
    assert "4 Seeweg 69001 Lyon FRANCE" in french
    assert "Versicherungsausweis per 31. Dezember 2025" in german
    assert "Statement at" in pages(filled.letters.statements("E", at=END, language="en").pdf())[0]

    places = {}

    def note(text, matrix, own, *_):
        x, y = (matrix[4 + n] + own[4] * matrix[n] + own[5] * matrix[2 + n] for n in (0, 1))
        places[text.strip()] = x * 25.4 / 72, 297 - y * 25.4 / 72

    PdfReader(BytesIO(pdf)).pages[0].extract_text(visitor_text=note)
    left, top = places["69001 Lyon"]
    assert 118 < left < 125
    assert 52 < top < 82


def test_a_long_run_is_one_document_in_order(filled, monkeypatch):
    run = filled.letters.statements(at=END)
    whole = pages(run.pdf())
    monkeypatch.setattr(typesetting, "_LETTERS_AT_A_TIME", 1)
    assert pages(run.pdf()) == whole
    assert pages(run.pdf(1)) == whole[1:]


def test_an_office_replaces_templates_and_words(filled, tmp_path):
    folder = tmp_path / "own"
    typesetting.write_templates(folder)
    head = folder / "letterhead.typ"
    head.write_text(head.read_text().replace("v(8mm)", "[Since 1911]"))
    (folder / "it.po").write_text(
        'msgid "Your benefits"\nmsgstr "Le sue prestazioni"\n', "utf-8-sig"
    )
    assert typesetting.write_templates(folder) == []
    (page,) = pages(filled.letters.statements("E", at=END, templates=folder).pdf())
    assert "Since 1911" in page
    assert "Le sue prestazioni" in page


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("statement.typ", "#let letter(data) = {\n  data.nothing\n}", "statement.typ, line 2"),
        ("fr.po", 'msgid "Policy"\nmsgstr "Poli', "line 2 does not end"),
        ("fr.po", 'msgid "Policy"\nmsgstr "{number}"\n', "has a blank"),
        ("fr.po", 'msgid "Policy"\nmsgstx "Police"\n', "line 2"),
    ],
)
def test_a_faulty_template_is_named_and_nothing_is_written(filled, tmp_path, name, text, said):
    (folder := tmp_path / "own").mkdir()
    (folder / name).write_text(text)
    with pytest.raises(InvalidTemplate, match=said):
        filled.letters.statements(at=END, templates=folder).write(tmp_path / "out.pdf")
    assert not list(tmp_path.glob("*out.pdf*"))


def test_a_template_that_names_a_package_never_reaches_typst(filled, tmp_path, monkeypatch):
    monkeypatch.delattr("typst.Compiler")
    (folder := tmp_path / "own").mkdir()
    (folder / "parts.typ").write_text('#import "@preview/letter:1.0.0": *')
    with pytest.raises(InvalidTemplate, match="package"):
        filled.letters.statements(at=END, templates=folder).pdf()


def test_a_letter_that_would_have_boxes_is_left_out(filled):
    filled.people.change("Keller", {"name": "Keller \U0010fffd"})  # private, so in no font
    filled.people.change("Saver", {"name": "Жуков"})
    run = filled.letters.statements(at=END)
    assert [(line.party, line.reason) for line in run.left_out] == [("Keller", "no_font")]
    assert "Жуков" in pages(run.pdf())[0]


@pytest.mark.parametrize(("permitted", "is_noted"), [("Arimo", False), ("No such font", True)])
def test_a_qr_bill_in_a_font_that_is_not_permitted_is_noted(
    filled, monkeypatch, permitted, is_noted
):
    monkeypatch.setattr(typesetting, "FONTS", (permitted,) * 3)
    assert filled.letters.statements(at=END).note is None
    done = policy_ledger("--db", filled.path, "letters", "invoice", "--dry-run")
    filled.accounts.add("v", "viewer", PASSWORD)
    sessions = {"v": filled.accounts.sign_in("v", PASSWORD)}
    office = Office(filled, sessions, {"v": filled.accounts.add_token("v", "t")})
    page = office.browser("v").open("/letters", kind="invoice", show="yes")
    note = office.program("v").get("/letters?kind=invoice").json()["note"]
    assert ["Liberation Sans" in said for said in (done.err, page.text, note or "")] == [
        is_noted
    ] * 3


def test_a_list_of_the_past_loses_an_erased_name(filled):
    filled.people.add("Aunt", {"name": "Tante"}, policy="A", role="beneficiary")
    filled.accounts.add("v", "viewer")
    api = Office(filled, tokens={"v": filled.accounts.add_token("v", "t")}).program("v")
    query = {"kind": "statement", "party": "Aunt", "known_at": filled.seal().position}
    assert "Tante" in api.get("/letters/left-out", params=query).text
    filled.people.unlink("A", "beneficiary", "Aunt")
    filled.erase_person("Aunt")
    assert "Tante" not in api.get("/letters/left-out", params=query).text


def test_the_command(filled, tmp_path):
    filled.record(event("2025-12-01 death", "A"))
    path = tmp_path / "statements.pdf"
    done = policy_ledger("--db", filled.path, "letters", "statement", "--at", END, "-o", path)
    assert "Left out: A, Keller: The addressee has died. [dead]" in done.err
    assert "Wrote 1 letter" in done.err
    assert len(pages(path.read_bytes())) == 1


def test_the_page_and_the_routes(filled, tmp_path, monkeypatch):
    member(filled)
    filled.record(event("2025-06-15 death", "M"))
    filled.pay_run(END, settled=True)
    accounts = filled.accounts
    accounts.add("v", "viewer", PASSWORD)
    sessions, tokens = {"v": accounts.sign_in("v", PASSWORD)}, {"v": accounts.add_token("v", "t")}
    office = Office(filled, sessions, tokens)
    (folder := tmp_path / "own").mkdir()
    (folder / "statement.typ").write_text("#let letter(data) = [Ours: #data.party]")
    monkeypatch.setenv("POLICY_LEDGER_TEMPLATES", str(folder))

    browser = office.browser("v")
    page = browser.open("/letters", at="2025-12-31", policy="M")
    assert "Anna Member The addressee has died." in page.text
    assert "Beneficiary Nobody is linked" in page.text
    (link,) = (a["href"] for a in page.all("a") if "PDF" in a["text"])
    assert pages(browser.get(link).content) == ["Ours: Widow", "Ours: Child"]
    assert "no office" in browser.open("/letters", policy="M", known_at="1.1.2020").text.lower()
    assert browser.open("/letters", policy="Nobody").status == 404

    sheets = browser.open("/policies/M/statement", at="2025-12-31").all("article")
    assert "Your benefits" not in sheets[0]["text"]
    assert "Anna Widow" in sheets[1]["text"]
    assert "18,000.00" in sheets[1]["text"]

    api, query = office.program("v"), {"kind": "statement", "at": "2025-12-31"}
    listed = api.get("/letters", params=query).json()["items"]
    assert [row["party"] for row in listed] == ["Keller", "Saver", "Widow", "Child"]
    left, _ = api.get("/letters/left-out", params=query).json()["items"]
    assert (left["party"], left["reason"]) == ("Member", "dead")
    pdf = api.get("/letters/pdf", params=query | {"offset": 1, "limit": 1})
    assert (pages(pdf.content), pdf.headers["x-total-count"]) == (["Ours: Saver"], "4")
    assert api.get("/letters/pdf", params=query | {"offset": 4}).json()["name"] == "no_letters"

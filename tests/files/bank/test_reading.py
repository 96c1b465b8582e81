"""Encodings, archives, limits, and what is no bank file."""

import tracemalloc
import zipfile

import pytest

from engine.refusals import LimitExceeded, Refusal
from ledger.files.bank import limits
from ledger.files.bank.pain001 import order_bytes
from ledger.files.bank.reading import read_bank_file
from tests.files.bank.orders import order, payment
from tests.support.bank import camt053, camt054, detail, entry, pain002, tag, zipped

ENTRY = entry("12.50", details=[detail("12.50", name="Zoë Müller")])
SOUND = camt053([ENTRY])
TEXT = SOUND.decode()


def changed(old, new):
    assert old.encode() in SOUND
    return TEXT.replace(old, new).encode()


def within(xml):
    return changed("<RltdPties>", f"{xml}<RltdPties>")


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("UTF-8", "GB18030").encode("gb18030"),
        TEXT.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        b"\r\n " + SOUND.replace(b"><", b">\r\n  <"),
        TEXT.replace("<", "<c:")
        .replace("<c:/", "</c:")
        .replace("<c:?", "<?")
        .replace("xmlns", "xmlns:c")
        .encode(),
        changed("Zoë Müller", "<![CDATA[Zoë]]><!-- -->\n M&#252;ller"),
        changed("<Dt>2026-01-26</Dt>", "<DtTm>2026-01-26T23:30:00-05:00</DtTm>"),
        changed(">12.50<", "> 012.50000 <"),
    ],
    ids=["mark", "utf-16", "gb18030", "latin-1", "indented", "prefix", "cdata", "time", "zeros"],
)
def test_the_same_statement_written_otherwise(content):
    assert read_bank_file(content) == read_bank_file(SOUND)


def test_an_archive_gives_all_its_members_but_not_their_enclosures():
    members = {"b.xml": camt054([ENTRY]), "a/a.XML": SOUND, "c": pain002("M", status="ACCP")}
    found = read_bank_file(zipped({**members, "slip.tiff": b"II", "__MACOSX/._b.xml": b"\0"}), "z")
    assert [document.place for document in found] == ["z, 'a/a.XML'", "z, 'b.xml'", "z, 'c'"]


ENTITY = '<!DOCTYPE Document [<!ENTITY a "aaaa">]><Document'
REFUSED = [
    (b"", "unreadable_file", "empty"),
    (b"date;amount\n", "unreadable_file", "not well-formed"),
    (SOUND[:-30], "unreadable_file", "not well-formed"),
    (TEXT.encode("latin-1"), "unreadable_file", "encoding utf-8"),
    (changed("UTF-8", "zlib"), "unreadable_file", "encoding 'zlib'"),
    (changed("<Document", ENTITY), "unreadable_file", "document type"),
    (b"<html/>", "invalid_bank_file", "holds 'html'"),
    (order_bytes(order(payment())), "invalid_bank_file", "a payment order"),
    (changed("BkToCstmrStmt", "BkToCstmrAcctRpt"), "invalid_bank_file", "camt.052"),
    (b"<Document><BkToCstmrStmt/></Document>", "invalid_bank_file", "no statement"),
    (within("<Ntry/>"), "invalid_bank_file", "Ntry does not belong"),
    (changed("12.50", "12,50"), "invalid_bank_file", "line 2, field TxDtls/Amt: '12,50'"),
    (changed("12.50", "12.505"), "invalid_bank_file", "whole cents"),
    (changed("12.50", "-12.50"), "invalid_bank_file", "unsigned"),
    (changed("<Ntry>", '<Ntry><Amt Ccy="CHF">1</Amt>'), "invalid_bank_file", "more than once"),
    (changed("CRDT", "PLUS"), "invalid_bank_file", "neither CRDT nor DBIT"),
    (changed("BOOK", ""), "invalid_bank_file", "whether the entry is booked"),
    (changed('"CHF"', '"Fr."'), "invalid_bank_file", "currency"),
    (changed("01-26", "02-30"), "invalid_bank_file", "not a date"),
    (pain002("", status="RJCT"), "invalid_bank_file", "which order"),
    (changed("</Stmt>", "</Stmt>" + "<Stmt/>" * 2_000), "limit_exceeded", "2,000 statements"),
    (within("<a>" * 50), "limit_exceeded", "40 levels"),
    (within(tag("a", "x" * 10_001)), "limit_exceeded", "10,000 characters"),
    (within("<a/>" * 10_001), "limit_exceeded", "10,000 elements"),
    (within("<Chrgs/>" * 10_001), "limit_exceeded", "10,000 elements"),
    (within("".join(f"<a{n}/>" for n in range(5_000))), "limit_exceeded", "kinds of element"),
    (within(f"<!--{'x' * 2**21}-->"), "limit_exceeded", "without an entry"),
    (zipped({"a.xml": SOUND, "b.xml": SOUND[:-30]}), "unreadable_file", "f, 'b.xml'"),
    (zipped({"a.zip": zipped({"a.xml": SOUND})}), "unreadable_file", "a.zip"),
    (zipped({"a.xml": SOUND})[:-30], "unreadable_file", "damaged"),
    (
        zipped({"a.xml": SOUND}, zipfile.ZIP_STORED).replace(b"12.50", b"92.50"),
        "unreadable_file",
        "damaged",
    ),
    (zipped({"a.xml": SOUND}, zipfile.ZIP_BZIP2), "unreadable_file", "unusual way"),
    (zipped({"a.pdf": b"%PDF"}), "invalid_bank_file", "holds no camt"),
    (zipped({"a.xml": b" " * 2**22}), "limit_exceeded", "200 times"),
    (zipped(dict.fromkeys(map(str, range(2_001)), b"")), "limit_exceeded", "2,000 files"),
]


@pytest.mark.parametrize(("content", "name", "cause"), REFUSED, ids=[case[2] for case in REFUSED])
def test_a_bad_file_is_refused_with_its_place_and_cause(content, name, cause):
    with pytest.raises(Refusal, match=cause) as caught:
        read_bank_file(content, "f")
    assert caught.value.name == name and caught.value.place.startswith("f")


def test_a_file_that_is_missing_or_too_large_is_refused_unread(tmp_path):
    path = tmp_path / "statement.xml"
    with pytest.raises(Refusal, match=r"statement\.xml: No such file"):
        read_bank_file(path)
    with path.open("wb") as file:
        file.truncate(limits.LARGEST_FILE + 1)
    with pytest.raises(LimitExceeded):
        read_bank_file(path)


def test_the_members_of_an_archive_share_one_limit(monkeypatch):
    monkeypatch.setattr(limits, "MOST_RECORDS", 10)
    read_bank_file(SOUND)
    with pytest.raises(LimitExceeded, match="10 entries and details"):
        read_bank_file(zipped({"a": SOUND, "b": SOUND}))


def test_what_is_not_needed_is_not_held():
    content = camt053([entry("1.00", details=[detail("1.00", xml=tag("a", "x" * 9_000))])] * 1_000)
    tracemalloc.start()
    try:
        assert len(read_bank_file(content)[0].entries) == 1_000
        assert tracemalloc.get_traced_memory()[1] < len(content) / 4
    finally:
        tracemalloc.stop()

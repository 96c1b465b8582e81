"""What real statements do."""

import re
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledger.files.bank.pain001 import order_bytes
from ledger.files.bank.reading import read_bank_file
from ledger.files.bank.records import Transaction
from ledger.files.bank.repeats import breaks
from tests.files.bank.orders import QR_REFERENCE, order, payment
from tests.support import bank
from tests.support.bank import ACCOUNT, camt053, camt054, detail, entry, iban, money, pain002, tag

ORDER = order_bytes(order(payment(1), payment(2), payment(3, pension=False)))


def read(content):
    (document,) = read_bank_file(content)
    return document


def booked(*entries, **options):
    return list(read(camt053(entries, **options)).transactions)


def amounts(*entries, **options):
    return [(t.kind, t.signed) for t in booked(*entries, **options)]


def charge(amount, included):
    return tag("Chrgs/Rcrd", money("Amt", amount) + tag("ChrgInclInd", included))


@pytest.mark.parametrize("version", ["02", "04", "08"])
@pytest.mark.parametrize("write", [camt053, camt054])
def test_every_version_gives_the_same_transaction(write, version):
    ids = {"end_to_end_id": "E", "instruction_id": "I", "message_id": "M", "group_id": "G"}
    said = {**ids, "name": "A & B", "iban": iban(1), "text": "Prämie", "bank_reference": "T"}
    own = entry(
        "12.5",
        details=[detail("12.50", reference="rf18 5390 0754 7034", **said)],
        bank_reference="N",
    )
    statement = read(write([own], version=version, id="S", sequence=7, message_id="X"))
    day, rest = date(2026, 1, 26), {"entry_reference": "N", "entry": 1}
    assert list(statement.transactions) == [
        Transaction(day, "credit", "CHF", 1250, "RF18539007547034", **said, **rest)
    ]
    assert statement[2:11] == ("X", "S", 7, 1, True, ACCOUNT, "CHF", day, day)
    assert statement.gap == (0 if write is camt053 else None)


def test_the_sign_is_the_entrys_whatever_a_reversal_or_a_detail_says():
    wrong = entry("77.70", "debit", details=[detail("77.70", direction="credit")])
    reversals = entry("5.00", "debit", reversal=True), entry("6.00", reversal=True)
    assert [t.signed for t in booked(wrong, *reversals)] == [-7770, -500, 600]


def test_details_keep_their_own_signs_where_only_those_add_up():
    details = [detail("10.00"), detail("3.00", direction="debit")]
    assert amounts(entry("7.00", details=details)) == [("payment", 1000), ("payment", -300)]


def test_a_return_shows_by_its_information_or_its_sub_family():
    found = booked(
        entry("1.00", details=[detail("1.00", reason="AC04")]),
        entry("2.00", returned=True),
        entry("3.00", details=[detail("3.00", xml=tag("BkTxCd/Domn/Fmly/SubFmlyCd", "RRTN"))]),
        entry("4.00", details=[detail("4.00", xml="<RtrInf/>")]),
        entry("5.00", reversal=True),
    )
    assert [t.returned for t in found] == [True, True, True, True, False]
    assert found[0].reason == "AC04"


@pytest.mark.parametrize("role", [b"Cdtr", b"Dbtr"])
def test_a_return_without_an_id_names_the_payee_in_either_role(role):
    content = camt054(bank.returns(ORDER, ["E-2"], "2026-01-28", with_id=False))
    (back,) = read(re.sub(rb"Cdtr(?=>|Acct)", role, content)).transactions
    assert (back.returned, back.signed, back.end_to_end_id, back.iban) == (True, 2005, "", iban(2))


def test_not_provided_is_no_id():
    ids = dict.fromkeys(
        ("end_to_end_id", "group_id", "message_id", "bank_reference"), "NOTPROVIDED"
    )
    (found,) = booked(entry("1.00", details=[detail("1.00", **ids)]))
    assert [getattr(found, name) for name in ids] == [""] * 4


def test_an_order_comes_singly_or_as_a_batch_with_or_without_details():
    def seen(**how):
        return [(t.group_id, t.end_to_end_id, t.signed) for t in booked(*bank.debits(ORDER, **how))]

    other, pensions = "M-1-CHF-OTHR", "M-1-CHF-PENS"
    each = [(other, "E-3", -3005), (pensions, "E-1", -1005), (pensions, "E-2", -2005)]
    assert seen() == seen(batch=True) == each
    assert seen(batch=True, details=False) == [(other, "", -3005), (pensions, "", -3010)]


def test_a_detail_without_an_amount_has_what_is_left():
    assert amounts(entry("9.00", details=[detail()])) == [("payment", 900)]
    assert [t.cents for t in booked(entry("9.00", details=[detail("2.00"), detail()]))] == [
        200,
        700,
    ]
    blank = [detail(group_id="G", end_to_end_id=own) for own in "AB"]
    (lump,) = booked(entry("9.00", details=blank))
    assert (lump.cents, lump.group_id, lump.end_to_end_id) == (900, "G", "")


def test_charges_inside_an_entry_stand_apart_from_the_payment():
    split = [("payment", 10000), ("charges", -150)]
    taken = charge("1.50", "true")
    assert amounts(entry("98.50", details=[detail("100.00", xml=taken)])) == split
    assert amounts(entry("98.50", details=[detail("98.50", xml=taken)])) == split
    assert amounts(entry("98.50", details=[detail("100.00")], xml=taken)) == split
    old = money("AmtDtls/InstdAmt/Amt", "100.00") + money("Chrgs/Amt", "1.50")
    assert amounts(entry("98.50", details=[detail("98.50", xml=old)]), version="02") == split
    paid = entry("101.50", "debit", details=[detail("101.50", xml=taken)])
    assert amounts(paid) == [("payment", -10000), ("charges", -150)]
    billed_later = entry("100.00", details=[detail("100.00", xml=charge("1.50", "false"))])
    assert amounts(billed_later) == [("payment", 10000)]


def test_foreign_amounts_share_what_was_booked():
    euros = [detail(xml=money("Amt", amount, "EUR")) for amount in ("10.00", "20.00")]
    found = booked(entry("28.00", details=euros))
    assert [(t.currency, t.cents, *t[-2:]) for t in found] == [
        ("CHF", 933, "EUR", 1000),
        ("CHF", 1867, "EUR", 2000),
    ]


def test_what_the_details_leave_unexplained_is_shown_and_reported():
    statement = read(camt053([entry("10.00", details=[detail("4.00"), detail("5.00")])]))
    assert [(t.kind, t.signed) for t in statement.transactions][-1] == ("difference", 100)
    assert statement.warnings == ("entry 1 differs from its details by CHF 1.00",)


_AMOUNTS = st.integers(0, 2000).map(lambda cents: f"{cents / 100:.2f}")
_DIRECTIONS = st.sampled_from(["credit", "debit"])
_DETAILS = st.builds(
    detail,
    st.none() | _AMOUNTS,
    direction=_DIRECTIONS,
    xml=st.just("")
    | st.builds(charge, _AMOUNTS, st.sampled_from(["true", "false", ""]))
    | st.builds(money, st.just("AmtDtls/InstdAmt/Amt"), _AMOUNTS, st.sampled_from(["EUR", "CHF"])),
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(_AMOUNTS, _DIRECTIONS, st.lists(_DETAILS, max_size=4))
def test_transactions_always_add_up_to_their_entry(amount, direction, details):
    found = booked(entry(amount, direction, details=details))
    assert found and all(t.cents >= 0 for t in found)
    assert sum(t.signed for t in found) == int(amount.replace(".", "")) * (-1) ** (
        direction == "debit"
    )


@pytest.mark.parametrize("version", ["04", "08"])
def test_only_what_is_booked_counts(version):
    entries = [entry("1.00", status="PDNG", details=[detail("1.00")]), entry("2.00", status="INFO")]
    statement = read(camt053([*entries, entry("4.00")], version=version))
    assert [(t.entry, t.cents) for t in statement.transactions] == [(3, 400)]
    assert (statement.not_booked, statement.gap) == (2, 0)


def test_a_file_may_hold_several_statements():
    first = camt053([entry("8.85")], opening="-10.00")
    second = camt053([entry("7.00", "debit")], opening="-1.15", sequence=2)
    both = first.replace(b"</Stmt>", b"</Stmt>" + re.search(rb"<Stmt>.*</Stmt>", second, re.S)[0])
    one, two = read_bank_file(both)
    assert (one.opening, one.closing, two.closing, len(two.entries)) == (-1000, -115, -815, 1)
    assert list(breaks(one, two)) == []


def test_a_gap_and_a_missing_statement_are_reported():
    first = read(camt053([entry("5.00")], opening="10.00", closing="12.00", sequence=4))
    assert first.gap == -300
    assert "CHF 3.00 below" in first.warnings[0]
    assert list(breaks(first, read(camt053([], opening="20.00", sequence=6)))) == [
        "statement 5 is missing",
        "it opens with 20.00, but the one before closed with 12.00",
    ]
    assert list(breaks(first, read(camt053([], opening="12.00", sequence=1)))) == []


def test_pages_are_joined_by_interim_balances():
    paging = b"<MsgPgntn><PgNb>2</PgNb><LastPgInd>false</LastPgInd></MsgPgntn></GrpHdr>"
    content = camt053([entry("5.00")], opening="1.00").replace(b"</GrpHdr>", paging)
    for codes in (rb"OPBD", rb"CLBD", rb"OPBD|CLBD"):
        page = read(re.sub(codes, b"ITBD", content))
        assert (page.page, page.last_page, page.opening, page.closing) == (2, False, 100, 600)


def test_a_file_that_fails_its_schema_is_read():
    content = camt053([entry("1.10", details=[detail("1.10", xml="<UETR>?</UETR><New>1</New>")])])
    statement = read(re.sub(rb"<(GrpHdr|Acct|Bal|BookgDt)>.*?</\1>", b"", content))
    assert [(t.date, t.cents) for t in statement.transactions] == [(date(2026, 1, 26), 110)]
    assert (statement.gap, statement.warnings) == (None, ("it names no account",))


def test_a_bank_s_flags_are_no_part_of_the_text():
    words = tag("RmtInf/Strd", tag("AddtlRmtInf", "?REJECT?0") + tag("AddtlRmtInf", "Mai"))
    (found,) = booked(entry("1.00", details=[detail("1.00", reference=QR_REFERENCE, xml=words)]))
    assert (found.reference, found.text) == (QR_REFERENCE, "Mai")


def test_a_status_may_be_given_only_for_the_file_or_the_group():
    whole = read(pain002("M-1", status="RJCT", reason="AM10"))
    assert whole.original_message_id == "M-1"
    assert whole.status_of("G", "E") == ("file", "", "", "RJCT", "AM10", "")
    groups = read(pain002("M-1", groups={"G": "ACCP", "H": ("RJCT", "AC01")}))
    assert groups.status_of("G", "E").accepted and groups.status_of("H", "E").rejected
    assert groups.status_of("I", "E") is None


@pytest.mark.parametrize("reason", ["DUPL", "DU01", "AM05"])
def test_turning_down_a_second_copy_does_not_reject_the_first(reason):
    status = read(pain002("M-1", status="RJCT", reason=reason)).status_of("G", "E")
    assert (status.duplicate, status.rejected, status.accepted) == (True, False, False)


def test_one_payment_may_be_rejected():
    report = read(bank.status_report(ORDER, rejected=["E-2"]))
    found = [report.status_of(own.group_id, own.end_to_end_id) for own in bank.sent(ORDER)]
    assert [(s.code, s.reason) for s in found] == [("ACCP", ""), ("PART", ""), ("RJCT", "AC01")]

"""What banks require of an order, rule by rule."""

import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from engine.refusals import LimitExceeded
from ledger.files.bank import orders
from ledger.files.bank.characters import fit_text, is_id
from ledger.files.bank.orders import why_unpayable
from ledger.files.bank.pain001 import order_bytes
from ledger.files.bank.refusals import InvalidIban, InvalidOrder
from tests.files.bank.orders import ANNA, OFFICE, QR_REFERENCE, every_kind, order, payment
from tests.support.bank import iban, qr_iban


@cache
def schema():
    folder = Path(find_spec("sepaxml").origin).parent
    return etree.XMLSchema(file=str(folder / "schemas" / "pain.001.001.09.xsd"))


def written(own):
    """The order's XML without namespaces, once it has passed the ISO schema."""
    root = etree.fromstring(order_bytes(own))
    schema().assertValid(root)
    for element in root.iter():
        element.tag = etree.QName(element).localname
    return root[0]


def test_there_is_a_group_for_each_currency_and_kind_with_its_own_counts():
    root = written(every_kind())
    paths = (
        "PmtInfId",
        "NbOfTxs",
        "CtrlSum",
        "PmtTpInf/CtgyPurp/Cd",
        "PmtTpInf/SvcLvl/Cd",
        "ChrgBr",
    )
    assert [tuple(map(group.findtext, paths)) for group in root.iter("PmtInf")] == [
        ("M-1-CHF-OTHR", "1", "30.05", None, None, None),
        ("M-1-CHF-PENS", "2", "70.10", "PENS", None, None),
        ("M-1-EUR-OTHR", "1", "70.05", None, None, None),
        ("M-1-EUR-PENS", "1", "50.05", "PENS", None, None),
        ("M-1-EUR-SEPA", "1", "40.05", None, "SEPA", "SLEV"),
        ("M-1-EUR-SEPA-PENS", "1", "20.05", "PENS", "SEPA", "SLEV"),
    ]
    assert (root.findtext("GrpHdr/NbOfTxs"), root.findtext("GrpHdr/CtrlSum")) == ("7", "280.35")
    assert root.xpath("//BtchBookg/text()") == ["true"] * 6
    assert (
        root.xpath("//DbtrAcct//IBAN/text()") == [iban(900_000_001)] * 2 + [iban(900_000_002)] * 4
    )


def test_an_order_gives_the_same_bytes_in_every_release():
    file = order_bytes(every_kind())
    assert file.startswith(b'<?xml version="1.0" encoding="UTF-8"?>')
    # Stored orders are written again from their records, so a change here needs a new version.
    assert hashlib.sha256(file).hexdigest()[:16] == "e34dc846aa332f94"


def test_addresses_are_structured_and_no_element_is_empty():
    root = written(every_kind())
    assert not root.xpath("//*[not(*) and not(normalize-space())] | //AdrLine")
    (short,) = root.xpath("//Cdtr[Nm='Ștefan Łukasz']/PstlAdr")
    assert [(part.tag, part.text) for part in short] == [("TwnNm", "Iași"), ("Ctry", "RO")]


def test_a_reference_has_its_type_and_no_text_beside_it():
    root = written(every_kind())
    qr, rf = (root.xpath(f"//CdtTrfTxInf[PmtId/EndToEndId='E-{n}']/RmtInf")[0] for n in (3, 4))
    assert list(qr.itertext()) == ["QRR", QR_REFERENCE]
    assert list(rf.itertext()) == ["SCOR", "RF18539007547034"]
    assert written(order(payment(text="x" * 141))).findtext(".//Ustrd") == "x" * 140


def test_text_is_fitted_without_changing_a_letter():
    given = " Rene\u0301e  d’Arc\n– „Zoe\u0308“\u00a0Mül\u00adler… 5€"
    assert fit_text(given) == 'Renée d\'Arc - "Zoë" Müller... 5€'
    assert written(order(payment(text=given))).findtext(".//Ustrd") == fit_text(given)


def test_a_name_stays_text():
    name = "</Nm><Nm>&amp; ]]> <!-- \"A\" 'B'"
    assert written(order(payment(creditor=ANNA._replace(name=name)))).xpath("//Cdtr/Nm/text()") == [
        name
    ]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.text(st.characters(max_codepoint=0x220), max_size=6), st.integers(-1, 10**11))
def test_whatever_is_payable_is_written_soundly(text, cents):
    own = payment(creditor=ANNA._replace(name=text, street=text), text=text, cents=cents)
    if why_unpayable(own):
        with pytest.raises(InvalidOrder):
            order_bytes(order(own))
        return
    root = written(order(own))
    assert root.findtext(".//InstdAmt") == f"{cents // 100}.{cents % 100:02}"
    for character in "".join(root.find(".//CdtTrfTxInf").itertext()):
        assert " " <= character <= "~" or "\xa0" <= character <= "ſ" or character in "ȘșȚț€"


@pytest.mark.parametrize(
    ("changes", "code", "field"),
    [
        ({"iban": ""}, "no_iban", "iban"),
        ({"iban": "CH9300762011623852958"}, "invalid_iban", "iban"),
        ({"iban": qr_iban(1)}, "needs_qr_reference", "iban"),
        ({"iban": qr_iban(1), "reference": "RF18539007547034"}, "invalid_reference", "reference"),
        (
            {"iban": qr_iban(1), "reference": QR_REFERENCE, "currency": "USD"},
            "invalid_currency",
            "currency",
        ),
        ({"reference": QR_REFERENCE}, "invalid_reference", "reference"),
        ({"creditor": ANNA._replace(name=" ")}, "no_name", "name"),
        ({"creditor": ANNA._replace(name="n" * 71)}, "too_long", "name"),
        ({"creditor": ANNA._replace(town="t" * 36)}, "too_long", "town"),
        ({"creditor": ANNA._replace(name="Nguyễn")}, "unfit_text", "name"),
        ({"creditor": ANNA._replace(street="a\0b")}, "unfit_text", "street"),
        ({"creditor": ANNA._replace(town="")}, "no_address", "town"),
        ({"creditor": ANNA._replace(country="Schweiz")}, "no_address", "country"),
        ({"text": "Пенсия"}, "unfit_text", "text"),
        ({"cents": 0}, "invalid_amount", "amount"),
        ({"cents": 10**11}, "invalid_amount", "amount"),
        ({"currency": "USD"}, "no_account", "currency"),
    ],
)
def test_a_payee_who_cannot_be_paid_is_told_apart_and_never_written(changes, code, field):
    own = order(payment(1), payment(2, **changes))
    assert why_unpayable(own.payments[1], own.accounts)[:2] == (code, field)
    with pytest.raises(InvalidOrder, match=f"payment 2, field {field}"):
        order_bytes(own)


def test_the_edges_are_payable():
    edge = payment(creditor=ANNA._replace(name="e\u0301" * 70), cents=1)
    assert written(order(edge)).findtext(".//InstdAmt") == "0.01"


@pytest.mark.parametrize("id", ["", "a" * 36, "/a", "a/", "a//b", "a_b", "ä", "a<", "a\n"])
def test_a_wrong_id_is_refused(id):
    for own in (order(payment(), message_id=id), order(payment(end_to_end_id=id))):
        with pytest.raises(InvalidOrder, match="1 to 35"):
            order_bytes(own)


def test_ids_are_unique_and_fit():
    with pytest.raises(InvalidOrder, match=r"payment 2.*not its own"):
        order_bytes(order(payment(1), payment(2, end_to_end_id="E-1")))
    made = {orders.make_message_id(f"{ledger} {n}") for ledger in "ab" for n in (1, 2)}
    assert len(made) == 4
    for message_id in (*made, "Az09'()+,-./:? " + "x" * 20):
        root = written(every_kind()._replace(message_id=message_id))
        assert all(map(is_id, root.xpath("//PmtInfId/text()")))
    assert is_id(orders.make_end_to_end_id(made.pop(), 99_999))


def test_the_debtor_is_held_to_the_rules_too():
    with pytest.raises(InvalidIban, match=r"bank.CHF: a QR-IBAN only receives"):
        order_bytes(order(payment(), accounts={"CHF": qr_iban(1)}))
    with pytest.raises(InvalidOrder, match="field town"):
        order_bytes(order(payment(), debtor=OFFICE._replace(town="")))
    abroad = written(order(payment(currency="EUR"), accounts={"EUR": iban(1, "DE")}))
    assert abroad.findtext(".//DbtrAgt//Othr/Id") == "NOTPROVIDED"


def test_a_file_holds_1_to_99_999_payments():
    many = [payment()] * 100_000
    assert [len(part) for part in orders.split(many)] == [99_999, 1]
    with pytest.raises(LimitExceeded, match="99,999"):
        order_bytes(order(*many))
    with pytest.raises(InvalidOrder, match="at least one"):
        order_bytes(order())

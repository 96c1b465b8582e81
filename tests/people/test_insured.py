"""The person whom an opening describes."""

from engine.events import Takeover
from ledger import ReadOptions
from tests.people.cases import ANNA, OPENING, opening, refused, roles, warned
from tests.support.bank import iban
from tests.support.paying import OFFICE

LIST = "policy;date;event;tariff;birth_date;sex;Name;Vorname{}\n"
ROW = "{};1911-04-15;open;open-annuity-1911;1881-01-20;f;Muster;Anna{}\n"


def imported(ledger, tmp_path, text, **options):
    (tmp_path / "list.csv").write_text(text)
    return ledger.import_file(tmp_path / "list.csv", ReadOptions(**options))


def test_a_name_alone_makes_no_person(ledger, tmp_path):
    imported(ledger, tmp_path, LIST.format("") + ROW.format("P", ""))
    ledger.correct("P", 1, {"name": "Anna Meier"}, reason="Typo")
    assert {line.event for line in ledger.journal()} == {"tariff", "open", "import", "reversal"}
    assert ledger.policy("P").holder == "Anna Meier"


def test_a_list_with_an_offices_headings(ledger, tmp_path):
    text = LIST.format(";Strasse;PLZ;Ort;IBAN;AHV-Nr.;Sprache;Land")
    text += ROW.format("P", f";Seeweg 4;6003;Luzern;{iban(1).lower()};7561234567897;D;")
    text += ROW.format("Q", ";;;Lyon;-;2 81 01 69;Französisch;Frankreich")
    assert warned(imported(ledger, tmp_path, text)) == []
    ledger.people.set_office(OFFICE)
    assert [line[:11] for line in ledger.people.persons()] == [
        (
            *("insured-P", "Muster", "Anna", "Seeweg 4", None, "6003", "Luzern", "CH"),
            *(iban(1), "de", "756.1234.5678.97"),
        ),
        ("insured-Q", "Muster", "Anna", None, None, None, "Lyon", "FR", None, "fr", "2 81 01 69"),
    ]
    assert ledger.policy("P").opening.name == ledger.policy("P").holder == "Anna Muster"
    ledger.correct("P", 1, {"first_name": "Hanna"}, reason="Typo")
    assert ledger.policy("P").holder == "Hanna Muster"


def test_two_addresses_in_a_list_are_passed_over(ledger, tmp_path):
    text = LIST.format(";Ort;Ort") + ROW.format("P", ";Thun;Bern")
    assert imported(ledger, tmp_path, text, ignore_others=True).events == 1
    assert not ledger.people.persons()


def test_a_wrong_iban_refuses_the_list_at_its_line(ledger, tmp_path):
    text = LIST.format(";IBAN") + ROW.format("P", f";{iban(1)}") + ROW.format("Q", ";CH12 34")
    with refused(ledger, "invalid_iban") as caught:
        imported(ledger, tmp_path, text)
    assert (caught.value.place, caught.value.policy, caught.value.field) == ("line 3", "Q", "iban")


def test_one_party_is_one_person_whose_account_stays(ledger):
    ledger.record(opening("P", party="7", **ANNA))
    other = opening("Q", party="7", **ANNA | {"iban": iban(2), "street": "Seeweg"})
    with refused(ledger, "person_differs"):
        ledger.record(other, strict=True)
    assert warned(ledger.record(other)) == [("person_differs", "iban")]
    (anna,) = ledger.people.persons()
    assert (anna.iban, anna.street) == (iban(1), "Seeweg")
    assert roles(ledger) == [("P", "insured", "7"), ("Q", "insured", "7")]
    for stranger in ({"first_name": "Urs", "name": "Keller"}, {"birth_date": "1882-01-20"}):
        with refused(ledger, "other_person"):
            ledger.record(opening("R", party="7", **ANNA | stranger))


def test_nobody_is_merged_without_a_party(ledger):
    ledger.record(opening("X", party="insured-P", **ANNA))
    recorded = ledger.record(opening("P", national_id="756.1234.5678.90", **ANNA))
    assert warned(recorded) == [("doubtful_national_id", "national_id"), ("shared_account", "iban")]
    ledger.people.add("8", {"name": "Heir"}, policy="P", role="beneficiary")
    ledger.reverse("P", 1, reason="Wrong number")
    assert roles(ledger, "P") == []
    ledger.record(opening("P", name="Keller", town="Bern"))
    assert roles(ledger, "P") == [("P", "insured", "insured-P-3")]
    assert ledger.people.person("insured-P-3").iban is None
    assert not ledger.verify().findings


def test_a_correction_brings_only_what_it_changes(ledger):
    ledger.record(opening("P", party="7", **ANNA))
    ledger.people.change("7", {"iban": iban(2)})
    assert warned(ledger.correct("P", 1, {"town": "Bern", "name": "Meier"}, reason="Typo")) == []
    anna = ledger.people.person("7")
    assert (anna.town, anna.iban, ledger.policy("P").holder) == ("Bern", iban(2), "Anna Meier")
    assert ("person_differs", "iban") in warned(
        ledger.correct("P", 3, {"iban": iban(3)}, reason="x")
    )
    ledger.people.hold("7", reason="No proof of life")
    ledger.correct("P", 5, {"party": "77"}, reason="Typo")
    assert roles(ledger) == [("P", "insured", "77")]
    assert ledger.people.person("77").iban == iban(2) and ledger.people.person("77").hold


def test_a_takeover_of_two_layers_has_one_insured(ledger):
    first = {"policy": "P", "date": "1930-01-01", "pension": "100", "capital": "0", "party": "7"}
    ledger.record_all(
        [
            Takeover(**OPENING | first | ANNA, anniversary="1911-04-15"),
            Takeover(**first, anniversary="1912-04-15", street="Seeweg"),
        ]
    )
    ledger.reverse("P", 2, reason="Twice")
    assert roles(ledger) == [("P", "insured", "7")] and ledger.people.person("7").street
    with refused(ledger, "other_person"):
        ledger.record(Takeover(**first | {"party": "8"}, anniversary="1913-04-15"))


def test_a_new_surname_shows_and_both_names_pass_in_a_list(ledger, tmp_path):
    ledger.record(opening("P", party="7", **ANNA))
    ledger.close("1920-12-31")
    before, day = ledger.seal().position, ledger.policy("P").opening.date
    assert not ledger.browsing.policies(day, search="brunner")
    ledger.people.change("7", {"name": "Brunner"}, date="1915-01-01")
    assert ledger.browsing.policies(day, search="brunner")[0].name == "Anna Brunner"
    assert ledger.with_names(ledger.value(at=day))[0].name == "Anna Brunner"
    assert ledger.with_names(ledger.value(at=day, known_at=before))[0].name == "Anna Muster"
    text = "policy;date;event;amount;refund;name;iban\nP;1921-01-01;deposit;100;no;Anna Muster;\n"
    text += f"P;1922-01-01;deposit;100;no;Anna Brunner;{iban(2)}\n"
    assert warned(imported(ledger, tmp_path, text)) == [("person_differs", "iban")]
    assert ledger.people.person("7").iban == iban(1)

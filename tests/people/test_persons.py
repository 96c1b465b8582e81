"""Changing, linking, finding and importing persons."""

from datetime import date

import pytest

from ledger import ReadOptions
from tests.people.cases import ANNA, opening, refused, roles, warned
from tests.support.bank import iban
from tests.support.paying import OFFICE, WIDOW, annuitant, ordered, set_clock


@pytest.fixture
def load(ledger, tmp_path):
    def load(text, **options):
        (tmp_path / "persons.csv").write_text(text)
        return ledger.people.import_file(tmp_path / "persons.csv", ReadOptions(**options))

    return load


def test_changes_apply_by_date_and_as_known(ledger):
    ledger.record(opening("P", party="7", **ANNA))
    people = ledger.people
    people.change("7", {"town": "Bern"}, date="2020-01-01")
    known = ledger.seal().position
    assert warned(people.change("7", {"town": "Biel"}, date="2010-01-01"))
    towns = [people.person("7", at=f"{year}-01-01").town for year in (2009, 2010, 2020)]
    assert towns == ["Thun", "Biel", "Bern"]
    assert people.person("7", at="2010-01-01", known_at=known).town == "Thun"
    assert people.change("7", {"town": "Bern"}).entries == 0
    people.change("7", {"iban": ""})
    people.change("7", {"town": "Zug"}, dry_run=True)
    assert people.person("7")[6:9] == ("Bern", None, None)
    assert [line.event for line in people.history("7")] == ["person", "link", *["person"] * 3]
    with refused(ledger, "unknown_party"):
        people.change("8", {"town": "Zug"})
    with refused(ledger, "other_person"):
        people.add("7", ANNA)


def test_finding(ledger):
    ledger.record(opening("P-1", party="7", **ANNA | {"name": "Müller-D’Arcy"}))
    ledger.people.add("8", {"name": "Søren AG"})
    for search in ("Mueller", "d'arcy thun", "20.01.1881", "1881-01-20", iban(1)[:9].lower(), "p1"):
        assert [line.party for line in ledger.people.persons(search)] == ["7"], search
    assert [line.party for line in ledger.people.persons("soren")] == ["8"]


def test_roles_and_shares(ledger):
    annuitant(ledger, "P", wife=True)
    people = ledger.people
    for party in "ABC":
        people.add(party, {"name": party})
    people.add("D", {"name": "D", "birth_date": "1960-01-01"})
    with refused(ledger, "other_person"):
        people.link("P", "partner", "D")
    people.link("P", "insured", "A")
    people.link("P", "partner", "B")
    people.link("P", "beneficiary", "B", share="0.6")
    for name, role, party, share in (
        ("other_person", "partner", "C", None),
        ("invalid_link", "child", "C", None),
        ("invalid_link", "beneficiary", "A", None),
        ("invalid_link", "beneficiary", "C", "0.5"),
        ("invalid_link", "payer", "C", "0.5"),
        ("unknown_party", "payer", "Z", None),
    ):
        with refused(ledger, name):
            people.link("P", role, party, share=share)
    assert roles(ledger) == [("P", "beneficiary", "B"), ("P", "insured", "A"), ("P", WIDOW, "B")]
    people.unlink("P", "partner", "B")
    assert [tuple(link) for link in people.links(party="B")] == [("P", "beneficiary", "B", 0.6)]


def test_a_hold_and_a_death_stop_the_order(ledger, monkeypatch):
    set_clock(monkeypatch, "2020-02-03")
    people = ledger.people
    people.set_office(OFFICE)
    annuitant(ledger, "P")
    people.add("7", ANNA, policy="P")
    ledger.pay_run("2020-02-01")
    people.hold("7", reason="No proof of life")
    assert ordered(ledger, "2020-02-04") == {}
    people.release("7")
    assert warned(people.state_death("7", "2020-02-02")) == [("person_differs", None)]
    assert ordered(ledger, "2020-02-04") == {} and people.person("7").died_on == date(2020, 2, 2)
    people.state_death("7", None, reason="It was her sister")
    assert ordered(ledger, "2020-02-04") == {"Anna Muster": "1000.00"}


def test_accounts_and_relatives_for_an_existing_book(ledger, load):
    annuitant(ledger, "W", wife=True)
    ledger.record(opening("P", name="Anna Muster"))
    text = f"""Police;Rolle;Name;Vorname;IBAN;Anteil
        P;;Muster;Anna;{iban(1)};
        W;Ehegatte;Keller;Eva;{iban(2)};
        W;Begünstigte;Keller;Eva Maria;;{{}}
        W;beneficiary;Keller;Urs;;{{}}
    """
    assert len(load(text.format("50%", "50%")).parties) == 4
    assert load(text.format("50%", "50%")).entries == 0
    assert load(text.format("0,7", "0,3")).entries == 2
    assert [link.share for link in ledger.people.links("W")] == [0.7, 0.3, None]
    assert ledger.people.person("insured-P")[1:3] == ("Muster", "Anna")
    assert ledger.people.person("partner-W").birth_date == date(1958, 5, 5)
    with refused(ledger, "invalid_link"):
        load(text.format("70%", "70%"))
    changed = load(f"Nr;iban;x\ninsured-P;{iban(3)};1\n", map={"Nr": "party"}, ignore_others=True)
    assert warned(changed) == [("account_replaced", "iban")] and changed.passed_over == ["x"]


def test_a_file_that_may_mean_somebody_else_is_refused(ledger, load):
    ledger.record_all([opening("P", name="Anna Muster"), opening("Q", party="7", **ANNA)])
    for name, text in (
        ("other_person", f"policy,name,iban\nP,Urs Keller,{iban(2)}"),
        ("other_person", f"party,name,iban\n7,Urs Muster,{iban(2)}"),
        ("other_person", f"party,iban\n7,{iban(2)}\n7,{iban(3)}"),
        ("unknown_policy", f"policy,iban\nZ,{iban(2)}"),
        ("missing_field", f"party,iban\n8,{iban(2)}"),
        ("invalid_iban", f"party,iban\n7,{iban(2)[:-1]}"),
        ("unknown_column", "party,Todesdatum\n7,2020-01-01"),
        ("missing_column", "name,town\nMuster,Bern"),
        ("malformed_row", "party,town\n7,Bern,West"),
    ):
        with refused(ledger, name):
            load(text)
    load("party,name,first_name,birth_date\n7,Brunner,Anna,20.01.1881")
    assert ledger.policy("Q").holder == "Anna Brunner"

"""A policy number that is mistyped, has lost its zeros, or holds an invisible character."""

import pytest

from engine.events import Open
from engine.refusals import AlreadyOpen, InvalidValue, UnknownPolicy
from ledger import ReadOptions, Refusal
from ledger.files.reading.refusals import AmbiguousInput
from ledger.recording import batch, intake
from ledger.recording.identity import OtherHolder
from tests.files.events.forms import saved
from tests.recording.conftest import with_fund
from tests.support.command import policy_ledger
from tests.support.stories import event

OPEN = "1911-04-15 open tariff=open-annuity-1911 birth_date=1881-01-20 sex=f"
DEPOSIT = "1912-01-01 deposit amount=100 refund=yes"
MEMBER = "2020-01-01 open tariff=fund birth_date=1980-03-14 sex=f salary=80000"


def openings(*policies):
    rows = "".join(f"{name},1911-04-15,open,open-annuity-1911,1881-01-20,f\n" for name in policies)
    return saved(f"policy,date,event,tariff,birth_date,sex\n{rows}")


@pytest.mark.parametrize("odd", ["P 1\u200b", "\ufeffP 1", "P \xad1", "P\xa01", "P 1\ufe0f"])
def test_an_invisible_character_makes_no_second_policy(book, odd):
    book.record(event(OPEN, "P 1"))
    with pytest.raises(AlreadyOpen):
        book.record(event(OPEN, odd))
    with pytest.raises(AlreadyOpen):
        book.record_all([event(OPEN.replace("04-15", "04-16"), odd)])
    with pytest.raises(Refusal, match="equals event 1"):
        book.import_file(openings(odd))
    assert book.record(event(DEPOSIT, odd), expected_version=1).policy == "P 1"
    book.correct(odd, 2, {"amount": 200}, reason="A slip")
    assert [(row.policy, row.capital) for row in book.value(odd, at="1913-01-01")] == [("P 1", 200)]


def test_nor_a_second_reference_or_a_policy_without_a_name(book):
    book.record(event(f"{OPEN} reference=r1"))
    assert book.record(event(f"{OPEN} reference=r\u200b1")).repeated
    with pytest.raises(InvalidValue, match="field policy: the text is empty"):
        book.record(event(OPEN, "\u200b"))


def test_stored_numbers_with_one_stay_within_reach(ledger, monkeypatch):
    with monkeypatch.context() as released:
        released.setattr(intake, "visible", str)
        ledger.record_all(event(OPEN, name) for name in ("P-1", "P-\u200b1", "P-2\u200b"))
    ledger.record(event(DEPOSIT, "P-\u200b1"))
    assert [ledger.policy(name).version for name in ("P-1", "P-\u200b1")] == [1, 2]
    with pytest.raises(AlreadyOpen, match=r"opened as 'P-2\\u200b', with an invisible character"):
        ledger.record(event(OPEN, "P-2"))
    ledger.reverse("P-2\u200b", 1, reason="An invisible character")
    assert ledger.record(event(OPEN, "P-2")).number == 1


def test_a_stored_number_with_one_is_found_as_it_prints(ledger, monkeypatch):
    stored = "P-\u200b2"
    with monkeypatch.context() as released:
        released.setattr(intake, "visible", str)
        ledger.record(event(OPEN, stored))
    deposit = event(f"{DEPOSIT} reference=once", "P-2")
    assert ledger.record(deposit, expected_version=1).policy == stored
    assert ledger.record(deposit).repeated
    ledger.import_file(saved("policy,date,event\nP-2,1930-01-01,death\n"))
    ledger.correct("P-2", 3, {"date": "1931-01-01"}, reason="A slip")
    assert [row.policy for row in ledger.value("P-2", at="1920-01-01")] == [stored]
    assert (ledger.policy("P-2").version, len(ledger.value(at="1920-01-01"))) == (5, 1)
    assert ledger.verify().ok


@pytest.mark.parametrize(("first", "second"), [("0012", "12"), ("12", "0012"), ("012", "00012")])
def test_numbers_that_differ_in_leading_zeros(ledger, first, second):
    ledger.import_file(openings(first, "120", "0"))
    with pytest.raises(AmbiguousInput, match=f"policy {first}, which .* --zeros-differ"):
        ledger.import_file(openings(second))
    with pytest.raises(UnknownPolicy, match=f"but {first} has"):
        ledger.record(event(DEPOSIT, second))
    (warning,) = ledger.record(event(OPEN, second), dry_run=True).warnings
    assert (warning.name, first in warning.cause) == ("similar_policy", True)
    assert ledger.import_file(openings(second), ReadOptions(zeros_differ=True), strict=True).events
    assert not ledger.record(event(DEPOSIT, second)).warnings


@pytest.mark.parametrize("chunk", [1, 100])
def test_both_in_one_file(book, monkeypatch, chunk):
    monkeypatch.setattr(batch, "_EVENTS_IN_A_CHUNK", chunk)
    with pytest.raises(AmbiguousInput, match=r"line 2, policy 12.* policy 0012,"):
        book.import_file(openings("12", "0013", "0012"))


def salaries(*rows):
    lines = (f"{row};2021-01-01;salary\n" for row in rows)
    return saved("policy;name;birth_date;sex;salary;date;event\n" + "".join(lines))


@pytest.fixture
def anna(book):
    book.record(event(f"{MEMBER} name='Müller-Weiß, Anna Zoé'"))
    return book


@pytest.mark.parametrize(
    "name", ["ANNA ZOE MUELLER WEISS", "Anna Muller", "Müller", "Dr. A. Müller", "Annazoé Müller"]
)
def test_a_name_is_known_in_any_spelling(anna, name):
    assert anna.import_file(salaries(f"P;{name};;;81000"), strict=True).events == 1


@pytest.mark.parametrize(
    ("stated", "field"),
    [
        ("Anna Müller;1980-04-14;f", "birth_date"),
        ("Anna Müller;1980-03-14;m", "sex"),
        ("Berta Keller;1980-03-14;f", "name"),
        ("Berta Müller;;f", "name"),
    ],
)
def test_another_person_is_refused(anna, stated, field):
    with pytest.raises(OtherHolder, match=f"line 2, policy P, field {field}"):
        anna.import_file(salaries(f"P;{stated};80000"))


def test_a_changed_surname_is_taken_on_the_birth_date(anna):
    receipt = anna.import_file(salaries("P;Anna Keller;1980-03-14;f;81000"))
    assert (receipt.events, [warning.name for warning in receipt.warnings]) == (1, ["name_differs"])


def test_an_erased_name_is_not_compared(book):
    book.record_all([event(f"{OPEN} name=Anna"), event("1950-01-01 death")])
    book.erase("P")
    file = saved("policy,date,event,name,amount,refund\nP,1912-01-01,deposit,Berta,100,no\n")
    assert book.import_file(file, strict=True).events == 1


def test_a_year_s_salaries(ledger):
    with_fund(ledger).record_all(event(MEMBER, name) for name in "ABCD")
    ledger.record(event("2021-01-01 salary_decrease salary=60000", "D"))
    rows = ["A;;;;82000", "B;;;;70000", "C;;;;80000", "D;;;;60000", "E;Eva Egli;1990-05-01;f;50000"]
    with pytest.raises(UnknownPolicy, match=r"policy E.* --open-new"):
        ledger.import_file(salaries(*rows))
    with pytest.raises(Refusal, match=r"policy E, field tariff.* --set tariff="):
        ledger.import_file(salaries(*rows), ReadOptions(open_new=True))
    options = ReadOptions(open_new=True, set={"tariff": "fund"})
    receipt = ledger.import_file(salaries(*rows), options, strict=True)
    assert (receipt.events, receipt.unchanged, receipt.opened) == (3, 2, 1)
    person = {"name": "Eva Egli", "birth_date": "1990-05-01", "sex": "f", "salary": 50000}
    assert ledger.policy("E").events == [
        Open(policy="E", date="2021-01-01", tariff="fund", **person)
    ]
    assert ledger.import_file(salaries(*rows), options).seal == receipt.seal
    grown = ledger.import_file(salaries(*rows, "F;Fritz Frei;1991-06-01;m;55000"), options)
    assert (grown.events, grown.unchanged, grown.opened) == (1, 5, 1)
    assert ledger.verify().ok


def test_a_word_that_may_mean_a_buy_in_ends_no_membership(anna):
    with pytest.raises(AmbiguousInput, match="rachat"):
        anna.import_file(saved("policy,date,event\nP,2021-01-01,rachat\n"))
    typed = policy_ledger("--db", str(anna.path), "record", "rachat", "P", "--date", "2021-01-01")
    assert "[ambiguous_input]" in typed.err
    assert anna.policy("P").version == 1


@pytest.mark.parametrize(
    ("stored", "typed"),
    [("P-1", "P\u20111"), ("P\u20131", "P-1"), ("P-1", "\uff30-1"), ("A 1", "A  1")],
)
def test_a_number_that_looks_like_another_gets_a_warning(ledger, stored, typed):
    opening = "1911-04-15 open tariff=open-annuity-1911 birth_date=1881-01-20 sex=m"
    assert not ledger.record(event(opening, stored)).warnings
    assert list(ledger.record(event(opening, typed)).warnings.counts) == ["similar_policy"]

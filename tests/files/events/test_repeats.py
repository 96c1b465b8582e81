"""An import neither doubles an event nor drops one without a word."""

from decimal import Decimal

import pytest

from ledger.recording.repeats import PossibleRepeat
from tests.files.events.forms import as_xlsx, saved
from tests.support.stories import event

HEADER = "policy,date,event,amount,refund,note\n"
JANUARY, FEBRUARY = "P,2002-01-10,deposit,1000,yes,\n", "P,2002-02-10,deposit,500,yes,\n"


@pytest.fixture
def ledger(ledger):
    ledger.record(event("2001-04-15 open tariff=open-annuity-1911 birth_date=1961-01-20 sex=f"))
    ledger.import_file(saved(HEADER + JANUARY, "january.csv"))
    return ledger


def capital(ledger):
    return ledger.value(at="2003-01-01")[0].capital


@pytest.mark.parametrize(("repeats", "expected"), [("skip", 1500), ("record", 2500)])
def test_a_list_that_has_grown_is_refused_until_told_what_to_do(ledger, repeats, expected):
    grown = saved(HEADER + JANUARY + FEBRUARY)
    with pytest.raises(PossibleRepeat, match="line 2, policy P: this deposit equals event 2;"):
        ledger.import_file(grown)
    assert capital(ledger) == 1000
    for _ in range(2):
        ledger.import_file(grown, repeats=repeats)
        assert capital(ledger) == expected


def test_a_stored_event_stands_for_one_row_only(ledger):
    receipt = ledger.import_file(saved(HEADER + JANUARY + JANUARY), repeats="skip")
    assert (receipt.events, receipt.repeated, capital(ledger)) == (1, 1, 2000)


@pytest.mark.parametrize("amount", ["1000", "1100"])
def test_a_list_does_not_bring_back_what_was_corrected(ledger, amount):
    ledger.correct("P", 2, {"amount": "1100"}, reason="The bank statement")
    ledger.import_file(saved(HEADER + JANUARY.replace("1000", amount) + FEBRUARY), repeats="skip")
    assert capital(ledger) == 1600


def test_a_second_deposit_of_the_same_day_and_amount_can_be_insisted_on(ledger, command):
    second = saved(HEADER + JANUARY.replace("yes,", "yes,at the counter"))
    assert "give --repeats record" in command("import", second).err
    assert capital(ledger) == 1000
    assert command("import", second, "--repeats", "record").code == 0
    assert capital(ledger) == 2000


def test_the_same_file_read_otherwise_is_refused(ledger, command):
    file = saved(HEADER + "P,03/04/2002,deposit,70,yes,\n")
    assert command("import", file, "--date-order", "mdy").code == 0
    assert "[possible_repeat]" in command("import", file, "--date-order", "dmy").err
    assert capital(ledger) == 1070


def test_a_reference_that_was_reversed_says_so(ledger, command):
    fields = ["--date", "2002-03-01", "--amount", "5", "--refund", "yes", "--reference", "r1"]
    command("record", "deposit", "P", *fields)
    assert "reversed" not in command("record", "deposit", "P", *fields).err
    ledger.reverse("P", 3, reason="A slip")
    assert "That event was reversed" in command("record", "deposit", "P", *fields).err


def test_a_second_import_reports_the_takeovers_as_they_were(ledger):
    file = saved(
        "policy,date,event,anniversary,tariff,birth_date,sex,pension,capital,old_reserve\n"
        "T,2002-04-15,takeover,2002-04-15,open-annuity-1911,1961-01-20,f,210,6000,6001\n"
    )
    assert ledger.import_file(file).takeovers[0].difference == Decimal(-1)
    ledger.correct("T", 1, {"old_reserve": "6000"}, reason="A slip")
    again = ledger.import_file(file)
    assert again.imported_before
    assert [row.difference for row in again.takeovers] == [Decimal(-1)]


def test_sheets_that_are_not_read_are_named(ledger, command):
    rows = [line.split(",") for line in (HEADER + FEBRUARY).split()]
    renamed = [["Vers.-Nr.", *rows[0][1:]], rows[1]]
    assert "--sheet" in command("import", saved(as_xlsx(rows, Later=renamed))).err
    outcome = command("import", saved(as_xlsx(rows, Continued=rows[1:], Empty=[])))
    assert "Read the sheet Book. Not read: Continued." in outcome.err


def test_the_same_row_with_a_reference_is_a_repeat_unless_both_have_one(ledger):
    def row(line, reference):
        return saved(HEADER.replace("note", "reference") + line.replace(",\n", f",{reference}\n"))

    with pytest.raises(PossibleRepeat, match="equals event 2"):
        ledger.import_file(row(JANUARY, "r1"))
    assert ledger.import_file(row(JANUARY, "r1"), repeats="skip").repeated == 1
    assert capital(ledger) == 1000
    for reference in ("r2", "r3"):
        ledger.import_file(row(FEBRUARY, reference))
    assert capital(ledger) == 2000
    ledger.record(event("2002-02-10 deposit amount=500 refund=yes reference=form-1"))
    with pytest.raises(PossibleRepeat, match="equals event 5"):
        ledger.import_file(row(FEBRUARY, "r4"))

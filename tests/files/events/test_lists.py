"""An office's list goes in with options alone."""

import shlex
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from engine.refusals import Refusal
from ledger import Ledger
from ledger.files.events.file import EventFile, ReadOptions
from ledger.files.events.profiles import overlaid, parse_profile, profile_text
from ledger.files.events.survey import survey
from tests.files.events.forms import as_text, as_xlsx, events_of, read, refusal_of, saved

FUND = Path(__file__).parents[3] / "examples" / "fund.toml"
MEMBERS = [
    ["Vorsorgestiftung der CAD Technik AG, Bestand per 31.12.2024"],
    [],
    ["Vers.-Nr.", "Name", "Vorname", "Geb.-Datum", "Geschlecht", "Eintritt", "Jahreslohn", "Büro"],
    [11, "Amrein", "Beat", date(1970, 2, 3), 1, date(2000, 4, 1), 90000, "Thun"],
    [12, "Rochat", "Léa", date(1982, 9, 21), 2, date(2011, 8, 1), 60000.5, "Nyon"],
    [13, "Zaugg", "Eva", date(1991, 5, 17), 2, date(2020, 1, 1), 70000, "Bern"],
    ["Total", "", "", "", "", "", 220000.5],
    [],
    ["Erstellt: 10.01.2025"],
]
TAKE_OVER = "--set event=takeover --set date=31.12.2024 --set tariff=lindenhof --ignore-others"
TAKE_OVER += " --map Geschlecht:1=m --map Geschlecht:2=f"
NOTIFY = "--set event=salary --set date=1.1.2025 --set tariff=lindenhof --ignore-others --open-new"


def salaries(year, *amounts):
    people = [
        [11, "Amrein", "Beat", date(1970, 2, 3), "m"],
        [12, "Rochat", "Léa", date(1982, 9, 21), "w"],
        [13, "Zaugg", "Eva", date(1991, 5, 17), "w"],
        [14, "Imhof", "Jan", date(1999, 3, 30), "m"],
    ]
    header = ["Vers.-Nr.", "Name", "Vorname", "Geb.-Datum", "Geschlecht", "Lohn bisher", "Lohn neu"]
    rows = [[*person, 1, amount] for person, amount in zip(people, amounts, strict=True)]
    title = [[f"Lohnmeldung per 01.01.{year}"], ["Vertrag:", "815", "Datum:", "5.1.2025"]]
    return as_xlsx([*title, header, *rows, ["Ort, Datum:", "", "", "", "Unterschrift:"]])


@pytest.fixture
def take(run):
    assert run("tariff", "add", FUND).code == 0
    return lambda content, options="": run("import", saved(content), *shlex.split(options))


def salaries_of(policy):
    with Ledger("ledger.db") as ledger:
        return [(str(event.date), str(event.salary)) for event in ledger.policy(policy).events]


def test_members_then_salaries_and_next_year_from_the_profile(take):
    assert take(as_xlsx(MEMBERS), TAKE_OVER).code == 0
    first = take(salaries(2025, 90000, 50000, 72000, 55000), f"{NOTIFY} --save-profile p.toml")
    assert "unchanged: 1 row" in first.err and "opened by a salary: 1 policy" in first.err
    assert "Warning" not in first.err
    second = take(salaries(2026, 91000, 50000, 72000, 55000), "--profile p.toml --strict")
    assert "Recorded 1 event" in second.err and "unchanged: 3 rows" in second.err
    third = take(salaries(2027, 91000, 50000, 72000, 55000), "--profile p.toml")
    assert (third.code, "unchanged: 4 rows" in third.err) == (0, True), third.err

    assert salaries_of("11") == [("2024-12-31", "90000.00"), ("2026-01-01", "91000.00")]
    assert salaries_of("12") == [("2024-12-31", "60000.50"), ("2025-01-01", "50000.00")]
    assert salaries_of("14") == [("2025-01-01", "55000.00")]
    with Ledger("ledger.db") as ledger:
        (lea,) = ledger.policy("12").events[:1]
    assert (lea.name, lea.sex, lea.anniversary) == ("Léa Rochat", "f", date(2011, 8, 1))


def test_each_refusal_ends_with_the_options_for_the_next_try(take):
    def last_line(options):
        return take(as_xlsx(MEMBERS), options).err.splitlines()[-1]

    options = "--set date=2024-12-31 --set event=takeover --ignore-others"
    assert last_line("").endswith(f"try {options} [missing_column]")
    assert "'Geschlecht:1=m|f'; give --map 'Geschlecht:2=m|f' [batch" in last_line(options)
    options += " --map Geschlecht:1=m --map sex:2=f"
    assert "give --set tariff=" in last_line(options)
    assert take(as_xlsx(MEMBERS), f"{options} --set tariff=lindenhof").code == 0


def test_the_preview_tells_columns_what_is_passed_over_and_the_money(take):
    told = " ".join(take(as_xlsx(MEMBERS), f"{TAKE_OVER} --dry-run").err.split())
    for part in (
        "E Geschlecht sex (1 is m, 2 is f)",
        "H Büro passed over",
        "row 7 (totals): Total",
        "row 9 (footer): Erstellt: 10.01.2025",
        "cell G7 agrees: 220,000.50",
        "takeover salary 220,000.50",
    ):
        assert part in told


def test_a_total_that_differs_is_refused_with_both_sums(take):
    content = as_xlsx([row for row in MEMBERS if row[:1] != [13]])
    sums = "is 220,000.50, but its rows add up to 150,000.50"
    refused = take(content, TAKE_OVER)
    assert (refused.code, sums in refused.err, "[total_differs]" in refused.err) == (1, True, True)
    assert take(content, f"{TAKE_OVER} --ignore-totals --strict").code == 1
    warned = take(content, f"{TAKE_OVER} --ignore-totals")
    assert (warned.code, sums in warned.err.split("Warning:")[1]) == (0, True)


SALARY = {"event": "salary", "date": "2025-01-01"}


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize(
    "rows",
    [
        "1;A;10 / 2;B;20 / ;;30",
        "Total;;30 / 1;A;10 / 2;B;20",
        "1;A;10 / Total Bern;;10 / 2;B;20 / Total Thun;;20 / Gesamttotal;;30",
        "1;A;10 / Übertrag;;10 / Seite 1 / Nr;Name;Lohn / Übertrag;;10 / 2;B;20 / Summe;;30",
        "1;A;10 / 2;B;20 / 2;Total;30",
        "1;A;10 / 2;B;20 / -----;; / 2 Versicherte;;30 / Durchschnitt;;15",
        "1;A;10 / 2;Total;20 / * provisorisch / Vertraulich / ;;Seite 1 von 1",
    ],
)
def test_totals_and_footers_are_no_events(rows):
    events = events_of(lines(f"Nr;Name;Lohn / {rows}"), set=SALARY, map={"Nr": "policy"})
    assert [(event.policy, event.salary) for event in events] == [("1", 10), ("2", 20)]


@pytest.mark.parametrize(
    "rows",
    ["3;;", "3;C", ";C;30", ";Page;30", ";Neu: C;30", ";;31", "Austritte / 3;C;30", "Total;;#REF!"],
)
def test_an_incomplete_row_is_no_footer(rows):
    assert read(lines(f"Police;Name;Lohn / 1;A;10 / 2;B;20 / {rows}"), set=SALARY)[1]


@pytest.mark.parametrize("policies", ["A / B", "Meier Hans / Graf Eva", "1 / *2"])
def test_a_list_of_bare_policies_loses_none(policies):
    events = events_of(lines(f"Police / {policies}"), set={"event": "death", "date": "2025-01-01"})
    assert {event.policy for event in events} == set(policies.split(" / "))


def test_a_total_and_a_footer_are_found_far_down():
    rows = " / ".join(f"{n};A;10" for n in range(1, 1000))
    text = lines(f"Police;Name;Lohn / {rows} / Total;;9990 / Ende der Liste / Seite 9")
    assert len(events_of(text, set=SALARY)) == 999
    assert "add up to 9,980.00" in refusal_of(text.replace("\n7;A;10", ""), set=SALARY)


def test_a_rows_own_value_goes_before_the_one_that_is_set():
    text = lines("policy;event;frequency / 1;;1 / 2;; / 3;death;")
    given = {"event": "declaration", "date": "2025-01-01", "first_payment": "2026-01-01"}
    one, two, three = events_of(text, set=given | {"Zahlweise": "monatlich"})
    assert ("frequency" in one.given(), two.frequency, three.kind) == (False, 12, "death")


def test_what_stands_beside_a_later_event_is_stated():
    text = lines("Police;Anrede;Nom;Prénom;Né le;Lohn / 1;Madame;Roux;Léa;1.2.1980;10 / 2;;;;;20")
    one, two = EventFile(saved(text), ReadOptions(set=SALARY))
    assert one.stated == {"name": "Léa Roux", "sex": "f", "birth_date": date(1980, 2, 1)}
    assert (one.event.given().keys(), two.stated) == ({"policy", "date", "salary"}, None)


def test_of_two_columns_for_one_field_the_plainer_or_the_mapped_one_is_read():
    text = lines("Police;Vers. Lohn;Jahreslohn;Monatslohn / 1;10;24;2")
    assert len(read(text, set=SALARY)[1]) == 2
    assert events_of(text, set=SALARY, ignore_others=True)[0].salary == 24
    mapped = {"Vers. Lohn": "salary"}
    assert events_of(text, set=SALARY, ignore_others=True, map=mapped)[0].salary == 10
    twice = lines("Police;Lohn;Lohn 2026 / 1;10;24")
    assert "both stand for salary" in refusal_of(twice, set=SALARY, ignore_others=True)


def test_a_date_of_death_is_not_passed_over_in_a_list_of_salaries():
    text = lines("Police;Eintritt;Lohn;Todesdatum / 1;1.1.2000;10; / 2;1.1.2000;10;3.4.2024")
    assert "policy 2, field died_on" in refusal_of(text, set=SALARY, ignore_others=True)


@pytest.mark.parametrize(
    ("title", "heading", "unit", "yearly"),
    [
        ("", "Jahreslohn in TCHF", "thousands", 80_500),
        ("", "Salary (£'000)", "thousands", 80_500),
        ("", "Gehalt (Tsd. EUR)", "thousands", 80_500),
        ("", "Salaire en milliers de francs", "thousands", 80_500),
        ("", "Lohn k€", "thousands", 80_500),
        ("", "Lohn in Mio.", "millions", 80_500_000),
        ("", "Monatslohn", "monthly", 966),
        ("", "Lohn mtl.", "monthly", 966),
        ("", "monthly_salary", "monthly", 966),
        ("", "Lohn/Quartal", "quarterly", 322),
        ("", "Monatslohn in TCHF", "thousands,monthly", 966_000),
        ("Löhne pro Monat", "Lohn", "monthly", 966),
        ("Liste der Monatslöhne", "Lohn", "monthly", 966),
        ("Salaires mensuels", "Salaire", "monthly", 966),
        ("Beträge in TEUR", "Jahreslohn", "thousands", 80_500),
    ],
)
def test_another_unit_is_refused_with_the_option_that_gives_it(title, heading, unit, yearly):
    text = lines(f"{title} / Police;{heading} / 1;80.50")
    assert f"{heading}={unit}" in refusal_of(text, set=SALARY, map={heading: "salary"})
    assert events_of(text, set=SALARY, units={heading: unit})[0].salary == yearly
    assert events_of(text, set=SALARY, units={"salary": "plain"})[0].salary == Decimal("80.50")


def test_units_in_a_footer_by_a_number_and_against_the_heading():
    assert "=thousands" in refusal_of(lines("Police;Lohn / 1;80 / Beträge in TCHF"), set=SALARY)
    monthly, yearly = lines("Police;Monatslohn / 1;10"), lines("Police;Jahreslohn / 1;10")
    assert events_of(monthly, set=SALARY, units={"salary": "13"})[0].salary == 130
    assert "the heading says" in refusal_of(yearly, set=SALARY, units={"salary": "monthly"})


@pytest.mark.parametrize(
    ("title", "currency"),
    [
        ("Personalvorsorge der CAD Systeme AG", ""),
        ("Stiftung der Firma SEK", ""),
        ("Euro Treuhand AG", ""),
        ("USD Holding AG, Löhne in CHF", "CHF"),
        ("Monatliche Meldung per Monat Januar", ""),
        ("Mutationen im Monat", ""),
        ("Rolle:;Partner", ""),
        ("Pensions-;kasse", ""),
        ("Bilanzsumme 5 Mio. CHF", "CHF"),
        ("Löhne in CAD", "CAD"),
        ("Löhne 2025, SEK", "SEK"),
    ],
)
def test_a_name_in_a_title_is_no_currency_or_unit(title, currency):
    (row,) = EventFile(saved(lines(f"{title} / Police;Lohn / 1;10")), ReadOptions(set=SALARY))
    assert (row.event.salary, row.currency) == (10, currency)


ENTRY = "Police;Datum;Ereignis;Tarif;Geburtsdatum;Geschlecht;Lohn"
ENTRY += " / 1;1.1.2020;Eintritt;lindenhof;3.2.1980;m;80000"


def test_a_refusal_that_a_title_causes_quotes_it(take):
    text = lines(f"Tochter in EUR / {ENTRY}")
    assert "the title says 'Tochter in EUR'" in take(text).err
    assert take(text, "--set currency=CHF").code == 0


@pytest.mark.parametrize("word", ["rachat", "Rachat"])
def test_a_word_with_another_meaning_in_a_pension_fund_is_refused_there(take, word):
    text = lines(f"{ENTRY} / 1;1.6.2025;{word};;;;")
    assert "is ambiguous for a staff pension" in take(text).err
    assert take(text, f"--map {word}=surrender").code == 0


def test_rueckkauf_ends_a_membership(take):
    assert take(lines(f"{ENTRY} / 1;1.6.2025;Rückkauf;;;;")).code == 0


def test_codes_belong_to_their_column(take):
    text = lines(ENTRY.replace("Eintritt", "1").replace(";m;", ";01;"))
    assert "'1=m' contradicts '1=open'" in take(text, "--map 1=open --map 1=m").err
    assert "contradicts" in take(text, "--map Geschlecht:1=m --map sex:1=f").err
    outcome = take(text, "--map Ereignis:1=open --map Geschlecht:1=f --map Zivilstand:1=yes")
    assert (outcome.code, outcome.err.count("matches nothing")) == (0, 1)
    assert "Warning: --map Zivilstand:1=yes matches nothing" in outcome.err


def test_amounts_finer_than_a_cent_are_rounded_on_request():
    content = as_xlsx(
        [["Police", "Lohn"], [1, 10.005], [2, 20.0049], [3, 0.005], ["Total", 30.0149]]
    )
    assert all("--round" in str(refusal) for refusal in read(content, set=SALARY)[1])
    events = events_of(content, set=SALARY, round=True)
    assert [str(event.salary) for event in events] == ["10.01", "20.00", "0.01"]


def test_filler_is_an_empty_cell_where_no_value_is_needed():
    header = "policy;event;anniversary;salary;amount;died_on;term;capital"
    rows = (
        "1;takeover;20100101;0080000.00+;0000000.00;99991231;000;0 / 2;death;00000000;0;0,00;0;0;"
    )
    one, two = events_of(lines(f"{header} / {rows}"), set={"date": "2025-12-31"})
    assert one.given().keys() == {"policy", "date", "anniversary", "salary", "capital"}
    assert (one.salary, one.capital, two.kind) == (80000, 0, "death")
    assert "0.00 is not positive" in refusal_of(lines("Police;Lohn / 1;0000.00"), set=SALARY)
    assert "needs a value" in refusal_of(lines("policy;date;event / 1;9999-12-31;death"))


def test_too_many_title_rows_are_named():
    rows = [["policy", "date", "event"], ["1", "2025-01-01", "death"]]
    assert len(events_of(as_text([["Hinweis"]] * 100 + rows))) == 1
    assert "line 151: more than the limit of 100 title" in refusal_of(
        as_text([["Hinweis"]] * 150 + rows)
    )


def test_a_row_above_the_header_of_a_list_is_no_title():
    assert "stands above the header" in refusal_of(lines("1;10 / Police;Lohn / 2;20"), set=SALARY)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--set datum", "FIELD=VALUE"),
        ("--set dat=1.1.2025", "did you mean date?"),
        ("--set note=a --set note=b", "contradicts"),
        ("--set date=31.2.2025", "--set date=31.2.2025, field date"),
        ("--unit Lohn=dozens", "is no unit"),
        ("--unit Rente=monthly", "is no column of money"),
        ("--set refund=yes --strict", "fits no event"),
        ("--profile book", "no profile in TOML"),
        ("--save-profile book", "this is no profile"),
        (f"--profile {shlex.quote(str(FUND))}", "'name' is no option"),
    ],
)
def test_a_bad_option_is_refused(take, options, message):
    outcome = take(lines(ENTRY), options)
    assert (outcome.code, message in outcome.err) == (1, True), outcome.err


def test_a_title_with_another_date_is_a_warning(take):
    outcome = take(as_xlsx(MEMBERS), TAKE_OVER.replace("2024", "2025"))
    assert "Warning: the rows are dated 2025-12-31, but the title says 2024-12-31" in outcome.err


def test_a_profile_keeps_every_option_and_yields_to_those_given():
    options = ReadOptions(
        sheet='a "b" \\ ü\x7f😀',
        century=1930,
        map={"Vers.-Nr.\n": "policy", "Art:+": "open"},
        set={"Datum": "1.1.2025", "event": "salary"},
        units={"Lohn": "13"},
        round=True,
        title_date=True,
    )
    assert parse_profile(profile_text(options)) == options
    both = overlaid(options, ReadOptions(set={"Stichtag": "1.1.2026"}, century=1950))
    assert both.set == {"event": "salary", "Stichtag": "1.1.2026"}
    assert (both.century, both.round, both.title_date) == (1950, True, False)
    for text in ('round = "no"', "map = 1", "[set]\ndate = []", "century = true"):
        with pytest.raises(Refusal):
            parse_profile(text)


def test_a_file_that_cannot_be_imported_yet_is_surveyed():
    found = survey(saved(as_xlsx(MEMBERS)), ReadOptions(map={"Geschlecht:1": "m"}), ["fund"])
    assert (found.missing, found.title_date) == (["date", "event"], date(2024, 12, 31))
    policy, sex, place = (found.columns[n] for n in (0, 4, 7))
    assert (policy.field, policy.samples) == ("policy", ["11", "12", "13"])
    assert (sex.letter, sex.codes, sex.words) == ("E", {"1": "m", "2": None}, ["m", "f"])
    assert (place.heading, place.field, found.words["tariff"]) == ("Büro", None, ["fund"])
    unknown = survey(saved(lines("Elenco / Polizza;Stipendio / 1;10")), ReadOptions())
    assert [(c.heading, c.samples) for c in unknown.columns] == [
        ("Polizza", ["1"]),
        ("Stipendio", ["10"]),
    ]


def test_a_list_of_annuitants_is_led_to_its_fields(take, run):
    tariff = 'name = "a"\nproduct = "annuity"\n[basis]\ntable = "english-17"\ninterest = 0.02\n'
    assert run("tariff", "add", saved(tariff, "a.toml")).code == 0
    text = lines("Police;Anrede;Geb.;Rentenbeginn;Rente / 1;Herr;3.2.1950;1.3.2015;1200")
    options = "--set event=takeover --set date=31.12.2025 --set tariff=a"
    start, amount = "--map Rentenbeginn=anniversary", "--map Rente=amount"
    assert take(text, options).err.endswith(f"{start} {amount} [missing_field]\n")
    assert f"give {amount} [" in take(text, f"{options} {start}").err
    open_term = take(text, f"{options.replace('=a', '=open-annuity-1911')} {start} --dry-run")
    assert "no pension has a first payment" in open_term.err
    assert take(text, f"{options} {start} {amount}").code == 0


@pytest.mark.parametrize("title", ["Vertrag;Muster AG;Datum;Januar", "Vertrag;4711", "Name:;PK"])
def test_a_form_above_the_list_is_not_its_header(title):
    (event,) = events_of(lines(f"{title} / Police;Name;Lohn / 1;A;10"), set=SALARY)
    assert (event.policy, event.salary) == ("1", 10)

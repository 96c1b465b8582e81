"""A finished English text is translated, and users' own text within it is not."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.refusals import quoted
from ledger.languages import SAID, catalogue, matching, path_of, read
from ledger.web.words import words_in

GERMAN, FRENCH = catalogue("de"), catalogue("fr")
TEMPLATES = [english for context, english in read(path_of("de")) if context == SAID]


def test_parts_names_dates_and_figures():
    cause = "it would make event 3 (withdrawal on 1920-04-15) impossible: " + (
        "the policy has a capital of 1,000.00 on 1920-04-15, less than 2,500.00"
    )
    assert GERMAN.said(cause) == (
        "dies würde Ereignis 3 (Rückzug am 15.04.1920) unmöglich machen: "
        "die Police hat ein Kapital von 1’000.00 am 15.04.1920, weniger als 2’500.00"
    )
    assert "un capital de 1\u202f000.00 le 15.04.1920" in FRENCH.said(cause)


@pytest.mark.parametrize(
    ("english", "german"),
    [
        ("layer 2001-04-15 has ended", "die Schicht 2001-04-15 ist beendet"),
        ("History of policy the file is empty", "Verlauf der Police the file is empty"),
        ("Valid: pension, 2001-04-15", "Gültig: pension, 2001-04-15"),
        ("a plug-in is at odds with it", "a plug-in is at odds with it"),
    ],
)
def test_what_is_not_the_ledgers_stays(english, german):
    assert GERMAN.said(english) == german


@pytest.mark.parametrize(
    ("cause", "sentence"),
    [
        ("its status on 2026-01-01 is in_payment", "Its status on 2026-01-01 is in payment."),
        ("open_annuity has no salary", "Open-term annuity has no salary."),
        ("layer all+bonus has ended", "Layer “All bonuses” has ended."),
        ("layer 2+bonus has ended", "Layer “2, its bonus” has ended."),
        ("open-annuity-1911 is a historical tariff", "open-annuity-1911 is a historical tariff."),
        ("carl has the same account as anna", "carl has the same account as anna."),
        ("this is needed", "This is needed."),
        ("'in_payment' is unknown; Valid: paid_up", "'in_payment' is unknown; Valid: paid_up."),
        ("say first_payment = true", "Say first_payment = true."),
    ],
)
def test_a_sentence_has_words_for_codes_and_leaves_names_as_they_are(cause, sentence):
    assert words_in("en").sentence(cause) == sentence


def test_so_has_a_translated_one():
    said = words_in("de").sentence("carl has no role in any policy; layer all+bonus has ended")
    assert said.startswith("carl ") and "«Alle Überschüsse»" in said


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(TEMPLATES) | st.text(max_size=8), max_size=3))
def test_a_quoted_cell_stays_even_if_it_reads_like_a_message(parts):
    cell = quoted("; ".join(parts))
    said = GERMAN.said(f"line 2: {cell} is unknown; Valid: a, b")
    assert said == f"Zeile 2: {cell} ist unbekannt; Gültig: a, b"


def test_each_template_is_found_again():
    """With figures in its blanks, the text is that template's translation, or as good a one."""
    messages = read(path_of("fr"))
    for english in TEMPLATES:
        text, expected = (
            re.sub(r"\{[a-z]*(\d+)\}", r"7\1", each) for each in (english, messages[SAID, english])
        )
        if "}{" not in english:
            assert FRENCH.said(text) != text or expected == text, english


@pytest.mark.parametrize("part", ["a is ", "1 to 2 and ", "row 1, ", "'", "x; give ", " of on "])
@pytest.mark.parametrize("length", [2_900, 1_000_000])
def test_the_search_is_bounded(monkeypatch, part, length):
    steps, step = [], matching._Search._step
    monkeypatch.setattr(matching._Search, "_step", lambda self: (steps.append(1), step(self)))
    assert GERMAN.said(part * (length // len(part)))
    assert len(steps) <= (20_001 if length < 3_000 else 0)


@pytest.mark.parametrize(
    ("english", "german"),
    [
        (
            "the heading says 'Monatslohn', and salary is recorded in plain money for a year; give "
            "--unit Monatslohn=monthly, or --unit Monatslohn=plain to take it as it stands",
            "der Spaltentitel sagt 'Monatslohn', und salary wird als einfacher Jahresbetrag "
            "erfasst; geben Sie --unit Monatslohn=monthly an, oder --unit Monatslohn=plain, "
            "um es unverändert zu nehmen",
        ),
        (
            "give each column its own codes, as in --map 'COLUMN:1=m'",
            "geben Sie jeder Spalte ihre eigenen Codes, wie in --map 'SPALTE:1=m'",
        ),
    ],
)
def test_advice_with_options(english, german):
    assert GERMAN.said(english) == german

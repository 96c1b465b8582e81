"""A finished English text is translated, and users' own text within it is not."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.refusals import quoted
from ledger.languages import SAID, catalogue, matching, path_of, read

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

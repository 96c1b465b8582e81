"""Every formula that `explain` prints can be checked with a calculator."""

import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.histories import random_book, random_day
from tests.support.stories import Story

ARITHMETIC = re.compile(r"= ([-0-9. +x/()]+)$")


def test_it_names_the_tariff_and_ends_with_the_reported_figures(pensioner):
    steps = pensioner.explain("P", at="1936-12-31")
    assert "open-annuity-1911" in steps[0].formula
    assert sum("(R + iK) / P" in step.formula for step in steps) == 25
    assert [step.result for step in steps[-7:]] == list(pensioner.value(at="1936-12-31")[0][3:])


@given(st.integers(0, 10**6))
def test_the_numbers_of_each_formula_give_its_result(seed):
    rng, ledger = random.Random(seed), Story().ledger
    checked = 0
    for opened in random_book(rng, ledger, 2):
        for step in ledger.explain(opened.policy, at=random_day(rng, 1990, 2030)):
            found = ARITHMETIC.search(step.formula)
            if found and step.result is not None:
                worked = eval(found[1].replace("x", "*"))
                assert worked == pytest.approx(float(step.result), abs=0.0065), step
                checked += 1
    assert checked

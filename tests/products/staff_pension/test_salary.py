"""`salary` is a rise, a cut or nothing, by what the salary was on its day."""

import pytest

from engine.refusals import AfterDeath, EventDoesNotFit
from tests.support.stories import story


def member(text):
    return story(text, "1875-01-01", "staff-pension-1932", date="1900-01-01", salary=1000)


def figures(told):
    return told.at("1912-06-30"), list(told.payments("1900-01-01", "1930-01-01"))


@pytest.mark.parametrize(
    ("salary", "same"),
    [
        (1500, "1905-03-01 salary_increase salary=1500"),
        (600, "1905-03-01 salary_decrease salary=600"),
        (1000, ""),
    ],
)
def test_it_acts_as_the_event_that_it_amounts_to(salary, same):
    assert figures(member(f"1905-03-01 salary salary={salary}")) == figures(member(same))


@pytest.mark.parametrize(("late", "same"), [(2000, "salary_decrease salary=1500"), (1500, "")])
def test_a_late_rise_turns_it_into_a_cut_or_into_nothing(late, same):
    rise = f"1903-01-01 salary_increase salary={late}"
    told = member("1905-03-01 salary salary=1500").then(rise)
    assert figures(told) == figures(member(rise + (same and f"\n1905-03-01 {same}")))
    assert told.ledger.policy("P").state.without_effect == (() if same else (2,))
    assert told.ledger.verify().ok


def test_a_pensioners_salary_may_be_repeated_but_not_changed():
    told = member("1926-01-01 salary salary=1000")
    with pytest.raises(EventDoesNotFit, match="the pension has started"):
        told.then("1927-01-01 salary salary=1001")
    with pytest.raises(AfterDeath):
        told.then("1927-01-01 death").then("1928-01-01 salary salary=1000")

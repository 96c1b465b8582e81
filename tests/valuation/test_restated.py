"""A report at a closed date says so if it differs from the close."""

from datetime import date

from ledger.valuation.restatements import restatements
from tests.support.stories import event, events

YEAR = {"start": "1939-12-31", "end": "1940-12-31"}
LATE = {"restate": True, "reason": "Reported late"}


def test_the_movement_and_the_values_state_the_closed_figure(pensioner, command):
    opening = "1911-04-15 open tariff=open-annuity-1911 birth_date=1881-01-20 sex=m"
    pensioner.record_all(events(f"{opening}\n1911-04-15 deposit amount=100 refund=no", "Q"))
    close = pensioner.close("1940-12-31")
    own, total, position = (
        close[0].total_reserve,
        close.totals[0].total_reserve,
        close.facts["position"],
    )
    as_closed = pensioner.movement(**YEAR)
    assert restatements(as_closed) == restatements(pensioner.value(at="1940-12-31")) == []

    pensioner.record(event("1940-06-01 death"), **LATE)
    stated = date(1940, 12, 31), "CHF", total, -own, position
    assert restatements(pensioner.movement(**YEAR)) == [("closing", *stated)]
    following = pensioner.movement(start="1940-12-31", end="1941-12-31")
    assert restatements(following) == [("opening", *stated)]
    assert restatements(pensioner.value(at="1940-12-31")) == [("total_reserve", *stated)]
    assert pensioner.movement(**YEAR, known_at=position) == as_closed
    for policy, expected in (("P", [(own, -own)]), ("Q", [])):
        for report in (
            pensioner.movement(policy, **YEAR),
            pensioner.value(policy, at="1940-12-31"),
        ):
            assert [each[3:5] for each in restatements(report)] == expected

    for line in ("movement --from 1939-12-31 --to 1940-12-31", "value --at 1940-12-31"):
        said = command(*line.split(), "--format", "csv").err
        assert f"closed at CHF {total:,}, and since restated by {-own:,}" in said
        assert f"--known-at {position}" in said
        assert "restated" not in command(*line.split(), "--known-at", position, merged=True).out


def test_a_restatement_that_moves_only_the_lines_is_stated_too(pensioner):
    pensioner.record(event("1940-06-01 death"))
    pensioner.close("1940-12-31")
    pensioner.correct("P", 4, {"date": "1940-03-01"}, **LATE)
    assert [each[3:5] for each in restatements(pensioner.movement(**YEAR))] == [(0, 0)]

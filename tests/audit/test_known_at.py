"""An answer once given is given again, whatever was recorded since."""

import random
from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.refusals import InvalidValue, UnknownPolicy
from ledger import Ledger
from ledger.refusals import NotYetKnown
from tests.support.histories import meddle, random_book, random_day, try_to
from tests.support.stories import event, events


def answers(ledger, policy, day, known_at=None):
    period = {"start": day - timedelta(900), "end": day, "known_at": known_at}
    reports = (
        ledger.value(at=day, known_at=known_at),
        ledger.payments(**period),
        ledger.movement(**period),
        ledger.history(policy, known_at=known_at),
        ledger.explain(policy, at=day, known_at=known_at),
    )
    return [(list(report), report.facts) for report in reports]


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_every_answer_along_a_random_history_is_reproduced(database_kind, new_location, seed):
    rng, given_then = random.Random(seed), []
    with Ledger(new_location(database_kind)) as ledger:
        openings = random_book(rng, ledger, 3)
        for step in range(20):
            meddle(rng, ledger, openings)
            if step % 7 == 6:
                try_to(ledger.close, random_day(rng, 1985, 2005))
            question = rng.choice(openings).policy, random_day(rng, 1985, 2015)
            when = ledger.seal().position if step % 2 else datetime.now(UTC)
            given_then.append((question, when, answers(ledger, *question)))
        assert ledger.verify().ok
        if seed % 2:
            ledger.rebuild()
        for question, when, answer in given_then:
            assert answers(ledger, *question, when) == answer


def test_a_position_inside_a_batch_means_before_that_batch(pensioner):
    before = pensioner.seal().position
    pensioner.record_all(events("1940-01-01 waiver amount=1\n1941-01-01 waiver amount=2"))
    assert pensioner.seal(before + 1).position == before
    assert pensioner.value(at="1950-01-01", known_at=before + 1)[0].capital == 6000
    assert pensioner.value(at="1950-01-01", known_at=str(before + 2))[0].capital == 5997


def test_times_may_carry_a_zone_and_include_their_own_instant(pensioner):
    pensioner.record(event("1940-01-01 waiver amount=1"))
    moment = pensioner.history("P")[-1].recorded_at.astimezone(timezone(timedelta(hours=2)))
    assert len(pensioner.history("P", known_at=moment.isoformat())) == 4
    assert len(pensioner.history("P", known_at=moment - timedelta(microseconds=1))) == 3


def test_before_anything_was_known_there_is_nothing(pensioner):
    assert pensioner.value(at="1950-01-01", known_at="2001-01-01") == []
    with pytest.raises(UnknownPolicy):
        pensioner.history("P", known_at=0)


@pytest.mark.parametrize(
    ("when", "refusal"),
    [
        (99, NotYetKnown),
        ("2290-01-01T00:00:00", NotYetKnown),
        (-1, InvalidValue),
        ("now", InvalidValue),
    ],
)
def test_what_could_still_change_is_refused(pensioner, when, refusal):
    with pytest.raises(refusal):
        pensioner.value(at="1950-01-01", known_at=when)

import random
from datetime import date

from engine.calendar import to_day
from engine.states.changes import Change
from ledger import Ledger
from tests.products.cover.histories import random_book
from tests.products.cover.tariffs import tariff
from tests.support.stories import events


def test_the_dead_are_those_of_the_replay():
    with Ledger("ledger.db") as ledger:
        random_book(random.Random(7), ledger, 52)
        ledger.add_tariff(tariff("survivor_pension", name="widows"))
        story = """2000-01-01 takeover tariff=widows birth_date=1930-01-01 sex=m amount=900
            anniversary=1980-01-01 partner_birth_date=1935-01-01 partner_sex=f died_on=1995-06-01"""
        ledger.record_all(events(story.replace("\n", " "), "widow"))
        names = [row.policy for row in ledger.value(at="2025-01-01")]
        deaths = {name: ledger.policy(name).state.day_of(Change.DEATH) for name in names}
        for day in (date(2000, 1, 1), date(2025, 1, 1)):
            dead = {name for name, died in deaths.items() if died and died <= to_day(day)}
            assert {"widow"} < dead < set(names)
            assert ledger.overview.with_dead_insured(names, day) == dead


def test_a_layer_that_is_named_like_a_death_states_none(ledger):
    opening = "2000-01-15 open tariff=open-annuity-1911 birth_date=1960-01-01 sex=f"
    deposit = "2001-01-15 deposit amount=100 refund=yes"
    ledger.record_all(events(f"{opening}\n{deposit} layer=died_on", "living"))
    ledger.record_all(events(f"{opening}\n{deposit}\n2002-01-15 death", "dead"))
    assert ledger.overview.with_dead_insured(["living", "dead"]) == {"dead"}

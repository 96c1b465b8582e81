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

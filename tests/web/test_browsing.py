"""What is kept in memory must be what a fresh valuation gives."""

import json
from datetime import date

from ledger import Ledger
from tests.support.stories import event, events

DAY = date(1930, 12, 31)


def policy(name, holder, tariff="open-annuity-1911"):
    return events(
        f"""
        1911-04-15 open tariff={tariff} birth_date=1881-01-20 sex=m name={holder}
        1911-04-15 deposit amount=6000 refund=yes
        """,
        name,
    )


def assert_fresh(ledger, known_at=None):
    browsing, values = ledger.browsing, ledger.value(at=DAY, known_at=known_at)
    listed = browsing.policies(DAY, known_at=known_at)
    assert [(row.policy, *row[4:]) for row in listed] == list(values)
    totals = browsing.totals(DAY, known_at=known_at).totals
    assert [(row.currency, *row[3:10]) for row in totals] == [row[2:] for row in values.totals]
    assert sum(row.policies for row in totals) == len(values)
    assert sum(row.in_force for row in totals) == sum(row.status != "ended" for row in values)
    for day, currency, reserve in browsing.reserve_over_time(DAY, known_at=known_at):
        rows = ledger.value(at=day, known_at=known_at)
        assert reserve == sum(row.total_reserve for row in rows if row.currency == currency)


def test_the_list_totals_and_reserves_follow_every_change(ledger, location):
    ledger.record_all(policy("B", "Egli") + policy("D", "Frei"))
    start = ledger.seal().position
    assert_fresh(ledger)
    with Ledger(location) as other:
        tariff = other.tariff("open-annuity-1911")
        in_euros = json.loads(tariff.definition) | {"name": "euro", "currency": "EUR"}
        other.add_tariff(tariff.from_definition(in_euros))
        for change in (
            lambda: other.record(event("1920-01-01 withdrawal amount=1000", "B")),
            lambda: other.record_all(
                policy("A", "A") + policy("Ä", "Z", "euro") + policy("C", "C")
            ),
            lambda: other.reverse("D", 2, reason="A slip"),
            lambda: other.reverse("D", 1, reason="A slip"),
        ):
            change()
            assert_fresh(ledger)
    assert_fresh(ledger, known_at=start)
    assert_fresh(ledger)


def test_a_search_follows_corrections_and_forgets_an_erased_name(ledger, location):
    def found(search):
        return [(row.policy, row.name) for row in ledger.browsing.policies(DAY, search=search)]

    ledger.record_all(policy("B", "Egli") + policy("D", "Frei"))
    assert found("egli") == [("B", "Egli")]
    with Ledger(location) as other:
        other.correct("B", 1, {"name": "Müller"}, reason="Married")
        assert (found("egli"), found("muller")) == ([], [("B", "Müller")])
        other.record(event("1920-01-01 death", "B"))
        other.erase("B")
    assert (found("muller"), found("b")) == ([], [("B", None)])

import json
from datetime import date, timedelta
from decimal import Decimal

from ledger.quotes import tariff_of
from ledger.web.demo.people import iban
from tests.support.paying import set_clock
from tests.support.stories import events

TODAY = date(2026, 3, 18)
FIRST = TODAY.replace(day=1)
OFFICE = {"name": "Fund", "town": "Bern", "country": "CH", "bank": {"CHF": iban(1)}}
LIFE = "birth_date=1950-01-01 sex=f"


def register(ledger, name, product, **keys):
    tariff = tariff_of(product, "english-17", 0.02, **keys)
    ledger.add_tariff(tariff.from_definition(json.loads(tariff.definition) | {"name": name}))


def tasks(ledger, day=TODAY):
    return {row.task: (row.cases, row.amount) for row in ledger.overview.agenda(day).tasks}


def test_each_step_of_a_month_is_asked_for_in_turn(ledger, monkeypatch):
    set_clock(monkeypatch, TODAY)
    register(ledger, "life", "annuity")
    start = FIRST.replace(year=FIRST.year - 1)
    for number, account in enumerate((iban(2), iban(3), None), 1):
        person = f"party=K{number} name=N{number} town=Thun country=CH"
        person += f" iban={account}" if account else ""
        story = f"{start} open tariff=life {LIFE} {person}\n{start} cover amount={number}00"
        ledger.record_all(events(story, f"P{number}"))
    assert tasks(ledger) == {}
    ledger.pay_run(FIRST - timedelta(days=1))
    ledger.people.set_office(OFFICE)
    assert tasks(ledger) == {"pay_run": (None, None)}
    ledger.pay_run(TODAY)
    assert tasks(ledger) == {"order": (2, 300), "no_account": (1, 300)}
    ledger.people.hold("K2", reason="No proof of life")
    ledger.money.order(TODAY)
    assert tasks(ledger) == {"statement": (1, 100), "holds": (1, 200), "no_account": (1, 300)}
    named = [(row.task, row.party, row.name) for row in ledger.overview.agenda(TODAY).concerned]
    assert named == [("holds", "K2", "N2"), ("no_account", "K3", "N3")]
    assert "pay_run" in tasks(ledger, TODAY + timedelta(days=1))


def test_what_comes_is_what_falls_due(ledger):
    register(ledger, "sum", "pure_endowment")
    register(ledger, "life", "annuity")
    fund = {"last_contribution_age": 64, "first_pension_age": 65, "contribution_rate": 0.1}
    register(ledger, "fund", "staff_pension", **fund, pension_rate=0.3, orphan_pension_rate=0.1)
    stories = {
        "matures": f"2010-02-01 open tariff=sum {LIFE}\n2010-02-01 cover amount=5000 term=10",
        "later": f"2010-05-01 open tariff=sum {LIFE}\n2010-05-01 cover amount=5000 term=10",
        "retires": f"2010-03-01 open tariff=life {LIFE}\n2010-03-01 cover amount=900 deferral=9",
        "paying": f"2010-03-01 open tariff=life {LIFE}\n2010-03-01 cover amount=900",
        "ends": f"2010-03-15 open tariff=life {LIFE}\n2010-03-15 cover amount=700 term=10",
        "came": f"2019-12-01 takeover tariff=life {LIFE} anniversary=2010-02-01 amount=900",
        "orphan": """2000-02-10 open tariff=fund birth_date=1970-01-01 sex=m salary=10000
            2002-01-20 child
            2010-06-01 death""",
    }
    for policy, story in stories.items():
        ledger.record_all(events(story, policy))

    def coming(day):
        return [
            (str(r.date), r.kind, r.policy, r.amount) for r in ledger.overview.agenda(day).coming
        ]

    day = date(2020, 1, 1)
    others = [
        ("2020-02-01", "maturity", "matures", 5000),
        ("2020-03-01", "retirement", "retires", 900),
        ("2020-03-15", "last_pension", "ends", 700),
    ]
    assert [row for row in coming(day) if row[2] != "orphan"] == others
    ledger.record_all(events("2019-12-24 death", "retires"))
    assert [row for row in coming(day) if row[2] != "orphan"] == others[::2]

    last = ledger.payments("orphan", start="2010-06-02", end="2060-01-01")[-1]
    row = (str(last.date), "last_orphan_pension", "orphan", Decimal(1000))
    assert row in coming(last.date - timedelta(days=30))
    assert row not in coming(last.date - timedelta(days=120))

"""The policies of a kept ledger: random ones of every product, and stories for all the rest."""

import random

from tests.products.cover import histories as covers
from tests.products.cover.tariffs import COVERS, english_17, table, tariff
from tests.support import histories
from tests.support.bank import iban
from tests.support.stories import DATA, events

_FUND = {"contribution_rate": 0.15, "last_contribution_age": 64, "first_pension_age": 65}
_TAKEN = "2002-12-31 takeover birth_date=1950-03-03 sex=m"
_ADDRESS = "street=Lindenweg building=4 postcode=3600 town=Thun country=CH language=de"

STORIES = {
    "taken-over": """
        1990-01-01 takeover tariff=open-annuity-1911 birth_date=1930-02-28 sex=f name=Gone \
            anniversary=1975-08-31 pension=1200.50 capital=9000 reference=old-1
        1999-05-05 death note=Erased""",
    "member": """
        1985-01-01 open tariff=widows-fund-1932 birth_date=1950-01-01 sex=m salary=1000 \
            partner_birth_date=1955-01-01 partner_sex=f
        1986-01-01 salary salary=1500
        1987-01-01 salary salary=1500
        1988-01-01 salary salary=1200
        2002-07-01 death
        2002-07-01 death person=partner""",
    "died-before": """
        2002-12-31 takeover tariff=open-annuity-1911 birth_date=1930-01-20 sex=m pension=1200 \
            anniversary=1990-04-15 capital=6000 first_payment=1995-05-01 frequency=12
        2002-11-15 death""",
    "layers": f"""
        1995-01-01 open tariff=open-annuity-1911 birth_date=1940-02-02 sex=f name=Amrein \
            first_name=Lea {_ADDRESS} iban={iban(11)} national_id=756.0000.0000.02 party=amrein
        1995-01-01 deposit amount=8000 refund=yes layer=first
        1996-01-01 deposit amount=9000 refund=yes layer=second tariff=compound
        1997-03-01 withdrawal amount=1000 layer=second
        1998-03-01 waiver amount=500 layer=first
        1999-06-01 declaration first_payment=2001-01-01 layer=first
        2001-06-01 gradual_waiver layer=first share=0.5
        2002-02-01 bonus amount=25 layer=second""",
    "two-covers": """
        1995-01-31 open tariff=generations birth_date=1948-07-07 sex=f
        1995-01-31 cover amount=6000 deferral=12 layer=first
        1995-01-31 cover amount=3000 deferral=12 layer=second
        1995-01-31 cover amount=9000 term=20 layer=third tariff=refunding
        1999-03-03 conversion deferral=3 guarantee=5 premium_term=0 layer=first
        2000-03-03 paid_up layer=second
        2001-03-03 surrender layer=third
        2002-03-03 bonus rate=0.02""",
    "family": """
        1998-01-01 open tariff=monthly-fund birth_date=1965-01-01 sex=f salary=60000 \
            partner_birth_date=1963-01-01 partner_sex=m
        1999-02-01 child child_birth_date=1999-01-15
        2000-02-01 salary_decrease salary=48000
        2001-02-01 partner separation=yes
        2002-02-01 death person=child child_birth_date=1999-01-15
        2003-09-30 surrender""",
    "balanced": "2000-01-01 open tariff=balanced-fund birth_date=1960-01-01 sex=m salary=5000",
    "old-waiver": f"""
        {_TAKEN} tariff=open-annuity-1911 anniversary=1990-04-15 pension=1500 capital=5000 \
            first_payment=2000-04-15 gradual_waiver=yes layer=old old_reserve=25000 bonus_part=100 \
            name=Bucher first_name=Urs {_ADDRESS} iban={iban(12)} national_id=756.0000.0000.19 \
            party=bucher""",
    "old-cover": f"""
        {_TAKEN} tariff=generations anniversary=1995-06-01 amount=2400 deferral=15 term=20 \
            premium_term=10 premium_frequency=2 guarantee=5""",
    "old-widower": f"""
        {_TAKEN} tariff=last_survivor_annuity anniversary=1995-06-01 amount=2400 paid_up=yes \
            partner_birth_date=1952-01-01 partner_sex=f partner_died_on=2001-01-01""",
    "old-term-fix": f"""
        {_TAKEN} tariff=term_fix anniversary=1995-06-01 amount=9000 term=15 died_on=2000-01-01""",
    "old-member": f"""
        {_TAKEN} tariff=monthly-fund anniversary=1990-01-01 salary=50000 contributions=40000 \
            child_birth_date=1995-05-05
        2004-06-30 surrender""",
    "old-disabled": f"""
        {_TAKEN} tariff=monthly-fund pension_kind=disability pension=12000 \
            first_payment=2000-02-01 disabled_on=2000-01-10
        2004-06-15 death""",
}


def tariffs():
    """With the keys that no random tariff has."""
    generations = {
        "mortality_factor": {"m": 0.9, "f": 0.8},
        "age_shift": {"name": "shifts", "first_year": 1947, "values": [2, 1, 0, -1]},
        "unisex": 0.65,
        "pension_table": table(50, [q * 0.9 for q in english_17()["values"][40:-1]] + [1.0]),
        "selection_factors": [0.7, 0.9],
        "improvement": table(15, [0.02]),
        "base_year": 1990,
        "improvement_form": "exponential",
        "improvement_damping": 100,
        "improvement_target": table(15, [0.01]),
        "improvement_blend": [5, 10],
    }
    yield tariff("annuity", name="generations", basis=generations, closed_from="2010-01-01")
    yield tariff(
        "endowment",
        name="refunding",
        costs={"initial_of_amount": 0.02, "zillmer": "all"},
        refund_years=3,
        floor_reserve=True,
    )
    yield tariff("open_annuity", name="compound", capital_interest="compound")
    yield tariff(
        "staff_pension",
        name="monthly-fund",
        **_FUND,
        **{"pension_rate": 0.5, "disability_pension_rate": 0.4, "widow_pension_rate": 0.3},
        **{"orphan_pension_rate": 0.1, "death_benefit_rate": 1, "death_benefit_end_age": 65},
        **{"contribution_frequency": 12, "pension_frequency": 12},
        **{"exit_settlement": "contributions", "member_share": 0.5},
    )
    yield tariff(
        "staff_pension",
        name="balanced-fund",
        **_FUND,
        **{"widow_pension_rate": 0.1, "balance_age": 30, "balance_partner_age": 27},
    )


def fill(ledger):
    """Returns a position halfway."""
    rng = random.Random(1911)
    ledger.import_file(DATA / "events.csv")
    openings = histories.random_book(rng, ledger, 4)
    covers.random_book(rng, ledger, 2 * len(covers.ALL_PRODUCTS))
    covers.random_book(rng, ledger, len(COVERS), COVERS, sold=True)
    for each in tariffs():
        ledger.add_tariff(each)
    for policy, story in STORIES.items():
        ledger.record_all(events(story, policy))
    ledger.close("1990-12-31")
    ledger.pay_run("1985-12-31")
    halfway = ledger.seal().position
    for _ in range(15):
        histories.meddle(rng, ledger, openings)
    ledger.declare_bonus("generations", "2002-06-30", "0.01")
    ledger.declare_bonus("open-annuity-1911", "2002-06-30", "0.02", status="in_payment")
    ledger.declare_bonus("compound", "2002-09-30", "0.5")
    ledger.reverse_bonus(3, reason="A slip for 0.005")
    ledger.record_all(events(STORIES["old-cover"].replace("2002-12", "2001-12"), "came-late"))
    ledger.declare_bonus("generations", "2002-06-30", "0.01", catch_up=True)
    ledger.close("2002-12-31", basis={"interest": 0.01, "mortality_factor": 0.8})
    ledger.pay_run("1999-12-31")
    ledger.erase("taken-over")
    ledger.close_tariff("open-annuity-1911", "2020-01-01")
    return halfway

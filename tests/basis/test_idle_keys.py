"""A key without effect is refused when its tariff is registered, and only then."""

from pathlib import Path
from unittest.mock import patch

import pytest

from engine.basis.basis import BASIS_KEYS
from engine.products import PRODUCTS
from engine.products.idle_keys import idle_keys
from engine.refusals import InvalidTariff
from ledger import Ledger
from ledger.files.tariffs import bundled_names, bundled_tariff
from ledger.quotes import quote
from tests.basis.support import tariff_file
from tests.products.cover.tariffs import COVERS, DISABILITY, INCIDENCE, english_17, table, tariff
from tests.support.command import policy_ledger
from tests.support.stories import events

FUND = {"contribution_rate": 0.1, "last_contribution_age": 64, "first_pension_age": 65}
FUND |= {"balance_age": 25}
HALVED = table(10, (rate / 2 for rate in english_17()["values"]))
PRICES = {"m": table(10, [10.0] * 80), "f": table(10, [11.0] * 80)}


def tariff_with(product, **keys):
    basis = {key: keys.pop(key) for key in list(keys) if key in BASIS_KEYS}
    return tariff(product, basis=basis, **(FUND if product == "staff_pension" else {}) | keys)


@pytest.mark.parametrize(
    ("product", "key", "keys"),
    [
        ("term", "disabled_table", {"disabled_table": HALVED}),
        ("term", "table_covers", {"table_covers": "all"}),
        ("term", "unisex", {"unisex": 0.5}),
        ("term", "capital_interest", {"capital_interest": "compound"}),
        ("term", "premium_steps", {"premium_steps": [2, 2]}),
        ("term", "spread_initial_years", {"spread_initial_years": 5}),
        ("open_annuity", "incidence", {"incidence": INCIDENCE}),
        ("open_annuity", "floor_reserve", {"floor_reserve": True}),
        ("open_annuity", "pension_table", {"pension_table": HALVED}),
        (
            "open_annuity",
            "prices",
            {"prices": PRICES, "unisex": 0.5, "age_shift": {"m": 0, "f": 1}},
        ),
        ("staff_pension", "instalments", {"instalments": "udd"}),
        ("staff_pension", "sums_due", {"sums_due": "at_once"}),
        ("staff_pension", "orphan_end_age", {"orphan_end_age": 25}),
        ("staff_pension", "orphan_pension_for", {"orphan_pension_for": "family"}),
        ("staff_pension", "death_benefit_end_age", {"death_benefit_end_age": 65}),
        ("staff_pension", "member_share", {"member_share": 0.5}),
        ("staff_pension", "balance_partner_age", {"balance_partner_age": 22}),
    ],
)
def test_it_is_refused_by_name_and_leaves_no_ledger(product, key, keys):
    with Ledger("book.db") as ledger, pytest.raises(InvalidTariff) as caught:
        ledger.add_tariff(tariff_with(product, **keys))
    assert caught.value.field.split(".")[1] == key
    assert not Path("book.db").exists()


CHANGES = {
    "instalments": "udd",
    "final_payment": "full",
    "timing": "advance",
    "sums_due": "at_once",
    "refund_premiums": True,
    "pension_table": HALVED,
    "selection_factors": [0.5],
    "incidence": DISABILITY["incidence"] | {"values": [0.05] * 40},
}


@pytest.mark.parametrize("name", COVERS)
def test_on_a_cover_a_key_is_idle_just_if_it_changes_no_premium(name):
    product = PRODUCTS[name]
    wish = {"term": None if product.term == "none" else 20, "premium_term": 3}
    wish |= {"premium_frequency": 12}
    wish |= {"deferral": 5 * product.deferrable, "partner_age": 38 if product.two_lives else None}
    wish |= {"frequency": 12 if "annuity" in name or "pension" in name else 1}

    def price(**keys):
        return quote(tariff_with(name, **keys), age=40, amount=10**7, **wish).price

    for key, value in CHANGES.items():
        if key == "refund_premiums" and not product.refunds:
            continue
        is_idle = bool(idle_keys(tariff_with(name, **{key: value})))
        assert is_idle == (price(**{key: value}) == price()), key


def test_defaults_written_out_and_the_bundled_tariffs_pass():
    defaults = {"instalments": "woolhouse2", "final_payment": "none", "table_covers": "active"}
    assert idle_keys(tariff_with("term", **defaults, premium_steps=[1])) == {}
    assert [idle_keys(bundled_tariff(name)) for name in bundled_names()] == [{}] * 4


def test_the_command_names_every_idle_key():
    terms = '[terms]\nfinal_payment = "full"'
    path = tariff_file(product="term", basis='disabled_table = "english-17"', more=terms)
    outcome = policy_ledger("--db", "book.db", "tariff", "add", path)
    assert outcome.code
    assert "basis.disabled_table: it has no effect without basis.incidence" in outcome.err
    assert "terms.final_payment" in outcome.err


def test_one_that_an_earlier_release_stored_goes_on_and_can_be_added_again():
    idle = tariff_with("whole_life", disabled_table=HALVED)
    with Ledger("book.db") as ledger, patch("ledger.book.tariffs.require_effective"):
        ledger.add_tariff(idle)
    with Ledger("book.db") as ledger:
        ledger.add_tariff(idle)
        opening = "2020-01-01 open tariff=whole_life birth_date=1980-01-01 sex=m"
        ledger.record_all(events(f"{opening}\n2020-01-01 cover amount=1000"))
        assert ledger.value(at="2025-01-01").facts["position"] == 3
        assert ledger.verify().ok

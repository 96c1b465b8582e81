"""Tables and analyses that need no ledger. Each gives a `Report`, which `plot` can draw."""

from engine.analyses.riem import RIEM_SCALE
from ledger.analyses.dizler import pension_rates, sensitivity
from ledger.analyses.plots import plot
from ledger.analyses.riem import riem_premiums, riem_quantities, riem_reserves
from ledger.analyses.tables import commutation_numbers, search_tables, show_table, table_columns
from ledger.analyses.waiting import minimum_rates, savings_comparison, wait_or_buy

__all__ = [
    "RIEM_SCALE",
    "commutation_numbers",
    "minimum_rates",
    "pension_rates",
    "plot",
    "riem_premiums",
    "riem_quantities",
    "riem_reserves",
    "savings_comparison",
    "search_tables",
    "sensitivity",
    "show_table",
    "table_columns",
    "wait_or_buy",
]

"""The chart of accounts: the lines that postings go to, and an office's own names for them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from engine.refusals import InvalidValue, choices, quoted

DEFAULTS = {
    "bank": "Assets:Bank",
    "receivables": "Assets:Receivables",
    "payables": "Liabilities:Payables",
    "set_off": "Liabilities:SetOff",
    "suspense": "Liabilities:Suspense",
    "premium_tax": "Liabilities:PremiumTax",
    "reserves": "Liabilities:Reserves",
    "strengthening": "Liabilities:Strengthening",
    "opening": "Equity:Opening",
    "deposits": "Income:Deposits",
    "premiums": "Income:Premiums",
    "buy_ins": "Income:BuyIns",
    "policy_fees": "Income:PolicyFees",
    "initial_costs": "Income:InitialCosts",
    "bank_interest": "Income:BankInterest",
    "pensions": "Expenses:Pensions",
    "bonus_pensions": "Expenses:BonusPensions",
    "benefits": "Expenses:Benefits",
    "bonus_benefits": "Expenses:BonusBenefits",
    "withdrawals": "Expenses:Withdrawals",
    "refunds": "Expenses:Refunds",
    "surrenders": "Expenses:Surrenders",
    "reserve_change": "Expenses:ReserveChange",
    "strengthening_change": "Expenses:StrengtheningChange",
    "write_offs": "Expenses:WriteOffs",
    "bank_charges": "Expenses:BankCharges",
    "other": "Equity:Other",
}


def account_of(chart: Mapping[str, str], line: str, currency: str) -> str:
    return chart.get(f"{line}_{currency}") or chart.get(line) or DEFAULTS[line]


def check_chart(chart: dict[str, str]) -> dict[str, str]:
    """A key is a line, or a line and a currency: `bank_EUR`."""
    for key in chart:
        if re.sub(r"_[A-Z]{3}\Z", "", key) not in DEFAULTS:
            cause = f"{quoted(key)} is no line of the chart; {choices(key, DEFAULTS)}"
            raise InvalidValue(cause, field=f"chart.{key}")
    return chart

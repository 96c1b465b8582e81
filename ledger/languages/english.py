"""The English for the ledger's own names. Each is a message of the catalogues."""

from __future__ import annotations


def spelled(name: str) -> str:
    return name.rpartition(".")[2].replace("_", " ").capitalize()


def _plain(names: str) -> dict[str, str]:
    return {name: spelled(name) for name in names.split()}


# On pages: events, fields, their choices, statuses and lines.
LABELS = _plain("""
    account_hold account_release accrued_pension active admin after all amount anniversary approval
    arrears as.refund bank bank_charges bank_interest basis before beneficiary benefit benefits
    bonus bonus_benefits bonus_part bonus_pensions bonuses cancellation cancelled cancels capital
    capital_reserve cause change check child child_birth_date claim clerk close concerns
    confirmation contributions conversion corrects country cover covers created_at currency date
    day_count death decided_at decided_by deckungskapital declaration declared_bonus decline
    deferral deferred deposit deposits details died died_on difference direction disability
    disabled_on disablement due ended entry_differences erasure event family_changes field figure
    first_name first_payment floor formula frequency gradual_waiver grounds guarantee hash held
    idempotency_key import in in_payment initial_costs instalment insured interest kind label
    language layer line lines link loadings match matched.clerk matched.refund money name no note
    of_status.active of_status.deferred of_status.in_payment office old_reserve operation ordered
    other out outside paid partner partner_death partner_died_on party payable payables payer
    pension pension_kind pension_kind.disability pension_kind.old_age pension_kind.orphan pensions
    person place policies policy policy_fees position postcode premium premium_frequency premium_tax
    premium_term premiums product.annuity product.annuity_certain product.disability_capital
    product.disability_pension product.endowment product.first_death product.joint_annuity
    product.last_survivor_annuity product.pure_endowment product.second_death product.staff_pension
    product.survivor_capital product.survivor_pension product.term_fix product.whole_life rate
    reason receipt receivables recorded recorded_at recorded_by reference refund refunds rejected
    rejection release release_by_death release_by_exit repeats.record repeats.refuse repeats.skip
    replaced request requested_at requested_by reserve_change reserve_floor reserves restatements
    result returned revalued_reserve reversal reversed_bonus revoked_at role roles rounding
    row.footer row.heading row.title rules_version salaries salary salary_decrease salary_increase
    seal separation settlement sex share shortfall sightings state state.active state.disabled
    state.invited status step street strengthening strengthening_change surrender surrenders
    survivorship takeover takeovers tariff tariff_closing term time to total_reserve town
    unconfirmed undoing undone unearned_premium unit.cents unit.millions unit.thousands unlink
    unmatch unmatched user viewer waiver warning.doubtful_repeat warning.foreign_account
    warning.foreign_order warning.implausible_age warning.missing_statement warning.paid_twice
    warning.salary_jump warning.statement_gap warning.unexpected_answer warning.unusual_amount
    withdrawal withdrawals write_off write_offs written_off yes
""") | {
    "R": "Life pension R",
    "birth_date": "Date of birth",
    "building": "House number",
    "buy_in": "Buy-in",
    "buy_ins": "Buy-ins",
    "closing": "Closing reserve",
    "date_order.dmy": "Day, month, year",
    "date_order.mdy": "Month, day, year",
    "date_order.ymd": "Year, month, day",
    "decimal.,": "Comma",
    "decimal..": "Point",
    "flat_buy_in_shortfall": "Shortfall of flat buy-ins",
    "frequency.1": "Yearly",
    "frequency.12": "Monthly",
    "frequency.2": "Half-yearly",
    "frequency.4": "Quarterly",
    "iban": "IBAN",
    "kind.last_orphan_pension": "Last orphan's pension",
    "kind.last_pension": "Last pension",
    "kind.maturity": "Sum falls due",
    "kind.retirement": "First pension",
    "national_id": "National number",
    "negative_deckungskapital": "Negative Deckungskapital included",
    "number": "No.",
    "of_declaration": "Declared as no.",
    "of_status": "For the status",
    "of_tariff": "For the tariff",
    "open": "Opening",
    "opening": "Opening reserve",
    "paid_up": "Paid-up",
    "partner_birth_date": "Partner's date of birth",
    "partner_sex": "Partner's sex",
    "partner_sex.f": "Female",
    "partner_sex.m": "Male",
    "pay_run": "Pay-run",
    "pension_kind.widow": "Widow or widower",
    "premium_frequency.1": "Yearly",
    "premium_frequency.12": "Monthly",
    "premium_frequency.2": "Half-yearly",
    "premium_frequency.4": "Quarterly",
    "product.open_annuity": "Open-term annuity",
    "product.term": "Term insurance",
    "row.left out": "Left out",
    "row.totals": "Row of totals",
    "row_order.newest-first": "Newest first",
    "row_order.oldest-first": "Oldest first",
    "sex.f": "Female",
    "sex.m": "Male",
    "unit.half-yearly": "Per half-year",
    "unit.monthly": "Per month",
    "unit.plain": "Plain amounts",
    "unit.quarterly": "Per quarter",
    "unit.weekly": "Per week",
    "unit.yearly": "Per year",
    "warning.account_replaced": "An account is replaced",
    "warning.before_takeover": "Before the takeover",
    "warning.detail_differs": "A detail differs from the policy",
    "warning.doubtful_national_id": "A doubtful national number",
    "warning.doubtful_reading": "Perhaps misread",
    "warning.equal_event": "Equal to a recorded event",
    "warning.far_future_date": "A date far in the future",
    "warning.historical_tariff": "New money on a historical tariff",
    "warning.name_differs": "The name differs",
    "warning.order_matters": "The order within the day matters",
    "warning.person_differs": "A detail of the person differs",
    "warning.shared_account": "Another person's account",
    "warning.similar_policy": "A similar policy number",
}
# In workbooks. A column that `import` has too needs a heading that `import` knows.
COLUMNS = _plain("""
    account accrued_pension actual actual_claims actual_pensions actual_to_expected advantage after
    age age_shift amount as_closed before benefits best_wait billed_premium birth_date by capital
    capital_left capital_reserve cases cause change check closed_from closing_balance column
    concerns cost cost_premium counterpart country created_at credit currency data date debit
    decided_at decided_by deckungskapital details difference direction duration endowment entry
    entry_fee event exact expected expected_claims expected_pensions field figure first first_due
    first_name first_term first_value form formula gain gap grounds group_id hash heading hold holds
    in_force interest interest_guarantee items key kind label language last_due layer line lines
    mark matched message_id minimum_rate name net net_reserve note number offer old_reserve oldest
    on_death on_survival opening_balance operation order party payments pension pension_by_deposit
    pension_by_saving pension_in_payment pension_rate pensions per_mille place policies policy
    position postcode premium premiums present_value price product pure_endowment rate reason
    recorded_by reference refunds refusal register requested_at requested_by reserve restated_by
    restates result revalued_reserve reversed_at reversed_by revoked_at risk risk_premium role
    rules_version saving_premium savings seal second section series set_off share shortfall
    single_premium source state statement status step street strengthening surrender_value table
    tariff tariff_rate task term text to total_reserve town transaction transactions undone_by
    unearned_premium until user value values why with_refund year yearly_premium years years_exposed
""") | {
    "annuity_due": "Annuity-due",
    "bank_reference": "Bank's reference",
    "born": "Year of birth",
    "building": "House number",
    "died_on": "Date of death",
    "end_to_end_id": "End-to-end id",
    "iban": "IBAN",
    "national_id": "National number",
    "negative_deckungskapital": "Negative Deckungskapital",
    "paid_up_amount": "Paid-up amount",
    "qr_reference": "QR reference",
    "recorded_at": "Recorded at (UTC)",
    "revalued_deckungskapital": "Revalued Deckungskapital",
    "rf_reference": "RF reference",
    "single_endowment": "Single premium, endowment",
    "single_pure_endowment": "Single premium, pure endowment",
    "single_term": "Single premium, term",
    "suspense": "In suspense",
    "target": "To",
    "yearly_endowment": "Yearly premium, endowment",
    "yearly_pure_endowment": "Yearly premium, pure endowment",
    "yearly_term": "Yearly premium, term",
    "yearly_with_refund": "Yearly premium, with refund",
}
# On a workbook's second sheet.
FACTS = _plain("""
    best_wait_in_years closing_balance duration_of_premiums entry_age from longest_wait_without_loss
    matches opening_balance passed_over read_as rounding_bound run shortfall_without_surpluses
    total_reserve_as_closed total_reserve_closed_at_position total_reserve_restated_by
    without_a_value
""") | {
    "closing_as_closed": "Closing reserve as closed",
    "closing_closed_at_position": "Closing reserve closed at position",
    "closing_restated_by": "Closing reserve restated by",
    "closing_strengthening": "Strengthening in the closing reserve",
    "not_booked": "Entries not booked",
    "opening_as_closed": "Opening reserve as closed",
    "opening_closed_at_position": "Opening reserve closed at position",
    "opening_restated_by": "Opening reserve restated by",
    "opening_strengthening": "Strengthening in the opening reserve",
}
# In a workbook's cells.
WORDS = _plain("""
    active arrears benefit benefits bonus bonuses charges claim credit day_count death debit
    deferred deposit deposits difference disability disablement due ended entry_differences
    family_changes in in_payment initial_costs interest loadings out payment pension pensions
    policy_fees premium premium_tax premiums refund refunds release_by_death release_by_exit
    reserve_floor restatements return rounding strengthening surrender surrenders survivorship
    takeovers withdrawal withdrawals
""") | {
    "buy_in": "Buy-in",
    "buy_ins": "Buy-ins",
    "closing": "Closing reserve",
    "flat_buy_in_shortfall": "Shortfall of flat buy-ins",
    "opening": "Opening reserve",
}
# Around a report's rows.
FRAME = {
    **{word: word for word in ("Events", "Guide", "for", "column", "needed", "meaning", "yes")},
    "About": "About",
    "Report": "Report",
    "report": "Report",
    "total": "Total",
    "Page {} of {}": "Page {} of {}",
    "Written on {}": "Written on {}",
    "(no rows)": "(no rows)",
    "Zero throughout: {}": "Zero throughout: {}",
    "{}, in {}": "{}, in {}",
}
# Where `import` would not know the label. Each translation must be a word of its lexicon.
IMPORTED = _plain("""
    anniversary bonus_part child_birth_date disabled_on guarantee paid_up partner_birth_date
    partner_died_on partner_sex event.paid_up event.partner event.salary event.surrender
    person.insured
""")
NAMES = {"label": LABELS, "column": COLUMNS, "fact": FACTS, "word": WORDS}
NAMES |= {"frame": FRAME, "import": IMPORTED}

# The same in every language.
SYMBOLS = {name: name for name in ("Cx", "Dx", "Mx", "Nx", "Rx", "Sx", "dx", "lx", "qx")}
SYMBOLS |= {"omega": "ω", "omega_r": "ωR", "phi": "φ", "psi": "ψ"}

# Parts of the ledger's texts that the source has as single words, or makes in a way of its own.
PARTS = (
    *("mortality", "prices", "price", "rate", "--map {given1} or --map {given2}"),
    *("partner {1}", "({1} + Z (1 - t/{2}))", "it would make {1} impossible: {word2}: {3}"),
    *("sum", "premium", "it", "a buy-in", "a waiver of contributions on disability"),
    *("statement {1}", "policy {given1} ({2})", "{1} since {2}: a payment was {3}"),
    "{1} since {2}: a payment was {3} ({given4})",
    *("policy {given1}, field {word2}", "amount", "salary", "Surrendered", "Converted"),
    *("{word1} and {word2}", "{word1} or {word2}", "row {1}", "statement {1} is missing"),
    *("statements {1} to {2} are missing", "nearest", "last", "surrendered", "converted"),
    *("active", "disabled", "dead", "paid", "collected", "reclaim", "rejected", "returned"),
    *("cancelled", "pension", "premiums", "benefits", "age", "ages", "year", "durations", "rates"),
)

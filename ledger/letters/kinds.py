"""The kinds of letter, and why someone may not get one. Quick to import."""

STATEMENT, TAX, INVOICE, PROOF = "statement", "tax_certificate", "invoice", "proof_of_life"
KINDS = (STATEMENT, TAX, INVOICE, PROOF)

NO_FONT_FOR_A_BILL = (
    "The QR-bill is set in Arimo, which its standard does not name. "
    "Install Liberation Sans, Arial or Helvetica."
)
REASONS = {
    "dead": "The addressee has died.",
    "no_person": "Nobody is linked to the policy in this role.",
    "no_address": "The name, the postcode or the town is missing.",
    "twin_died": "One of two children of that birth date has died. State which on the person.",
    "unconfirmed": "Some items may be history. Settle or confirm them first.",
    "no_pay_run": "A pay-run is missing, or the policy has changed since the last one.",
    "not_booked": "The bank has not booked a payment of that year. Import its statement first.",
    "no_rate": "The maximum technical rate for the year of conclusion is not given.",
    "no_share": "The Swiss rule does not apply here. State the tariff's taxable share.",
    "no_account": "The office has no account in this currency.",
    "no_font": "No font of this machine has all the characters of the letter. Install one.",
    "nothing": "There is nothing to write about.",
}

"""The request for a proof of life, to whoever draws a pension that rests on a life."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from engine.calendar import to_day
from engine.items.payees import BENEFICIARY
from ledger.letters.benefits import benefits
from ledger.letters.cases import Case
from ledger.letters.content import Content
from ledger.letters.drafts import Draft, WordsFor, name_of


def requests(case: Case, today: date, reply_by: date, words_for: WordsFor) -> Iterator[Draft]:
    day = to_day(today)
    states = (layer.at(day) for layer in case.policy.layers.values())
    products = {state.curve.tariff.product.name for state in states if state.amount}
    if case.policy.opened > day or products == {"annuity_certain"}:
        return
    any_words = words_for(case, case.readers(BENEFICIARY)[0])
    for role in sorted(benefits(case.until(today), day, any_words).drawing - {BENEFICIARY}):
        for reader in case.readers(role):
            _ = words_for(case, reader)
            content = Content(
                _("Proof of life"),
                [(_("Name"), name_of(case, reader)), (_("Our reference"), reader.party)],
                _(
                    "You draw a pension from us, and from time to time we must make sure that it "
                    "reaches you. Please sign below, have your signature confirmed by your "
                    "municipality, a consulate or a notary, and return this letter by {date}.",
                    date=_.day(reply_by),
                ),
                notes=[_("Without your reply we may have to hold your payments until it comes.")],
                blanks=[
                    _("Place and date"),
                    _("Your signature"),
                    _("Confirming office and date"),
                    _("Its stamp and signature"),
                ],
            )
            yield Draft(reader, content)

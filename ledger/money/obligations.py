"""Whether anything is still between the office and a policy's people."""

from __future__ import annotations

from datetime import date

from engine.basis.tables import OLDEST_AGE
from engine.calendar import anniversary, to_date, to_day
from engine.money import from_cents, round_cents
from engine.policy.formulas import figures_of
from engine.policy.payments import payments
from engine.policy.policy import Policy
from ledger.book.book import Book
from ledger.book.catalogue import PAY_RUN
from ledger.money.run_rows import released_part
from ledger.refusals import PolicyNotEnded
from ledger.store.codec import from_json


def require_settled(book: Book, name: str, today: date, position: int) -> None:
    """Refuse while anything is held, is still to fall due, or waits for a pay-run."""
    for policy in book.policies([name], position):
        if cause := _still_to_come(policy, today):
            raise PolicyNotEnded(cause, policy=name)
    # A ledger without pay-runs cannot tell what has been paid.
    if runs := book.catalogue.entries(PAY_RUN, position):
        last = max(today, *(date.fromisoformat(run.date) for run in runs))
        for _, lines in released_part(book, [name], last, None, position).lines:
            day, _, kind, currency, cents, _ = from_json(lines)[0]
            what = f"the {kind}" if cents > 0 else f"the claim on the {kind}"
            cause = (
                f"{what} of {day}, {currency} {from_cents(abs(cents)):,}, is in no pay-run yet; "
                "run one first"
            )
            raise PolicyNotEnded(cause, policy=name)


def _still_to_come(policy: Policy, today: date) -> str | None:
    day, currency = to_day(today), policy.tariff.currency
    for due, _, kind, cents, _, _ in payments(policy, day + 1, anniversary(day, OLDEST_AGE)):
        return f"a {kind} of {currency} {from_cents(cents):,} falls due on {to_date(due)}"
    for layer in policy.layers.values():
        state = layer.at(day)
        if held := round_cents(figures_of(state, max(day, state.since)).total_reserve):
            return f"layer {layer.name} holds {currency} {from_cents(held):,} on {today}"
    return None

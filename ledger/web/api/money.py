"""What falls due, what is open, the orders, the bank's answers and the postings."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response

from ledger.accounts.postings import Balance, Posting
from ledger.accounts.trail import TrailStep
from ledger.bank.lists import DecisionLine, StatementLine, TransactionLine
from ledger.bank.references import PolicyReference
from ledger.bank.suspense import InSuspense, Offer
from ledger.money.open_items import OpenByAge, OpenByPayee, OpenItem
from ledger.money.past_orders import OrderLine, PastOrder
from ledger.money.pay_runs import PayRun, Settlement
from ledger.valuation.payments import Payment
from ledger.web.api.answers import Answer, Paged, whole
from ledger.web.api.calls import (
    PREFIX,
    AnyDay,
    AnyFrom,
    At,
    Clerk,
    From,
    KnownAt,
    Policies,
    To,
    Viewer,
)
from ledger.web.api.schemas import answers, listed, paged, sends, totalled
from ledger.web.downloads import beancount, order_file

router = APIRouter(prefix=PREFIX)

Number = Annotated[int, Path(ge=1, le=2**31)]
Count = Annotated[int | None, Query(ge=1, le=2**31)]
After = Annotated[int, Query(ge=0, description="Only the postings of entries after this position")]
Summed = Annotated[bool, Query(description="One sum for each entry, day and account")]


@router.get("/payments", **answers(totalled(Payment)))
def payments(ledger: Viewer, start: From, to: To, policy: Policies, page: Paged) -> Answer:
    """What falls due, in and out. Both dates are included. `totals` are of all pages."""
    report = page.kept(lambda known: ledger.payments(*policy, start=start, end=to, known_at=known))
    return page.with_totals(report)


@router.get("/pay-runs", **answers(listed(PayRun)))
def pay_runs(ledger: Viewer) -> Answer:
    """Those that were recorded."""
    return whole(ledger.pay_runs())


@router.get("/pay-runs/{number}", **answers(totalled(Settlement)))
def pay_run(ledger: Viewer, number: Number, page: Paged) -> Answer:
    """Its lines, by policy."""
    return page.with_totals(ledger.past_pay_run(number))


@router.get("/pay-runs/{number}/payees", **answers(totalled(OpenByPayee)))
def pay_run_by_payee(ledger: Viewer, number: Number, page: Paged) -> Answer:
    """Its items, by whom they were for at the time."""
    return page.with_totals(page.kept(lambda _: ledger.money.run_by_payee(number)))


@router.get("/open-items", **answers(totalled(OpenItem)))
def open_items(ledger: Viewer, policy: Policies, page: Paged, at: AnyDay = None) -> Answer:
    """All that is not yet paid, received or written off; with `at`, at the end of that day."""
    return page.with_totals(ledger.money.open_items(*policy, at=at, known_at=page.known_at))


@router.get("/open-items/by-payee", **answers(totalled(OpenByPayee)))
def open_by_payee(ledger: Viewer, policy: Policies, page: Paged, at: AnyDay = None) -> Answer:
    """The open items, added up for each payee."""
    return page.with_totals(ledger.money.by_payee(*policy, at=at, known_at=page.known_at))


@router.get("/open-items/by-age", **answers(totalled(OpenByAge)))
def open_by_age(ledger: Viewer, policy: Policies, page: Paged, at: AnyDay = None) -> Answer:
    """The open items, added up by how long they have been due."""
    return page.with_totals(ledger.money.by_age(*policy, at=at, known_at=page.known_at))


@router.get("/orders", **answers(listed(PastOrder)))
def orders(ledger: Viewer, known_at: KnownAt = None) -> Answer:
    """The payment orders that were recorded."""
    return whole(ledger.money.orders(known_at=known_at))


@router.get("/orders/{number}", **answers(totalled(OrderLine)))
def order(ledger: Viewer, number: Number, page: Paged) -> Answer:
    """Its payments, and what has become of each."""
    return page.with_totals(page.kept(lambda at: ledger.money.past_order(number, known_at=at)))


@router.get("/orders/{number}/file", **sends("application/xml", "application/zip"))
def bank_file(ledger: Clerk, number: Number) -> Response:
    """Its pain.001, the same bytes each time. Past 99,999 payments, a zip of several."""
    return order_file(ledger, number)


@router.get("/statements", **answers(listed(StatementLine)))
def statements(ledger: Viewer, known_at: KnownAt = None) -> Answer:
    """The bank's statements and notifications that were imported."""
    return whole(ledger.bank.statements(known_at=known_at))


@router.get("/transactions", **answers(paged(TransactionLine)))
def transactions(
    ledger: Viewer, page: Paged, statement: Count = None, start: AnyFrom = None, to: AnyDay = None
) -> Answer:
    """Each with how it is matched. By default of all statements, and the receipts by hand."""
    return page.of(ledger.bank.transactions(statement, start=start, end=to, known_at=page.known_at))


@router.get("/suspense", **answers(totalled(InSuspense)))
def suspense(ledger: Viewer, page: Paged, at: AnyDay = None) -> Answer:
    """The transactions that fit nothing yet."""
    return page.with_totals(ledger.bank.suspense(at=at, known_at=page.known_at))


@router.get("/suspense/offers", **answers(paged(Offer)))
def offers(ledger: Viewer, page: Paged) -> Answer:
    """Guesses at what each is."""
    return page.of(ledger.bank.offers(known_at=page.known_at))


@router.get("/decisions", **answers(paged(DecisionLine)))
def decisions(ledger: Viewer, page: Paged) -> Answer:
    """What clerks have decided on money, the latest first, each with the `entry` to undo."""
    return page.of(ledger.bank.decisions(known_at=page.known_at))


@router.get("/references", **answers(paged(PolicyReference)))
def references(ledger: Viewer, policy: Policies, page: Paged) -> Answer:
    """What a payer quotes, so that a receipt finds its policy. It never changes."""
    return page.of(page.kept(lambda _: ledger.bank.references(*policy)))


@router.get("/postings", **answers(totalled(Posting)))
def postings(
    ledger: Viewer,
    policy: Policies,
    page: Paged,
    start: AnyFrom = None,
    to: AnyDay = None,
    after: After = 0,
    summed: Summed = False,
) -> Answer:
    """Double entry. Both dates are included. Give the last `position` as `after` to go on."""
    terms: dict[str, Any] = {"start": start, "end": to, "after": after, "summed": summed}
    return page.with_totals(page.kept(lambda at: ledger.postings(*policy, **terms, known_at=at)))


@router.get("/postings/beancount", **sends("text/plain"))
def postings_for_beancount(
    ledger: Viewer,
    policy: Policies,
    start: AnyFrom = None,
    to: AnyDay = None,
    after: After = 0,
    summed: Summed = False,
    known_at: KnownAt = None,
) -> Response:
    """The same postings as plain text."""
    terms: dict[str, Any] = {"start": start, "end": to, "after": after, "summed": summed}
    return beancount(ledger.postings(*policy, **terms, known_at=known_at))


@router.get("/balances", **answers(totalled(Balance)))
def balances(ledger: Viewer, at: At, policy: Policies, page: Paged) -> Answer:
    """Each account's postings up to the end of the day, added up."""
    return page.with_totals(ledger.balances(*policy, at=at, known_at=page.known_at))


@router.get("/trail", **answers(paged(TrailStep)))
def trail(
    ledger: Viewer,
    page: Paged,
    policy: str | None = None,
    transaction: str | None = None,
    event: Count = None,
    due: AnyDay = None,
) -> Answer:
    """From a bank's transaction to its events, or from a policy's event or due date to the bank."""
    return page.of(
        ledger.trail(policy, transaction=transaction, event=event, due=due, known_at=page.known_at)
    )

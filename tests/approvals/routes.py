"""Every route that takes more than GET. A new one goes into one of these lists."""

# What it records can need a second user, and then waits.
GUARDED = [
    "/new/{kind}",
    "/policies/{policy}/record/{kind}",
    "/import",
    "/closes/new",
    "/policies/{policy}/events/{number}/correct",
    "/policies/{policy}/events/{number}/reverse",
    "/people/new",
    "/people/import",
    "/people/{party}/account",
    "/people/{party}/change",
    "/policies/{policy}/people/link",
    "/policies/{policy}/people/unlink",
    "/orders/new",
    "/orders/{number}/cancel",
    "/money/settle",
    "/money/confirm",
    "/money/reject",
    "/money/write-off",
    "/matching/book",
    "/matching/receipt",
    "/matching/undo",
    "/transactions/{transaction}/match",
    "/transactions/{transaction}/unmatch",
    "/office/edit",
    "/quotes/accept",
    "/bonuses/new",
    "/bonuses/{number}/reverse",
    "/api/v1/events",
    "/api/v1/batches",
    "/api/v1/imports",
    "/api/v1/policies/{policy}/events/{number}/correction",
    "/api/v1/policies/{policy}/events/{number}/reversal",
    "/api/v1/people",
    "/api/v1/imports/people",
    "/api/v1/people/{party}/account",
    "/api/v1/people/{party}/change",
    "/api/v1/policies/{policy}/people",
    "/api/v1/policies/{policy}/people/removal",
    "/api/v1/pay-runs",
    "/api/v1/orders",
    "/api/v1/orders/{number}/cancellation",
    "/api/v1/open-items/settlement",
    "/api/v1/open-items/confirmation",
    "/api/v1/rejections",
    "/api/v1/write-offs",
    "/api/v1/bookings",
    "/api/v1/receipts",
    "/api/v1/undoings",
    "/api/v1/transactions/{transaction}/match",
    "/api/v1/transactions/{transaction}/unmatch",
    "/api/v1/office",
    "/api/v1/closes",
    "/api/v1/quotes/acceptance",
    "/api/v1/bonuses",
    "/api/v1/bonuses/{number}/reversal",
]

HARMLESS = {
    "It records nothing in the book": """
        /sign-in  /sign-out  /welcome  /account  /verify
        /revaluation  /api/v1/revaluation  /api/v1/quotes
    """,
    "Under four eyes it lets nobody in who could approve": "/users",
    "It changes no policy that there is": """
        /new-tariff  /tariffs/{tariff}/close  /api/v1/tariffs  /api/v1/tariffs/{tariff}/closing
    """,
    "It decides a request": """
        /approvals/{number}/{decision}  /api/v1/approvals/{number}/approval
        /api/v1/approvals/{number}/decline  /api/v1/approvals/{number}/withdrawal
    """,
    "It says what is due, or what the bank has done": """
        /pay-runs/new  /statements/new  /api/v1/statements
    """,
    "It stops or resumes payments, which still need an order, to the same account": """
        /people/{party}/hold  /people/{party}/release  /people/{party}/death
        /people/{party}/instalment  /api/v1/people/{party}/instalment
        /api/v1/people/{party}/hold  /api/v1/people/{party}/release  /api/v1/people/{party}/death
    """,
    "It removes text and moves no money": """
        /people/{party}/erase  /policies/{policy}/erase
        /api/v1/people/{party}/erasure  /api/v1/policies/{policy}/erasure
    """,
}

"""Clerks who run, order and import the bank's statements all at once, each in their own process."""

import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from decimal import Decimal

from engine.calendar import add_months, to_date, to_day
from ledger import Ledger
from tests.products.cover.tariffs import tariff
from tests.support.bank import camt053, debits, iban, sent
from tests.support.paying import OFFICE
from tests.support.stories import events

CLERKS, MONTHLY = 4, 100
SINCE = date(2020, 1, 1)


def month(number):
    return to_date(add_months(to_day(SINCE), number))


def order_day():
    return date.today() + timedelta(7)


def fund(location, payees):
    """Each is owed the pension of one month."""
    with Ledger(location, user="clerk") as ledger:
        ledger.add_tariff(tariff("annuity"))
        ledger.people.set_office(OFFICE)
        story = f"""{SINCE} takeover anniversary={SINCE} tariff=annuity birth_date=1955-01-01 sex=f
            amount={12 * MONTHLY} frequency=12 name=Holder town=Thun""".replace("\n", "")
        ledger.record_all(
            events(f"{story} party={n} iban={iban(n + 1)}", f"A{n:05}")[0] for n in range(payees)
        )
        ledger.pay_run(SINCE, settled=True)
        ledger.pay_run(month(1))


def statement(ledger, number):
    return camt053(debits(ledger.money.order_contents(number)[0]), sequence=number)


def work(location, months):
    """Returns the numbers of the orders that were this clerk's."""
    own = []
    with Ledger(location, user="clerk") as ledger:
        for number in range(1, months + 1):
            ledger.pay_run(month(number))
            own += filter(None, [ledger.money.order(order_day()).number])
            for order in ledger.money.orders()[-2:]:
                ledger.bank.import_file(statement(ledger, order.number))
    return own


def payers(location, months, payees=12):
    fund(location, payees)
    with ProcessPoolExecutor(CLERKS, multiprocessing.get_context("forkserver")) as pool:
        futures = [pool.submit(work, location, months) for _ in range(CLERKS)]
        numbers = sorted(number for future in futures for number in future.result())
    with Ledger(location) as ledger:
        assert numbers == [order.number for order in ledger.money.orders()]
        paid = Counter()
        for number in numbers:
            ledger.bank.import_file(statement(ledger, number))
            for payment in sent(ledger.money.order_contents(number)[0]):
                paid[payment.iban] += Decimal(payment.amount)
        assert list(paid.values()) == [months * MONTHLY] * payees
        assert (len(ledger.money.open_items()), len(ledger.bank.suspense())) == (0, 0)
        assert list(ledger.verify().findings) == []
    return Counter({"orders": len(numbers), "attempts to order": CLERKS * months})

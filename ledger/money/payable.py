"""What an order would pay to whom, and whom it leaves out."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from engine.items.moves import DEPOSIT, OPEN, UNCONFIRMED, Item, is_claim, outgoing
from engine.items.netting import Netted, netted
from engine.items.payees import CHILD, PARTNER, role_word
from engine.policy.layers import INCOMING
from ledger.book.book import Book
from ledger.book.parties import PERSONS
from ledger.book.registers import Register, in_pages
from ledger.money import releases
from ledger.money.balances import held
from ledger.money.payees import OBSTACLES, Owed, People, deaths
from ledger.money.releases import Runs
from ledger.people.persons import persons_at
from ledger.store.codec import from_json
from ledger.store.persons import texts_with
from ledger.store.reader import POLICIES, Reader

INSTALMENTS = Register("instalments")

# Pensions of the first of a month go out in the month before; those of a year ahead do not.
EARLIEST = timedelta(days=31)
_CAUSES = OBSTACLES | {
    "unconfirmed": "it may be history that was paid long ago; say which, by confirm or settle",
    "not_yet_due": "it falls due more than 31 days after the order's date",
    "deposit": "a changed deposit is never paid back by an order; settle it by hand",
    "changed": "an event since the pay-run lowers what is owed; run pay-run first",
    "unlinked_claim": "the policy claims from another {word}, who may be the same; link that one",
    "dead_persons_account": (
        "the account is also that of someone who has died; if it is the payee's, state it again"
    ),
}


class LeftOut(NamedTuple):
    policy: str
    party: str | None
    currency: str
    amount: Decimal
    reason: str
    cause: str


class Sum(NamedTuple):
    """One payee's, in one currency."""

    party: str
    currency: str
    owed: list[Owed]
    netted: Netted


class Payable:
    """Read under the writer's lock, before anything is written."""

    def __init__(self, book: Book, reader: Reader, wanted: date, day: str, position: int) -> None:
        balances = {
            (item, place): cents
            for (item, place), cents in held(reader, POLICIES).items()
            if place.state in (OPEN, UNCONFIRMED)
        }
        # A policy that only owes premiums has nothing to do with an order.
        concerned = {
            i.policy for (i, _), cents in balances.items() if cents > 0 or is_claim(i, cents)
        }
        balances = {key: cents for key, cents in balances.items() if key[0].policy in concerned}
        self.people = People(book, reader, balances, day, position)
        self._left_out: Counter[tuple[str, str, str, str, str]] = Counter()
        self._latest = str(wanted + EARLIEST)
        self._lowered = set(_lowered(book, reader, concerned, position))
        self._dead_accounts = _dead_accounts(book, reader, self.people, day, position)
        self.owed = owed = list(self.people.owed(balances))
        self._unlinked = {
            (each.item.policy, role_word(each.item.role))
            for each in owed
            if not each.party and is_claim(each.item, each.cents)
        }
        self._waiting = {
            (item.policy, item.kind in INCOMING)
            for item, place in balances
            if place.state == UNCONFIRMED
        }
        self.sums = list(self._sums(reader, owed))

    def leave_out(
        self, amounts: Iterable[tuple[Item, int]], party: str, why: str, cause: str
    ) -> None:
        for item, cents in amounts:
            if cents > 0:
                self._left_out[item.policy, party, item.currency, why, cause] += cents

    @property
    def left_out(self) -> list[tuple[str, str | None, str, int, str, str]]:
        return [
            (policy, party or None, currency, cents, why, cause)
            for (policy, party, currency, why, cause), cents in sorted(self._left_out.items())
        ]

    def _sums(self, reader: Reader, owed: list[Owed]) -> Iterator[Sum]:
        groups = defaultdict(list)
        for each in owed:
            if why := self._obstacle(each):
                cause = _CAUSES[why].format(role=each.item.role, word=role_word(each.item.role))
                self.leave_out([(each.item, each.cents)], each.party, why, cause)
            else:
                groups[each.item.currency, each.party].append(each)
        claimed = {e.party for e in owed if e.party and is_claim(e.item, e.cents)}
        plans = INSTALMENTS.read(reader, claimed)
        for (currency, party), own in sorted(groups.items()):
            amounts: Counter[Item] = Counter()
            for each in own:
                amounts[each.item] += each.cents
            if hold := self.people.persons[party].hold:
                self.leave_out(amounts.items(), party, "held", hold)
            elif any(cents > 0 for cents in amounts.values()):
                instalment = plans[party][-1].values.get("cents") if party in plans else None
                net = netted(amounts.items(), instalment)
                moved = {item for item, _ in net.paid + net.set_off}
                own = [each for each in own if each.item in moved or not amounts[each.item]]
                yield Sum(party, currency, own, net)

    def _obstacle(self, owed: Owed) -> str:
        item = owed.item
        # A claim or a refund may be half of a correction whose other half waits.
        is_back = outgoing(item.kind, owed.cents) < 0
        is_waiting = is_back and (item.policy, item.kind in INCOMING) in self._waiting
        if owed.place.state == UNCONFIRMED or is_waiting:
            return "unconfirmed"
        if item.kind == DEPOSIT:
            return "deposit"
        if owed.obstacle or owed.cents < 0:
            return owed.obstacle
        if (item.policy, item.role) in self._lowered:
            return "changed"
        if item.date > self._latest:
            return "not_yet_due"
        word = role_word(item.role)
        if word in (PARTNER, CHILD) and (item.policy, word) in self._unlinked:
            return "unlinked_claim"
        payee = self.people.persons[owed.party]
        is_of_the_dead = payee.account_position < self._dead_accounts.get(payee.iban, 0)
        return "dead_persons_account" if is_of_the_dead else ""


def _dead_accounts(
    book: Book, reader: Reader, people: People, day: str, position: int
) -> dict[str, int]:
    """The payees' IBANs that someone dead has too, on any policy, and where that became known."""
    ibans = {person.iban for person in people.persons.values()} - {""}
    others = {
        party
        for party, text in texts_with(reader, PERSONS.stream(), ['"iban"'] if ibans else ())
        if party not in people.persons and from_json(text).get("iban") in ibans
    }
    persons = people.persons | persons_at(reader, others, day, position)
    found: dict[str, int] = {}
    for party, death in (people.deaths | deaths(book, reader, others, position)).items():
        if iban := persons[party].iban:
            found[iban] = max(death.position, found.get(iban, 0))
    return found


def _lowered(
    book: Book, reader: Reader, policies: set[str], position: int
) -> Iterator[tuple[str, str]]:
    """The roles that are owed less than the pay-runs say, by the events since."""
    book.catalogue.refresh(reader)
    runs = Runs.at(reader, book.catalogue, position)
    furthest = runs.furthest
    for page in in_pages(policies):
        if changed := reader.changed_since(page, furthest.position):
            rows, tariffs = reader.stored_events(changed, position), book.catalogue.tariff
            for each in releases.pending(reader, tariffs, runs, rows, furthest.date, by_role=True):
                yield from ((i.policy, i.role) for i, cents in each.changes.items() if cents < 0)

"""From the roles of items to the people who have them, and who of those has died."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from engine.calendar import to_text
from engine.events import Death as DeathEvent
from engine.events import Takeover
from engine.items.moves import OPEN, ORDERED, Balances, Item, Place, split
from engine.items.payees import BENEFICIARY, INSURED, PAYER, Family
from ledger.book.book import Book
from ledger.book.registers import in_pages
from ledger.book.streams import by_policy, replay_of
from ledger.money import journal
from ledger.people.persons import Person, persons_at
from ledger.people.roles import Link, links_of, links_to
from ledger.store.reader import Reader
from ledger.store.schema import is_policy

# Why nothing can be sent, by the name that an order's list gives it.
OBSTACLES = {
    "no_person": "no person is linked to the policy as {role}",
    "no_beneficiary": "the payee has died, and no beneficiary or estate is linked to the policy",
    "dead": "the payee has died; link whoever takes their place",
    "death_elsewhere": "the payee died before it fell due; record the death on this policy too",
    "twin_died": "one of the children of that birth date has died; state the death on the person",
    "not_linked": "it is the share of someone who is no longer linked, and nobody new is",
    "shares": "the shares of the policy's beneficiaries do not add up to the whole",
}


class Death(NamedTuple):
    date: str
    position: int  # of the entry that made it known


class Owed(NamedTuple):
    """A part of what a place holds. Without a `party`, nobody is known to have it."""

    item: Item
    place: Place
    party: str
    cents: int
    obstacle: str = ""


class People:
    """Those who are linked to some policies, as known at a position."""

    def __init__(
        self, book: Book, reader: Reader, balances: Balances, day: str, position: int
    ) -> None:
        policies = {item.policy for item, _ in balances if is_policy(item.policy)}
        self.links = links_of(reader, policies, position)
        parties = {link.party for own in self.links.values() for link in own}
        parties.update(place.party for _, place in balances if place.party)
        self.persons: dict[str, Person] = persons_at(reader, parties, day, position)
        self.deaths, self._twins = _deaths(book, reader, self.persons, position)
        orphaned = {
            item
            for (item, place), cents in balances.items()
            if place.state == OPEN and place.party and not self._stays(item, place.party, cents)
        }
        self._sharers = _sharers(reader, orphaned, position) if orphaned else {}

    def owed(self, balances: Balances) -> Iterator[Owed]:
        for (item, place), cents in balances.items():
            if not is_policy(item.policy) or place.state == ORDERED:
                yield Owed(item, place, place.party, cents)
            else:
                for party, part, obstacle in self._parts(item, place.party, cents):
                    yield Owed(item, place, party, part, obstacle)

    def holders(self, policy: str, role: str) -> list[Link]:
        found = [link for link in self.links.get(policy, ()) if link.role == role]
        return self.holders(policy, INSURED) if role == PAYER and not found else found

    def is_unclear_twin(self, policy: str, party: str) -> bool:
        """Whether the party may be the one of their role who has died."""
        roles = (link.role for link in self.links.get(policy, ()) if link.party == party)
        return any(
            0
            < self._twins.get((policy, role), 0)
            < sum(link.party not in self.deaths for link in self.holders(policy, role))
            for role in roles
        )

    def _parts(self, item: Item, pinned: str, cents: int) -> Iterator[tuple[str, int, str]]:
        holders = self.holders(item.policy, item.role)
        if pinned and self._stays(item, pinned, cents):
            parts, why = [(pinned, cents)], ""
        elif pinned:
            parts, why = self._successors(item, cents), "not_linked"
        else:
            parts = shares_of(self._of_the_day(item, holders), cents)
            why = "shares" if holders else "no_person"
        if not parts:
            yield pinned, cents, why
        for party, part in parts:
            if part > 0 and party in self.deaths:
                yield from self._inherited(item, party, part)
            else:
                is_unclear = 0 < self._twins.get((item.policy, item.role), 0) < len(parts)
                yield party, part, "twin_died" if is_unclear else ""

    def _successors(self, item: Item, cents: int) -> list[tuple[str, int]]:
        """The share of someone who was unlinked goes to those who have had no part in the item."""
        holders = self.holders(item.policy, item.role)
        if len(holders) == 1:
            return shares_of(holders, cents)
        new = [link for link in holders if link.party not in self._sharers.get(item, ())]
        weights = dict(zip((link.party for link in holders), _weights(holders), strict=True))
        own = {link.party: weights[link.party] for link in new if weights[link.party]}
        return list(zip(own, split(cents, list(own.values())), strict=True)) if own else []

    def _stays(self, item: Item, party: str, cents: int) -> bool:
        """A claim stays with whoever was paid, and a payer's money with whoever paid it."""
        if cents < 0 or item.role == PAYER or not is_policy(item.policy):
            return True
        links = self.links.get(item.policy, ())
        return any(link.party == party and link.role in (item.role, BENEFICIARY) for link in links)

    def _of_the_day(self, item: Item, holders: list[Link]) -> list[Link]:
        """Twins share a role, and the pension of the one who lives is not the other's."""
        if len(holders) == 1 or item.role == BENEFICIARY:
            return holders
        deaths = self.deaths
        living = [h for h in holders if h.party not in deaths or deaths[h.party].date >= item.date]
        return living or holders

    def _inherited(self, item: Item, party: str, cents: int) -> Iterator[tuple[str, int, str]]:
        """What was owed to someone who has died goes to the policy's beneficiaries."""
        heirs = self.holders(item.policy, BENEFICIARY)
        insured = [link.party for link in self.holders(item.policy, INSURED)]
        is_own = party in insured or item.role not in (BENEFICIARY, PAYER)
        if not is_own or any(link.party == party for link in heirs):
            yield party, cents, "dead"
        elif item.role != PAYER and item.date > self.deaths[party].date:
            yield party, cents, "death_elsewhere"
        elif not heirs:
            yield party, cents, "no_beneficiary"
        elif parts := shares_of(heirs, cents):
            for heir, part in parts:
                yield heir, part, "dead" if heir in self.deaths else ""
        else:
            yield party, cents, "shares"


def shares_of(holders: list[Link], cents: int) -> list[tuple[str, int]]:
    """None unless the shares make a whole."""
    if len(holders) == 1 and holders[0].share is None:
        return [(holders[0].party, cents)]
    holders = sorted(holders, key=lambda link: link.party)
    weights = _weights(holders)
    # Three thirds are written as 0.3333 each.
    if not 999 <= 1000 * sum(weights, Fraction(0)) <= 1001:
        return []
    parts = zip(holders, split(cents, weights), strict=True)
    return [(link.party, part) for link, part in parts if part]


def _weights(holders: list[Link]) -> list[Fraction]:
    """Those without a stated share divide what the others leave."""
    rest = Fraction(max(1 - sum(link.share or 0 for link in holders), 0))
    equals = sum(not link.share for link in holders)
    return [Fraction(link.share) if link.share else rest / equals for link in holders]


def _sharers(reader: Reader, items: set[Item], position: int) -> dict[Item, set[str]]:
    """Everyone whom these items were ever for."""
    found = defaultdict(set)
    positions = [entry.position for entry in journal.entries(reader, position)]
    for _, move in journal.moves_of(reader, [item.policy for item in items], positions):
        if move.item in items:
            found[move.item].add(move.target.party)
    return found


def deaths(book: Book, reader: Reader, parties: Iterable[str], position: int) -> dict[str, Death]:
    """Stated on the person, or recorded on any of their policies."""
    persons = persons_at(reader, parties, "9999-12-31", position)
    return _deaths(book, reader, persons, position)[0]


def _deaths(
    book: Book, reader: Reader, persons: dict[str, Person], position: int
) -> tuple[dict[str, Death], dict[tuple[str, str], int]]:
    """Also how many live of the twins who have lost one, by policy and role."""
    links = defaultdict(list)
    for own in links_to(reader, persons, position).values():
        for link in own:
            links[link.policy].append(link)
    found = {
        party: Death(person.died, person.died_position)
        for party, person in persons.items()
        if person.died
    }
    twins = {}
    for name, family, known in bereaved(book, reader, links, position):
        for link in links[name]:
            if link.role in family.died:
                death = Death(to_text(family.died[link.role]), known)
                found[link.party] = min(death, found.get(link.party, death))
        for role in family.lost_children.values():
            twins[name, role] = family.children.count(role)
    return found, twins


def bereaved(
    book: Book, reader: Reader, policies: Iterable[str], position: int
) -> Iterator[tuple[str, Family, int]]:
    """The policies that state a death, each with its family and where that was last stated."""
    book.catalogue.refresh(reader)
    for page in in_pages(policies):
        names = reader.with_deaths(page, position)
        for name, rows in by_policy(reader.stored_events(names, position) if names else ()):
            stating = (r.position for r in rows if r.kind in (DeathEvent.kind, Takeover.kind))
            yield name, Family.of(replay_of(rows, book.catalogue.tariff)), max(stating, default=0)

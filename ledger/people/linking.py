"""A person's details and role, from a command or a row of a file, against what is recorded."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from engine.events.fields import read_date
from engine.items.payees import BENEFICIARY, CHILD, INSURED, PARTNER, PAYER, Family, role_word
from engine.policy.replay import Replay
from engine.refusals import MissingField, Refusal, choices, quoted
from ledger.book.book import Book
from ledger.book.holders import as_opened
from ledger.book.parties import Link, whole_name
from ledger.book.registers import in_pages
from ledger.book.streams import by_policy, events_of
from ledger.book.workers import unknown_policy
from ledger.people import names
from ledger.people.refusals import AccountReplaced, InvalidLink, OtherPerson, PersonDiffers
from ledger.people.roll import Roll, require_same, stem_for
from ledger.store.reader import NO_LIMIT

ROLE_WORDS = INSURED, PARTNER, CHILD, BENEFICIARY, PAYER
_NAMES = "name", "first_name"


class Statement(NamedTuple):
    """What is said of one person. Without a party, the policy and role say who it is."""

    party: str = ""
    policy: str = ""
    role: str = INSURED
    share: Decimal | None = None
    details: Mapping[str, str] = {}
    date: str = ""  # from which a known person's details change; by default today
    place: str = ""


class Linking:
    def __init__(self, book: Book, roll: Roll, statements: Sequence[Statement]) -> None:
        self._roll, writer = roll, roll.writer
        linked = [each for each in statements if each.policy]
        parties = (each.party or stem_for(each.role, each.policy) for each in statements)
        roll.load(parties, (each.policy for each in linked))
        book.catalogue.refresh(writer)
        self._holders = {
            policy: holder
            for page in in_pages(each.policy for each in linked)
            for policy, holder in as_opened(writer, page, NO_LIMIT).items()
        }
        relatives = (each.policy for each in linked if role_word(each.role) in (PARTNER, CHILD))
        self._relatives = {
            policy: _relatives(Replay(book.catalogue.tariff).extend(events_of(rows)))
            for page in in_pages(relatives)
            for policy, rows in by_policy(writer.stored_events(page))
        }
        self._said: dict[tuple[str, str, str], tuple[str, str]] = {}

    def take(self, statement: Statement) -> str:
        """Returns the party. The shares are checked once all statements are taken."""
        roll, (party, policy, role, share, given, _, place) = self._roll, statement
        roll.where = policy or None, place or None
        given, expected, seats = names.apart(given), dict[str, str](), 1
        if policy:
            if policy not in self._holders:
                raise unknown_policy(policy)
            born = given.get("birth_date") or roll.details(party).get("birth_date", "")
            role, seats = self._role(policy, role, born)
            party = party or self._meant(policy, role, seats, given)
            if party not in roll.holders(policy, role):
                expected = self._expected(policy, role)
                stated = roll.details(party) | given
                if require_same(f"the policy's {role_word(role)}", expected, stated):
                    cause = "it is only in part the holder's name, though the birth date agrees"
                    roll.warn(PersonDiffers(cause, field="name"))
        self._refuse_contradiction(party, statement)
        if roll.details(party):
            self._change(party, given, statement.date or roll.today)
        else:
            details = names.apart(expected | given)
            if "name" not in details and not (policy and role == INSURED):
                raise MissingField(f"{party} is new, and needs a name", field="name")
            roll.state(party, details, "", policy)
        if policy:
            roll.link(Link(policy, role, party, share), seats)
        return party

    def _role(self, policy: str, role: str, born: str) -> tuple[str, int]:
        """With its date of birth, and how many can have it."""
        if role not in (PARTNER, CHILD) and role in ROLE_WORDS:
            return role, 1
        known = self._relatives.get(policy, [])
        own = [each for each in known if role in (each, role_word(each))]
        if f"{role} {born}" in own:
            role = f"{role} {born}"
        elif own and (role == PARTNER or len(set(own)) == 1):
            role = own[-1]
        elif own:
            cause = f"say which, by role or birth date: {', '.join(dict.fromkeys(own))}"
            raise InvalidLink(cause, field="role")
        else:
            cause = f"the policy's events name no such {role_word(role)}; record them there first"
            raise InvalidLink(cause, field="role")
        return role, own.count(role) if role_word(role) == CHILD else 1

    def _meant(self, policy: str, role: str, seats: int, given: Mapping[str, str]) -> str:
        roll = self._roll
        for party in roll.holders(policy, role):
            if (seats == 1 and role != BENEFICIARY) or _is_namesake(roll.details(party), given):
                return party
        return roll.unused_party(stem_for(role, policy))

    def _expected(self, policy: str, role: str) -> dict[str, str]:
        """What the policy's events say of whoever has the role."""
        if role != INSURED:
            return {"birth_date": role.partition(" ")[2]} if " " in role else {}
        name, born = self._holders[policy]
        return {"birth_date": str(born)} | ({"name": name} if name else {})

    def _refuse_contradiction(self, party: str, statement: Statement) -> None:
        for field, value in statement.details.items():
            said = value, statement.place
            first, place = self._said.setdefault((party, statement.date, field), said)
            if first != value and field not in _NAMES:
                raise OtherPerson(f"{place} gives {party} another {field}", field=field)

    def _change(self, party: str, given: dict[str, str], day: str) -> None:
        roll = self._roll
        known = roll.details(party)
        if require_same(party, known, given):
            roll.warn(PersonDiffers(f"{party} takes a new name", field="name"))
            given = given if "name" not in given else {"first_name": ""} | given
        elif "name" in known and not _spells_out(given, known):
            given = {field: value for field, value in given.items() if field not in _NAMES}
        if changes := roll.differences(party, given, day):
            if "iban" in changes and "iban" in known:
                roll.warn(AccountReplaced(f"the account of {party} is replaced", field="iban"))
            roll.state(party, changes, day)


def read_role(text: str) -> str:
    word, _, born = " ".join(str(text).lower().split()).partition(" ")
    try:
        if word not in ROLE_WORDS or (born and word not in (PARTNER, CHILD)):
            raise InvalidLink(f"{quoted(text)} is no role; {choices(word, ROLE_WORDS)}")
        return f"{word} {read_date(born)}" if born else word
    except Refusal as refusal:
        raise refusal.at(field="role") from None


def _relatives(replay: Replay) -> list[str]:
    """The roles of all partners and children that ever were, in order. A dead one may be owed."""
    events = [event for _, event in replay.in_force()]
    family = Family(event for event in events if event.kind != "death")
    births = (getattr(event, "partner_birth_date", None) for event in events)
    return [*(f"{PARTNER} {born}" for born in births if born), *family.children]


def _is_namesake(known: Mapping[str, str], given: Mapping[str, str]) -> bool:
    births = {own["birth_date"] for own in (known, given) if "birth_date" in own}
    one, other = (sorted(names.words(whole_name(own))) for own in (known, given))
    return one == other and len(births) < 2


def _spells_out(given: Mapping[str, str], known: Mapping[str, str]) -> bool:
    """Whether the same name is given in both its parts, and no shorter."""
    has_both = all(field in given for field in _NAMES)
    return has_both and set(names.words(whole_name(given))) >= set(names.words(whole_name(known)))

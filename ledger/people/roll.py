"""The persons and links that one transaction works on, and the rules for changing them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import chain, count
from typing import Any

from engine.items.payees import BENEFICIARY, INSURED, PAYER, role_word
from engine.refusals import MissingField, Refusal
from ledger.book.parties import (
    DETAILS,
    LAST_DAY,
    LINK,
    LINKED,
    PERSONS,
    ROLES,
    UNLINK,
    Link,
    details_at,
    whole_name,
)
from ledger.book.registers import NewRecord, Record, in_pages
from ledger.people import names
from ledger.people.fields import national_id_doubt
from ledger.people.persons import home_country
from ledger.people.refusals import (
    InvalidLink,
    OtherPerson,
    PersonDiffers,
    SharedAccount,
)
from ledger.people.roles import links_of
from ledger.store.codec import from_json
from ledger.store.persons import texts_with
from ledger.store.reader import NO_LIMIT
from ledger.store.writer import Writer
from ledger.warnings import Improbable, Warnings

_MOST_SINGLE_SEARCHES = 2


class Roll:
    """`load` some, change them, `save`, and so on; then `finish`. Nothing else writes a person."""

    def __init__(self, writer: Writer) -> None:
        self.writer, self.today = writer, writer.recorded_at[:10]
        self.country = home_country(writer)
        self.warnings = Warnings()
        self.where: tuple[str | None, str | None] = None, None  # the policy and place at work
        self.persons: dict[str, list[Record]] = {}
        self.links: defaultdict[str, list[Link]] = defaultdict(list)
        self.entries = 0
        self._asked: set[str] = set()
        self._new_persons: list[NewRecord] = []
        self._new_roles: list[NewRecord] = []
        # The IBANs stated so far, each with who stated it and where.
        self._accounts: defaultdict[str, dict[str, Any]] = defaultdict(dict)

    def load(self, parties: Iterable[str] = (), policies: Iterable[str] = ()) -> None:
        """With everybody who is linked to the policies."""
        self.save()
        self.links = defaultdict(list, links_of(self.writer, policies))
        self._asked = {*parties, *(link.party for link in chain(*self.links.values()))}
        self.persons = PERSONS.read(self.writer, self._asked)

    def save(self) -> None:
        PERSONS.append(self.writer, self._new_persons)
        ROLES.append(self.writer, self._new_roles)
        self._new_persons, self._new_roles = [], []

    def finish(self) -> Warnings:
        self.save()
        if self._accounts:
            self._compare_accounts()
        return self.warnings

    def warn(self, warning: Improbable) -> None:
        self.warnings.add(self.placed(warning))

    def placed(self, refusal: Any) -> Any:
        return refusal.at(policy=self.where[0], place=self.where[1])

    # Persons

    def details(self, party: str, day: str = LAST_DAY) -> dict[str, str]:
        return details_at(self.persons.get(party, ()), day)

    def unused_party(self, stem: str) -> str:
        """A number for someone who was given none. It is nobody's, so no two are merged."""
        for number in count(1):
            party = stem if number == 1 else f"{stem}-{number}"
            if party not in self.persons and (
                party in self._asked or not self.writer.known([PERSONS.stream(party)], NO_LIMIT)
            ):
                break
        return party

    def note(
        self,
        party: str,
        kind: str,
        day: str,
        values: Mapping[str, Any] = {},
        text: Mapping[str, str] = {},
    ) -> None:
        self._new_persons.append(NewRecord(party, kind, day, values, text))
        record = Record(NO_LIMIT, party, 0, kind, day, dict(values), dict(text), "", "", 0)
        self.persons.setdefault(party, []).append(record)
        self.entries += 1

    def state(self, party: str, changes: Mapping[str, str], day: str, policy: str = "") -> None:
        """Record the fields from the day on, or without one from the start."""
        is_first = party not in self.persons
        self.note(party, DETAILS, day, {"policy": policy} if policy else {}, changes)
        if iban := changes.get("iban"):
            self._accounts[iban][party] = self.where
        if number := changes.get("national_id"):
            country = (changes if is_first else self.details(party)).get("country", self.country)
            if doubt := national_id_doubt(number, country):
                self.warn(doubt)
        latest = changes if is_first else self.details(party)
        if later := [field for field in changes if latest.get(field, "") != changes[field]]:
            cause = f"a change of {party} with a later date stands after this one"
            self.warn(PersonDiffers(cause, field=later[0]))

    def differences(self, party: str, given: Mapping[str, str], day: str) -> dict[str, str]:
        """What the given fields would change on the day."""
        known = self.details(party, day or LAST_DAY)
        whole = names.apart(known | dict(given))
        if known.get("name") and not whole.get("name"):
            raise MissingField("a person needs a name", field="name")
        return {field: value for field, value in whole.items() if known.get(field, "") != value}

    # Links

    def holders(self, policy: str, role: str) -> list[str]:
        return [link.party for link in self.links[policy] if link.role == role]

    def link(self, link: Link, seats: int = 1) -> None:
        """`seats` is how many can have the role, as twins do."""
        policy, role, party, share = link
        if link in self.links[policy]:
            return
        others = [own for own in self.links[policy] if (own.role, own.party) != (role, party)]
        _check(link, others, seats)
        self.links[policy] = [*others, link]
        if all(record.values.get("policy") != policy for record in self.persons[party]):
            self.note(party, LINKED, self.today, {"policy": policy})
        values = {"role": role, "party": party} | ({"share": f"{share:f}"} if share else {})
        self._new_roles.append(NewRecord(policy, LINK, self.today, values))
        self.entries += 1

    def check_shares(self, policy: str) -> None:
        shares = [link.share for link in self.links[policy] if link.role == BENEFICIARY]
        taken = sum(filter(None, shares), Decimal(0))
        # Two thirds and a third may be written as 0.6667 and 0.3334.
        if taken > Decimal("1.001") or (taken >= 1 and None in shares):
            cause = f"the stated shares come to {taken:%}, which is too much; lower one first"
            raise InvalidLink(cause, field="share")

    def unlink(self, link: Link) -> None:
        self.links[link.policy].remove(link)
        values = {"role": link.role, "party": link.party}
        self._new_roles.append(NewRecord(link.policy, UNLINK, self.today, values))
        self.entries += 1

    def _compare_accounts(self) -> None:
        is_few = len(self._accounts) <= _MOST_SINGLE_SEARCHES
        ever = defaultdict(set)
        for party, text in texts_with(
            self.writer, PERSONS.stream(), self._accounts if is_few else ['"iban"']
        ):
            if (iban := from_json(text).get("iban")) in self._accounts:
                ever[iban].add(party)
        owners = defaultdict(list)
        for page in in_pages(chain.from_iterable(own for own in ever.values() if len(own) > 1)):
            for party, records in PERSONS.read(self.writer, page).items():
                for iban in {
                    details_at(records, day).get("iban") for day in (self.today, LAST_DAY)
                }:
                    owners[iban].append(party)
        for iban, stated in self._accounts.items():
            first = next((own for own in owners.get(iban, ()) if own not in stated), None)
            for party, self.where in stated.items():
                first = first or party
                if first != party:
                    cause = f"{party} has the same account as {first}"
                    self.warn(SharedAccount(cause, field="iban"))


def stem_for(role: str, policy: str) -> str:
    """The start of the number of someone who is known only by their role."""
    return f"{role_word(role)}-{policy[:100]}"


def require_same(who: str, known: Mapping[str, str], given: Mapping[str, str]) -> bool:
    """Refuse somebody else. Returns whether the name has changed, as by a marriage."""
    born = known.get("birth_date"), given.get("birth_date")
    if all(born) and born[0] != born[1]:
        cause = f"{who} was born on another day; check the number, or change the person"
        raise OtherPerson(cause, field="birth_date")
    own, stated = whole_name(known), whole_name(given)
    if not own or not stated or names.is_same(own, stated):
        return False
    # A marriage changes one word, and so does a brother. The birth date tells which.
    if not all(born) or not names.share_a_word(own, stated):
        cause = f"{who} has another name; check the number, or give a new name with person change"
        raise OtherPerson(cause, field="name")
    return True


def _check(link: Link, others: list[Link], seats: int) -> None:
    _, role, party, share = link
    alike = [own for own in others if own.role == role]
    refusal: Refusal | None = None
    lives = {role, *(own.role for own in others if own.party == party)} - {PAYER}
    if share and role != BENEFICIARY:
        refusal = InvalidLink("only a beneficiary has a share", field="share")
    elif role != BENEFICIARY and len(alike) >= seats:
        cause = f"the policy's {role} is {alike[0].party}; unlink them first"
        refusal = OtherPerson(cause, field="party")
    elif len(lives if INSURED in lives else lives - {BENEFICIARY}) > 1:
        cause = f"{party} cannot be both {' and '.join(sorted(lives))} of one policy"
        refusal = InvalidLink(cause, field="role")
    if refusal:
        raise refusal

"""`ledger.people`: the office, and the persons and employers behind the policies."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from engine.events.fields import read_share, read_text
from engine.items.payees import BENEFICIARY, INSURED, PAYER, role_word
from engine.refusals import InvalidDate, MissingField, Refusal
from ledger.book.arguments import DateLike, meant_policy, read_argument, read_day, read_party
from ledger.book.batches import MOST_REFUSALS, Refusals, raise_refusals
from ledger.book.book import KnownAt, as_of
from ledger.book.office import Office
from ledger.book.parties import ALIVE, DIED, HOLD, PERSONS, RELEASE
from ledger.book.workers import unknown_policy
from ledger.files.reading.options import ReadOptions
from ledger.people import listing
from ledger.people.fields import read_details
from ledger.people.linking import Linking, Statement, read_role
from ledger.people.listing import Deaths, LinkLine, PersonEntry, PersonLine
from ledger.people.office import OfficeProfile, flattened, office_at, require_office, set_office
from ledger.people.persons import Person, person_of, persons_at, require_known
from ledger.people.refusals import InvalidLink, OtherPerson, PersonDiffers
from ledger.people.roles import links_of, links_to
from ledger.people.roll import Roll
from ledger.reports import Report
from ledger.warnings import Warnings


class OfficeKey(NamedTuple):
    key: str
    value: str


@dataclass
class Changed:
    """What was recorded, or in a dry run would be. With no `entries`, all was so already."""

    dry_run: bool
    entries: int = 0
    parties: list[str] = field(default_factory=list)  # those concerned, in the order given
    warnings: Warnings = field(default_factory=Warnings)
    passed_over: list[str] = field(default_factory=list)  # headings of a file


class People:
    """Whatever records takes `dry_run`. `strict` and `acknowledged` are as in `Ledger.record`."""

    def __init__(self, office: Office, deaths: Deaths) -> None:
        self._office, self._book, self._deaths = office, office.book, deaths

    # The office

    def set_office(
        self, source: str | os.PathLike[str] | Mapping[str, Any], *, dry_run: bool = False
    ) -> bool:
        """From a TOML file or its mapping, in the place of all before. False if it is the same."""
        given = source if isinstance(source, Mapping) else Path(source)
        return set_office(self._office, given, dry_run)

    def office(self, *, known_at: KnownAt = None) -> OfficeProfile | None:
        position = self._book.pin(known_at).position
        with self._book.database.reading() as reader:
            return office_at(reader, position)

    def describe_office(self, *, known_at: KnownAt = None) -> Report[OfficeKey]:
        head = self._book.pin(known_at)
        with self._book.database.reading() as reader:
            settings = require_office(reader, head.position).settings
        return Report("The office", OfficeKey, flattened(settings), facts=as_of(head))

    # Recording

    def add(
        self,
        party: str | None,
        details: Mapping[str, Any],
        *,
        policy: str | None = None,
        role: str | None = None,
        share: Decimal | float | str | None = None,
        dry_run: bool = False,
        strict: bool = False,
        acknowledged: str | None = None,
    ) -> Changed:
        """A new person or employer. With a `policy` they are linked too, and need no `party`."""
        given = {name: value for name, value in read_details(details).items() if value}
        statement = self._statement(party, policy, role, share)._replace(details=given)
        with self._changing(dry_run, strict, acknowledged) as (roll, changed):
            linking = Linking(self._book, roll, [statement])
            known = {party: roll.details(party) for party in roll.persons}
            changed.parties = [own := self._take(linking, roll, statement)]
            if known.get(own) and known[own] != roll.details(own):
                raise OtherPerson(f"{own} is recorded already; use person change", field="party")
        return changed

    def change(
        self,
        party: str,
        details: Mapping[str, Any],
        *,
        date: DateLike | None = None,
        dry_run: bool = False,
        strict: bool = False,
        acknowledged: str | None = None,
    ) -> Changed:
        """From the date on, by default today. An empty text clears its field."""
        given, day = read_details(details), date and str(read_day("date", date))
        if not given:
            raise MissingField("give a field to change, such as the street or the iban")
        with self._changing(dry_run, strict, acknowledged) as (roll, changed):
            person, start = _person(roll, changed, party), str(day or roll.today)
            changes = roll.differences(person.party, given, start)
            if given.get("iban"):
                # To state it again confirms it, after a return or a joint holder's death.
                changes["iban"] = given["iban"]
            if changes:
                roll.state(person.party, changes, start)
        return changed

    def link(
        self,
        policy: str,
        role: str,
        party: str,
        *,
        share: Decimal | float | str | None = None,
        dry_run: bool = False,
        strict: bool = False,
        acknowledged: str | None = None,
    ) -> Changed:
        """Again with another share changes it. Beneficiaries without one divide the rest."""
        statement = self._statement(party, policy, role, share)
        with self._changing(dry_run, strict, acknowledged) as (roll, changed):
            require_known(roll.writer, statement.party)
            changed.parties = [self._take(Linking(self._book, roll, [statement]), roll, statement)]
        return changed

    def unlink(self, policy: str, role: str, party: str, *, dry_run: bool = False) -> Changed:
        own = self._statement(party, policy, role, None)
        with self._changing(dry_run) as (roll, changed):
            roll.load(policies=[own.policy])
            theirs = (link for link in roll.links[own.policy] if link.party == own.party)
            found = [link for link in theirs if own.role in (link.role, role_word(link.role))]
            if not found:
                raise InvalidLink(f"{own.party} is not linked as {own.role}", policy=own.policy)
            roll.unlink(found[0])
            changed.parties = [own.party]
        return changed

    def state_death(
        self,
        party: str,
        date: DateLike | None,
        *,
        reason: str | None = None,
        dry_run: bool = False,
    ) -> Changed:
        """Nothing is sent to them any more. No date takes it back, which needs a reason."""
        day = "" if date is None else str(read_day("date", date))
        if not day and reason is None:
            raise MissingField("to take a death back needs a reason", field="reason")
        with self._changing(dry_run) as (roll, changed):
            person = _person(roll, changed, party)
            if day > max(roll.today, str(datetime.now().date())) or "" < day < person.birth_date:
                raise InvalidDate(f"{day} lies in the future, or before the birth", field="date")
            if day != person.died:
                roll.note(person.party, DIED if day else ALIVE, day or roll.today, {}, _why(reason))
            for link in links_to(roll.writer, [person.party]).get(person.party, ()):
                if link.role not in (BENEFICIARY, PAYER):
                    cause = f"{link.party} is its {link.role}; its figures follow its own events"
                    advice = "record the death there too" if day else "reverse a death there too"
                    roll.warn(PersonDiffers(f"{cause}, so {advice}", policy=link.policy))
        return changed

    def hold(self, party: str, *, reason: str, dry_run: bool = False) -> Changed:
        """Their items stay open, and no order takes them."""
        with self._changing(dry_run) as (roll, changed):
            person = _person(roll, changed, party)
            roll.note(person.party, HOLD, roll.today, {}, _why(reason))
        return changed

    def release(self, party: str, *, reason: str | None = None, dry_run: bool = False) -> Changed:
        """End a hold, and that of an account after a return."""
        with self._changing(dry_run) as (roll, changed):
            if (person := _person(roll, changed, party)).hold:
                roll.note(person.party, RELEASE, roll.today, {}, _why(reason))
        return changed

    def import_file(
        self,
        path: str | os.PathLike[str],
        options: ReadOptions | None = None,
        *,
        dry_run: bool = False,
        strict: bool = False,
        acknowledged: str | None = None,
    ) -> Changed:
        """A row adds or changes a person, and links them to its policy. All of it or none."""
        from ledger.people.person_file import PersonFile

        file = PersonFile(Path(path), options or ReadOptions())
        refusals: Refusals = []
        rows = []
        for order, row in enumerate(file):
            if isinstance(row, Statement):
                rows.append((order, row))
            elif len(refusals) < MOST_REFUSALS:
                refusals.append((order, row))
        with self._changing(dry_run, strict, acknowledged) as (roll, changed):
            changed.parties = self._take_all(roll, rows, refusals)
            changed.passed_over = file.passed_over
        return changed

    # Reading

    def person(
        self, party: str, *, at: DateLike | None = None, known_at: KnownAt = None
    ) -> PersonLine:
        head = self._book.pin(known_at)
        return listing.persons(self._book, head, _day(at), self._deaths, "", read_party(party))[0]

    def persons(
        self, search: str = "", *, at: DateLike | None = None, known_at: KnownAt = None
    ) -> Report[PersonLine]:
        """All, or those with each word in a field, a former one or a policy's number."""
        return listing.persons(self._book, self._book.pin(known_at), _day(at), self._deaths, search)

    def named(self, parties: Iterable[str], *, at: DateLike | None = None) -> dict[str, Person]:
        """Many at once, as they stand on that day. An unknown party is left out."""
        with self._book.database.reading() as reader:
            return persons_at(reader, parties, str(_day(at)))

    def history(self, party: str, *, known_at: KnownAt = None) -> Report[PersonEntry]:
        return listing.history(self._book, self._book.pin(known_at), read_party(party))

    def links(
        self, *policies: str, party: str | None = None, known_at: KnownAt = None
    ) -> Report[LinkLine]:
        """Of the policies, of the party, or of all."""
        head, names = self._book.pin(known_at), {meant_policy(self._book, p) for p in policies}
        with self._book.database.reading() as reader:
            for name in names.difference(reader.known(list(names), head.position)):
                raise unknown_policy(name)
            if party is not None:
                require_known(reader, party := read_party(party))
                found = links_to(reader, [party], head.position)
            elif names:
                found = links_of(reader, names, head.position)
            else:
                parties = chain.from_iterable(PERSONS.pages(reader, head.position))
                found = links_to(reader, parties, head.position)
        own = (link for link in chain(*found.values()) if not names or link.policy in names)
        return listing.links("Roles", own, head)

    def _statement(
        self, party: str | None, policy: str | None, role: str | None, share: object
    ) -> Statement:
        if policy is None and (party is None or role or share):
            cause = "a role needs a policy" if party else "give a party or a policy"
            raise MissingField(cause, field="policy")
        return Statement(
            "" if party is None else read_party(party),
            "" if policy is None else meant_policy(self._book, policy),
            read_role(role or INSURED),
            None if share is None else read_argument("share", read_share, share),
        )

    @staticmethod
    def _take(linking: Linking, roll: Roll, statement: Statement) -> str:
        try:
            party = linking.take(statement)
            roll.check_shares(statement.policy)
        except Refusal as refusal:
            raise roll.placed(refusal) from None
        return party

    def _take_all(
        self, roll: Roll, rows: Sequence[tuple[int, Statement]], refusals: Refusals
    ) -> list[str]:
        linking, parties = Linking(self._book, roll, [row for _, row in rows]), []
        last = {row.policy: order for order, row in rows if row.role == BENEFICIARY}
        for order, row in rows:
            try:
                parties.append(linking.take(row))
                if last.get(row.policy) == order:
                    roll.check_shares(row.policy)
            except Refusal as refusal:
                refusals.append((order, roll.placed(refusal)))
                if len(refusals) >= MOST_REFUSALS:
                    break
        raise_refusals(refusals)
        return list(dict.fromkeys(parties))

    @contextmanager
    def _changing(
        self, dry_run: bool, strict: bool = False, acknowledged: str | None = None
    ) -> Iterator[tuple[Roll, Changed]]:
        with self._book.database.writing(self._office.user) as writer:
            roll, changed = Roll(writer), Changed(dry_run)
            yield roll, changed
            changed.warnings, changed.entries = roll.finish(), roll.entries
            if strict and changed.warnings.fingerprint != acknowledged:
                raise_refusals([(0, each) for each in changed.warnings], changed.warnings.total)
            if dry_run or not changed.entries:
                writer.abandon()


def _person(roll: Roll, changed: Changed, given: str) -> Person:
    party = read_party(given)
    require_known(roll.writer, party)
    roll.load([party])
    changed.parties = [party]
    return person_of(roll.persons[party], roll.today, roll.country)


def _why(reason: str | None) -> dict[str, str]:
    return {} if reason is None else {"reason": read_argument("reason", read_text, reason)}


def _day(at: DateLike | None) -> date:
    return datetime.now(UTC).date() if at is None else read_day("at", at)

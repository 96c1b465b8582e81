"""Removing the names, accounts and free text of an ended policy and of its people, for good."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from datetime import date

from engine.calendar import anniversary, to_date, to_day
from engine.events import Erasure
from engine.items.moves import Move
from engine.items.payees import INSURED
from engine.money import from_cents
from engine.policy.payments import payments
from ledger.book.book import Book
from ledger.book.office import Office
from ledger.book.parties import DETAILS, PERSONS, ROLES, links_in, whole_name
from ledger.book.registers import NewRecord, Record
from ledger.book.workers import Workers, unknown_policy
from ledger.money import balances, journal
from ledger.money.obligations import require_settled
from ledger.people.office import office_at
from ledger.people.persons import require_known
from ledger.people.refusals import StillNeeded
from ledger.recording.batch import Batch, Conditions
from ledger.recording.drafts import Drafts, draft
from ledger.refusals import DatabaseFailure, PolicyNotEnded
from ledger.store.codec import from_json
from ledger.store.writer import Writer
from ledger.valuation.values import Value, value_packed


def erase(office: Office, name: str, dry_run: bool = False) -> int:
    """With its people, unless they are still needed. Returns how many of its events had text."""
    book, _, user = office
    with book.database.writing(user) as writer:
        eraser = _Eraser(book, writer)
        erased = eraser.policy(name)
        eraser.finish()
        if dry_run:
            writer.abandon()
            return erased
    # Also when there was nothing left to delete: an earlier run may have been cut off here.
    book.database.wipe_free_space()
    return erased


def erase_person(office: Office, party: str, dry_run: bool = False) -> int:
    """With the policies that insure or insured them. Returns how many entries had text."""
    book, _, user = office
    with book.database.writing(user) as writer:
        require_known(writer, party)
        eraser = _Eraser(book, writer)
        erased = eraser.person(party) + eraser.finish()
        if dry_run:
            writer.abandon()
            return erased
    book.database.wipe_free_space()
    return erased


class _Eraser:
    """One transaction. The policies go at once; people and bank transactions with `finish`."""

    def __init__(self, book: Book, writer: Writer) -> None:
        self._book, self._writer = book, writer
        self._today = date.fromisoformat(writer.recorded_at[:10])
        self._office = office_at(writer)
        self._journal = [entry.position for entry in journal.entries(writer)]
        self._policies: set[str] = set()
        self._parties: set[str] = set()
        self._names: set[str] = set()  # as the openings without a person had them
        self._reasons: set[int] = set()

    def policy(self, name: str) -> int:
        book, writer, today = self._book, self._writer, self._today
        position, rows = writer.start.position, writer.stream(name)
        if not rows:
            raise unknown_policy(name)
        days = [entry.date for entry, _ in rows if entry.kind != Erasure.kind]
        self._require_ended(name, max(today, *map(date.fromisoformat, days)))
        erased, moves = sum(text is not None for _, text in rows), self._moves([name])
        for item, _ in balances.held(writer, [name]):
            raise PolicyNotEnded(f"the {item.kind} of {item.date} is still open", policy=name)
        roles = ROLES.read(writer, [name]).get(name, [])
        if erased or rows[-1][0].kind != Erasure.kind:
            require_settled(book, name, today, position)
            days += [move.day for _, move in moves]
            if cause := self._retained([*days, *self._payment_days(name)]):
                raise StillNeeded(cause, policy=name)
            with Drafts() as drafts:
                drafts.add(draft(Erasure(policy=name, date=today)))
                Batch(book, writer, Conditions()).take(drafts, Workers(), [])
            writer.drop_texts(name, writer.end.position)
            if any(text is not None for _, text in writer.stream(name)):
                cause = "the database did not delete the texts; a row policy or trigger keeps them"
                raise DatabaseFailure(cause, policy=name)
        if not roles:
            self._names.update(from_json(text).get("name", "") for _, text in rows if text)
        elif roles[-1].kind != Erasure.kind:
            # The links stay: this policy may be the only one that knows of a death.
            ROLES.append(writer, [NewRecord(name, Erasure.kind, str(today), {})])
        self._policies.add(name)
        self._reasons.update(position for position, _ in moves)
        self._parties.update(filter(None, (record.values.get("party") for record in roles)))
        return erased

    def person(self, party: str) -> int:
        erased = 0
        for name, records in self._roles(party).items():
            # An opening holds their text, even if it was reversed or corrected since.
            was_insured = any(r.values == {"role": INSURED, "party": party} for r in records)
            texts = (from_json(text) for _, text in self._writer.stream(name) if text)
            if was_insured and (_is_linked(party, records) or any("name" in t for t in texts)):
                erased += self.policy(name)
        if cause := self._needed(party):
            raise StillNeeded(cause, field="party")
        self._parties.add(party)
        return erased

    def finish(self) -> int:
        from ledger.approvals.stored import erase_concerning
        from ledger.bank.erasure import erase_transactions

        writer, today = self._writer, str(self._today)
        parties = [party for party in sorted(self._parties) if not self._needed(party)]
        names, ibans = self._names, set()
        for party, records in PERSONS.read(writer, parties).items():
            details: dict[str, str] = {}
            for record in records:
                details |= (record.text or {}) if record.kind == DETAILS else {}
                names.add(whole_name(details))
                ibans.add(details.get("iban", ""))
            self._reasons.update(at for at, _ in self._moves_of(party, self._roles(party)))
        erased = journal.REASONS.erase(writer, map(str, self._reasons), today)
        if self._office:
            erased += erase_transactions(
                writer,
                today,
                parties=parties,
                policies=sorted(self._policies),
                names=sorted(names - {""}),
                ibans=sorted(ibans - {""}),
            )
        erased += erase_concerning(writer, self._policies, set(parties))
        return erased + PERSONS.erase(writer, parties, today)

    def _require_ended(self, name: str, last: date) -> None:
        book, position = self._book, self._writer.start.position
        names, records = book.packed(self._writer, [name], position)
        for day in (self._today, last):
            chunk = value_packed(names, records, to_day(day), position, book.curves)
            for status in chunk[Value._fields.index("status")]:
                if status != "ended":
                    raise PolicyNotEnded(f"its status on {day} is {status}", policy=name)

    def _needed(self, party: str) -> str | None:
        """Why the person must stay."""
        roles, days = self._roles(party), list[str]()
        for name, records in roles.items():
            if _is_linked(party, records) and all(r.kind != Erasure.kind for r in records):
                return f"{party} has a role in policy {name}; erase that, or unlink them"
        for (item, place), cents in balances.held(self._writer, list(roles)).items():
            if place.party == party:
                amount = f"{item.currency} {from_cents(abs(cents)):,}"
                return f"{amount} of policy {item.policy} is still open with {party}"
        days += [move.day for _, move in self._moves_of(party, roles)]
        return self._retained(days)

    def _retained(self, days: Collection[str]) -> str | None:
        years = self._office.retention_years if self._office else 0
        if years and days:
            end = to_date(anniversary(to_day(date.fromisoformat(max(days))), years))
            if self._today <= end:
                return f"the office keeps it for {years} years after {max(days)}, until {end}"
        return None

    def _payment_days(self, name: str) -> list[str]:
        return [
            str(to_date(payment.day))
            for policy in self._book.policies([name], self._writer.start.position)
            for payment in payments(policy, policy.first_day, to_day(self._today))
        ]

    def _roles(self, party: str) -> dict[str, list[Record]]:
        """Of every policy that they were ever linked to."""
        records = PERSONS.read(self._writer, [party]).get(party, [])
        return ROLES.read(self._writer, filter(None, (r.values.get("policy") for r in records)))

    def _moves(self, policies: Iterable[str]) -> list[tuple[int, Move]]:
        return journal.moves_of(self._writer, list(policies), self._journal)

    def _moves_of(self, party: str, policies: Iterable[str]) -> list[tuple[int, Move]]:
        found = self._moves(policies)
        return [(at, move) for at, move in found if party in (move.source.party, move.target.party)]


def _is_linked(party: str, records: list[Record]) -> bool:
    return any(link.party == party for link in links_in(records))

"""Addressing the drafts of a run, each in its reader's language, and leaving out who gets none."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict
from datetime import date
from functools import cache
from pathlib import Path

from engine.items.payees import INSURED
from ledger.book.book import as_of
from ledger.book.office import Scope
from ledger.letters.cases import Case, Reader, cases
from ledger.letters.drafts import Draft, name_of
from ledger.letters.kinds import NO_FONT_FOR_A_BILL, PROOF, REASONS
from ledger.letters.run import Letter, NoLetter, Run, Stored
from ledger.letters.typesetting import Fonts
from ledger.letters.words import Words, catalogues_of, country_name
from ledger.people.office import OfficeProfile
from ledger.people.persons import Person
from ledger.reports import Report

_LANGUAGES = {"CH": "de", "LI": "de", "DE": "de", "AT": "de", "FR": "fr"}
_NUMBER_FIRST = ("FR", "GB", "IE", "LU", "US", "CA", "AU")
_IN_MEMORY = 1000


class Post:
    def __init__(
        self, office: OfficeProfile, today: date, language: str | None, folder: Path | None
    ) -> None:
        self.office, self.today, self._folder = office, today, folder
        self._usual = language or _LANGUAGES.get(office.country, "en")
        self._words = cache(self._words_in)

    def _words_in(self, language: str) -> Words:
        is_known = language == "en" or (language and catalogues_of(language, self._folder))
        return Words(language if is_known else self._usual, self.office.country, self._folder)

    def words_for(self, case: Case, reader: Reader) -> Words:
        person = case.people.persons.get(reader.party)
        return self._words(person.language if person else "")

    def run(
        self, kind: str, scope: Scope, party: str | None, drafts: Callable[[Case], Iterable[Draft]]
    ) -> Run:
        facts = as_of(scope.head)
        letters = Report("Letters", Letter, facts=facts)
        left_out = Report("Left out", NoLetter, facts=facts)
        contents, asked = Report("", Stored, rows_in_memory=_IN_MEMORY), set()
        sent: list[Letter] = []
        unsent: list[NoLetter] = []
        waiting: list[tuple[str]] = []
        fonts, has_bills = Fonts(self._folder), False
        for case in cases(scope, self.today):
            own = [draft for draft in drafts(case) if party in (None, draft.reader.party)]
            if not own and scope.policies:
                reader = Reader(party) if party else case.readers(INSURED)[0]
                own = [Draft(reader, reason="nothing")]
            for draft in own:
                key, name = draft.reader.party, name_of(case, draft.reader)
                reason = _obstacle(case, draft)
                if not reason and key not in asked:
                    person, words = case.people.persons[key], self.words_for(case, draft.reader)
                    data = self._addressed(case, draft, person, words)
                    if fonts.show(data):
                        sent.append(Letter(case.name, key, name, person.town, words.language))
                        waiting.append((data,))
                        has_bills |= bool(draft.content and draft.content.bill)
                        if kind == PROOF:  # one proof serves all of a person's policies
                            asked.add(key)
                    else:
                        reason = "no_font"
                if reason:
                    why = reason, REASONS[reason], draft.reader.role or None
                    unsent.append(NoLetter(case.name, key or None, name, *why))
            if len(waiting) >= _IN_MEMORY:
                contents.add_rows(waiting)
                waiting = []
        contents.add_rows(waiting)
        letters.add_rows(sent)
        left_out.add_rows(unsent)
        if has_bills and not fonts.suit_a_bill():
            letters.facts = facts | {"note": NO_FONT_FOR_A_BILL}
        return Run(kind, self.today, letters, left_out, contents, self._folder)

    def _addressed(self, case: Case, draft: Draft, person: Person, _: Words) -> str:
        assert draft.content is not None
        office, name = self.office, name_of(case, draft.reader)
        abroad = [country_name(person.country)] if person.country != office.country else []
        envelope = {
            "language": _.language,
            "policy": case.name,
            "party": person.party,
            "sender": [office.name, *_address(office)],
            "address": [name, *_address(person), *abroad],
            "dateline": _("{town}, {date}", town=office.town, date=_.day(self.today)),
            "greeting": _("Dear {name},", name=name),
            "closing": _("Yours sincerely,"),
        }
        return json.dumps(asdict(draft.content) | envelope, ensure_ascii=False)


def _obstacle(case: Case, draft: Draft) -> str:
    party, role = draft.reader
    person = case.people.persons.get(party)
    if party in case.people.deaths or role in case.family.died:
        return "dead"
    if draft.reason == "nothing":
        return draft.reason
    if person is None:
        return "no_person"
    # Of twins who share a role, the policy cannot say which one has died.
    if case.people.is_unclear_twin(case.name, party):
        return "twin_died"
    if not (person.name and person.postcode and person.town):
        return "no_address"
    return draft.reason


def _address(own: OfficeProfile | Person) -> list[str]:
    street = (own.street, own.building)
    lines = (street[::-1] if own.country in _NUMBER_FIRST else street, (own.postcode, own.town))
    return [text for line in lines if (text := " ".join(filter(None, line)))]

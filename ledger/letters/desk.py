"""`Ledger.letters`. Letters record nothing: each is made from what is known at a position."""

from __future__ import annotations

import os
from datetime import date, timedelta
from decimal import Decimal
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

from engine.events import fields
from engine.refusals import InvalidValue, choices, quoted
from ledger.bank.references import references
from ledger.book.arguments import DateLike, read_argument, read_day, read_party
from ledger.book.book import KnownAt
from ledger.book.office import Office, Scope
from ledger.letters import typesetting
from ledger.letters.content import Content
from ledger.letters.kinds import INVOICE, KINDS, PROOF, STATEMENT, TAX
from ledger.letters.refusals import InvalidTemplate, NoLetters
from ledger.letters.run import Run
from ledger.people.office import read_technical_rate, require_office
from ledger.people.persons import home_country, require_known
from ledger.people.roles import links_to

if TYPE_CHECKING:
    from ledger.letters.post import Post

TEMPLATES_VARIABLE = "POLICY_LEDGER_TEMPLATES"
_TIME_TO_ANSWER = timedelta(days=30)


class Options(TypedDict, total=False):
    """`language` is for those who have none that is known. `date` is printed on the letters."""

    party: str | None
    date: DateLike | None
    language: str | None
    templates: str | os.PathLike[str] | None
    known_at: KnownAt


class Letters:
    """Each run is for the policies named, or those of one `party`, or else the whole book."""

    def __init__(self, office: Office) -> None:
        self._office = office

    def statements(self, *policies: str, at: DateLike, **options: Unpack[Options]) -> Run:
        """Of the twelve months that end with the day."""
        scope, post, party = self._prepared(policies, options)
        from ledger.letters.statement import statements

        day = read_day("at", at)
        return post.run(STATEMENT, scope, party, lambda case: statements(case, day, post.words_for))

    def tax_certificates(
        self,
        *policies: str,
        year: int | str,
        maximum_rate: Decimal | str | None = None,
        **options: Unpack[Options],
    ) -> Run:
        """`maximum_rate` serves the years of conclusion that the office's settings do not list."""
        scope, post, party = self._prepared(policies, options)
        from ledger.letters.tax import certificates

        years = fields.count(fields.EARLIEST_DATE.year, fields.LATEST_DATE.year)
        number, rate = read_argument("year", years.read, year), None
        if maximum_rate is not None:
            rate = Decimal(read_argument("maximum_rate", read_technical_rate, maximum_rate))
        given = number, post.office, rate, post.words_for
        return post.run(TAX, scope, party, lambda case: certificates(case, *given))

    def invoices(
        self, *policies: str, due: DateLike | None = None, **options: Unpack[Options]
    ) -> Run:
        """For the premiums and buy-ins that pay-runs have left open. By default due in 30 days."""
        scope, post, party = self._prepared(policies, options)
        from ledger.letters.invoice import invoices

        day, own = _due(post.today, due), {each.policy: each for each in references(scope)}
        return post.run(
            INVOICE,
            scope,
            party,
            lambda case: invoices(case, day, post.office, own[case.name], post.words_for),
        )

    def proofs_of_life(
        self, *policies: str, due: DateLike | None = None, **options: Unpack[Options]
    ) -> Run:
        """One to each person who draws a life pension. By default the reply is due in 30 days."""
        scope, post, party = self._prepared(policies, options)
        from ledger.letters.proof import requests

        given = post.today, _due(post.today, due), post.words_for
        return post.run(PROOF, scope, party, lambda case: requests(case, *given))

    def run(
        self,
        kind: str,
        *policies: str,
        at: DateLike | None = None,
        year: int | str | None = None,
        maximum_rate: Decimal | str | None = None,
        due: DateLike | None = None,
        **options: Unpack[Options],
    ) -> Run:
        """Any kind by its name. Statements and certificates are by default for last year."""
        last_year = date.today().year - 1
        if kind == STATEMENT:
            return self.statements(*policies, at=at or date(last_year, 12, 31), **options)
        if kind == TAX:
            year = last_year if year is None else year
            return self.tax_certificates(*policies, year=year, maximum_rate=maximum_rate, **options)
        if kind not in (INVOICE, PROOF):
            raise InvalidValue(f"{quoted(kind)} is unknown; {choices(kind, KINDS)}", field="kind")
        make = self.invoices if kind == INVOICE else self.proofs_of_life
        return make(*policies, due=due, **options)

    def sheets(
        self, policy: str, *, at: DateLike, language: str = "en", known_at: KnownAt = None
    ) -> list[Content]:
        """What the policy's statements say, also those that cannot be sent. It needs no office."""
        from ledger.letters.cases import cases
        from ledger.letters.statement import statements
        from ledger.letters.words import Words

        scope, day = self._office.scope([policy], known_at), read_day("at", at)
        with scope.book.database.reading() as reader:
            words = Words(
                language, home_country(reader, scope.head.position) or "CH", _folder(None)
            )
        return [
            draft.content
            for case in cases(scope, date.today())
            for draft in statements(case, day, lambda *_: words)
            if draft.content
        ]

    def _prepared(
        self, policies: tuple[str, ...], options: Options
    ) -> tuple[Scope, Post, str | None]:
        if unknown := options.keys() - Options.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        if not (find_spec("babel") and find_spec("qrbill")):
            typesetting.require_extra()
        from ledger.letters.post import Post
        from ledger.letters.words import catalogues_of

        scope = self._office.scope(policies, options.get("known_at"))
        party, language, position = (
            options.get("party"),
            options.get("language"),
            scope.head.position,
        )
        with scope.book.database.reading() as reader:
            office = require_office(reader, position)
            if party is not None:
                require_known(reader, party := read_party(party))
                links = links_to(reader, [party], position).get(party)
                if not links:
                    raise NoLetters(f"{party} has no role in any policy", field="party")
                scope = scope._replace(policies=scope.policies or [link.policy for link in links])
        folder = _folder(options.get("templates"))
        if language and language != "en":
            is_code = len(language) == 2 and language.isalpha()
            if not (is_code and catalogues_of(language, folder)):
                cause = f"there are no letters in {quoted(language)}; choose en, de or fr"
                raise InvalidValue(cause, field="language")
        today = read_day("date", options.get("date") or date.today())
        return scope, Post(office, today, language, folder), party


def _due(today: date, given: DateLike | None) -> date:
    day = today + _TIME_TO_ANSWER if given is None else read_day("due", given)
    if day < today:
        raise InvalidValue(f"{day} lies before the date of the letters, {today}", field="due")
    return day


def _folder(given: str | os.PathLike[str] | None) -> Path | None:
    name = given or os.environ.get(TEMPLATES_VARIABLE)
    if name and not Path(name).is_dir():
        raise InvalidTemplate("there is no such folder of templates", place=str(name))
    return Path(name) if name else None

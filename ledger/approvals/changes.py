"""What a batch has written, as changes that a person can judge, each with its ground to wait."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from engine.events import EVENT_TYPES, Bonus, Erasure, Reversal
from engine.events.records import specs
from engine.items.moves import OUTSIDE, SUSPENSE, Move
from engine.items.payees import BENEFICIARY
from engine.money import from_cents, to_cents
from ledger.approvals.rule import ACCOUNTS, CLOSES, LIMIT, OFFICE_CHANGE, ORDERS, RESTATEMENTS, Rule
from ledger.bank.transactions import REJECTION
from ledger.book.book import Book
from ledger.book.catalogue import CLOSE
from ledger.book.parties import (
    LAST_DAY,
    LINK,
    LINKED,
    PERSONS,
    ROLES,
    UNLINK,
    details_at,
    whole_name,
)
from ledger.book.registers import Record, Register
from ledger.money import journal
from ledger.money.stored import MONEY
from ledger.people.office import OFFICE, flattened, office_at
from ledger.people.persons import persons_at
from ledger.people.roles import links_to
from ledger.store.codec import from_json
from ledger.store.schema import BOOK, Entry, is_policy
from ledger.store.writer import Writer

_ENTRIES_IN_A_PAGE = 2000
_GUARDED_SETTINGS = ("approval", "bank", "qr_iban")
_BANKS_WORD = ("statement", "status")

# A field's name, its value before if that is another, and its value.
Field = tuple[str, str, str]


class Change(NamedTuple):
    """`grounds` are why it needs approval; it has none if it only comes with others that do."""

    kind: str
    policy: str = ""
    party: str = ""
    date: str = ""
    currency: str = ""
    cents: int | None = None
    fields: Sequence[Field] = ()
    grounds: Sequence[str] = ()


class Reading:
    """Of one writer's batch. Nothing in a change depends on the time or position of recording."""

    def __init__(self, book: Book, writer: Writer, rule: Rule) -> None:
        book.catalogue.refresh(writer)
        self._writer, self._rule = writer, rule
        self._closed_until = book.catalogue.closed_until
        self.policies: set[str] = set()
        # What is part of the effect, but too much to show.
        self.unseen: list[Any] = []

    def changes(self) -> Iterator[Change]:
        writer, last = self._writer, self._writer.end.position
        for first in range(writer.start.position + 1, last + 1, _ENTRIES_IN_A_PAGE):
            rows = writer.entries_with_texts(first, first + _ENTRIES_IN_A_PAGE - 1)
            yield from self._page([(Entry(*row), from_json(t or "{}")) for *row, _, t in rows])

    def _page(self, page: list[tuple[Entry, dict[str, Any]]]) -> Iterator[Change]:
        writer, entries = self._writer, [entry for entry, _ in page]
        parties = [PERSONS.key(entry.policy) for entry in entries if _is_in(PERSONS, entry)]
        linked = [from_json(e.payload).get("party", "") for e in entries if _is_in(ROLES, e)]
        persons, links = PERSONS.read(writer, parties + linked), links_to(writer, parties)
        reversing = list({entry.policy for entry in entries if entry.kind == Reversal.kind})
        rows = writer.stored_events(reversing) if reversing else []
        stored = {(row.policy, row.number): row for row in rows}
        for entry, text in page:
            values = from_json(entry.payload)
            if entry.kind == Reversal.kind:
                own = stored[entry.policy, values["cancels"]]
                yield self._event(entry, own.kind, values | from_json(own.payload) | text)
            elif is_policy(entry.policy):
                yield self._event(entry, entry.kind, values | text)
            elif _is_in(PERSONS, entry) and entry.kind != LINKED:
                party = PERSONS.key(entry.policy)
                roles = ", ".join(f"{link.policy} ({link.role})" for link in links.get(party, ()))
                yield self._person(entry, text, persons[party], roles)
            elif _is_in(ROLES, entry) and entry.kind in (LINK, UNLINK):
                yield self._link(entry, values, persons[values["party"]])
            elif entry.policy == OFFICE.stream():
                yield self._office(values)
            elif entry.policy == MONEY.stream():
                yield from self._money(entry, values)
            elif _is_in(journal.REASONS, entry) and text:
                yield Change("reason", fields=_fields(text))
            elif entry.policy == BOOK:
                yield from self._book(entry, values)

    def _event(self, entry: Entry, kind: str, values: dict[str, Any]) -> Change:
        """A reversal is judged by the `kind` and `values` of what it cancels."""
        rule, grounds = self._rule, []
        if rule.restatements and entry.date <= self._closed_until and kind != Erasure.kind:
            grounds.append(RESTATEMENTS)
        if rule.limit is not None:
            amounts = (str(values.get(name, "")) for name in money_fields(kind))
            # An amount may be a word, such as all. A rate can be worth any amount.
            is_over = any(rule.is_over(Decimal(a)) for a in amounts if a[-1:].isdigit())
            if is_over or (kind == Bonus.kind and "rate" in values):
                grounds.append(LIMIT)
        said = ({} if kind == entry.kind else {"event": kind}) | values
        fields = _fields(said | {"reference": entry.reference})
        return Change(entry.kind, entry.policy, date=entry.date, fields=fields, grounds=grounds)

    def _person(
        self, entry: Entry, text: dict[str, Any], records: list[Record], roles: str
    ) -> Change:
        before = details_at((r for r in records if r.position < entry.position), LAST_DAY)
        fields = _fields({"name": "" if "name" in text else whole_name(before)})
        fields += [(name, before.get(name, ""), value) for name, value in text.items()]
        fields += _fields({"role": roles})
        grounds = [ACCOUNTS] if self._rule.accounts and "iban" in text else []
        party = PERSONS.key(entry.policy)
        return Change(entry.kind, party=party, date=entry.date, fields=fields, grounds=grounds)

    def _link(self, entry: Entry, values: dict[str, Any], records: list[Record]) -> Change:
        """Only the first holder of a role, while they have no account, sends no money elsewhere."""
        details = details_at(records, LAST_DAY)
        has_account = any((record.text or {}).get("iban") for record in records)
        redirects = has_account or entry.kind == UNLINK or values["role"] == BENEFICIARY
        said = {"role": values["role"], "share": values.get("share", "")}
        return Change(
            *(entry.kind, ROLES.key(entry.policy), values["party"]),
            fields=_fields(said | {"name": whole_name(details), "iban": details.get("iban", "")}),
            grounds=[ACCOUNTS] if self._rule.accounts and redirects else [],
        )

    def _office(self, settings: dict[str, Any]) -> Change:
        office = office_at(self._writer, self._writer.start.position)
        earlier = office.settings if office else {}
        before, after = dict(flattened(earlier)), dict(flattened(settings))
        fields = [(key, before.get(key, ""), after.get(key, "")) for key in before | after]
        is_guarded = any(earlier.get(key) != settings.get(key) for key in _GUARDED_SETTINGS)
        changed = [field for field in fields if field[1] != field[2]]
        return Change("office", fields=changed, grounds=[OFFICE_CHANGE] if is_guarded else [])

    def _book(self, entry: Entry, values: dict[str, Any]) -> Iterator[Change]:
        if entry.kind == CLOSE:
            self.unseen.append((values["details"], values.get("basis")))
            grounds = [CLOSES] if self._rule.closes else []
            fields = _fields({"policies": values["policies"]})
            yield Change(CLOSE, date=entry.date, fields=fields, grounds=grounds)
            for currency, totals in values["totals"].items():
                for name in (name for name in ("total_reserve", "strengthening") if name in totals):
                    cents = to_cents(Decimal(totals[name]))
                    yield Change(name, date=entry.date, currency=currency, cents=cents)
        elif "cost" in values:
            fields = _fields({name: values[name] for name in ("tariff", "rate", "policies")})
            cost = values["currency"], to_cents(Decimal(values["cost"]))
            grounds = [] if self._rule.limit is None else [LIMIT]
            yield Change("cost", "", "", entry.date, *cost, fields, grounds)

    def _money(self, entry: Entry, values: dict[str, Any]) -> Iterator[Change]:
        if entry.kind in _BANKS_WORD or values.get("automatic"):
            return
        moves = list(journal.moves(self._writer, entry.position))
        if entry.kind == journal.ITEMS:
            # A pay-run only says what is due, unless it also says that this was settled outside.
            moves = [move for move in moves if move.target.state == OUTSIDE]
        self.policies.update(move.item.policy for move in moves if is_policy(move.item.policy))
        if entry.kind == journal.ORDER:
            self.unseen += [(m.item, m.cents, m.source[:2], m.target[:2]) for m in moves]
            yield from self._payments(entry)
            return
        # A match moves the same money out of suspense and into its items.
        sums: Counter[tuple[str, bool]] = Counter()
        for item, cents, *_ in moves:
            sums[item.currency, item.kind == SUSPENSE] += abs(cents)
        grounds = [LIMIT] if any(self._rule.is_over(from_cents(s)) for s in sums.values()) else []
        if self._rule.orders and entry.kind in (journal.CANCELLATION, REJECTION):
            grounds.append(ORDERS)
        kind = journal.SETTLEMENT if entry.kind == journal.ITEMS else entry.kind
        yield from (_moved(kind, move, grounds) for move in moves)

    def _payments(self, entry: Entry) -> Iterator[Change]:
        writer, rule = self._writer, self._rule
        payments = journal.facts(writer, entry.position).values()
        persons = persons_at(writer, (each["party"] for each in payments), entry.date)
        for each in payments:
            person, cents = persons[each["party"]], each["cents"]
            said = {"name": whole_name(person._asdict()), "iban": person.iban, "text": each["text"]}
            grounds = [ORDERS] * rule.orders + [LIMIT] * rule.is_over(from_cents(cents))
            amount = each["currency"], cents
            yield Change("payment", "", person.party, entry.date, *amount, _fields(said), grounds)


@cache
def money_fields(kind: str) -> list[str]:
    fields = specs(EVENT_TYPES[kind]).values() if kind in EVENT_TYPES else ()
    return [field.name for field in fields if field.kind.shape == "money"]


def _moved(kind: str, move: Move, grounds: list[str]) -> Change:
    item, cents, source, target, _ = move
    direction = "in" if (cents < 0) != (item.kind == SUSPENSE) else "out"
    fields = _fields({"kind": item.kind, "direction": direction})
    return Change(
        *(kind, item.policy if is_policy(item.policy) else "", target.party or source.party),
        *(item.date, item.currency, abs(cents)),
        [*fields, ("state", source.state, target.state)],
        grounds,
    )


def _fields(values: Mapping[str, Any]) -> list[Field]:
    words = {True: "yes", False: "no"}
    return [
        (name, "", words[value] if isinstance(value, bool) else str(value))
        for name, value in values.items()
        if value != ""
    ]


def _is_in(register: Register, entry: Entry) -> bool:
    return entry.policy.startswith(f"{register.stream()} ")

"""Booking the same money once, however often and in whichever kind of file it is reported.

No field of an entry is both always there and unique. So entries of the same account, day and
amount are paired one to one with what was booked before, the surest pairs first. Two equal
entries of one statement can never pair with the same booking, and so stay two.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple, Protocol

from engine.money import from_cents
from ledger.files.bank.records import Entry, Statement, Transaction, digest
from ledger.files.bank.sightings import (
    Sighting,
    agree,
    agree_wholly,
    are_apart,
    is_bare,
    is_telling,
    leads_to,
    marks_of,
    money_of,
    part_of,
    parts_of,
    side_of,
    sighting_of,
    source_of,
)

__all__ = ["Seen", "Sighting", "Verdict", "breaks"]

_MOST_TRIES = 20  # among bookings that look alike, so that the time stays linear
_BY_AMOUNT = "it is taken for money that is booked already, by its account, day and amount alone"
_BY_SUM = "it is taken for money that is booked already, as the day's sums agree"
_PART = (
    "it is taken for a part of a sum that a statement has booked already; "
    "if it is not, the next statement books it"
)
_REST = "it is booked less what notifications of that day have booked already"
_ALIKE = "an earlier notification has an entry just like it; it is booked as a second payment"


class Verdict(NamedTuple):
    entry: Entry
    key: str
    new: tuple[Transaction, ...]  # to be booked
    details: tuple[Transaction, ...]  # to take the place of what is booked under `key`
    doubt: str
    sighting: Sighting | None  # to be stored


class Seen:
    def __init__(self, sightings: Iterable[Sighting] = ()) -> None:
        self._by_day: dict[tuple[str, str], list[Sighting]] = defaultdict(list)
        self._by_mark: dict[Hashable, list[Sighting]] = defaultdict(list)
        # By account, and day and direction: what statements hold beyond the notifications,
        # and their largest entry that does not say what it is made of.
        self._room: Counter[Hashable] = Counter()
        self._largest: Counter[Hashable] = Counter()
        self._counted: set[tuple[str, str]] = set()
        self._remember(sightings)

    def sort_out(self, statement: Statement) -> list[Verdict]:
        """A verdict for each entry. The statement then counts as seen."""
        days = sorted({str(entry.date) for entry in statement.entries})
        if statement.kind == "notification" and len(statement.entries) == 1:
            earlier = self._related(statement.account, statement.entries[0])
        else:
            earlier = [s for day in days for s in self._by_day.get((statement.account, day), ())]
        span = "/".join(days[:1] + days[-1:])
        verdicts = []
        for verdict in _Pairing(statement, span, earlier).verdicts():
            verdicts.append(own := self._unless_in_a_sum(verdict))
            self._remember([own.sighting] if own.sighting else ())
        return verdicts

    def _unless_in_a_sum(self, verdict: Verdict) -> Verdict:
        """Statements are complete, so what is wrongly taken for a part comes with the next."""
        own = verdict.sighting
        if not own or own.kind == "statement" or not verdict.new or own.taken:
            return verdict
        side, cents = (own.account, side_of(own)), abs(own.signed)
        if cents > min(self._largest[side], self._room[side]):
            return verdict
        part = own._replace(parts=(), taken=(own.key,))
        return verdict._replace(new=(), doubt=_PART, sighting=part)

    def _remember(self, sightings: Iterable[Sighting]) -> None:
        for sighting in sightings:
            self._by_day[sighting.account, sighting.date].append(sighting)
            for mark in (money_of(sighting), sighting.key, *sighting.parts, *sighting.taken):
                self._by_mark[mark].append(sighting)
            if (sighting.kind, sighting.key) not in self._counted:
                self._counted.add((sighting.kind, sighting.key))
                side, cents = (sighting.account, side_of(sighting)), abs(sighting.signed)
                self._room[side] += cents if sighting.kind == "statement" else -cents
                if sighting.kind == "statement" and is_bare(sighting):
                    self._largest[side] = max(cents, self._largest[side])

    def _related(self, account: str, entry: Entry) -> list[Sighting]:
        """A day may bring thousands of single notifications, so each looks at few others."""
        marks = (str(entry.date), entry.currency, entry.signed), *parts_of(entry.transactions)
        near = {id(s): s for mark in marks for s in self._by_mark.get(mark, ())}
        for s in list(near.values()):
            # And all that tells whether these are paired already.
            near |= {id(other): other for other in self._by_mark.get(s.key, ())}
        return [s for s in near.values() if s.account == account]


class _Pairing:
    def __init__(self, statement: Statement, days: str, earlier: list[Sighting]) -> None:
        self.entries, self.is_whole = statement.entries, statement.page == 1 and statement.last_page
        fingerprint = statement.fingerprint
        # The count keeps a key apart from that of a file which differs only in what is not hashed.
        self.own = [
            sighting_of(statement, entry, days, digest(fingerprint, entry.number, len(earlier)))
            for entry in self.entries
        ]
        self.open = dict(enumerate(self.own))
        self.found: dict[int, Verdict] = {}
        self.claimed: set[str] = set()
        self.bookings: dict[str, list[Sighting]] = defaultdict(list)
        for sighting in earlier:
            self.bookings[sighting.key].append(sighting)
        self.same_kind = [s for s in earlier if s.kind == statement.kind]
        self.taken = Counter(part for s in self.same_kind for part in s.taken)
        paired = {s.key for s in self.same_kind} | set(self.taken)
        self.other_kind = [s for s in earlier if s.key not in paired and (s.parts or not s.taken)]

    def verdicts(self) -> list[Verdict]:
        if self.bookings:
            self._pair_entries()
            self._pair_payments()
            self._pair_amounts()
            self._pair_sums()
        alike = {marks_of(s) for s in self.same_kind if s.key not in self.claimed}
        for n, own in self.open.items():
            doubt = _ALIKE if own.kind == "notification" and marks_of(own) in alike else ""
            entry = self.entries[n]
            self.found[n] = Verdict(entry, own.key, entry.transactions, (), doubt, own)
        return [self.found[n] for n in range(len(self.entries))]

    def _pair_entries(self) -> None:
        own = self.own[0]
        # Where a statement between two has brought the balance back, they look alike.
        turn = max((s.sequence or 0 for s in self.same_kind if leads_to(s, own)), default=0)
        apart = {
            s.key
            for s in self.same_kind
            if are_apart(s, own) or (s.days == own.days and (s.sequence or turn) < turn)
        }
        same = [s for s in self.same_kind if s.key not in apart]
        self._pair(self.same_kind, lambda s: (source_of(s), marks_of(s)))
        self._pair(same, lambda s: is_telling(s) and marks_of(s))
        self._pair(same, lambda s: s.bank_reference, agree_wholly)
        self._pair(same, lambda s: s.statement and source_of(s), agree_wholly)
        other = self._untaken()
        self._pair(other, lambda s: s.bank_reference and (s.bank_reference, s.references, s.ids))
        self._pair(other, lambda s: s.bank_references)
        self._pair(other, lambda s: s.ids, agree)
        self._pair(other, lambda s: s.bank_reference)
        self._pair(other, lambda s: s.references, agree)

    def _pair_amounts(self) -> None:
        """A statement holds all that was notified, whatever it calls it."""
        other = self._untaken()
        self._pair(list(filter(is_bare, other)), lambda s: True, doubt=_BY_AMOUNT)
        self._pair(other, lambda s: True, agree, _BY_AMOUNT)

    def _untaken(self) -> list[Sighting]:
        return [s for s in self.other_kind if not s.parts or not all(map(self.taken.get, s.parts))]

    def _pair(
        self,
        candidates: list[Sighting],
        mark: Callable[[Sighting], Hashable],
        fits: Callable[[Sighting, Sighting], bool] = lambda one, other: True,
        doubt: str = "",
    ) -> None:
        """Pair entries and bookings of the same money that have the same mark, if they have one."""
        waiting: dict[Hashable, deque[Sighting]] = defaultdict(deque)
        for earlier in candidates if self.open else ():
            if earlier.key not in self.claimed and (marked := mark(earlier)):
                waiting[money_of(earlier), marked].append(earlier)
        for n, own in list(self.open.items()) if waiting else ():
            queue = waiting.get((money_of(own), mark(own)))
            while queue and queue[0].key in self.claimed:
                queue.popleft()
            for earlier in islice(queue or (), _MOST_TRIES):
                if earlier.key not in self.claimed and fits(own, earlier):
                    self._repeat(n, earlier.key, doubt)
                    break

    def _repeat(self, n: int, key: str, doubt: str) -> None:
        own, entry, before = self.open.pop(n), self.entries[n], self.bookings[key]
        self.claimed.add(key)
        is_known = any(
            (source_of(s), marks_of(s)) == (source_of(own), marks_of(own)) for s in before
        )
        tells_more = own.depth > max(s.depth for s in before) and not any(s.taken for s in before)
        sighting = None if is_known and not tells_more else own._replace(key=key, parts=())
        details = entry.transactions if tells_more else ()
        self.found[n] = Verdict(entry, key, (), details, doubt, sighting)

    def _pair_payments(self) -> None:
        """One kind of file may show singly what the other collects in one entry."""
        unclaimed = (s for s in self.other_kind if s.key not in self.claimed)
        booked = Counter(part for s in unclaimed for part in s.parts) - self.taken
        for n, own in list(self.open.items()) if booked else ():
            new, taken = [], []
            for transaction in self.entries[n].transactions:
                if booked[part := part_of(transaction)] > 0:
                    booked[part] -= 1
                    taken.append(part)
                else:
                    new.append(transaction)
            if taken:
                del self.open[n]
                self.taken.update(taken)
                sighting = own._replace(parts=parts_of(new), taken=tuple(taken))
                self.found[n] = Verdict(self.entries[n], own.key, tuple(new), (), "", sighting)

    def _pair_sums(self) -> None:
        """A statement may show as one bare sum what notifications show singly."""
        earlier: dict[Hashable, dict[str, Sighting]] = defaultdict(dict)
        for s in self.other_kind:
            if s.key not in self.claimed and not any(map(self.taken.get, s.parts)):
                earlier[side_of(s)][s.key] = s
        now: dict[Hashable, list[int]] = defaultdict(list)
        for n, own in self.open.items():
            now[side_of(own)].append(n)
        for side, numbers in now.items():
            booked = list(earlier[side].values())
            if self.own[0].kind == "statement":
                self._net_of(booked, [n for n in numbers if is_bare(self.own[n])])
                continue
            total = sum(self.own[n].signed for n in numbers)
            lump = next((s for s in booked if is_bare(s) and s.signed == total), None)
            if len(numbers) > 1 and lump:
                details = tuple(t for n in numbers for t in self.entries[n].transactions)
                for n in numbers:
                    self._sum(n, lump.key, [lump.key], details if n == numbers[0] else ())

    def _net_of(self, notified: list[Sighting], bare: list[int]) -> None:
        """The sum that they make up holds them, or else the largest sums that name nobody."""
        left, keys = abs(sum(s.signed for s in notified)), [s.key for s in notified]
        entries = sorted(((n, self.entries[n]) for n in bare), key=lambda own: -own[1].cents)
        sums = [(n, entry) for n, entry in entries if entry.cents == left]
        if not sums and self.is_whole:
            sums = [(n, e) for n, e in entries if not any(t.name or t.iban for t in e.transactions)]
        for n, entry in sums if sum(entry.cents for _, entry in sums) >= left else ():
            if left > 0:
                self._sum(n, self.own[n].key, keys, ())
            if 0 < left < entry.cents:
                rest = entry.transactions[0]._replace(
                    direction=entry.direction, cents=entry.cents - left
                )
                self.found[n] = self.found[n]._replace(new=(rest,), doubt=_REST)
            left, keys = left - entry.cents, [self.own[n].key]

    def _sum(self, n: int, key: str, taken: list[str], details: tuple[Transaction, ...]) -> None:
        sighting = self.open.pop(n)._replace(parts=(), taken=tuple(taken))
        self.found[n] = Verdict(self.entries[n], key, (), details, _BY_SUM, sighting)


class Balanced(Protocol):
    @property
    def sequence(self) -> int | None: ...
    @property
    def opening(self) -> int | None: ...
    @property
    def closing(self) -> int | None: ...


def breaks(previous: Balanced, following: Balanced) -> Iterator[str]:
    """Signs that something is missing between two statements of one account."""
    last, number = previous.sequence, following.sequence
    # Pages share a number, and many banks start at 1 again each year.
    if last is not None and number is not None and number > last + 1:
        missing = f"s {last + 1} to {number - 1} are" if number > last + 2 else f" {last + 1} is"
        yield f"statement{missing} missing"
    closed, opened = previous.closing, following.opening
    if closed is not None and opened is not None and closed != opened:
        start, end = from_cents(opened), from_cents(closed)
        yield f"it opens with {start}, but the one before closed with {end}"

"""What is possible but improbable. It is recorded, unless the caller is strict."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterable

from engine.refusals import Refusal

MOST_KEPT = 100  # of each name
_MOST_SHOWN = 5


class Improbable(Refusal):
    """Any warning. It is returned with the result, and raised only under `strict`."""

    @property
    def code(self) -> str:
        """The same as `name`."""
        return self.name


class FarFutureDate(Improbable):
    """A date lies further ahead than such an event can be known."""


class ImplausibleAge(Improbable):
    """Someone would be very old, or too young for the event."""


class EqualEvent(Improbable):
    """The event equals one that is in force, or another of its batch."""


class SalaryJump(Improbable):
    """The salary changes sevenfold or more."""


class UnusualAmount(Improbable):
    """The amount lies far outside those of its kind in the book."""


class HistoricalTariff(Improbable):
    """New money of this century goes to a bundled historical tariff."""


class SimilarPolicy(Improbable):
    """The new policy's number differs from another only in leading zeros, or looks like it."""


class NameDiffers(Improbable):
    """The name beside the policy number is only in part the holder's."""


class DetailDiffers(Improbable):
    """The tariff or partner beside the policy number is not the policy's."""


class OrderMatters(Improbable):
    """The event applies ahead of one given before it for that day, and that changes a figure."""


class BeforeTakeover(Improbable):
    """A death or disablement lies before the takeover, so the old system may have paid too much."""


class DoubtfulReading(Improbable):
    """Something in a file, or in the options for it, suggests that it was misread."""


class Warnings(list[Improbable]):
    """The first hundred warnings of each name. `counts` and `total` count them all."""

    def __init__(self, warnings: Iterable[Improbable] = ()) -> None:
        super().__init__()
        self.counts: Counter[str] = Counter()
        self._digests = 0
        for warning in warnings:
            self.add(warning)

    @property
    def total(self) -> int:
        return self.counts.total()

    @property
    def fingerprint(self) -> str:
        """Of all of them, in any order and at any place. To be given back as `acknowledged`."""
        return f"{self._digests % 2**256:x}" if self.counts else ""

    def add(self, warning: Improbable) -> None:
        name = warning.name
        self.counts[name] += 1
        said = f"{name}\t{warning.policy}\t{warning.cause}".encode(errors="replace")
        self._digests += int.from_bytes(hashlib.sha256(said).digest())
        if self.counts[name] <= MOST_KEPT:
            self.append(warning)

    def merge(self, other: Warnings) -> None:
        counts = dict(self.counts)
        for warning in other:
            counts[warning.name] = count = counts.get(warning.name, 0) + 1
            if count <= MOST_KEPT:
                self.append(warning)
        self.counts.update(other.counts)
        self._digests += other._digests

    def summary(self) -> list[str]:
        """Lines for a person: the first few of each name, and how many more there are."""
        lines = []
        for name, count in self.counts.items():
            shown = [str(warning) for warning in self if warning.name == name][:_MOST_SHOWN]
            more = count - len(shown)
            lines += [*shown, f"{more:,} more of this kind, {count:,} in all [{name}]"][:count]
        return lines

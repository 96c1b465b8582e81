"""What is possible but improbable. It is recorded, unless the caller is strict."""

from __future__ import annotations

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
    """The event equals one that is in force, and no reference tells them apart."""


class SalaryJump(Improbable):
    """The salary changes about tenfold or more."""


class UnusualAmount(Improbable):
    """The amount lies far outside those of its kind in the book."""


class HistoricalTariff(Improbable):
    """New money of this century goes to a bundled historical tariff."""


class SimilarPolicy(Improbable):
    """The new policy's number differs from another only in leading zeros."""


class NameDiffers(Improbable):
    """The name beside the policy number is only in part the holder's."""


class Warnings(list[Improbable]):
    """The first hundred warnings of each name. `counts` and `total` count them all."""

    def __init__(self, warnings: Iterable[Improbable] = ()) -> None:
        super().__init__()
        self.counts: Counter[str] = Counter()
        for warning in warnings:
            self.add(warning)

    @property
    def total(self) -> int:
        return self.counts.total()

    def add(self, warning: Improbable) -> None:
        name = warning.name
        self.counts[name] += 1
        if self.counts[name] <= MOST_KEPT:
            self.append(warning)

    def merge(self, other: Warnings) -> None:
        counts = self.counts + other.counts
        for warning in other:
            self.add(warning)
        self.counts = counts

    def summary(self) -> list[str]:
        """Lines for a person: the first few of each name, and how many more there are."""
        lines = []
        for name, count in self.counts.items():
            shown = [str(warning) for warning in self if warning.name == name][:_MOST_SHOWN]
            more = count - len(shown)
            lines += [*shown, f"{more:,} more of this kind, {count:,} in all [{name}]"][:count]
        return lines

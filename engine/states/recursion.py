"""The one backward recursion, from which every premium and reserve of a plan follows.

For each benefit and state, with `stay` the chance of staying in the state for the year:

    value (1 + interest) = stay (paid + next value) + early + leaving

`leaving` is what those who move on are paid, and the value of the states that they reach.
Premiums in instalments are valued as a pension in advance is.
No state is ever entered twice, so the later states are valued first.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from engine.basis.annuities import PaymentMode
from engine.basis.portable import logarithm
from engine.states.benefits import ENDLESS, LEVEL, Benefit, Kind, Plan, Position
from engine.states.chances import Chances, Column, Lives
from engine.states.changes import ANY, DISABLEMENT, Change, Move, State
from engine.states.timing import Timing, third_term, timing


class Flows(NamedTuple):
    """One benefit in one state, by year. `value` has one more entry, for the year after."""

    value: Column
    paid: Column  # to one who stays in the state
    early: Column
    leaving: Column


class Model:
    """A plan from one position on. Its last year holds for every later one."""

    def __init__(
        self,
        plan: Plan,
        lives: Lives,
        mode: PaymentMode,
        position: Position,
        first_year: int = 0,
        premium_frequency: int = 1,
    ) -> None:
        self.plan, self.mode, self.state = plan, mode, position.state
        self.benefits = position.remaining(plan)
        covered, last = lives.span(position.state)
        if all(benefit.until < ENDLESS for benefit in self.benefits):
            last = 0
        for benefit in self.benefits:
            steady = max(benefit.first, len(benefit.scale), len(benefit.by_year))
            last = max(last, steady if benefit.until >= ENDLESS else benefit.until)
        first = max(first_year, covered, position.owed_in)
        self.years = range(first, max(first, last) + 1)
        self.chances = Chances(lives, self.years)
        # Of the kinds that are paid through the year.
        self._modes = {Kind.PENSION: mode}
        if premium_frequency > 1:
            self._modes[Kind.PREMIUM] = PaymentMode(premium_frequency, mode.method, advance=True)
        self._timings: dict[PaymentMode, list[Timing]] = {}
        for each in self._modes.values():
            by_rate = {rate: timing(each, plan.sums_due, rate) for rate in lives.basis.interest}
            self._timings[each] = [by_rate[rate] for rate in self.chances.interest]
        self._zeros = [0.0] * len(self.years)
        self._flows: dict[tuple[Benefit, State], Flows] = {}

    def value(self, benefit: Benefit) -> float:
        """The present value in the first year."""
        return self.flows(benefit, self.state).value[0]

    def flows(self, benefit: Benefit, state: State) -> Flows:
        found = self._flows.get((benefit, state))
        if found is None:
            found = self._flows[benefit, state] = self._backwards(benefit, state)
        return found

    def is_due_at_start(self, kind: Kind) -> bool:
        """Whether a whole year's amount is due on its first day."""
        return kind in (Kind.PREMIUM, Kind.COST) and kind not in self._modes

    def _mode(self, benefit: Benefit) -> PaymentMode:
        return self._modes.get(benefit.kind, self.mode)

    def _backwards(self, benefit: Benefit, state: State) -> Flows:
        staying, moves = self.chances.of(state)
        amounts = self._amounts(benefit)
        paid = amounts if state in benefit.states and benefit.kind is not Kind.SUM else self._zeros
        early = leaving = self._zeros
        timings = self._timings[self._mode(benefit)]
        for move, chance, freezes in self._ways(benefit, state, moves):
            got = self._paid_on(benefit, state, move, amounts, timings)
            if benefit.is_ahead(move.end):
                level = benefit._replace(scale=(1.0,)) if freezes else benefit
                later = self.flows(level, move.end).value[1:]
                if freezes:
                    later = [a * b for a, b in zip(later, self.rates(benefit), strict=True)]
                got = [a + b for a, b in zip(got, later, strict=True)]
            if got is not self._zeros:
                leaving = [a + p * b for a, p, b in zip(leaving, chance, got, strict=True)]
        if benefit.kind in self._modes:
            early, thirds = self._instalments(benefit, state, amounts)
            if thirds is not self._zeros:
                leaving = [a + b for a, b in zip(leaving, thirds, strict=True)]

        value, following = [], 0.0
        in_advance = self.is_due_at_start(benefit.kind)
        columns = staying, paid, early, leaving, self.chances.interest
        for stay, amount, cost, left, interest in zip(*map(reversed, columns), strict=True):
            if in_advance:
                following = amount + (stay * following + left) / (1 + interest)
            else:
                following = (stay * (amount + following) + cost + left) / (1 + interest)
            value.append(following)
        value.reverse()
        value.append(value[-1])
        return Flows(value, paid, early, leaving)

    def rates(self, benefit: Benefit) -> Column:
        """The scale by year, inside the window and out."""
        return self._by_year(benefit.scale)

    def yearly(self, benefit: Benefit) -> Column:
        """The same, with the factor that never stands still."""
        rates = self.rates(benefit)
        if benefit.by_year == LEVEL:
            return rates
        return [a * b for a, b in zip(rates, self._by_year(benefit.by_year), strict=True)]

    def _by_year(self, scale: tuple[float, ...]) -> Column:
        rates = list(scale[self.years.start : self.years.stop])
        return rates + [scale[-1]] * (len(self.years) - len(rates))

    def _amounts(self, benefit: Benefit) -> Column:
        start = self.years.start
        first, until = max(benefit.first - start, 0), max(benefit.until - start, 0)
        return self._zeros[:first] + self.yearly(benefit)[first:until] + self._zeros[until:]

    def _ways(
        self, benefit: Benefit, state: State, moves: list[tuple[Move, Column]]
    ) -> Iterator[tuple[Move, Column, bool]]:
        """The moves that keep the benefit, each with whether it ends the service."""
        serving = self.plan.serving
        for move, chance in moves:
            if benefit.needs is not ANY and benefit.is_forfeited(state, move.end):
                before = max(benefit.first - self.years.start, 0)
                chance = self._zeros[:before] + chance[before:]
            if state not in serving or move.end in serving:
                yield move, chance, False
            elif next(step for step in move.steps if step[1] not in serving) in benefit.via:
                yield move, chance, True

    def _paid_on(
        self, benefit: Benefit, state: State, move: Move, amounts: Column, timings: list[Timing]
    ) -> Column:
        """What one who makes the move is paid in that year."""
        kind, states = benefit.kind, benefit.states
        arrives = move.end in states
        if kind is Kind.SUM:
            hits = len([step for step in move.steps if step in benefit.steps])
            if not hits or not (arrives or self.plan.sums_due != "year_end"):
                return self._zeros
            return [a * hits * t.sum for a, t in zip(amounts, timings, strict=True)]
        if kind not in self._modes:
            return amounts if arrives and kind is Kind.MATURITY else self._zeros
        departs = (state in states) - arrives
        dies = any(
            (a, b) not in DISABLEMENT and a in states and b not in states for a, b in move.steps
        )
        if not (departs or (dies and timings[0].final)):
            return amounts if arrives else self._zeros
        return [
            a * (arrives + departs * t.drawn + dies * t.final)
            for a, t in zip(amounts, timings, strict=True)
        ]

    def _instalments(
        self, benefit: Benefit, state: State, amounts: Column
    ) -> tuple[Column, Column]:
        """The interest lost on a pension's instalments, and Woolhouse's third terms."""
        early = thirds = self._zeros
        mode = self._mode(benefit)
        if (mode.frequency != 1 or mode.advance) and state in benefit.states:
            early = [a * t.early for a, t in zip(amounts, self._timings[mode], strict=True)]
        if mode.method == "woolhouse3" and (mode.advance or self.pays_within_years):
            thirds = self._third_terms(benefit, state, amounts)
        return early, thirds

    def _third_terms(self, benefit: Benefit, state: State, amounts: Column) -> Column:
        """Each year gives up the term of its own start, and takes on that of its end."""
        staying, moves = self.chances.of(state)
        here = self._third_term(benefit, state)
        terms = [-(1 + i) * term for i, term in zip(self.chances.interest, here, strict=True)]
        ways = [(move.end, chance) for move, chance, _ in self._ways(benefit, state, moves)]
        for end, chance in [(state, staying), *ways]:
            there = self._third_term(benefit, end)
            later = [*there[1:], there[-1]]
            terms = [a + p * b for a, p, b in zip(terms, chance, later, strict=True)]
        return [a * b for a, b in zip(amounts, terms, strict=True)]

    def _third_term(self, benefit: Benefit, state: State) -> Column:
        pays, serving = state in benefit.states, self.plan.serving
        running = [pays * logarithm(1 + rate) for rate in self.chances.interest]
        dying = self._zeros
        for change, end, force in self.chances.forces(state):
            lost = state in serving and end not in serving and (state, end) not in benefit.via
            if falls := pays - (end in benefit.states and not lost):
                running = [a + falls * b for a, b in zip(running, force, strict=True)]
            if falls > 0 and change is not Change.DISABLEMENT:
                dying = [a + b for a, b in zip(dying, force, strict=True)]
        mode = self._mode(benefit)
        return [third_term(mode, a, b) for a, b in zip(running, dying, strict=True)]

    @property
    def pays_within_years(self) -> bool:
        mode, plain = self.mode, (1, "none", "year_end")
        return mode.advance or (mode.frequency, mode.final_payment, self.plan.sums_due) != plain

    def expected(self, benefit: Benefit, *, with_interest: bool = False) -> Column:
        """What is paid of the benefit in each year, going forwards; with interest, to its end."""
        mode = self._mode(benefit)
        timings = self._timings[mode]
        if not with_interest:
            timings = [timing(mode, self.plan.sums_due, 0.0)] * len(self.years)
        level = benefit._replace(scale=(1.0,))
        rates, totals = self.rates(benefit), list(self._zeros)
        # By state: who enters it by the end of each year, weighted by any scale that stands still.
        entering = {self.state: self._zeros}
        while entering:
            state = min(entering)
            staying, moves = self.chances.of(state)
            present, share = [], float(state == self.state)
            for stay, new in zip(staying, entering.pop(state), strict=True):
                present.append(share)
                share = share * stay + new
            frozen = self.state in self.plan.serving and state not in self.plan.serving
            amounts = self._amounts(level if frozen else benefit)
            paid = self._zeros
            if state in benefit.states and benefit.kind is not Kind.SUM:
                paid = amounts
                if not self.is_due_at_start(benefit.kind):
                    paid = [a * p for a, p in zip(amounts, staying, strict=True)]
            if with_interest and benefit.kind in self._modes:
                early, thirds = self._instalments(benefit, state, amounts)
                paid = [a + b + c for a, b, c in zip(paid, early, thirds, strict=True)]
            for move, chance, freezes in self._ways(benefit, state, moves):
                got = self._paid_on(benefit, state, move, amounts, timings)
                paid = [a + p * b for a, p, b in zip(paid, chance, got, strict=True)]
                if benefit.is_ahead(move.end):
                    columns = entering.get(move.end, self._zeros), present, chance, rates
                    entering[move.end] = [
                        a + there * p * (rate if freezes else 1.0)
                        for a, there, p, rate in zip(*columns, strict=True)
                    ]
            totals = [a + p * b for a, p, b in zip(totals, present, paid, strict=True)]
        return totals

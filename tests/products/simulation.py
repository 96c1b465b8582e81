"""A policy lived month by month, as the manual describes it. It imports nothing of the ledger.

It takes a tariff's plain definition and events as dictionaries, and prices, reserves and pays by
itself. Values are sums over the future, where the engine goes back from the table's end. It knows
one table and one rate of interest, `woolhouse2` and `udd`, and a fund's rates without scales.
"""

import math
from calendar import monthrange
from collections import Counter, defaultdict
from datetime import date
from functools import cache
from typing import NamedTuple

FOR_LIFE = 999
ANNUITIES = ("annuity", "annuity_certain", "joint_annuity", "last_survivor_annuity")
ON_TWO_LIVES = (
    *("joint_annuity", "last_survivor_annuity", "survivor_pension"),
    *("first_death", "second_death"),
)


class Lives(NamedTuple):
    own: str = "active"  # or disabled, or dead
    partner: bool = False
    forfeited: bool = False  # the annuity never started, so it has no guarantee

    @property
    def alive(self):
        return self.own != "dead"


class Values(NamedTuple):
    """Of one year or of many, for an amount of 1. The last two are for a premium of 1."""

    benefits: float
    costs: float
    premiums: float
    refunds: float


def later(day, months, stays_at_end=False):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    last = monthrange(year, month + 1)[1]
    is_end = stays_at_end and day.day == monthrange(day.year, day.month)[1]
    return date(year, month + 1, last if is_end else min(day.day, last))


def age_on(birth, day):
    years = day.year - birth.year
    return years - (later(birth, 12 * years) > day)


def part_of_year(start, end):
    months = (end.year - start.year) * 12 + end.month - start.month
    return min((months * 30 + min(end.day, 30) - min(start.day, 30)) / 360, 1)


def step_of(steps, year):
    return steps[min(year, len(steps) - 1)] if isinstance(steps, list) else steps


class Contract:
    """What is common to covers and funds: the chances, and the value of what a subclass pays."""

    def __init__(self, tariff, opening):
        self.product, self.basis = tariff["product"], tariff["basis"]
        self.terms, self.costs = tariff["terms"], defaultdict(float, tariff["costs"])
        self.start, self.advance = opening["date"], self.terms.get("timing") == "advance"
        self.age = age_on(opening["birth_date"], self.start)
        partner = opening.get("partner_birth_date")
        self.partner_age = partner and age_on(partner, self.start)
        self.first = Lives(partner=bool(partner))
        self.v, self.loaded = 1 / (1 + self.basis["interest"]), 1 + self.costs["administration"]
        self.future = cache(self._future)

    def due_date(self, month):
        return later(self.start, month, self.terms.get("month_end"))

    def rate(self, table, age, outside):
        table = self.basis.get(table)
        place = age - table["first_age"] if table else -1
        return table["values"][place] if table and 0 <= place < len(table["values"]) else outside

    def moves(self, lives, year):
        q = self.rate("table", self.age + year, 1)
        i = self.rate("incidence", self.age + year, 0) if lives.own == "active" else 0
        own = Counter({"disabled": i * (1 - q / 2), "dead": q + i * q / 2})
        own[lives.own] += 1 - q - i
        partner = {False: 1}
        if lives.partner:
            partner = {False: (dying := self.rate("table", self.partner_age + year, 1))}
            partner[True] = 1 - dying
        for condition, one in own.items() if lives.alive else [("dead", 1)]:
            for living, other in partner.items():
                if one * other:
                    yield (
                        self.reached(lives._replace(own=condition, partner=living), year),
                        one * other,
                    )

    def reached(self, lives, year):
        return lives

    def instalments(self, at_start, at_end, frequency, advance):
        """The value of a year's payments, from their expected rate at its start and its end."""
        total = 0.0
        for k in range(not advance, frequency + (not advance)):
            f = k / frequency
            if self.terms.get("instalments") == "udd":
                total += self.v**f * ((1 - f) * at_start + f * at_end)
            else:
                total += (1 - f) * at_start + f * self.v * at_end
        return total / frequency

    def year_of(self, chances, year):
        """The values of one year at its start, and the chances at its end."""
        following, sums, refunds = Counter(), 0.0, 0.0
        for lives, chance in chances.items():
            for reached, share in self.moves(lives, year):
                following[reached] += chance * share
                sums += chance * share * self.sum_on(lives, reached, year)
                refunds += chance * share * self.expected_refund(lives, reached, year)

        def expected(what):
            return [
                sum(p * what(s, year) for s, p in each.items()) for each in (chances, following)
            ]

        i = self.basis["interest"]
        timing = {
            "year_end": 1,
            "at_once": i / math.log(1 + i) if i else 1,
            "mid_year": (1 + i) ** 0.5,
        }
        on_death = self.v * timing[self.terms.get("sums_due", "year_end")]
        benefits = self.instalments(*expected(self.pension), self.frequency, self.advance)
        benefits += on_death * sums + self.v * expected(self.on_survival)[1]
        premiums = self.instalments(*expected(self.premium_step), self.premium_frequency, True)
        costs = self.costs["yearly_of_amount"] * expected(self.bears_costs)[0]
        return Values(benefits, costs, premiums, on_death * refunds), following

    def _future(self, lives, first):
        chances, total = {lives: 1.0}, [0.0] * 4
        for year in range(first, self.last_year + 1):
            values, chances = self.year_of(chances, year)
            total = [a + self.v ** (year - first) * b for a, b in zip(total, values, strict=True)]
        return Values(*total)

    def outgo(self, values, paying=True):
        """Benefits and costs less premiums."""
        paid = values.benefits * self.loaded + values.costs
        return paid + paying * self.premium * (
            values.refunds * self.loaded - values.premiums * self.kept
        )

    def expected_refund(self, lives, reached, year):
        return 0

    def on_survival(self, lives, year):
        return 0


class Cover(Contract):
    def __init__(self, tariff, opening, cover):
        super().__init__(tariff, opening)
        self.deferral, self.guarantee = cover.get("deferral", 0), cover.get("guarantee", 0)
        self.end = self.deferral + cover["term"] if cover.get("term") else FOR_LIFE
        self.frequency = cover.get("frequency", 1)
        self.premium_frequency = cover.get("premium_frequency", 1)
        usual = self.deferral if self.product in ANNUITIES else self.end
        self.premium_years = cover.get("premium_term", usual)
        youngest = min(self.age, self.partner_age or FOR_LIFE)
        table = self.basis["table"]
        lifetime = table["first_age"] + len(table["values"]) - youngest
        self.last_year = min(self.end, max(lifetime, self.deferral + self.guarantee))
        self._price()

    def _price(self):
        costs, now = self.costs, self.future(self.first, 0)
        steps = [self.premium_step(self.first, t) for t in range(self.premium_years)] or [1]
        annuity = now.premiums if self.premium_years else 1
        once = (
            costs["initial_of_premiums"] * sum(steps) + costs["initial_of_first_premium"] * steps[0]
        )
        left = annuity * (1 - costs["acquisition"]) - now.refunds * self.loaded - once
        self.premium = (now.benefits * self.loaded + now.costs + costs["initial_of_amount"]) / left
        self.initial = once * self.premium + costs["initial_of_amount"]
        most = (
            math.inf if costs["zillmer"] == "all" else costs["zillmer"] * sum(steps) * self.premium
        )
        self.zillmered = min(most, self.initial) if self.premium_years else 0
        paid_off = (self.initial - self.zillmered) / (self.premium * annuity)
        self.kept = 1 - costs["acquisition"] - paid_off

    def is_running(self, lives):
        """Whether the lives are still there on which the cover rests."""
        if self.product in ("annuity_certain", "term_fix"):
            return True
        if self.product in ("joint_annuity", "first_death"):
            return lives.alive and lives.partner
        if self.product in ("last_survivor_annuity", "second_death"):
            return lives.alive or lives.partner
        return lives.partner if self.product == "survivor_pension" else lives.alive

    def reached(self, lives, year):
        lost = year < self.deferral and not self.is_running(lives)
        return lives._replace(forfeited=lives.forfeited or lost)

    def bears_costs(self, lives, year):
        is_certain = not lives.forfeited and year < self.deferral + self.guarantee
        return year < self.end and (self.is_running(lives) or bool(self.guarantee and is_certain))

    def share(self, year):
        return step_of(self.terms.get("amount_steps", 1), year) * (self.deferral <= year < self.end)

    def pension(self, lives, year):
        if self.product == "survivor_pension":
            return self.share(year) * (lives.partner and not lives.alive)
        if self.product not in ANNUITIES or not self.bears_costs(lives, year):
            return 0
        return self.share(year) * (1 + self.terms.get("escalation", 0)) ** (year - self.deferral)

    def sum_on(self, lives, reached, year):
        pays = self.product in ("term", "whole_life", "endowment", "first_death", "second_death")
        return self.share(year) * (pays and self.is_running(lives) and not self.is_running(reached))

    def on_survival(self, lives, year):
        pays = self.product in ("endowment", "pure_endowment", "term_fix")
        return self.share(year) * (pays and year == self.end - 1 and self.is_running(lives))

    def premium_step(self, lives, year):
        is_due = lives[:2] == self.first[:2] and year < self.premium_years
        return is_due * step_of(self.terms.get("premium_steps", 1), year)

    def refunds(self, lives, reached, year):
        until = self.deferral if self.product == "annuity" else self.end
        until = min(
            until, self.terms.get("refund_years", FOR_LIFE * ("refund_premiums" in self.terms))
        )
        return year < until and lives.alive and not reached.alive

    def expected_refund(self, lives, reached, year):
        if not self.refunds(lives, reached, year):
            return 0
        if not self.premium_years:
            return 1
        m, earlier = self.premium_frequency, sum(self.premium_step(lives, t) for t in range(year))
        return earlier + self.premium_step(lives, year) * (m + 1) / (2 * m)


class Fund(Contract):
    zillmered = 0

    def __init__(self, tariff, opening):
        super().__init__(tariff, opening)
        terms, table = self.terms, self.basis["table"]
        self.frequency = terms.get("pension_frequency", 1)
        self.premium_frequency = terms.get("contribution_frequency", 1)
        self.premium, self.kept = terms["contribution_rate"], 1 - self.costs["acquisition"]
        early = self.frequency == 1 and not self.advance
        self.retires = terms["first_pension_age"] - self.age - early
        youngest = min(self.age, self.partner_age or FOR_LIFE)
        self.last_year = table["first_age"] + len(table["values"]) - youngest
        self.children = []

    def insure(self, birth):
        self.children.append(birth)
        self.future.cache_clear()

    def pension(self, lives, year):
        if lives.alive and year >= self.retires:
            return self.terms["pension_rate"]
        if lives.alive:
            return self.terms.get("disability_pension_rate", 0) * (lives.own == "disabled")
        orphans = sum(age_on(birth, self.start) + year < 18 for birth in self.children)
        widow = self.terms.get("widow_pension_rate", 0) * lives.partner
        return widow + self.terms.get("orphan_pension_rate", 0) * orphans

    def sum_on(self, lives, reached, year):
        return self.terms.get("death_benefit_rate", 0) * (lives.alive and not reached.alive)

    def premium_step(self, lives, year):
        return lives.own == "active" and self.age + year <= self.terms["last_contribution_age"]

    def bears_costs(self, lives, year):
        return lives.alive

    def refunds(self, lives, reached, year):
        return False


class Simulation:
    """`paid` has the unrounded amounts by day and kind, one for each that is rounded by itself."""

    def __init__(self, tariff, events, until):
        opening, *events = events
        self.paid, self.month, self.day = defaultdict(list), 0, opening["date"]
        self.owed, self.refundable, self.bonuses, self.paid_up = [], 0, [], 0
        self.is_fund = tariff["product"] == "staff_pension"
        self.contract = Fund(tariff, opening) if self.is_fund else Cover(tariff, opening, events[0])
        self.lives, self.paying = self.contract.first, 0
        if self.is_fund:
            self.salary_increase(opening)
        for month in range(1, 12 * 150):
            due = self.contract.due_date(month)
            while events and events[0]["date"] < due:
                self.day = events[0]["date"]
                getattr(self, "on_" * (events[0]["event"] == "paid_up") + events[0]["event"])(
                    events.pop(0)
                )
            if due > until:
                return
            self.month, self.day = month, due
            self._fall_due()

    @property
    def year(self):
        return self.month // 12

    @property
    def amounts(self):
        """Those whose payments are rounded apart."""
        return [self.paying + self.paid_up, *self.bonuses]

    def pay(self, kind, *amounts):
        self.paid[self.day, kind] += [amount for amount in amounts if amount > 0]

    def _fall_due(self):
        own, ended = self.contract, (self.month - 1) // 12
        if self.month % (12 // own.frequency) == 0:
            yearly = own.pension(self.lives, self.year if own.advance else ended)
            self.pay("pension", *(amount * yearly / own.frequency for amount in self.amounts))
        if self.month % 12 == 0:
            survived = own.on_survival(self.lives, ended)
            self.pay("benefit", *self.owed, *(amount * survived for amount in self.amounts))
            self.owed = []
        if self.month % (12 // own.premium_frequency) == 0:
            self._bill(self.paying * own.premium * own.premium_step(self.lives, self.year))

    def _bill(self, yearly):
        costs, m = self.contract.costs, self.contract.premium_frequency
        if yearly:
            loading = (costs["frequency_loading"] or {}).get(str(m), 0)
            self.pay(
                "premium",
                (yearly + costs["policy_fee"]) * (1 + loading) * (1 + costs["premium_tax"]) / m,
            )
            self.refundable += math.floor(yearly / m * 100 + 0.5) / 100

    def _since_due(self, frequency):
        last = self.contract.due_date(self.month - self.month % (12 // frequency))
        return min(part_of_year(last, self.day), 1 / frequency)

    def _reserve(self, paying):
        """For 1: the Deckungskapital with the accrued pension, and the unearned premium."""
        own, lives, year, f = self.contract, self.lives, self.year, self._since_due(1)
        start, end = (own.outgo(own.future(lives, t), paying) for t in (year, year + 1))
        held = (1 - f) * start + f * (end + own.on_survival(lives, year))
        held += own.pension(lives, year) * (
            self._since_due(own.frequency) - own.advance / own.frequency
        )
        left = 1 / own.premium_frequency - self._since_due(own.premium_frequency)
        unearned = paying * own.premium * own.premium_step(lives, year) * left
        return held, unearned * (1 - own.costs["acquisition"] * (own.costs["zillmer"] == "all"))

    def _released(self):
        """What the amount with premiums is worth to one who stops them."""
        own, (held, unearned) = self.contract, self._reserve(True)
        is_due = self.month % (12 // own.premium_frequency) == 0 and self.month > 0
        if own.terms.get("exit_before_premium") and is_due and self.day == own.due_date(self.month):
            self.paid.pop((self.day, "premium"), None)
            unearned = 0
        if (spread := own.terms.get("spread_initial_years")) and self.lives == own.first:
            held += own.zillmered * max(0, 1 - (self.year + self._since_due(1)) / spread)
        return self.paying * (held + unearned)

    def cover(self, event):
        own, self.paying = self.contract, float(event["amount"])
        self._bill(
            self.paying
            * own.premium
            * (own.premium_step(self.lives, 0) if own.premium_years else 1)
        )
        self.pay("pension", own.advance * self.paying * own.pension(self.lives, 0) / own.frequency)

    def salary_increase(self, event):
        rise, (held, unearned) = float(event["salary"]) - self.paying, self._reserve(True)
        self.pay("buy_in", rise * held)
        self.pay("premium", rise * unearned)
        self.paying += rise

    def child(self, event):
        self.contract.insure(event["date"])

    def disability(self, event):
        self.lives = self.lives._replace(own="disabled")

    def death(self, event):
        own, before = self.contract, self.lives
        change = {"partner": False} if event.get("person") == "partner" else {"own": "dead"}
        self.lives = own.reached(before._replace(**change), self.year)
        sums = [amount * own.sum_on(before, self.lives, self.year) for amount in self.amounts]
        sums[0] += self.refundable * own.refunds(before, self.lives, self.year)
        if own.terms.get("sums_due", "year_end") == "year_end":
            self.owed += sums
        else:
            self.pay("benefit", *sums)

    def on_paid_up(self, event):
        released, price = self._released(), sum(self._reserve(False))
        self.paid_up += released / price if released > 0 and price > 0 else 0
        self.paying = self.refundable = 0
        if not (self.paid_up or self.is_fund):  # the cover lapses, and its bonus is paid out
            self.pay("surrender", sum(self.bonuses) * price)
            self.bonuses = []

    def surrender(self, event):
        kept = 1 - step_of(self.contract.terms.get("surrender_charge", 0), self.year)
        unit = sum(self._reserve(False))
        values = [self._released() + self.paid_up * unit, *(bonus * unit for bonus in self.bonuses)]
        self.pay("surrender", *(kept * value for value in values))
        self.paying, self.paid_up, self.refundable, self.bonuses = 0, 0, 0, []

    def bonus(self, event):
        self.bonuses = [sum(self.bonuses) + float(event["rate"]) * sum(self.amounts)]

"""One calculation day after another: the open, the close, and the adjustment after it."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from domain.errors import Incomplete
from domain.exact import Rational, exact, from_units, half_up, to_decimal
from domain.factbook import Factbook, Recorded
from domain.governance.publications import Level
from domain.market.actions import Action
from domain.rules.compositions import Composition
from domain.rules.methodology import Methodology, Variant
from domain.rules.weighting import Weights, scaled_to_one
from domain.values import ONE_DAY
from projections.calculation import decrement, rebalancing
from projections.calculation.basket import Basket
from projections.calculation.decrement import Decrement
from projections.calculation.feed import Feed
from projections.calculation.journal import Cause, Journal, Step
from projections.calculation.market import Market, Standing
from projections.calculation.opening import Opening, charge_fee
from projections.calculation.portfolio import Portfolio
from projections.calculation.rebalancing import Rebalance
from projections.calculation.stand_ins import GrossOpen
from projections.calculation.targets import Target, drifted, target_of

Portfolios = dict[str, Portfolio]


class Day(NamedTuple):
    """A calculation day in full. The portfolios are those of the basket variants, by id."""

    date: dt.date
    levels: list[Level]
    """Empty while a disruption leaves the day without a level."""
    opening: Portfolios
    closing: Portfolios
    adjusted: Portfolios
    """After any rebalance at the close."""
    steps: list[Step]
    standing: Standing
    moves: Sequence[tuple[Action, Rational]] = ()
    """The actions of the open, each with the price after it over the price before it."""


@dataclass
class State:
    """All that one day hands to the next, and so all that a checkpoint holds."""

    market: Market
    journal: Journal = field(default_factory=Journal)
    baskets: list[Basket] = field(default_factory=list)
    decrements: dict[str, Decrement] = field(default_factory=dict)
    due: Recorded[Composition] | None = None
    rebalances: dict[str, Rebalance] = field(default_factory=dict)
    disrupted_days: Counter[dt.date] = field(default_factory=Counter)


class Calculator:
    def __init__(self, facts: Factbook, state: State | None, first_year: int) -> None:
        self.facts, self.feed, self.first_year = facts, Feed(facts), first_year
        eve = dt.date(first_year, 1, 1) - ONE_DAY
        self.state = state or State(Market(self.feed.no_prices(), eve))
        self.market, self.journal = self.state.market, self.state.journal
        self.last_day = facts.terminated_on
        """Nothing is adjusted after its close."""
        self.keeps_steps = True
        self._rules: Methodology | None = None

    def pass_date(self, date: dt.date, in_full: bool) -> Day | None:
        """Call it for every date in turn. Only `in_full` fills in portfolios and steps."""
        state, rules = self.state, self.facts.rules(date)
        state.due = self.feed.month(date).compositions.get(date, state.due)
        if date <= rules.start_date:
            self.market.pass_day(self.feed, date)
            if date < rules.start_date:
                return None
        elif not self.facts.calendar(rules.calendar).is_open(date):
            return None
        self.journal.day, self.journal.steps = date, [] if in_full and self.keeps_steps else None
        if date == rules.start_date:
            levels = self._start(rules)
            opening = closing = self._portfolios(in_full)
            return Day(
                date, levels, opening, closing, closing, self.journal.steps or [], Standing()
            )
        self._follow(rules)
        has_level = not self._is_disrupted(date, rules)
        origins = self._phase_origins() if state.due and has_level else {}
        opening, gross = self._open_and_take_quotes(date, in_full)
        levels = self._levels(date, rules) if has_level else []
        closing = self._portfolios(in_full)
        standing = self.market.standing() if in_full else Standing()
        adjusts = has_level and date != self.last_day and (state.due or state.rebalances)
        if adjusts:
            self._adjust(origins)
        adjusted = self._portfolios(in_full) if adjusts else closing
        steps, moves = self.journal.steps or [], gross.moves if gross else ()
        return Day(date, levels, opening, closing, adjusted, steps, standing, moves)

    def _start(self, rules: Methodology) -> list[Level]:
        state, day = self.state, rules.start_date
        if state.due is None:
            advice = (
                f"run: indexledger backtest {rules.id}" if rules.selection else "import members"
            )
            raise Incomplete(f"there is no composition for the start date {day}; {advice}")
        scale = max(version.rounding.shares for _, version in self.facts.versions)
        state.baskets = [
            Basket(variant, rules.rounding, scale, rules.formula == "divisor", self.journal)
            for variant in rules.variants
            if variant.underlying is None
        ]
        composition, event = state.due
        target = self._target(composition)
        for basket in state.baskets:
            rebalancing.start(
                basket, target, rules, self.market.prices, Cause("start", None, event)
            )
        self._use_up(composition)
        return self._levels(day, rules)

    def _follow(self, rules: Methodology) -> None:
        if rules is not self._rules:
            self._rules, variants = rules, {variant.id: variant for variant in rules.variants}
            for basket in self.state.baskets:
                basket.follow(variants[basket.variant.id], rules.rounding)

    def _is_disrupted(self, day: dt.date, rules: Methodology) -> bool:
        disruption = self.facts.disruption_on(day)
        if disruption is None:
            return False
        self.state.disrupted_days[disruption.date] += 1
        return self.state.disrupted_days[disruption.date] <= rules.disruption.days

    def _open_and_take_quotes(
        self, day: dt.date, in_full: bool
    ) -> tuple[Portfolios, GrossOpen | None]:
        market, baskets = self.market, self.state.baskets
        days, ex_dates = (day - market.prices.day).days, market.ex_dates(self.feed, day)
        gross = GrossOpen(market.prices) if ex_dates else None
        openings = [Opening(basket, market) for basket in baskets] if gross or in_full else []
        for ex_date in ex_dates:
            assert gross is not None
            gross.apply(ex_date, baskets[0].units)
            for opening in openings:
                opening.apply(ex_date)
            market.note_standing(ex_date, self._members() if ex_date.exits else ())
            for rebalance in self.state.rebalances.values():
                rebalance.exited.update(leaving.instrument for leaving, _ in ex_date.exits)
        for basket in baskets:
            charge_fee(basket, days)
        opened = {}
        if in_full:
            prices = market.prices.copy()
            opened = {
                o.basket.variant.id: Portfolio.of(o.basket, prices, o.moved) for o in openings
            }
        if any(ex_date.exits for ex_date in ex_dates):
            market.release(self._members())
        market.close(self.feed, day, gross, self.journal)
        return opened, gross

    def _levels(self, day: dt.date, rules: Methodology) -> list[Level]:
        prices, rounding = self.market.prices, rules.rounding
        floats, units, divisors = prices.floats(), {}, {}
        start_level = rules.start_level if day == rules.start_date else None
        for basket in self.state.baskets:
            if start_level:
                units[basket.variant.id] = half_up(exact(start_level) * 10**rounding.level)
            else:
                units[basket.variant.id] = basket.level_units(prices, floats)
            if basket.has_divisor:
                divisors[basket.variant.id] = to_decimal(basket.divisor, rounding.divisor)
        for variant in rules.variants:
            if variant.underlying:
                underlying = Rational(units[variant.underlying], 10**rounding.level)
                level = self._decremented(variant, day, underlying, rules)
                units[variant.id] = half_up(level * 10**rounding.level)
        return [
            Level(day, v.id, from_units(units[v.id], rounding.level), divisors.get(v.id))
            for v in rules.variants
        ]

    def _decremented(
        self, variant: Variant, day: dt.date, underlying: Rational, rules: Methodology
    ) -> Rational:
        before = self.state.decrements.get(variant.id)
        if before is None:
            after = Decrement(day, exact(rules.start_level or 0) or underlying, underlying)
        else:
            after = before.advanced(variant, day, underlying)
            if self.journal.steps is not None:
                change = (before.level, after.level, decrement.FORMULA)
                terms = before.terms(variant, day, underlying)
                self.journal.steps.append(
                    Step(variant.id, Cause("decrement"), "level", *change, terms)
                )
        self.state.decrements[variant.id] = after
        return after.level

    def _phase_origins(self) -> dict[str, Weights]:
        assert self.state.due is not None
        if self.facts.rules(self.state.due.fact.date).rebalance.days == 1:
            return {}
        return {b.variant.id: b.weights(self.market.prices) for b in self.state.baskets}

    def _adjust(self, origins: dict[str, Weights]) -> None:
        state = self.state
        if self.market.not_yet_trading:
            raise Incomplete(
                f"{min(self.market.not_yet_trading)} was spun off and has no price yet, so the "
                f"index cannot be rebalanced on {self.journal.day}; give it a close or a price"
            )
        if state.due:
            self._begin_rebalance(*state.due, origins)
        for basket in state.baskets:
            if rebalance := state.rebalances.get(basket.variant.id):
                rebalance.advance(basket, self.market)
                if rebalance.is_over:
                    del state.rebalances[basket.variant.id]
        self.market.release(self._members())

    def _begin_rebalance(
        self, composition: Composition, event: int, origins: dict[str, Weights]
    ) -> None:
        market, rule = self.market, self.facts.rules(composition.date).rebalance
        target = self._target(composition)
        for basket in self.state.baskets:
            own, variant = target, basket.variant.id
            if target.in_shares and rule.days > 1:
                values = {
                    n: x * basket.unit_value(n, market.prices) for n, x in own.amounts.items()
                }
                own = Target(scaled_to_one(values), False)
            elif not target.in_shares and rule.fixing == "selection-day":
                own = Target(drifted(basket, target.amounts, composition, market), False)
            self.state.rebalances[variant] = Rebalance(
                own,
                Cause("rebalance", None, event),
                rule.days,
                origins.get(variant, {}),
                set(market.exited),
            )
        self._use_up(composition)

    def _target(self, composition: Composition) -> Target:
        market, day = self.market, self.journal.day
        target = target_of(self.facts, composition, market, self.journal)
        for name, closed_on in market.prices.older_closes().items():
            if name in target.amounts and not self.facts.is_shut(name, day):
                self.journal.remark(f"{name} is rebalanced at a stale close, that of {closed_on}")
        return target

    def _use_up(self, composition: Composition) -> None:
        market, self.state.due = self.market, None
        market.exited = {name: by for name, by in market.exited.items() if by.kind != "takeover"}
        # No composition is selected more than a year ahead.
        oldest = composition.date - 366 * ONE_DAY
        market.fixings = {day: fixing for day, fixing in market.fixings.items() if day >= oldest}

    def _members(self) -> set[str]:
        return set().union(*(basket.units for basket in self.state.baskets))

    def _portfolios(self, in_full: bool) -> Portfolios:
        if not in_full:
            return {}
        prices = self.market.prices.copy()
        return {basket.variant.id: Portfolio.of(basket, prices) for basket in self.state.baskets}

"""One calculation day after another: the open, the close, and the adjustment after it."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from domain.errors import Incomplete
from domain.factbook import Factbook, Recorded
from domain.governance.publications import Level
from domain.rules.compositions import Composition
from domain.rules.methodology import Methodology
from domain.rules.weighting import Weights, scaled_to_one
from domain.values import ONE_DAY, days_after
from projections.calculation import CALCULATOR_VERSION, rebalancing
from projections.calculation.basket import Basket
from projections.calculation.closing import levels_at
from projections.calculation.decrement import Decrement
from projections.calculation.feed import Feed
from projections.calculation.journal import Cause, Journal
from projections.calculation.market import Market
from projections.calculation.observation import Day as Day
from projections.calculation.observation import Portfolios as Portfolios
from projections.calculation.observation import observe
from projections.calculation.opening import Opening, charge_fee
from projections.calculation.rebalancing import Rebalance
from projections.calculation.stand_ins import GrossOpen
from projections.calculation.targets import Target, drifted, target_of


@dataclass
class State:
    """All that one day hands to the next, and so all that a checkpoint holds."""

    market: Market
    baskets: list[Basket] = field(default_factory=list)
    decrements: dict[str, Decrement] = field(default_factory=dict)
    due: Recorded[Composition] | None = None
    rebalances: dict[str, Rebalance] = field(default_factory=dict)
    disrupted_days: Counter[dt.date] = field(default_factory=Counter)


class Open(NamedTuple):
    """What the open of a day hands to its close and its adjustment."""

    day: dt.date
    has_level: bool
    openings: list[Opening]
    gross: GrossOpen
    origins: dict[str, Weights]
    """By variant, the weights from which a phased rebalance would set out."""


class Calculator:
    def __init__(
        self,
        facts: Factbook,
        state: State | None = None,
        first_year: int | None = None,
        *,
        version: int = CALCULATOR_VERSION,
    ) -> None:
        self.facts, self.feed, self.journal = facts, Feed(facts), Journal()
        self.start_date = facts.original.start_date
        if state is None:
            first = min(self.start_date, facts.first_month or self.start_date)
            state = State(Market(self.feed.no_prices(), dt.date(first.year - 1, 12, 31)))
        self.state, self.market = state, state.market
        for basket in state.baskets:
            basket.journal = self.journal
        self._ends_on = facts.terminated_on
        self._rules: Methodology | None = None
        self.last_day, self.keeps_steps = self._ends_on, True

    def pass_date(self, date: dt.date, in_full: bool) -> Day | None:
        """Superseded by `calculate` and `observe`."""
        if in_full:
            return observe(self, date, self.keeps_steps, date != self.last_day)
        return Day(date, self.calculate(date), {}, {}, {}, [], self.market.standing())

    def calculate(self, date: dt.date) -> list[Level]:
        """The levels of a date, if it has any. A date that is no calculation day may be skipped."""
        if date <= self.start_date:
            for day in days_after(self.market.prices.day, date):
                self._find_composition(day)
                self.market.pass_day(self.feed, day)
            return self._start(self.facts.rules(date)) if date == self.start_date else []
        if not self.facts.is_calculation_day(date):
            return []
        opened = self.open(date)
        levels = self.close(opened)
        self.adjust(opened)
        return levels

    def open(self, day: dt.date) -> Open:
        """The actions since the last close, at its prices, and then the fee."""
        state, market, rules = self.state, self.market, self.facts.rules(day)
        self.journal.day = day
        self._follow(rules)
        self._find_composition(day)
        has_level = not self._is_disrupted(day, rules)
        origins = self._phase_origins() if state.due and has_level else {}
        gross, openings = GrossOpen(market.prices), [Opening(b, market) for b in state.baskets]
        for ex_date in market.ex_dates(self.feed, day):
            gross.apply(ex_date, state.baskets[0].units)
            for opening in openings:
                opening.apply(ex_date)
            market.note_standing(ex_date, self._members() if ex_date.exits else ())
            for rebalance in state.rebalances.values():
                rebalance.exited.update(leaving.instrument for leaving, _ in ex_date.exits)
        for basket in state.baskets:
            charge_fee(basket, (day - market.prices.day).days)
        return Open(day, has_level, openings, gross, origins)

    def close(self, opened: Open) -> list[Level]:
        """The day's closes and rates, and the levels that they give."""
        if self.market.frozen or self.market.insolvent or self.market.prices.held:
            self.market.release(self._members())
        self.market.close(self.feed, opened.day, opened.gross, self.journal)
        return self._levels(self.facts.rules(opened.day)) if opened.has_level else []

    def adjust(self, opened: Open) -> bool:
        """The rebalance after the close. Whether there was one to attend to."""
        state = self.state
        if not (state.due or state.rebalances) or not opened.has_level:
            return False
        if opened.day == self._ends_on:
            return False
        if self.market.not_yet_trading:
            raise Incomplete(
                f"{min(self.market.not_yet_trading)} was spun off and has no price yet, so the "
                f"index cannot be rebalanced on {self.journal.day}; give it a close or a price"
            )
        if state.due:
            self._begin_rebalance(*state.due, opened.origins)
        for basket in state.baskets:
            if rebalance := state.rebalances.get(basket.variant.id):
                rebalance.advance(basket, self.market)
                if rebalance.is_over:
                    del state.rebalances[basket.variant.id]
        self.market.release(self._members())
        return True

    def _find_composition(self, day: dt.date) -> None:
        for date in days_after(self.market.prices.day, day):
            self.state.due = self.feed.month(date).compositions.get(date, self.state.due)

    def _start(self, rules: Methodology) -> list[Level]:
        state, day = self.state, rules.start_date
        self.journal.day = day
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
        return self._levels(rules)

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

    def _levels(self, rules: Methodology) -> list[Level]:
        state = self.state
        return levels_at(self.market.prices, state.baskets, state.decrements, rules, self.journal)

    def _phase_origins(self) -> dict[str, Weights]:
        assert self.state.due is not None
        if self.facts.rules(self.state.due.fact.date).rebalance.days == 1:
            return {}
        return {b.variant.id: b.weights(self.market.prices) for b in self.state.baskets}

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

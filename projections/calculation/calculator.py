"""One calculation day after another: the open, the close, and the adjustment after it."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from domain.errors import Incomplete
from domain.factbook import Factbook, Recorded
from domain.market.actions import Addition, CountChange, MembershipChange, Replacement
from domain.rules.compositions import LONGEST_LEAD, Composition
from domain.rules.methodology import Methodology
from domain.rules.weighting import Weights
from domain.state.publications import Level
from domain.values import FIRST_DAY, ONE_DAY, days_after
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.compatibility import flags_of_calculator
from projections.calculation.holdings.basket import Basket
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.journal import Cause, Journal
from projections.calculation.market.adjustment_days import keeps_exclusions, phase_count
from projections.calculation.market.daily_facts import DailyFacts
from projections.calculation.market.days_without_a_level import take_closes_of
from projections.calculation.market.ex_prices import ExDate
from projections.calculation.market.handover import disrupted_days
from projections.calculation.market.market import Market
from projections.calculation.market.member_states import UNLISTED
from projections.calculation.market.prices import Prices, price_matrix
from projections.calculation.market.theoretical_prices import TheoreticalPrices
from projections.calculation.steps.closing import DerivedLevel, levels_at, reinvest_at_close
from projections.calculation.steps.membership_changes import apply_exits, apply_membership_changes
from projections.calculation.steps.opening import Opening, charge_fee, warn_skipped_actions
from projections.calculation.steps.rebalancing import (
    Rebalance,
    fixed_target,
    rebalances_after_replacement,
    rebalances_after_splits,
    warn_stale_closes,
)
from projections.calculation.steps.start import start_baskets
from projections.calculation.steps.targets import TargetBuilder, apply_replacement


class DisruptedDays(NamedTuple):
    last_day: dt.date
    declared_from: dt.date
    days: int


@dataclass
class CalculatorState:
    """All that one day hands to the next, and so all that a checkpoint holds."""

    market: Market
    baskets: list[Basket] = field(default_factory=list)
    derived_levels: dict[str, DerivedLevel] = field(default_factory=dict)
    due: Recorded[Composition] | None = None
    rebalances: dict[str, Rebalance] = field(default_factory=dict)
    disrupted: DisruptedDays | None = None


class OpenedDay(NamedTuple):
    day: dt.date
    rules: Methodology
    has_level: bool
    openings: list[Opening]
    theoretical: TheoreticalPrices
    origins: dict[str, Weights]
    """By variant, the weights from which a phased rebalance would set out."""


class Calculator:
    def __init__(
        self,
        facts: Factbook,
        state: CalculatorState | None = None,
        *,
        version: int = CALCULATOR_VERSION,
    ) -> None:
        self.facts, self.daily_facts, self.journal = facts, DailyFacts(facts), Journal()
        self.start_date, self._ends_on = facts.original.start_date, facts.terminated_on
        if state is None:
            year = min(self.start_date, facts.first_month or self.start_date).year
            eve, flags = dt.date(year - 1, 12, 31), flags_of_calculator(version)
            prices = self.daily_facts.no_prices(eve if flags.knows_early_currencies else FIRST_DAY)
            state = CalculatorState(Market(prices, eve, flags))
        self.state, self.market = state, state.market
        for basket in state.baskets:
            basket.journal = self.journal
        self._rules: Methodology | None = None

    @property
    def is_steady(self) -> bool:
        """Whether a day that brings only closes and rates would move no share and no state."""
        state, roster = self.state, self.market.roster
        is_waiting = state.due or state.rebalances or roster.halted or roster.repriced
        return bool(state.baskets) and not is_waiting

    def calculate(self, date: dt.date) -> list[Level]:
        """Return a date's levels, if any. A caller may skip dates that are no calculation days."""
        if date <= self.start_date:
            return self._calculate_until_start(date)
        if not self.facts.is_calculation_day(date):
            return []
        opened = self.open(date)
        levels = self.close(opened)
        self.adjust(opened)
        return levels

    def open(self, day: dt.date) -> OpenedDay:
        """Apply the actions since the last close, at its prices, and then charge the fee."""
        state, market, rules = self.state, self.market, self.facts.rules(day)
        self.journal.day = day
        self._adopt_rules(rules)
        self._find_composition(day)
        has_level = not self._is_disrupted(day, rules)
        theoretical = TheoreticalPrices(market.prices)
        openings = [Opening(basket, market, theoretical) for basket in state.baskets]
        origins = self._origin_weights() if has_level else {}
        opened = OpenedDay(day, rules, has_level, openings, theoretical, origins)
        ex_dates, since = market.ex_dates(self.daily_facts, day), market.prices.day + ONE_DAY
        for ex_date in ex_dates:
            if since < ex_date.day and market.flags.uses_closes_without_a_level:
                self._take_closes(since, ex_date.day, ex_dates, theoretical)
            self._apply_ex_date(ex_date, opened)
            since = ex_date.day
        warn_skipped_actions(openings)
        for basket in state.baskets:
            charge_fee(basket, (day - market.prices.day).days)
        return opened

    def close(self, opened: OpenedDay) -> list[Level]:
        """Take in the day's quotes, reinvest dividends that waited for them, and return levels."""
        self.market.close(self.daily_facts, opened.day, opened.theoretical, self.journal)
        for opening in opened.openings:
            if opening.entitlements:
                reinvest_at_close(opening.basket, opening.entitlements, self.market.prices)
        return self._levels(opened.rules) if opened.has_level else []

    def adjust(self, opened: OpenedDay) -> bool:
        """Rebalance after the close, and say whether a rebalance was due or running."""
        state, market = self.state, self.market
        is_waiting = state.due or state.rebalances
        if not is_waiting or not opened.has_level or opened.day == self._ends_on:
            return False
        if unlisted := market.roster.names_in_state(UNLISTED):
            raise Incomplete.of("spin-off-without-price", min(unlisted), opened.day)
        values = {basket.variant.id: basket.value(market.prices) for basket in state.baskets}
        if state.due:
            self._begin_rebalance(*state.due, opened.origins)
        running = {
            variant: state.rebalances[variant].advance(basket, values[variant], market)
            for basket in state.baskets
            if (variant := basket.variant.id) in state.rebalances
        }
        state.rebalances = {variant: rest for variant, rest in running.items() if not rest.is_over}
        market.follow(market.roster.limited_to(self._members()))
        return True

    def _calculate_until_start(self, date: dt.date) -> list[Level]:
        state, market = self.state, self.market
        for day in days_after(market.prices.day, date):
            self.journal.day = day
            state.due = self.daily_facts.month(day).compositions.get(day, state.due)
            market.pass_day(self.daily_facts, day, market.flags.share_targets_keep_holdings)
        if date < self.start_date:
            return []
        if days := disrupted_days(self.facts, state.due and state.due.fact):
            state.disrupted = DisruptedDays(date, date, days)
        state.baskets, state.due = start_baskets(self.facts, state.due, market, self.journal), None
        return self._levels(self.facts.rules(date))

    def _take_closes(
        self, first: dt.date, until: dt.date, ex_dates: list[ExDate], theoretical: TheoreticalPrices
    ) -> None:
        """Take the closes of the days without a level from `first` on, and before `until`."""
        for date in days_after(first - ONE_DAY, until - ONE_DAY):
            if self.daily_facts.has_prices_on(date):
                names = {name for each in ex_dates for name in each.priced_instruments}
                members = self._members()
                take_closes_of(date, names, members, self.daily_facts, self.market, theoretical)

    def _apply_ex_date(self, ex_date: ExDate, opened: OpenedDay) -> None:
        state, market = self.state, self.market
        market.record_halts(ex_date)
        members = state.baskets[0].snapshot() if ex_date.spin_offs else ()
        for opening in opened.openings:
            if ex_date.exits:
                apply_exits(opening, ex_date)
            opening.apply_corporate_actions(ex_date)
        is_today = ex_date.day == opened.day
        closes = market.has_close_mask(self.daily_facts, opened.day) if is_today else None
        opened.theoretical.apply(ex_date, members, closes)
        if market.roster.frozen and market.flags.frozen_members_keep_their_terms:
            market.record_missed_splits(ex_date)
        if state.rebalances and market.flags.targets_survive_delays:
            state.rebalances = rebalances_after_splits(
                state.rebalances, ex_date, market, self.journal
            )
        if ex_date.exits or ex_date.membership_changes:
            self._update_membership(ex_date, opened)

    def _update_membership(self, ex_date: ExDate, opened: OpenedDay) -> None:
        """Apply step 7, and bring the roster and running rebalances in line with it and exits."""
        state, market, before = self.state, self.market, self._members()
        if ex_date.membership_changes:
            for opening in opened.openings:
                apply_membership_changes(opening, ex_date)
        members, survives = self._members(), market.flags.postponed_targets_survive
        for leaving, _ in ex_date.exits:
            market.record_exit(ex_date, leaving, leaving.instrument in before & members)
        for change, _ in ex_date.membership_changes:
            market.roster = market.roster.after_membership_change(change)
            if isinstance(change, Replacement):
                is_dropped = change.instrument in before and not survives
                state.rebalances = rebalances_after_replacement(
                    state.rebalances, change, is_dropped, opened.openings
                )
                for variant, weights in opened.origins.items():
                    opened.origins[variant] = apply_replacement(weights, change)
            elif self._is_undone_by_rebalance(change):
                self.journal.warn("change-lasts-until-rebalance", change.instrument, action=change)
        leavers = {leaving.instrument for leaving, _ in ex_date.exits}
        unsold = members if survives else ()
        state.rebalances = {v: r.without(leavers, unsold) for v, r in state.rebalances.items()}
        market.follow(market.roster.limited_to(members))

    def _is_undone_by_rebalance(self, change: MembershipChange) -> bool:
        """Say whether the next close undoes the change, other than by listing its instrument."""
        if not isinstance(change, Addition | CountChange):
            return False
        if (due := self.state.due) is None:
            return self._is_phasing()
        is_left_out = isinstance(change, Addition) and change.instrument not in due.fact.members
        return is_left_out or phase_count(self.facts, due.fact, self.market.flags) > 1

    def _begin_rebalance(
        self, composition: Composition, event: int, origins: dict[str, Weights]
    ) -> None:
        facts, market, state = self.facts, self.market, self.state
        if self._is_phasing():
            self.journal.warn("rebalance-cut-short")
        roster, flags = market.roster, market.flags
        days = phase_count(facts, composition, flags)
        held = {b.variant.id: Portfolio.of(b, market.prices) for b in state.baskets}
        builder = TargetBuilder(facts, composition, roster, flags, self.journal.warn)
        targets = builder.targets(held)
        wanted = set().union(*(target.amounts for target in targets.values()))
        if not composition.in_shares:
            market.follow(roster.after("bought again", roster.held_after_exit & wanted))
        warn_stale_closes(
            facts, targets.values(), market, self.journal, roster.with_postponing_halt
        )
        cause, dropped = Cause("rebalance", None, event), roster.exclusions.keys() - wanted
        for variant, target in targets.items():
            goal = fixed_target(builder, target, held[variant], market.fixings)
            goal, kept = builder.with_insolvent_kept(goal, held[variant])
            rebalance = Rebalance(composition, cause, goal, days, origins.get(variant, {}), kept)
            state.rebalances[variant] = rebalance.without(dropped) if days > 1 else rebalance
        spared = market.roster.held_after_exit & (wanted | builder.insolvent_to_keep)
        if roster.exclusions and keeps_exclusions(facts, composition, flags):
            spared = roster.exclusions.keys()
        market.roster = market.roster.after_target(spared, composition.date, flags)
        oldest = composition.date - LONGEST_LEAD
        market.fixings = {day: fixing for day, fixing in market.fixings.items() if day >= oldest}
        state.due = None

    def _find_composition(self, day: dt.date) -> None:
        for date in days_after(self.market.prices.day, day):
            if found := self.daily_facts.month(date).compositions.get(date):
                if waiting := self.state.due:
                    self.journal.warn("composition-overtaken", day=waiting.fact.date, later=date)
                self.state.due = found

    def _adopt_rules(self, rules: Methodology) -> None:
        if rules is not self._rules:
            self._rules, variants = rules, {variant.id: variant for variant in rules.variants}
            for basket in self.state.baskets:
                basket.follow(variants[basket.variant.id], rules.rounding)

    def _is_disrupted(self, day: dt.date, rules: Methodology) -> bool:
        disruption, run = self.facts.disruption_on(day), self.state.disrupted
        if disruption is None:
            return False
        days = 1
        if run and run.last_day == self.market.prices.day:
            continues = self.market.flags.disruptions_adjoin or run.declared_from == disruption.date
            days += run.days if continues else 0
        self.state.disrupted = DisruptedDays(day, disruption.date, days)
        return days <= rules.disruption.days

    def _is_phasing(self) -> bool:
        return any(each.days_done < each.days for each in self.state.rebalances.values())

    def _origin_weights(self) -> dict[str, Weights]:
        due = self.state.due
        if due is None or phase_count(self.facts, due.fact, self.market.flags) == 1:
            return {}
        return {b.variant.id: b.weights(self.market.prices) for b in self.state.baskets}

    def _levels(self, rules: Methodology) -> list[Level]:
        prices, baskets = self.market.prices, self.state.baskets
        floats = prices.floats()
        estimates = [basket.estimates(prices, floats) for basket in baskets]
        return levels_at(prices, baskets, estimates, self.state.derived_levels, rules, self.journal)

    def _members(self) -> set[str]:
        return set().union(*(basket.units for basket in self.state.baskets))


def quiet_days(calculator: Calculator, last: dt.date) -> list[dt.date]:
    """Return the calculation days from the last close to the next event, if there are several."""
    if not calculator.is_steady:
        return []
    last_close = calculator.market.prices.day
    last = calculator.daily_facts.next_event(last_close, last) - ONE_DAY
    days = list(filter(calculator.facts.is_calculation_day, days_after(last_close, last)))
    return days if len(days) > 1 else []


def calculate_quiet_days(
    calculator: Calculator, days: list[dt.date]
) -> Iterator[tuple[Prices, list[Level]]]:
    """Yield each day's prices and levels, while the baskets are as on that day.

    The market is already at the last day when the first is yielded.
    """
    state, market, journal = calculator.state, calculator.market, calculator.journal
    before, no_actions, closes = market.prices.day, TheoreticalPrices(market.prices), []
    rules = calculator.facts.rules(before)
    for day in days:
        market.close(calculator.daily_facts, day, no_actions, journal)
        closes.append(market.prices.copy())
    floats = price_matrix(closes)
    by_basket = [basket.estimates(market.prices, floats) for basket in state.baskets]
    for prices, *estimates in zip(closes, *by_basket, strict=True):
        journal.day = prices.day
        for basket in state.baskets:
            charge_fee(basket, (prices.day - before).days)
        levels = levels_at(prices, state.baskets, estimates, state.derived_levels, rules, journal)
        yield prices, levels
        before = prices.day

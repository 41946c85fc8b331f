"""After the close: moving a basket to its target, at once or in phases, and around halts."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field, replace

from domain.exact import ZERO, Rational, round_half_up, trimmed_decimal
from domain.factbook import Factbook
from domain.market.actions import Replacement, Split
from domain.rules.compositions import Composition
from domain.rules.weighting import Weights, normalise_weights
from projections.calculation.holdings.basket import Basket
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.journal import Cause, Journal
from projections.calculation.market.adjustment_days import phase_count
from projections.calculation.market.ex_prices import ExDate
from projections.calculation.market.market import Fixings, Market
from projections.calculation.market.member_states import SUSPENDED
from projections.calculation.market.prices import Prices
from projections.calculation.steps.opening import Opening
from projections.calculation.steps.targets import (
    Target,
    TargetBuilder,
    apply_replacement,
    as_weights,
    drifted_weights,
    scale_amount,
    warn_count_follows_split,
)


def fixed_target(
    builder: TargetBuilder, target: Target, held: Portfolio, fixings: Fixings
) -> Target:
    """Return the target as it is fixed on the first day of the rebalance."""
    facts, composition = builder.facts, builder.composition
    if target.in_shares:
        is_phased = phase_count(facts, composition, builder.flags) > 1
        return Target(as_weights(target.amounts, held), False) if is_phased else target
    if facts.rules(composition.date).rebalance.fixing == "selection-day":
        return Target(drifted_weights(target.amounts, composition, held, fixings), False)
    return target


@dataclass(frozen=True)
class Rebalance:
    """One basket's way to a target. It is over once no phase and no halted change is left."""

    composition: Composition
    cause: Cause
    target: Target
    days: int = 1
    origin: Weights = field(default_factory=dict)
    """The closing weights of the day before the first."""
    kept: frozenset[str] = frozenset()
    """The insolvent members that keep their shares. The weights are of the rest of the value."""
    days_done: int = 0
    postponed: dict[str, Rational] = field(default_factory=dict)
    blocked_by: frozenset[str] = frozenset()
    """The halted members that left nothing to sell or nobody to buy, so that nothing has moved."""

    @property
    def is_over(self) -> bool:
        return self.days_done == self.days and not (self.postponed or self.blocked_by)

    @property
    def counts_shares(self) -> bool:
        """Whether its amounts are given counts, rather than weights or one share each."""
        return self.target.in_shares and self.composition.in_shares

    def phase(self, number: int) -> Target:
        """Return the target of the close with that number, counted from 1."""
        if self.days == 1:
            return self.target
        origin, goal, done = self.origin, self.target.amounts, Rational(number, self.days)
        weights = {
            name: origin.get(name, ZERO) + done * (goal.get(name, ZERO) - origin.get(name, ZERO))
            for name in sorted(origin.keys() | goal.keys())
        }
        return Target(normalise_weights(weights), False)

    def without(self, names: Container[str], held: Container[str] = ()) -> "Rebalance":
        """Drop the names. One that is still `held` and was waiting to be sold goes on waiting."""
        target = self.target._replace(amounts=_drop(self.target.amounts, names))
        postponed = {
            name: amount
            for name, amount in self.postponed.items()
            if name not in names or (name in held and not amount)
        }
        return replace(self, target=target, origin=_drop(self.origin, names), postponed=postponed)

    def with_scaled_count(self, name: str, factor: Rational) -> "Rebalance":
        target = self.target._replace(amounts=scale_amount(self.target.amounts, name, factor))
        return replace(self, target=target, postponed=scale_amount(self.postponed, name, factor))

    def after(self, change: Replacement, is_dropped: bool) -> "Rebalance":
        """Give `other` the leaver's place, and the target that it waits for unless `is_dropped`."""
        postponed = _drop(self.postponed, [change.instrument])
        if not is_dropped and change.other not in self.target.amounts:
            postponed = apply_replacement(self.postponed, change)
        target = self.target._replace(amounts=apply_replacement(self.target.amounts, change))
        origin = apply_replacement(self.origin, change)
        return replace(self, target=target, origin=origin, postponed=postponed)

    def advance(self, basket: Basket, value: Rational, market: Market) -> "Rebalance":
        """Make today's change, if there is one. `value` is the `M` of the close."""
        prices, halted = market.prices, market.roster.halted
        shown, resumed = _rounded_level(basket, value), _drop(self.postponed, halted)
        tradable = value - _holdings_value(basket, self._kept_in(basket), prices)
        is_all_resumed = resumed and tradable == _holdings_value(basket, resumed, prices)
        restarts = not self.blocked_by <= halted or (is_all_resumed and not self.target.in_shares)
        if self.days_done < self.days or (restarts and market.flags.targets_survive_delays):
            rest = self._trade_phase(basket, min(self.days_done + 1, self.days), value, market)
        elif resumed:
            self._resume(basket, resumed, tradable, prices)
            rest = replace(self, postponed=_drop(self.postponed, resumed))
        else:
            return self
        if basket.has_divisor or rest.target.in_shares:
            basket.restore_level(value, basket.value(prices), self.cause)
        if _rounded_level(basket, basket.value(prices)) != shown:
            basket.journal.warn("rounding-moves-level", basket.variant.id)
        return rest

    def _kept_in(self, basket: Basket) -> Weights:
        return {name: ZERO for name in sorted(self.kept) if name in basket.units}

    def _trade_phase(
        self, basket: Basket, number: int, value: Rational, market: Market
    ) -> "Rebalance":
        target, prices = self.phase(number), market.prices
        postponed = _postponed_amounts(basket, target, market)
        survives_delays = market.flags.targets_survive_delays
        if postponed and target.in_shares and not basket.has_divisor and survives_delays:
            # Given counts are on a scale of their own here, unlike the shares that stay.
            weights = Target(as_weights(target.amounts, Portfolio.of(basket, prices)), False)
            return replace(self, target=weights)._trade_phase(basket, number, value, market)
        for name in postponed:
            basket.journal.warn("change-postponed", name)
        untouched = postponed | self._kept_in(basket)
        rest = replace(self, days_done=number, postponed=postponed)
        if not target.in_shares:
            # An insolvent member that the target keeps can be given no weight at a price of zero.
            worthless = (name for name, price in prices.overrides.items() if not price)
            kept = (self.target if market.flags.phases_sell_the_worthless else target).amounts
            untouched |= {name: ZERO for name in worthless if name in kept}
        amounts = _drop(target.amounts, untouched)
        if not target.in_shares and (untouched or number == self.days_done):
            value -= _holdings_value(basket, untouched, prices)
            amounts = normalise_weights(amounts)
        if not any(amounts.values()) or (not value and survives_delays):
            basket.journal.warn("nothing-to-buy")
            return replace(rest, blocked_by=frozenset(postponed if survives_delays else ()))
        leavers = sorted(basket.units.keys() - amounts.keys() - untouched.keys())
        _warn_sale_at_stale_price(basket, leavers, market)
        amounts |= dict.fromkeys(leavers, ZERO)
        hold_target(basket, Target(amounts, target.in_shares), value, prices, self.cause)
        return replace(rest, blocked_by=frozenset())

    def _resume(self, basket: Basket, resumed: Weights, value: Rational, prices: Prices) -> None:
        cause = self.cause._replace(rule="postponed change")
        others = [name for name in basket.units if name not in resumed and name not in self.kept]
        others_value = value - _holdings_value(basket, resumed, prices)
        if not self.target.in_shares and not others_value:
            return
        hold_target(basket, Target(resumed, self.target.in_shares), value, prices, cause)
        if not self.target.in_shares:
            scale = value * (1 - sum(resumed.values(), ZERO)) / others_value
            for name in others:
                shares = basket.shares(name) * scale
                basket.set_shares(name, shares, cause, "x × scale", scale=scale)


def hold_target(
    basket: Basket, target: Target, value: Rational, prices: Prices, cause: Cause
) -> None:
    if not target.in_shares:
        basket.buy(target.amounts, value, prices, cause)
        return
    for name, shares in target.amounts.items():
        basket.set_shares(name, shares, cause, "as given" if shares else "leaves")
        if shares and name not in basket.units:
            basket.journal.warn("shares-round-to-zero", name or "cash")


def warn_stale_closes(
    facts: Factbook,
    targets: Iterable[Target],
    market: Market,
    journal: Journal,
    waiting: Iterable[str] = (),
) -> None:
    """Warn of what is bought at an old close. Those that are `waiting` for a halt's end are not."""
    amounts = [target.amounts for target in targets]
    passed_over = {*market.prices.overrides, *waiting}
    for name, closed_on in market.prices.stale_close_dates().items():
        is_bought = name not in passed_over and any(name in each for each in amounts)
        if is_bought and not facts.is_exchange_closed(name, journal.day):
            journal.warn("rebalanced-at-stale-close", name, closed_on=closed_on)


def _warn_sale_at_stale_price(basket: Basket, leavers: list[str], market: Market) -> None:
    for name in leavers:
        if market.roster.state(name) is SUSPENDED and (price := market.prices.of(name)):
            basket.journal.warn("sold-at-stale-price", name, price=trimmed_decimal(price))


def _postponed_amounts(basket: Basket, target: Target, market: Market) -> Weights:
    """Return the amount that each halted member or newcomer has to wait for."""
    roster = market.roster
    halted = roster.with_postponing_halt
    if market.flags.frozen_members_keep_their_terms:
        halted = halted - roster.frozen
    return {
        name: target.amounts.get(name, ZERO)
        for name in sorted(halted)
        if name in target.amounts or (name in basket.units and name not in roster.held_after_exit)
    }


def _drop(amounts: Weights, names: Container[str]) -> Weights:
    return {name: amount for name, amount in amounts.items() if name not in names}


def _holdings_value(basket: Basket, names: Weights, prices: Prices) -> Rational:
    return sum((basket.holding_value(name, prices) for name in names if name in basket.units), ZERO)


def _rounded_level(basket: Basket, value: Rational) -> int:
    return round_half_up(value / basket.divisor * 10**basket.rounding.level)


Rebalances = dict[str, Rebalance]


def rebalances_after_splits(
    rebalances: Rebalances, ex_date: ExDate, market: Market, journal: Journal
) -> Rebalances:
    after = dict(rebalances)
    for split, _ in ex_date.capital_changes:
        if isinstance(split, Split) and split.instrument not in market.roster.frozen:
            for variant, each in after.items():
                if each.counts_shares:
                    factor = split.factor_among(ex_date.changes_made())
                    after[variant] = each.with_scaled_count(split.instrument, factor)
                    if each.postponed.get(split.instrument):
                        warn_count_follows_split(journal.warn, each.composition, split, factor)
    return after


def rebalances_after_replacement(
    rebalances: Rebalances, change: Replacement, is_dropped: bool, openings: Iterable[Opening]
) -> Rebalances:
    after = {}
    for opening in openings:
        if each := rebalances.get(variant := opening.basket.variant.id):
            if each.counts_shares and each.target.amounts.get(change.instrument):
                each = each.with_scaled_count(change.instrument, _exchange_ratio(opening, change))
            after[variant] = each.after(change, is_dropped)
    return after


def _exchange_ratio(opening: Opening, change: Replacement) -> Rational:
    """Return how many shares of `other` one share of the leaver is worth."""
    leaver, other = (
        opening.price_of_any_instrument(name) * opening.basket.factor(name, opening.prices)
        for name in (change.instrument, change.other)
    )
    return leaver / other if other else ZERO

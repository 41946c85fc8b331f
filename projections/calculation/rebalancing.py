"""After the close: moving a basket to its target, at once or in phases, and around halts."""

from dataclasses import dataclass, field

from domain.errors import Incomplete
from domain.exact import ONE, ZERO, Rational, exact, half_up
from domain.rules.methodology import DEFAULT_START_DIVISOR, Methodology
from domain.rules.weighting import Weights, scaled_to_one
from projections.calculation.basket import Basket
from projections.calculation.journal import Cause
from projections.calculation.market import Market
from projections.calculation.prices import Prices
from projections.calculation.targets import Target


def start(basket: Basket, target: Target, rules: Methodology, prices: Prices, cause: Cause) -> None:
    level = exact(rules.start_level or 0)
    if not target.in_shares and not level:
        raise Incomplete("a start from weights needs a start_level; give one, or give shares")
    divisor = exact(rules.start_divisor or DEFAULT_START_DIVISOR) if basket.has_divisor else ONE
    _hold(basket, target, level * divisor, prices, cause)
    value = basket.value(prices)
    if not level:
        basket.set_divisor(divisor, cause, "start_divisor")
    elif basket.has_divisor:
        basket.set_divisor(value / level, cause, "M / start_level", M=value, start_level=level)
    elif target.in_shares:
        basket.restore_level(level, value, cause)


@dataclass
class Rebalance:
    """One basket's way to a target. It is over once no phase and no halted change is left."""

    target: Target
    cause: Cause
    days: int = 1
    origin: Weights = field(default_factory=dict)
    """The closing weights of the day before the first."""
    exited: set[str] = field(default_factory=set)
    days_done: int = 0
    postponed: dict[str, Rational] = field(default_factory=dict)

    @property
    def is_over(self) -> bool:
        return self.days_done == self.days and not self.postponed

    def advance(self, basket: Basket, market: Market) -> None:
        prices = market.prices
        self.postponed = {n: to for n, to in self.postponed.items() if n not in self.exited}
        resumed = {name: to for name, to in self.postponed.items() if name not in market.halted}
        if self.days_done == self.days and not resumed:
            return
        before = basket.value(prices)
        level_before = _shown(basket, before)
        if self.days_done < self.days:
            self.days_done += 1
            self._move(basket, self._todays_target(), before, market)
        else:
            self._resume(basket, resumed, before, prices)
        if basket.has_divisor or self.target.in_shares:
            basket.restore_level(before, basket.value(prices), self.cause)
        if _shown(basket, basket.value(prices)) != level_before:
            basket.journal.remark(f"rounding the new shares moves the level of {basket.variant.id}")

    def _todays_target(self) -> Target:
        if self.days == 1:
            return self.target
        origin, goal, done = self.origin, self.target.amounts, Rational(self.days_done, self.days)
        weights = {
            name: origin.get(name, ZERO) + done * (goal.get(name, ZERO) - origin.get(name, ZERO))
            for name in sorted((origin.keys() | goal.keys()) - self.exited)
        }
        return Target(scaled_to_one(weights), False)

    def _move(self, basket: Basket, target: Target, value: Rational, market: Market) -> None:
        prices = market.prices
        self.postponed = {
            name: target.amounts.get(name, ZERO)
            for name, postpones in sorted(market.halted.items())
            if postpones and name not in self.exited
            if name in basket.units or name in target.amounts
        }
        amounts = {name: n for name, n in target.amounts.items() if name not in self.postponed}
        for name in self.postponed:
            basket.journal.remark(f"{name} is halted, so its change waits until it resumes")
        if self.postponed and not target.in_shares:
            value -= _worth(basket, self.postponed, prices)
            amounts = scaled_to_one(amounts)
        if not any(amounts.values()):
            basket.journal.remark("nobody in the target can be bought, so the shares stay")
            return
        leavers = sorted(basket.units.keys() - amounts.keys() - self.postponed.keys())
        amounts |= dict.fromkeys(leavers, ZERO)
        _hold(basket, Target(amounts, target.in_shares), value, prices, self.cause)

    def _resume(self, basket: Basket, resumed: Weights, value: Rational, prices: Prices) -> None:
        cause = self.cause._replace(rule="postponed change")
        others = [name for name in basket.units if name not in resumed]
        others_value = value - _worth(basket, resumed, prices)
        self.postponed = {name: to for name, to in self.postponed.items() if name not in resumed}
        if not self.target.in_shares and not others_value:
            return
        _hold(basket, Target(resumed, self.target.in_shares), value, prices, cause)
        if not self.target.in_shares:
            scale = value * (1 - sum(resumed.values(), ZERO)) / others_value
            for name in others:
                basket.set_shares(
                    name, basket.shares(name) * scale, cause, "x × scale", scale=scale
                )


def _hold(basket: Basket, target: Target, value: Rational, prices: Prices, cause: Cause) -> None:
    if not target.in_shares:
        basket.buy(target.amounts, value, prices, cause)
        return
    for name, shares in target.amounts.items():
        basket.set_shares(name, shares, cause, "as given" if shares else "leaves")


def _worth(basket: Basket, names: Weights, prices: Prices) -> Rational:
    held = (name for name in names if name in basket.units)
    return sum((basket.shares(name) * basket.unit_value(name, prices) for name in held), ZERO)


def _shown(basket: Basket, value: Rational) -> int:
    return half_up(value / basket.divisor * 10**basket.rounding.level)

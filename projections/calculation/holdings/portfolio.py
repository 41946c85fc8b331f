"""A read-only view of a basket at one moment."""

from collections.abc import Mapping
from typing import NamedTuple, Self

from domain.errors import Incomplete
from domain.exact import ONE, ZERO, Rational
from domain.rules.methodology import Rounding
from projections.calculation.holdings.basket import CASH, NO_MOVES, Basket
from projections.calculation.market.prices import Prices


class Position(NamedTuple):
    instrument: str
    shares: Rational
    price: Rational
    currency: str
    factor: Rational

    @property
    def value(self) -> Rational:
        return self.shares * self.price * self.factor


class Portfolio(NamedTuple):
    currency: str
    rounding: Rounding
    units: dict[str, int]
    one: int
    divisor: Rational
    prices: Prices
    moved: Mapping[str, Rational]

    @classmethod
    def of(cls, basket: Basket, prices: Prices, moved: Mapping[str, Rational] = NO_MOVES) -> Self:
        """Take a snapshot. `prices` must be a copy that the calculation no longer changes."""
        units, divisor = basket.snapshot(), basket.divisor
        return cls(basket.currency, basket.rounding, units, basket.one, divisor, prices, moved)

    @property
    def members(self) -> list[str]:
        return sorted(self.units.keys() - {CASH})

    def positions(self) -> list[Position]:
        """Return the positions sorted by instrument, with cash last."""
        positions = []
        for name in self.members:
            shares, currency = Rational(self.units[name], self.one), self.prices.currencies[name]
            positions.append(Position(name, shares, self.price(name), currency, self.factor(name)))
        if CASH in self.units:
            cash = Rational(self.units[CASH], self.one)
            positions.append(Position(CASH, cash, ONE, self.currency, ONE))
        return positions

    def price(self, name: str) -> Rational:
        return self.moved[name] if name in self.moved else self.prices.of(name)

    def unit_value(self, name: str) -> Rational:
        return ONE if name == CASH else self.price(name) * self.factor(name)

    def factor(self, name: str) -> Rational:
        return self.prices.factor(name, self.currency, self.rounding.fx)

    def buying_value(self, name: str) -> Rational:
        if not (value := self.unit_value(name)):
            raise Incomplete.of("no-price-to-buy-at", name, self.prices.day)
        return value

    def value(self) -> Rational:
        return sum((position.value for position in self.positions()), ZERO)

    def level(self) -> Rational:
        return self.value() / self.divisor

    def weights(self) -> dict[str, Rational]:
        total = self.value() or ONE
        return {position.instrument: position.value / total for position in self.positions()}

    def comparison_key(self) -> tuple[object, ...]:
        """Return a cheap key. Equal keys mean equal positions, though not the other way round."""
        prices, members, places = self.prices, self.members, self.rounding.fx
        quoted_in = [prices.currencies[name] for name in members]
        factors = [prices.rates.factor(c, self.currency, places) for c in sorted({*quoted_in})]
        closes = prices.units[[prices.columns[name] for name in members]].tolist()
        priced = closes, prices.scale, prices.overrides, self.moved
        return self.units, self.one, priced, quoted_in, factors

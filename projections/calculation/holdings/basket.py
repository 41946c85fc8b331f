"""One variant's shares and divisor, and what they are worth."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from domain.errors import Contradiction, Incomplete
from domain.exact import ONE, ZERO, Rational, round_half_up, rounded
from domain.rules.methodology import Rounding
from domain.rules.variants import Variant
from domain.rules.weighting import Weights
from projections.calculation.journal import Cause, Journal, Step
from projections.calculation.market.exact_vectors import WRAP, recover_exact_sums, round_if_certain
from projections.calculation.market.prices import Factors, Prices

CASH = ""
"""The key of cash. No instrument has this id, whereas one can be called CASH."""


class ShareVectors:
    def __init__(self, units: Mapping[str, int], prices: Prices) -> None:
        """Arrange whole units of shares in vectors, grouped by the currency of their quotes."""
        self.currencies = prices.currencies
        names = sorted(sorted(units), key=self.currencies.__getitem__)
        quoted_in = [self.currencies[name] for name in names]
        self.quoted_in = tuple(dict.fromkeys(quoted_in))
        self._starts = [quoted_in.index(currency) for currency in self.quoted_in]
        self.one_member_per_currency = [names[start] for start in self._starts]
        self._positions = {name: position for position, name in enumerate(names)}
        self._columns = np.array([prices.columns[name] for name in names], np.intp)
        self._units = [units[name] for name in names]
        self._floats = np.array(self._units, np.float64)
        fits = max(self._units, default=0) < WRAP
        wrapped = self._units if fits else [n % WRAP for n in self._units]
        self._wrapped = np.array(wrapped, np.uint64)
        self._offsets = np.array(self._starts, np.intp)

    def change(self, name: str, units: int) -> None:
        position = self._positions[name]
        self._units[position] = self._floats[position] = units
        self._wrapped[position] = units % WRAP

    def estimates(self, floats: NDArray[np.float64]) -> list[Any]:
        """Return each currency's shares times prices in floats; for a matrix of prices, by day."""
        products = floats.take(self._columns, -1) * self._floats
        estimates: list[Any] = np.add.reduceat(products, self._offsets, -1).tolist()
        return estimates

    def values(self, prices: Prices) -> list[int]:
        """Return each currency's shares times prices exactly. A missing quote counts as zero."""
        quotes = prices.units[self._columns]
        if quotes.dtype != object:
            estimates = np.add.reduceat(self._floats * quotes, self._offsets).tolist()
            remainders = np.add.reduceat(self._wrapped * quotes.view(np.uint64), self._offsets)
            values = recover_exact_sums(estimates, remainders.tolist(), len(quotes))
            if values is not None:
                return values
        products = list(map(mul, self._units, quotes.tolist()))
        return [sum(products[first:end]) for first, end in pairwise([*self._starts, len(products)])]

    def unquoted(self, prices: Prices) -> list[str]:
        if np.count_nonzero(prices.units[self._columns]) == len(self._columns):
            return []
        return [name for name in self._positions if not prices.is_quoted(name)]


NO_MOVES: Mapping[str, Rational] = {}


def divide_half_up(numerator: int, denominator: int) -> int:
    """Return `round_half_up` of a fraction that is not negative."""
    return int((2 * numerator + denominator) // (2 * denominator))


def shown_name(instrument: str) -> str:
    return "CASH" if instrument == CASH else instrument


class Basket:
    def __init__(
        self, variant: Variant, rounding: Rounding, scale: int, has_divisor: bool, journal: Journal
    ) -> None:
        self.journal = journal
        self.currency = variant.currency or ""
        self.has_divisor = has_divisor
        self.divisor = ONE
        self.one: int = 10**scale
        self.units: dict[str, int] = {}
        """Shares by member, in units of which `one` make a share."""
        self._snapshot: dict[str, int] | None = None
        self._vectors: ShareVectors | None = None
        self.follow(variant, rounding)

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_vectors": None, "_snapshot": None, "journal": None}

    def follow(self, variant: Variant, rounding: Rounding) -> None:
        self.variant, self.rounding = variant, rounding
        self._steps = Rational(10**rounding.shares)
        self._step: int = self.one // 10**rounding.shares

    def snapshot(self) -> dict[str, int]:
        """Return a copy of `units`, and the same one for as long as they stay the same."""
        if self._snapshot is None:
            self._snapshot = self.units.copy()
        return self._snapshot

    def shares(self, name: str) -> Rational:
        return Rational(self.units.get(name, 0), self.one)

    def set_shares(
        self, name: str, shares: Rational, cause: Cause, formula: str, **terms: Rational
    ) -> None:
        """Round and set a member's shares. A holding of zero is dropped."""
        before = self.units.get(name, 0)
        self._set_units(name, round_half_up(shares * self._steps) * self._step)
        if self.journal.steps is not None:
            self._journal_shares(name, before, cause, formula, terms)

    def scale_shares(self, name: str, factor: Rational) -> None:
        """Do what `set_shares` does with `x × factor`, but faster and without a journal step."""
        units, step = self.units[name] * factor.numerator, self._step
        self._set_units(name, divide_half_up(units, step * factor.denominator) * step)

    def take_over(self, name: str, shares: Rational, cause: Cause) -> None:
        """Set a member's shares without rounding them. `one` must be fine enough for them."""
        self._set_units(name, int(shares * self.one))
        self.note(cause._replace(instrument=name), "shares", None, shares, "as given", {})

    def buy(self, weights: Weights, value: Rational, prices: Prices, cause: Cause) -> None:
        """Hold each instrument at its weight of `value`."""
        held = {name: weight for name, weight in weights.items() if weight}
        before, self._vectors = self.snapshot(), None
        for name, steps in zip(held, self._steps_to_buy(held, value, prices), strict=True):
            if not self._set_units(name, steps * self._step):
                self.journal.warn("shares-round-to-zero", name or "cash")
            if self.journal.steps is not None:
                terms = {"w": held[name], "M": value, "pf": self.unit_value(name, prices)}
                self._journal_shares(name, before.get(name, 0), cause, "w × M / pf", terms)
        for name in [name for name in weights if name not in held]:
            self.set_shares(name, ZERO, cause, "leaves")

    def set_divisor(self, divisor: Rational, cause: Cause, formula: str, **terms: Rational) -> None:
        before, self.divisor = self.divisor, rounded(divisor, self.rounding.divisor)
        if not self.divisor:
            raise Contradiction.of("divisor-rounds-to-zero", self.variant.id, self.journal.day)
        self.note(cause, "divisor", before, self.divisor, formula, terms)

    def restore_level(self, before: Rational, after: Rational, cause: Cause) -> None:
        """Keep the level as it was, after a change of value that is no gain or loss."""
        if not before or not after:
            raise Contradiction.of("nothing-left", None, self.journal.day, rule=cause.rule)
        terms = {"M_before": before, "M_after": after}
        if self.has_divisor:
            formula = "D × M_after / M_before"
            self.set_divisor(self.divisor * after / before, cause, formula, **terms)
            return
        for name in list(self.units):
            shares = self.shares(name) * before / after
            self.set_shares(name, shares, cause, "x × M_before / M_after", **terms)

    def note(
        self,
        cause: Cause,
        quantity: str,
        before: Rational | None,
        after: Rational | None,
        formula: str,
        terms: Mapping[str, Rational],
    ) -> None:
        if self.journal.steps is not None:
            step = Step(self.variant.id, cause, quantity, before, after, formula, terms)
            self.journal.steps.append(step)

    def factor(self, name: str, prices: Prices) -> Rational:
        return prices.factor(name, self.currency, self.rounding.fx)

    def factors(self, prices: Prices) -> Factors:
        vectors = self._share_vectors(prices)
        try:
            return prices.rates.factors(vectors.quoted_in, self.currency, self.rounding.fx)
        except Incomplete:
            for name in vectors.one_member_per_currency:
                self.factor(name, prices)  # Raises, and names a member.
            raise

    def unit_value(self, name: str, prices: Prices) -> Rational:
        """Return `p·f`, the value of one share in the variant's currency."""
        return ONE if name == CASH else prices.of(name) * self.factor(name, prices)

    def holding_value(self, name: str, prices: Prices) -> Rational:
        return self.shares(name) * self.unit_value(name, prices)

    def value(self, prices: Prices, moved: Mapping[str, Rational] = NO_MOVES) -> Rational:
        """Return `M` exactly. `moved` holds theoretical prices, which come before the market's."""
        vectors, special = self._share_vectors(prices), {**prices.overrides, **moved}
        for name in vectors.unquoted(prices):
            if name not in special:
                prices.quoted(name)  # Raises, and says why.
        factors, one = self.factors(prices).exactly, Rational(10**prices.scale)
        total: Rational = sum(map(mul, factors.values(), vectors.values(prices)), ZERO)
        for name, price in special.items():
            if name in self.units:
                difference = price * one - prices.units.item(prices.columns[name])
                total += self.units[name] * difference * factors[prices.currencies[name]]
        return (total / one + self.units.get(CASH, 0)) / self.one

    def estimates(self, prices: Prices, floats: NDArray[np.float64]) -> list[Any]:
        return self._share_vectors(prices).estimates(floats)

    def level_units(self, prices: Prices, estimates: list[float]) -> int:
        """Return `M / D`, rounded, in units of the level's last place."""
        step: int = 10**self.rounding.level
        estimate: float = sum(map(mul, self.factors(prices).floats, estimates))
        estimate = estimate / 10**prices.scale + self.units.get(CASH, 0)
        estimate = estimate * step / self.one / float(self.divisor)
        if (certain := round_if_certain(estimate, len(self.units))) is not None:
            return certain
        return round_half_up(self.value(prices) / self.divisor * step)

    def weights(self, prices: Prices) -> Weights:
        total = self.value(prices) or ONE
        return {name: self.holding_value(name, prices) / total for name in self.units}

    def _set_units(self, name: str, units: int) -> int:
        self._snapshot = None
        if self._vectors and name != CASH:
            if units and name in self.units:
                self._vectors.change(name, units)
            else:
                self._vectors = None
        if units:
            self.units[name] = units
        else:
            self.units.pop(name, None)
        return units

    def _steps_to_buy(self, weights: Weights, value: Rational, prices: Prices) -> Iterator[int]:
        """Yield `w × M / (p·f)` in steps of the last place. Whole numbers need no reducing."""
        budgets: dict[str, Rational] = {}
        quotes, unit = prices.units.tolist(), 10**prices.scale
        for name, w in weights.items():
            if (
                name == CASH
                or name in prices.overrides
                or not (quote := quotes[prices.columns[name]])
            ):
                if not (pf := self.unit_value(name, prices)):
                    raise Incomplete.of("no-price-to-buy-at", name, prices.day)
                yield round_half_up(w * value * self._steps / pf)
                continue
            currency = prices.currencies[name]
            if (budget := budgets.get(currency)) is None:
                budget = budgets[currency] = value * self._steps * unit / self.factor(name, prices)
            yield divide_half_up(
                w.numerator * budget.numerator, w.denominator * budget.denominator * quote
            )

    def _journal_shares(
        self, name: str, before: int, cause: Cause, formula: str, terms: Mapping[str, Rational]
    ) -> None:
        if (units := self.units.get(name, 0)) != before:
            old, new = Rational(before, self.one), Rational(units, self.one)
            self.note(cause._replace(instrument=name), "shares", old, new, formula, terms)

    def _share_vectors(self, prices: Prices) -> ShareVectors:
        if self._vectors is None or self._vectors.currencies is not prices.currencies:
            self._vectors = ShareVectors({n: x for n, x in self.units.items() if n != CASH}, prices)
        return self._vectors

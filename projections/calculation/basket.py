"""One variant's shares and divisor, and what they are worth."""

from collections.abc import Mapping
from operator import mul
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.errors import Contradiction, Incomplete
from domain.exact import ONE, ZERO, Rational, half_up, rounded
from domain.methodology import Rounding, Variant
from domain.weighting import Weights
from projections.calculation.journal import Cause, Journal, Step
from projections.calculation.prices import Prices
from projections.calculation.vectors import half_up_if_certain

CASH = ""
"""No instrument has this id, whereas one can be called CASH."""

NO_MOVES: Mapping[str, Rational] = {}


class _Sleeve(NamedTuple):
    """The members that are quoted in one currency, as vectors."""

    names: list[str]
    columns: NDArray[np.intp]
    units: list[int]
    floats: NDArray[np.float64]
    """A view of the sleeve's row in the basket's matrix."""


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
        self._sleeves: list[_Sleeve] = []
        self._matrix, self._columns = np.zeros((0, 0)), np.zeros(0, np.intp)
        """The units of all members, with a row for each sleeve; and their columns of prices."""
        self._places: dict[str, tuple[_Sleeve, int]] = {}
        self._arranged_for: object = None
        self.follow(variant, rounding)

    def __getstate__(self) -> dict[str, object]:
        """A view would come back as a copy, so a checkpoint's basket is arranged afresh."""
        return self.__dict__ | {"_sleeves": [], "_places": {}, "_arranged_for": None}

    def follow(self, variant: Variant, rounding: Rounding) -> None:
        """Take the rules of another version of the methodology."""
        self.variant, self.rounding = variant, rounding
        self._steps = Rational(10**rounding.shares)
        self._step: int = self.one // 10**rounding.shares

    def snapshot(self) -> dict[str, int]:
        """A copy of `units`: the same one for as long as they stay the same."""
        if self._snapshot is None:
            self._snapshot = self.units.copy()
        return self._snapshot

    def shares(self, name: str) -> Rational:
        return Rational(self.units.get(name, 0), self.one)

    def set_shares(
        self, name: str, shares: Rational, cause: Cause, formula: str, **terms: Rational
    ) -> None:
        """Rounds them. A holding of zero is dropped."""
        before, units = self.units.get(name, 0), half_up(shares * self._steps) * self._step
        self._snapshot = None
        if units:
            self.units[name] = units
        else:
            self.units.pop(name, None)
        if units and before and name in self._places:
            sleeve, position = self._places[name]
            sleeve.units[position] = sleeve.floats[position] = units
        elif name != CASH and units != before:
            self._arranged_for = None
        if self.journal.steps is not None and units != before:
            old, new = Rational(before, self.one), Rational(units, self.one)
            self.note(cause._replace(instrument=name), "shares", old, new, formula, terms)

    def buy(self, weights: Weights, value: Rational, prices: Prices, cause: Cause) -> None:
        """Hold each at its weight of `value`."""
        factors: dict[str | None, Rational] = {}
        for name, weight in weights.items():
            if not weight:
                self.set_shares(name, ZERO, cause, "leaves")
                continue
            if (currency := prices.currencies.get(name)) not in factors:
                factors[currency] = self.factor(name, prices) if currency else ONE
            pf = prices.of(name) * factors[currency] if currency else ONE
            if not pf:
                raise Incomplete(f"{name} has no price on {prices.day} to be bought at")
            self.set_shares(
                name, weight * value / pf, cause, "w × M / pf", w=weight, M=value, pf=pf
            )
            if name not in self.units:
                self.journal.remark(f"the shares of {name or 'cash'} round to zero")

    def set_divisor(self, divisor: Rational, cause: Cause, formula: str, **terms: Rational) -> None:
        before, self.divisor = self.divisor, rounded(divisor, self.rounding.divisor)
        if not self.divisor:
            raise Contradiction(
                f"the divisor of {self.variant.id} rounds to zero on {self.journal.day}; "
                "raise rounding.divisor"
            )
        self.note(cause, "divisor", before, self.divisor, formula, terms)

    def restore_level(self, before: Rational, after: Rational, cause: Cause) -> None:
        """After the basket's value has changed for a reason that is no gain or loss."""
        if not before or not after:
            raise Contradiction(
                f"after the {cause.rule} of {self.journal.day}, nothing of value is left in the "
                "index; record a new composition before that day, or terminate the index"
            )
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
        after: Rational,
        formula: str,
        terms: Mapping[str, Rational],
    ) -> None:
        if self.journal.steps is not None:
            step = Step(self.variant.id, cause, quantity, before, after, formula, terms)
            self.journal.steps.append(step)

    def factor(self, name: str, prices: Prices) -> Rational:
        return prices.factor(name, self.currency, self.rounding.fx)

    def unit_value(self, name: str, prices: Prices) -> Rational:
        """`p·f`: one share in the variant's currency."""
        return ONE if name == CASH else prices.of(name) * self.factor(name, prices)

    def value(self, prices: Prices, moved: Mapping[str, Rational] = NO_MOVES) -> Rational:
        """`M`, exactly. `moved` holds theoretical prices, which come before the market's."""
        special = {name: p for name, p in {**prices.held, **moved}.items() if name in self.units}
        total = ZERO
        for sleeve in self._arranged(prices):
            closes = prices.units[sleeve.columns].tolist()
            if special or 0 in closes:
                for position, name in enumerate(sleeve.names):
                    if name in special:
                        closes[position] = special[name] * 10**prices.scale
                    elif not closes[position]:
                        prices.quoted(name)  # Raises, and says why.
            total += sum(map(mul, sleeve.units, closes)) * self.factor(sleeve.names[0], prices)
        return (total / Rational(10**prices.scale) + self.units.get(CASH, 0)) / self.one

    def level_units(self, prices: Prices, floats: NDArray[np.float64]) -> int:
        """`M / D`, rounded, in units of the level's last place."""
        step: int = 10**self.rounding.level
        sleeves, estimate = self._arranged(prices), 0.0
        values = self._matrix.dot(floats[self._columns]).tolist()
        for sleeve, quoted in zip(sleeves, values, strict=True):
            estimate += quoted * float(
                prices.factor(sleeve.names[0], self.currency, self.rounding.fx)
            )
        estimate = estimate / 10**prices.scale + self.units.get(CASH, 0)
        estimate = estimate * step / self.one / float(self.divisor)
        certain = half_up_if_certain(estimate, len(self.units))
        return half_up(self.value(prices) / self.divisor * step) if certain is None else certain

    def weights(self, prices: Prices) -> Weights:
        total = self.value(prices) or ONE
        return {
            name: self.shares(name) * self.unit_value(name, prices) / total for name in self.units
        }

    def _arranged(self, prices: Prices) -> list[_Sleeve]:
        if self._arranged_for is not prices.currencies:
            by_currency: dict[str, list[str]] = {}
            for name in sorted(self.units.keys() - {CASH}):
                by_currency.setdefault(prices.currencies[name], []).append(name)
            members = [name for names in by_currency.values() for name in names]
            self._columns = np.array([prices.columns[name] for name in members], np.intp)
            self._matrix, self._sleeves, end = np.zeros((len(by_currency), len(members))), [], 0
            for row, names in zip(self._matrix, by_currency.values(), strict=True):
                own = slice(end, end := end + len(names))
                row[own] = units = [self.units[name] for name in names]
                self._sleeves.append(_Sleeve(names, self._columns[own], units, row[own]))
            self._places = {
                name: (sleeve, position)
                for sleeve in self._sleeves
                for position, name in enumerate(sleeve.names)
            }
            self._arranged_for = prices.currencies
        return self._sleeves

"""A basket's shares as vectors, in a sleeve for each quote currency, to be valued all at once."""

from collections.abc import Mapping
from itertools import pairwise
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from projections.calculation.market.exact_vectors import WRAP, unwrapped
from projections.calculation.market.prices import Prices


class ShareVectors:
    def __init__(self, units: Mapping[str, int], prices: Prices) -> None:
        """`units` are the shares by instrument, as whole numbers."""
        self.currencies = prices.currencies
        names = sorted(sorted(units), key=self.currencies.__getitem__)
        quoted_in = [self.currencies[name] for name in names]
        self.quoted_in = tuple(dict.fromkeys(quoted_in))
        self._starts = [quoted_in.index(currency) for currency in self.quoted_in]
        self.firsts = [names[start] for start in self._starts]
        """A member of each sleeve, to ask for its rate."""
        self._positions = {name: position for position, name in enumerate(names)}
        self._columns = np.array([prices.columns[name] for name in names], np.intp)
        self._units = [units[name] for name in names]
        self._floats = np.array(self._units, np.float64)
        fits = max(self._units, default=0) < WRAP
        self._wrapped = np.array(
            self._units if fits else [n % WRAP for n in self._units], np.uint64
        )
        self._cuts = np.array(self._starts, np.intp)

    def change(self, name: str, units: int) -> None:
        position = self._positions[name]
        self._units[position] = self._floats[position] = units
        self._wrapped[position] = units % WRAP

    def estimates(self, floats: NDArray[np.float64]) -> list[Any]:
        """Each sleeve's shares times prices, in floats; for a row of prices a day, by day."""
        products = floats.take(self._columns, -1) * self._floats
        estimates: list[Any] = np.add.reduceat(products, self._cuts, -1).tolist()
        return estimates

    def values(self, prices: Prices) -> list[int]:
        """The same, exactly. A member without a quote counts as zero."""
        quotes = prices.units[self._columns]
        if quotes.dtype != object:
            estimates = np.add.reduceat(self._floats * quotes, self._cuts).tolist()
            remainders = np.add.reduceat(self._wrapped * quotes.view(np.uint64), self._cuts)
            if (values := unwrapped(estimates, remainders.tolist(), len(quotes))) is not None:
                return values
        products = list(map(mul, self._units, quotes.tolist()))
        return [sum(products[first:end]) for first, end in pairwise([*self._starts, len(products)])]

    def unquoted(self, prices: Prices) -> list[str]:
        if np.count_nonzero(prices.units[self._columns]) == len(self._columns):
            return []
        return [name for name in self._positions if not prices.is_quoted(name)]

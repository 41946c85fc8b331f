"""The most recent exchange rates, and the crosses between them."""

import datetime as dt
from typing import NamedTuple

from domain.errors import Incomplete
from domain.exact import ONE, Rational, rounded
from domain.market.currencies import major_unit
from domain.market.quotes import Rates, currency_pairs

PREFERRED_CROSSES = ("EUR", "USD")


class Factors(NamedTuple):
    """Of several quote units."""

    exactly: dict[str, Rational]
    floats: list[float]


class RateTable:
    def __init__(self) -> None:
        self._latest: dict[tuple[str, str], tuple[dt.date, str]] = {}
        self._factors: dict[tuple[str, str, int | None], Rational] = {}
        self._lists: dict[tuple[tuple[str, ...], str, int | None], Factors] = {}

    def copy(self) -> "RateTable":
        """It shares the tables, which an update replaces."""
        twin = object.__new__(RateTable)
        twin._latest, twin._factors, twin._lists = self._latest, self._factors, self._lists
        return twin

    def update(self, rates: Rates) -> None:
        dated = ((rates.date, rate) for rate in rates.values.split(","))
        self._latest = self._latest | dict(zip(currency_pairs(rates.names), dated, strict=True))
        self._factors, self._lists = {}, {}

    def supersede(self, rates: Rates) -> None:
        """As `update`, for rates that are newer than the inverse ones of the same day."""
        inverses = {(quote, base) for base, quote in currency_pairs(rates.names)}
        self._latest = {pair: rate for pair, rate in self._latest.items() if pair not in inverses}
        self.update(rates)

    def factor(self, unit: str, into: str, places: int | None = None) -> Rational:
        """What one of `unit` is worth in `into`. Either may be a minor unit."""
        key = (unit, into, places)
        if (factor := self._factors.get(key)) is None:
            (base, per_base), (quote, per_quote) = major_unit(unit), major_unit(into)
            rate = ONE if base == quote else self._route(base, quote)[1]
            rate = rate if places is None else rounded(rate, places)
            if not rate:
                raise Incomplete.of("rate-rounds-to-zero", base=base, quote=quote, places=places)
            factor = rate if per_base == per_quote else rate * per_quote / per_base
            self._factors[key] = factor
        return factor

    def factors(self, units: tuple[str, ...], into: str, places: int | None) -> Factors:
        if (found := self._lists.get((units, into, places))) is None:
            exactly = {unit: self.factor(unit, into, places) for unit in units}
            found = Factors(exactly, [float(factor) for factor in exactly.values()])
            self._lists[units, into, places] = found
        return found

    def quoted_on(self, base: str, quote: str) -> dt.date:
        """The date of the rate; for a cross, that of its older leg."""
        return self._route(base, quote)[0]

    def _route(self, base: str, quote: str) -> tuple[dt.date, Rational]:
        if direct := self._leg(base, quote):
            return direct
        crossed = (self._cross(base, via, quote) for via in PREFERRED_CROSSES)
        if preferred := next(filter(None, crossed), None):
            return preferred
        for via in sorted({currency for pair in self._latest for currency in pair}):
            if cross := self._cross(base, via, quote):
                return cross
        raise Incomplete.of("no-rate", base=base, quote=quote)

    def _cross(self, base: str, via: str, quote: str) -> tuple[dt.date, Rational] | None:
        first, second = self._leg(base, via), self._leg(via, quote)
        return (min(first[0], second[0]), first[1] * second[1]) if first and second else None

    def _leg(self, base: str, quote: str) -> tuple[dt.date, Rational] | None:
        """The pair or its inverse, whichever is newer; on the same day, the pair."""
        pair, inverse = self._latest.get((base, quote)), self._latest.get((quote, base))
        if inverse and (pair is None or inverse[0] > pair[0]):
            return inverse[0], 1 / Rational(inverse[1])
        return (pair[0], Rational(pair[1])) if pair else None

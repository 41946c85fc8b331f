"""Every instrument's price and every exchange rate, at one moment."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.diagnostics import Diagnostic, note
from domain.errors import Incomplete
from domain.exact import ONE, Rational, round_half_up, rounded
from domain.market.currencies import major_unit
from domain.market.quotes import Rates, currency_pairs
from projections.calculation.market.exact_vectors import integer_type

PREFERRED_CROSSES = ("EUR", "USD")


class Factors(NamedTuple):
    exactly: dict[str, Rational]
    floats: list[float]


class RateTable:
    def __init__(self) -> None:
        self._latest: dict[tuple[str, str], tuple[dt.date, str]] = {}
        self._factors: dict[tuple[str, str, int | None], Rational] = {}
        self._lists: dict[tuple[tuple[str, ...], str, int | None], Factors] = {}

    def copy(self) -> "RateTable":
        """Return a copy that shares the tables, which is safe since an update replaces them."""
        clone = object.__new__(RateTable)
        clone._latest, clone._factors, clone._lists = self._latest, self._factors, self._lists
        return clone

    def update(self, rates: Rates) -> None:
        dated = ((rates.date, rate) for rate in rates.values.split(","))
        self._latest = self._latest | dict(zip(currency_pairs(rates.names), dated, strict=True))
        self._factors, self._lists = {}, {}

    def supersede(self, rates: Rates) -> None:
        """Update the table with rates that are newer than the inverse ones of the same day."""
        inverses = {(quote, base) for base, quote in currency_pairs(rates.names)}
        self._latest = {pair: rate for pair, rate in self._latest.items() if pair not in inverses}
        self.update(rates)

    def factor(self, unit: str, into: str, places: int | None = None) -> Rational:
        """Return what one of `unit` is worth in `into`. Either may be a minor unit."""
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
        """Return the date of the rate, which for a cross is that of its older leg."""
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
        """Return the pair or its inverse, whichever is newer, and on the same day the pair."""
        pair, inverse = self._latest.get((base, quote)), self._latest.get((quote, base))
        if inverse and (pair is None or inverse[0] > pair[0]):
            return inverse[0], 1 / Rational(inverse[1])
        return (pair[0], Rational(pair[1])) if pair else None


class Prices:
    def __init__(self, currencies: dict[str, str], scale: int) -> None:
        self.day = dt.date.min
        self.currencies = currencies
        """Each instrument's quote unit. It is replaced on a change, never changed in place."""
        self.columns = {name: column for column, name in enumerate(currencies)}
        self.scale, self._unit = scale, Rational(1, 10**scale)
        self.units: NDArray[Any] = np.zeros(len(currencies), integer_type(scale))
        """The most recent close or theoretical price, in units of 10^-scale. Zero is no price."""
        self.closed_on = np.zeros(len(currencies), np.int64)
        """The ordinal of the date of the most recent close."""
        self.overrides: dict[str, Rational] = {}
        """The prices that replace the quotes of frozen, insolvent and unlisted members."""
        self.unknown: dict[str, tuple[dt.date, Diagnostic]] = {}
        """The reason why an instrument has no price, with the ex-date since which it has none."""
        self.rates = RateTable()

    def copy(self) -> "Prices":
        clone = object.__new__(Prices)
        clone.__dict__.update(self.__dict__)
        clone.units, clone.closed_on = self.units.copy(), self.closed_on.copy()
        clone.overrides, clone.unknown = dict(self.overrides), dict(self.unknown)
        clone.rates = self.rates.copy()
        return clone

    def set_instruments(self, currencies: dict[str, str]) -> None:
        """Have a column for just these instruments, in this order. A new one has no price."""
        old, blank = self.columns, Prices(currencies, self.scale)
        kept = [name for name in currencies if name in old]
        here, there = [old[name] for name in kept], [blank.columns[name] for name in kept]
        units, closed_on = blank.units.astype(self.units.dtype), blank.closed_on
        units[there], closed_on[there] = self.units[here], self.closed_on[here]
        self.units, self.closed_on = units, closed_on
        self.columns, self.currencies = blank.columns, currencies

    def of(self, instrument: str) -> Rational:
        override = self.overrides.get(instrument)
        return self.quoted(instrument) if override is None else override

    def quoted(self, instrument: str) -> Rational:
        units: int = self.units.item(self.columns[instrument])
        if not units:
            cause = self._why_no_price(instrument)
            raise Incomplete.of("missing-price", instrument, self.day, cause=cause)
        return self._unit * units

    def is_quoted(self, instrument: str) -> bool:
        return bool(self.units[self.columns[instrument]])

    def last_close_date(self, instrument: str) -> dt.date | None:
        ordinal = int(self.closed_on[self.columns[instrument]])
        return dt.date.fromordinal(ordinal) if ordinal else None

    def stale_close_dates(self) -> dict[str, dt.date]:
        """Return the date of each instrument's most recent close, where that is before today."""
        older = np.flatnonzero((self.closed_on > 0) & (self.closed_on < self.day.toordinal()))
        names = list(self.columns)
        return {names[i]: dt.date.fromordinal(self.closed_on.item(i)) for i in older.tolist()}

    def set_price(self, instrument: str, price: Rational, places: int) -> None:
        """Use `price`, rounded like a close, until a newer close arrives."""
        units = round_half_up(price * 10**places) * 10 ** (self.scale - places)
        if units >= 2**63 and self.units.dtype != object:
            self.units = self.units.astype(object)
        self.units[self.columns[instrument]] = units

    def forget(self, instrument: str, day: dt.date, cause: Diagnostic) -> None:
        self.units[self.columns[instrument]] = 0
        self.unknown[instrument] = (day, cause)

    def factor(self, instrument: str, currency: str, places: int | None = None) -> Rational:
        try:
            return self.rates.factor(self.currencies[instrument], currency, places)
        except Incomplete as error:
            raise Incomplete.of("missing-rate", instrument, self.day, cause=error) from None

    def in_quote_unit(self, amount: Rational, currency: str, instrument: str) -> Rational:
        """Convert an amount into the instrument's quote unit, at the unrounded rate."""
        if currency == self.currencies[instrument]:
            return amount
        try:
            return amount * self.rates.factor(currency, self.currencies[instrument])
        except Incomplete as error:
            raise Incomplete.of("missing-rate", instrument, self.day, cause=error) from None

    def floats(self) -> NDArray[np.float64]:
        """Return the prices in units of 10^-scale, with NaN where there is none."""
        return self._as_floats(self.units)

    def _as_floats(self, units: NDArray[Any]) -> NDArray[np.float64]:
        floats = units.astype(np.float64)
        if np.count_nonzero(floats) < floats.size:
            floats[floats == 0] = np.nan
        for instrument, price in self.overrides.items():
            floats[..., self.columns[instrument]] = float(price * 10**self.scale)
        return floats

    def _why_no_price(self, instrument: str) -> Diagnostic:
        closed_on = self.last_close_date(instrument)
        since, cause = self.unknown.get(instrument, (dt.date.min, note("no-close-yet")))
        return cause if closed_on is None or since > closed_on else note("price-rounds-to-zero")


def price_matrix(days: list[Prices]) -> NDArray[np.float64]:
    """Return a row of `floats` for each day. The days must have the same overrides."""
    return days[0]._as_floats(np.array([prices.units for prices in days]))

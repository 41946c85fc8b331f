"""Every instrument's price, and the rates, at one moment."""

import datetime as dt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from domain.diagnostics import Diagnostic, note
from domain.errors import Incomplete
from domain.exact import Rational, half_up
from projections.calculation.market.exact_vectors import integer_type
from projections.calculation.market.rates import RateTable


class Prices:
    def __init__(self, currencies: dict[str, str], scale: int) -> None:
        self.day = dt.date.min
        self.currencies = currencies
        """Each instrument's quote unit. It is replaced on a change, never changed in place."""
        self.columns = {name: column for column, name in enumerate(currencies)}
        self.scale, self._unit = scale, Rational(1, 10**scale)
        self.units: NDArray[Any] = np.zeros(len(currencies), integer_type(scale))
        """The most recent close or its stand-in, in units of 10^-scale. Zero is no price."""
        self.closed_on = np.zeros(len(currencies), np.int64)
        """The ordinal of the date of the most recent close."""
        self.held: dict[str, Rational] = {}
        """What the index values a member at instead: frozen, insolvent, or not yet trading."""
        self.unknown: dict[str, tuple[dt.date, Diagnostic]] = {}
        """Why there is no price after an ex-date."""
        self.rates = RateTable()

    def copy(self) -> "Prices":
        twin = object.__new__(Prices)
        twin.__dict__.update(self.__dict__)
        twin.units, twin.closed_on = self.units.copy(), self.closed_on.copy()
        twin.held, twin.unknown, twin.rates = dict(self.held), dict(self.unknown), self.rates.copy()
        return twin

    def of(self, instrument: str) -> Rational:
        held = self.held.get(instrument)
        return self.quoted(instrument) if held is None else held

    def quoted(self, instrument: str) -> Rational:
        units: int = self.units.item(self.columns[instrument])
        if not units:
            raise Incomplete.of(
                "missing-price", instrument, self.day, cause=self._why_no_price(instrument)
            )
        return self._unit * units

    def is_quoted(self, instrument: str) -> bool:
        return bool(self.units[self.columns[instrument]])

    def last_close_date(self, instrument: str) -> dt.date | None:
        ordinal = int(self.closed_on[self.columns[instrument]])
        return dt.date.fromordinal(ordinal) if ordinal else None

    def older_closes(self) -> dict[str, dt.date]:
        """The instruments whose most recent close is of an earlier day, with that day."""
        older = np.flatnonzero((self.closed_on > 0) & (self.closed_on < self.day.toordinal()))
        names = list(self.columns)
        return {names[i]: dt.date.fromordinal(self.closed_on.item(i)) for i in older.tolist()}

    def set_price(self, instrument: str, price: Rational, places: int) -> None:
        """Use `price`, rounded like a close, until a newer close arrives."""
        units = half_up(price * 10**places) * 10 ** (self.scale - places)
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
            raise self._no_rate(instrument, error) from None

    def in_quote_unit(self, amount: Rational, currency: str, instrument: str) -> Rational:
        """At the unrounded rate."""
        if currency == self.currencies[instrument]:
            return amount
        try:
            return amount * self.rates.factor(currency, self.currencies[instrument])
        except Incomplete as error:
            raise self._no_rate(instrument, error) from None

    def floats(self) -> NDArray[np.float64]:
        """In units of 10^-scale, and NaN where there is no price."""
        return self._as_floats(self.units)

    def _as_floats(self, units: NDArray[Any]) -> NDArray[np.float64]:
        floats = units.astype(np.float64)
        if np.count_nonzero(floats) < floats.size:
            floats[floats == 0] = np.nan
        for instrument, price in self.held.items():
            floats[..., self.columns[instrument]] = float(price * 10**self.scale)
        return floats

    def _no_rate(self, instrument: str, error: Incomplete) -> Incomplete:
        return Incomplete.of("missing-rate", instrument, self.day, cause=error)

    def _why_no_price(self, instrument: str) -> Diagnostic:
        closed_on = self.last_close_date(instrument)
        since, cause = self.unknown.get(instrument, (dt.date.min, note("no-close-yet")))
        return cause if closed_on is None or since > closed_on else note("price-rounds-to-zero")


def floats_of(days: list[Prices]) -> NDArray[np.float64]:
    """A row of `floats` for each of days on which the same prices are held."""
    return days[0]._as_floats(np.array([prices.units for prices in days]))

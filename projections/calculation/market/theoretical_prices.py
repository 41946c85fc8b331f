"""The theoretical prices that count after an ex-date until a newer close arrives."""

import datetime as dt
from collections.abc import Container, Iterator

import numpy as np
from numpy.typing import NDArray

from domain.diagnostics import Diagnostic
from domain.errors import Contradiction, Refused
from domain.exact import Rational
from domain.market.actions import Action
from projections.calculation.market.ex_prices import ExDate
from projections.calculation.market.prices import Prices


class TheoreticalPrices:
    """The theoretical prices of one open with gross amounts, for members and non-members alike."""

    def __init__(self, prices: Prices) -> None:
        self._prices = prices
        self._moved: dict[str, Rational | Diagnostic] = {}
        self._deferred_payouts: list[tuple[ExDate, str]] = []
        self.ex_prices: dict[dt.date, dict[str, Rational | Diagnostic]] = {}
        """The prices by ex-date. A diagnostic says why there is none, in case it is needed."""
        self.moves: list[tuple[Action, Rational]] = []
        """Each action's price after it over the price before it."""
        self.faults: list[tuple[Action, Refused]] = []
        self.skipped: list[Action] = []
        """The capital changes that have changed nothing, such as rights out of the money."""
        self._newer: TheoreticalPrices | None = None
        """The same steps from the closes of days without a level, which then give `ex_prices`."""
        self._closed_since: set[str] = set()

    def take_close(self, instrument: str, close: Rational, is_only_price: bool) -> None:
        """Take a close from a day without a level. With `is_only_price`, shares go by it too."""
        if self._newer is None:
            self._newer = TheoreticalPrices(self._prices)
            self._newer._moved = dict(self._moved)
        self._newer._moved[instrument] = close
        self._closed_since.add(instrument)
        if is_only_price:
            self._moved.pop(instrument, None)

    def newer_price(self, instrument: str) -> Rational | None:
        if self._newer and instrument in self._closed_since:
            return self._newer.price(instrument)
        return None

    def apply(
        self, ex_date: ExDate, members: Container[str], closes: NDArray[np.bool_] | None = None
    ) -> None:
        """Apply an ex-date. Payouts are deferred in the columns where `closes` marks a close."""
        if self._newer is None:
            self._apply_steps(ex_date, members, closes)
            return
        self._apply_steps(ex_date, members, None)
        self._newer.apply(ex_date, members)
        self.ex_prices[ex_date.day] = self._newer.ex_prices.get(ex_date.day, {})

    def complete(self) -> None:
        """Work out the deferred payouts. Call it before the day's quotes are taken in."""
        for ex_date, name in self._deferred_payouts:
            self._apply_payout(ex_date, name)
        self._deferred_payouts = []

    def price(self, instrument: str) -> Rational:
        moved = self._moved.get(instrument)
        if isinstance(moved, Diagnostic):
            raise Refused(moved)
        return self._prices.quoted(instrument) if moved is None else moved

    def has_price(self, instrument: str) -> bool:
        return instrument in self._moved or self._prices.is_quoted(instrument)

    def contradictions(self) -> Iterator[tuple[Action, Refused]]:
        return (fault for fault in self.faults if isinstance(fault[1], Contradiction))

    def _apply_steps(
        self, ex_date: ExDate, members: Container[str], closes: NDArray[np.bool_] | None
    ) -> None:
        columns = self._prices.columns
        for name in ex_date.distributions:
            has_close = closes is not None and closes[columns[name]]
            if has_close and name not in ex_date.needed_by_other_steps:
                self._deferred_payouts.append((ex_date, name))
            else:
                self._apply_payout(ex_date, name)
        for spin_off, _ in ex_date.spin_offs:
            try:
                child_price = ex_date.child_price(spin_off, members, self.price)
                if child_price and spin_off.other not in members:
                    self._set_price(ex_date.day, spin_off.other, child_price)
                price = self.price(spin_off.instrument)
                value = ex_date.spun_off_value(spin_off, child_price, price)
                self._move_price(spin_off, price, price - value)
            except Refused as error:
                self._record_fault(spin_off, error)
        for change, _ in ex_date.capital_changes:
            try:
                price = self.price(change.instrument)
                if effect := ex_date.effect(change, price, self.skipped):
                    self._move_price(change, price, effect.price)
                else:
                    self.skipped.append(change)
            except Refused as error:
                self._record_fault(change, error)

    def _apply_payout(self, ex_date: ExDate, name: str) -> None:
        first = ex_date.distributions[name][0].fact
        try:
            price = self.price(name)
            self._move_price(first, price, price - ex_date.payout(name, price)[1].gross)
        except Refused as error:
            self._record_fault(first, error)

    def _move_price(self, action: Action, before: Rational, after: Rational) -> None:
        self._set_price(action.ex_date, action.instrument, after)
        self.moves.append((action, after / before))

    def _record_fault(self, action: Action, error: Refused) -> None:
        if self._prices.is_quoted(action.instrument):
            self._set_price(action.ex_date, action.instrument, error.diagnostics[0])
            self.faults.append((action, error))

    def _set_price(self, day: dt.date, instrument: str, price: Rational | Diagnostic) -> None:
        self._moved[instrument] = self.ex_prices.setdefault(day, {})[instrument] = price

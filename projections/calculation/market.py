"""The market as every variant sees it: closes, stand-ins, rates, halts and exits."""

import datetime as dt
from collections.abc import Collection, Set
from typing import NamedTuple

import numpy as np

from domain.errors import Refused
from domain.exact import ONE, ZERO, Rational
from domain.market.actions import Exit
from domain.values import days_after
from projections.calculation.ex_prices import CapitalChange, ExDate
from projections.calculation.feed import Feed, PriceVector
from projections.calculation.journal import Journal
from projections.calculation.prices import Prices
from projections.calculation.stand_ins import GrossOpen


class Fixing(NamedTuple):
    """The prices of a selection day, and how capital changes have scaled each since."""

    prices: Prices
    scaled_by: dict[str, Rational]


class Standing(NamedTuple):
    ignored: Set[str] = frozenset()
    """Whose quotes of the day do not count: halted or frozen."""
    excused: Set[str] = frozenset()
    """Of whom no close is expected: those, and the insolvent and not yet trading."""


class Market:
    def __init__(self, prices: Prices, day: dt.date) -> None:
        self.prices = prices
        prices.day = day
        self.halted: dict[str, bool] = {}
        """With whether its changes are postponed."""
        self.exited: dict[str, Exit] = {}
        """Barred from the next target; all but a takeover from every later one too."""
        self.frozen: set[str] = set()
        self.insolvent: set[str] = set()
        self.not_yet_trading: set[str] = set()
        self.fixings: dict[dt.date, Fixing] = {}
        self.frozen_at_close: dict[str, dt.date] = {}
        """The day whose own price is the one that a frozen member is held at."""
        self._freezing: dict[dt.date, dict[str, Rational | None]] = {}

    def ex_dates(self, feed: Feed, day: dt.date) -> list[ExDate]:
        """Those after the last close, up to `day`."""
        found = []
        for date in days_after(self.prices.day, day):
            for entry in feed.new_attributes.get(date, ()):
                self._requote(entry.instrument, entry.currency, date, feed)
            if actions := feed.month(date).actions.get(date):
                found.append(ExDate(date, actions, feed.facts, self.prices))
        return found

    def note_standing(self, ex_date: ExDate, members: Collection[str]) -> None:
        """Halts and exits, once the day's other actions have been applied."""
        treatment = ex_date.rules.treatment
        for change, _ in ex_date.trading_changes:
            if change.kind == "resume":
                self.halted.pop(change.instrument, None)
            else:
                self.halted[change.instrument] = (change.treatment or treatment.halts) == "postpone"
        for leaving, _ in ex_date.exits:
            name = leaving.instrument
            self.halted.pop(name, None)
            self.not_yet_trading.discard(name)
            if name not in self.exited or self.exited[name].kind == "takeover":
                self.exited[name] = leaving
            if name in members and treatment.of_exit(leaving) == "freeze":
                stated = None if leaving.price is None else ex_date.money(leaving, leaving.price)
                if stated is not None or name not in self.frozen:
                    self._freezing.setdefault(ex_date.day, {})[name] = stated
                self.frozen.add(name)
            elif name in members:
                self.frozen.discard(name)
                self.insolvent.add(name)

    def release(self, members: Collection[str]) -> None:
        """Whoever has left the index is quoted by the market again."""
        for standing in (self.frozen, self.insolvent, self.not_yet_trading):
            standing.intersection_update([name for name in standing if name in members])
        special = self.frozen | self.insolvent | self.not_yet_trading
        self.prices.held = {name: p for name, p in self.prices.held.items() if name in special}

    def close(self, feed: Feed, day: dt.date, gross: GrossOpen | None, journal: Journal) -> None:
        """Take in the quotes of every date since the last close, calculation day or not."""
        prices = self.prices
        for date in days_after(prices.day, day):
            month, prices.day = feed.month(date), date
            if gross and date in gross.stand_ins:
                self._stand_in(feed, date, gross)
            if closes := month.closes.get(date):
                self._take(self._while_trading(closes))
            if determined := month.determined.get(date):
                self._take(determined)
            if rates := month.rates.get(date):
                prices.rates.update(rates)
            for name, stated in self._freezing.pop(date, {}).items():
                self._freeze(name, stated, feed)
            if date in month.selection_dates and feed.fixes_shares:
                self.fixings[date] = Fixing(prices.copy(), {})
        if self.insolvent or self.not_yet_trading:
            self._price_at_zero(feed, journal)

    def standing(self) -> Standing:
        today = {name for name, day in self.frozen_at_close.items() if day == self.prices.day}
        ignored = self.halted.keys() | self.frozen - today
        return Standing(ignored, ignored | today | self.insolvent | self.not_yet_trading)

    def pass_day(self, feed: Feed, day: dt.date) -> GrossOpen:
        """A day on which the index holds nothing."""
        gross = GrossOpen(self.prices)
        for ex_date in self.ex_dates(feed, day):
            gross.apply(ex_date, ())
            self.note_standing(ex_date, ())
        self.close(feed, day, gross, Journal())
        return gross

    def _stand_in(self, feed: Feed, date: dt.date, gross: GrossOpen) -> None:
        places = feed.facts.rules(date).rounding.price
        for name, price in gross.stand_ins[date].items():
            if isinstance(price, str):
                self.prices.forget(name, date, price)
            else:
                self.prices.stand_in(name, price, places)
        for fixing in self.fixings.values():
            for action, ratio in gross.moves:
                if action.ex_date == date and isinstance(action, CapitalChange):
                    name = action.instrument
                    fixing.scaled_by[name] = fixing.scaled_by.get(name, ONE) * ratio

    def _while_trading(self, closes: PriceVector) -> PriceVector:
        if not self.halted:
            return closes
        trading = ~np.isin(closes.columns, [self.prices.columns[name] for name in self.halted])
        return PriceVector(closes.columns[trading], closes.units[trading])

    def _take(self, closes: PriceVector) -> None:
        self.prices.units[closes.columns] = closes.units
        self.prices.closed_on[closes.columns] = self.prices.day.toordinal()

    def _freeze(self, name: str, stated: Rational | None, feed: Feed) -> None:
        if name not in self.frozen:
            return
        if stated is None:
            self.frozen_at_close[name] = self.prices.day
            worthless = name in self.insolvent and self._lacks_its_close(name, feed)
            stated = ZERO if worthless or not self.prices.is_quoted(name) else None
        self.insolvent.discard(name)
        self.prices.held[name] = self.prices.quoted(name) if stated is None else stated

    def _price_at_zero(self, feed: Feed, journal: Journal) -> None:
        held = self.prices.held
        for name in sorted(self.not_yet_trading):
            held[name] = ZERO
            if self.prices.is_quoted(name):
                self.not_yet_trading.remove(name)
                del held[name]
        for name in sorted(self.insolvent):
            if name not in self.halted and self._lacks_its_close(name, feed):
                if held.get(name) != 0:
                    journal.remark(f"{name} is insolvent and has no close, so it counts as zero")
                held[name] = ZERO
            else:
                held.pop(name, None)

    def _lacks_its_close(self, name: str, feed: Feed) -> bool:
        day = self.prices.day
        return self.prices.last_close_date(name) != day and not feed.facts.is_shut(name, day)

    def _requote(self, name: str, currency: str, day: dt.date, feed: Feed) -> None:
        """A price that is carried over a change of currency changes with it."""
        prices, old = self.prices, self.prices.currencies[name]
        if old == currency:
            return
        prices.currencies = prices.currencies | {name: currency}
        if name in prices.held:
            prices.held[name] = prices.in_quote_unit(prices.held[name], old, name)
        if prices.is_quoted(name):
            try:
                price = prices.in_quote_unit(prices.quoted(name), old, name)
                prices.stand_in(name, price, feed.facts.rules(day).rounding.price)
            except Refused as error:
                prices.forget(name, day, str(error))

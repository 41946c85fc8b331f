"""The market as every variant sees it: closes, theoretical prices, rates and members' states."""

import datetime as dt
from collections.abc import Iterator, Set
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.exact import ONE, ZERO, Rational
from domain.factbook import Factbook
from domain.market.actions import Action, Exit, Split
from domain.market.quotes import Rates
from domain.values import ONE_DAY, days_after
from projections.calculation.compatibility import CURRENT_FLAGS, CompatibilityFlags
from projections.calculation.journal import Journal
from projections.calculation.market.daily_facts import DailyFacts, PriceVector
from projections.calculation.market.ex_prices import CapitalChange, ExDate
from projections.calculation.market.member_states import (
    VALUATIONS,
    PriceRule,
    Roster,
    readmitted_instrument,
)
from projections.calculation.market.prices import Prices
from projections.calculation.market.theoretical_prices import TheoreticalPrices


class Fixing(NamedTuple):
    """The prices of a selection day, and how capital changes have scaled each since."""

    prices: Prices
    scaled_by: dict[str, Rational]


Fixings = dict[dt.date, Fixing]


class Market:
    def __init__(
        self, prices: Prices, day: dt.date, flags: CompatibilityFlags = CURRENT_FLAGS
    ) -> None:
        self.prices, self.flags = prices, flags
        prices.day = day
        self.roster = Roster()
        self.fixings: Fixings = {}
        """The fixings by selection day. The dict is replaced, and never changed in place."""
        self.missed_splits: dict[str, Rational] = {}
        """For each frozen member that has split since, how many shares one has become."""
        self._pending_freezes: dict[dt.date, dict[str, Rational | PriceRule]] = {}
        """The members to freeze by ex-date, each with a stated price or the rule for its own."""
        self._halted_before: dict[dt.date, Set[str]] = {}
        """Who was halted before each ex-date since the last close, for the closes in between."""

    def ex_dates(self, daily_facts: DailyFacts, day: dt.date) -> list[ExDate]:
        """Return the ex-dates after the last close, up to `day`."""
        found = []
        for date in days_after(self.prices.day, day):
            for entry in daily_facts.new_attributes.get(date, ()):
                self._change_currency(entry.instrument, entry.currency, date, daily_facts.facts)
            if actions := daily_facts.month(date).actions.get(date):
                found.append(ExDate(date, actions, daily_facts.facts, self.prices))
        return found

    def record_halts(self, ex_date: ExDate) -> None:
        if self.flags.halts_follow_ex_dates:
            self._halted_before[ex_date.day] = self.roster.halted
        for change, _ in ex_date.trading_changes:
            self.roster = self.roster.after_trading_change(change, ex_date.rules.treatment)
            if change.kind == "halt" and not self.prices.last_close_date(change.instrument):
                cause = note("no-close-before-halt", action=change)
                self.prices.unknown[change.instrument] = ex_date.day, cause

    def record_missed_splits(self, ex_date: ExDate) -> None:
        for split, _ in ex_date.capital_changes:
            if isinstance(split, Split) and (name := split.instrument) in self.roster.frozen:
                factor = split.factor_among(ex_date.changes_made())
                self.missed_splits[name] = self.missed_splits.get(name, ONE) * factor

    def record_exit(self, ex_date: ExDate, leaving: Exit, is_held: bool) -> None:
        """Record an exit. Call it after the ex-date's other actions, for they still count."""
        name, was_frozen = leaving.instrument, leaving.instrument in self.roster.frozen
        self.roster = self.roster.after_exit(leaving, ex_date.rules.treatment, is_held, self.flags)
        if name in self.roster.frozen and (leaving.price is not None or not was_frozen):
            self._pending_freezes.setdefault(ex_date.day, {})[name] = (
                self.roster.valuation(name, ex_date.day).price
                if leaving.price is None
                else ex_date.money(leaving, leaving.price) * self.missed_splits.get(name, ONE)
            )

    def follow(self, roster: Roster) -> None:
        """Take that roster, and drop the fixed price of whoever it values at the last close."""
        self.roster, overrides = roster, self.prices.overrides
        self.missed_splits = {n: x for n, x in self.missed_splits.items() if n in roster.frozen}
        if overrides:
            self.prices.overrides = {
                name: price
                for name, price in overrides.items()
                if VALUATIONS[roster.state(name)].price is not PriceRule.LAST_CLOSE
            }

    def close(
        self,
        daily_facts: DailyFacts,
        day: dt.date,
        theoretical: TheoreticalPrices,
        journal: Journal,
    ) -> None:
        """Take in the quotes of every date since the last close, calculation day or not."""
        facts, prices, last_close = daily_facts.facts, self.prices, self.prices.day
        for date in days_after(last_close, day):
            month, prices.day = daily_facts.month(date), date
            if date in theoretical.ex_prices:
                self._set_theoretical_prices(theoretical, facts.rules(date).rounding.price)
            if closes := month.closes.get(date):
                self._store_closes(self.unhalted_closes(closes, date))
            if determined := month.determined.get(date):
                self._store_closes(determined)
            if rates := month.rates.get(date):
                prices.rates.update(rates)
            if self._pending_freezes:
                self._freeze(facts, last_close, journal)
            if date in month.selection_dates and daily_facts.fixes_shares:
                then = prices.copy()
                then.overrides = {} if self.flags.fixes_shares_at_quotes else then.overrides
                self.fixings = self.fixings | {date: Fixing(then, {})}
        self._halted_before.clear()
        for name in self.roster.repriced:
            self._reprice(name, facts, last_close, journal)

    def pass_day(
        self, daily_facts: DailyFacts, day: dt.date, may_be_held: bool = False
    ) -> TheoreticalPrices:
        """Go through a day on which the index holds nothing.

        Before the start anybody `may_be_held` by a calculator that is taken over from, so each exit
        is treated as a member's. The start then says who is one.
        """
        theoretical = TheoreticalPrices(self.prices)
        for ex_date in self.ex_dates(daily_facts, day):
            theoretical.apply(ex_date, ())
            self.record_halts(ex_date)
            for leaving, _ in ex_date.exits:
                with suppress(Refused):  # A stated price without a rate: the start sees to it.
                    self.record_exit(ex_date, leaving, may_be_held)
            for change, _ in ex_date.membership_changes:
                self.roster = self.roster.after_membership_change(change)
                if readmitted := readmitted_instrument(change):
                    self.roster = self.roster.after("leaves", [readmitted])
            if may_be_held:
                children = (each.fact.other for each in ex_date.spin_offs)
                unpriced = [child for child in children if not theoretical.has_price(child)]
                self.roster = self.roster.after("spun off without a price", unpriced)
            self.follow(self.roster)
        self.close(daily_facts, day, theoretical, Journal())
        return theoretical

    def has_close_mask(self, daily_facts: DailyFacts, day: dt.date) -> NDArray[np.bool_]:
        """Return for each column whether that day has a close that counts."""
        flags = np.zeros(len(self.prices.columns), np.bool_)
        if closes := daily_facts.month(day).closes.get(day):
            flags[self.unhalted_closes(closes, day).columns] = True
        return flags

    def _reprice(self, name: str, facts: Factbook, last_close: dt.date, journal: Journal) -> None:
        overrides, rule = self.prices.overrides, VALUATIONS[self.roster.state(name)].price
        price = self._override_price(name, rule, facts, last_close)
        if price is None:
            overrides.pop(name, None)
            self.roster = self.roster.after("first close", [name])
            return
        if rule is PriceRule.CLOSE_OF_THE_DAY_OR_ZERO and not price and overrides.get(name) != 0:
            journal.warn("insolvent-without-close", name)
        overrides[name] = price

    def _override_price(
        self, name: str, rule: PriceRule, facts: Factbook, last_close: dt.date
    ) -> Rational | None:
        """Return the rule's price for today, or None if that is the last or theoretical close."""
        prices, closed_on = self.prices, self.prices.last_close_date(name) or dt.date.min
        if rule is PriceRule.LAST_CLOSE or closed_on == prices.day:
            return None
        if rule is PriceRule.LAST_CLOSE_OR_ZERO:
            return None if prices.is_quoted(name) else ZERO
        needs_a_close = rule is PriceRule.CLOSE_OF_THE_DAY_OR_ZERO
        if needs_a_close and not facts.is_exchange_closed(name, prices.day):
            return ZERO
        if closed_on > last_close or not self.flags.insolvent_keeps_its_price:
            return None
        return prices.overrides.get(name)

    def _freeze(self, facts: Factbook, last_close: dt.date, journal: Journal) -> None:
        prices = self.prices
        for name, at in self._pending_freezes.pop(prices.day, {}).items():
            if name not in self.roster.frozen:
                continue
            if not isinstance(at, PriceRule):
                prices.overrides[name] = at
            elif (price := self._override_price(name, at, facts, last_close)) is not None:
                prices.overrides[name] = price
                if not price:
                    journal.warn("frozen-at-zero", name)
            elif prices.is_quoted(name):
                prices.overrides[name] = prices.quoted(name)

    def _set_theoretical_prices(self, theoretical: TheoreticalPrices, places: int) -> None:
        date = self.prices.day
        for name, price in theoretical.ex_prices[date].items():
            if isinstance(price, Diagnostic):
                self.prices.forget(name, date, price)
            else:
                self.prices.set_price(name, price, places)
        if not self.fixings:
            return
        for action, ratio in theoretical.moves:
            if action.ex_date == date and isinstance(action, CapitalChange):
                name = action.instrument
                self.fixings = {
                    day: Fixing(then, scaled_by | {name: scaled_by.get(name, ONE) * ratio})
                    for day, (then, scaled_by) in self.fixings.items()
                }

    def unhalted_closes(self, closes: PriceVector, date: dt.date) -> PriceVector:
        earlier = (names for ex_date, names in self._halted_before.items() if date < ex_date)
        if not (halted := next(earlier, self.roster.halted)):
            return closes
        counts = np.ones(len(self.prices.columns), np.bool_)
        counts[[self.prices.columns[name] for name in halted]] = False
        trading = counts[closes.columns]
        return PriceVector(closes.columns[trading], closes.units[trading])

    def _store_closes(self, closes: PriceVector) -> None:
        self.prices.units[closes.columns] = closes.units
        self.prices.closed_on[closes.columns] = self.prices.day.toordinal()

    def _change_currency(self, name: str, currency: str, day: dt.date, facts: Factbook) -> None:
        """Change an instrument's currency, and convert any price that is carried over."""
        prices, old = self.prices, self.prices.currencies[name]
        if old == currency:
            return
        prices.currencies = prices.currencies | {name: currency}
        if override := prices.overrides.get(name):
            prices.overrides[name] = prices.in_quote_unit(override, old, name)
        if prices.is_quoted(name):
            try:
                price = prices.in_quote_unit(prices.quoted(name), old, name)
                prices.set_price(name, price, facts.rules(day).rounding.price)
            except Refused as error:
                prices.forget(name, day, error.diagnostics[0])


KNOWN_CLOSE_DAYS = 31
"""An older close says too little about the price on an ex-date to refuse an action by it."""


def market_days(
    facts: Factbook, first: dt.date, last: dt.date, with_older_rates: bool = False
) -> Iterator[tuple[Prices, TheoreticalPrices]]:
    """Yield the prices after each date, and what its actions did. The prices change in place."""
    daily_facts = DailyFacts(facts, first)
    market = Market(daily_facts.no_prices(first), first - ONE_DAY)
    if with_older_rates:
        newest = {rates.names: rates for rates in facts.all(Rates, last=first - ONE_DAY)}
        for rates in sorted(newest.values(), key=lambda rates: rates.date):
            market.prices.rates.update(rates)
    for day in days_after(first - ONE_DAY, last):
        yield market.prices, market.pass_day(daily_facts, day)


def contradictory_actions(
    facts: Factbook, first: dt.date, last: dt.date
) -> Iterator[tuple[Action, Refused]]:
    """Yield the actions of that period that would take a recent close to zero or below."""
    since = first - KNOWN_CLOSE_DAYS * ONE_DAY
    daily_facts = DailyFacts(facts, since)
    market = Market(daily_facts.no_prices(since), since - ONE_DAY)
    for day in days_after(market.prices.day, last):
        closed_on = market.prices.closed_on.copy()
        for action, error in market.pass_day(daily_facts, day).contradictions():
            age = day.toordinal() - closed_on[market.prices.columns[action.instrument]]
            if day >= first and age <= KNOWN_CLOSE_DAYS:
                yield action, error

"""Levels between the open and the close, from the day's opening shares and the latest ticks."""

import datetime as dt
from decimal import Decimal

from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.exact import Rational, exact, rounded, to_decimal
from domain.facts import Withdrawal
from domain.market.quotes import Closes, DeterminedPrices, Rates
from domain.rules.variants import DERIVATIONS
from domain.state.index_state import IndexState
from projections.calculation.market.member_states import PriceRule
from projections.calculation.market.prices import Prices
from projections.calculation.replay import Checkpoints, Replay
from projections.calculation.steps.closing import DerivedLevel, total_entitlement


class IntradayCalculator:
    def __init__(self, index: IndexState, date: dt.date, checkpoints: Checkpoints | None) -> None:
        facts = index.facts
        self.date, self.rules = date, facts.rules(date)
        quoted = filter(None, (facts.on(Closes, date), facts.on(Rates, date)))
        unquoted = index.with_changes(
            Withdrawal.for_identity(sheet.cell_identity(name))
            for sheet in quoted
            for name in sheet.cells()
        )
        day = None
        if date > self.rules.start_date:
            replay = Replay(unquoted.facts, checkpoints)
            day = next(replay.days(date, date, adjust_last=False), None)
        if day is None or not day.levels:
            raise Refused.of("no-intraday-level", index.id, date)
        self.warnings = day.warnings_at_open
        self._day, self._prices = day, day.first_closing.prices
        determined = facts.on(DeterminedPrices, date)
        self._determined = determined.cells() if determined else {}
        self._keep_insolvent_prices(next(iter(day.opening.values())).prices)
        self._derived_levels = {
            step.variant: DerivedLevel(
                date - dt.timedelta(int(step.terms["days"])), step.before, step.terms["U_before"]
            )
            for step in day.steps
            if step.cause.rule in DERIVATIONS and step.before is not None
        }
        self._levels: dict[str, Decimal] | None = None

    def check(self, name: str, value: str, is_rate: bool) -> None:
        if is_rate:
            Rates.from_cells(self.date, {name: value})
        elif not to_decimal(Rational(value), self.rules.rounding.price):
            raise Refused.of("tick-rounds-to-zero", places=self.rules.rounding.price)

    def why_ignored(self, instrument: str) -> Diagnostic | None:
        if instrument in self._determined:
            return note("price-is-determined")
        valuation = self._day.roster.valuation(instrument, self.date)
        if valuation.quotes_count:
            return None
        return note("quotes-do-not-count", state=valuation.shown_as or "halted")

    def take_price(self, instrument: str, price: Rational) -> None:
        if not self.why_ignored(instrument):
            self._prices.set_price(instrument, price, self.rules.rounding.price)
            self._prices.overrides.pop(instrument, None)
            self._levels = None

    def take_rate(self, pair: str, rate: str) -> None:
        self._prices.rates.supersede(Rates.from_cells(self.date, {pair: rate}))
        self._levels = None

    def levels(self) -> dict[str, Decimal]:
        if self._levels is None:
            places = self.rules.rounding.level
            levels = {v: to_decimal(self._level(v), places) for v in self._day.closing}
            for variant in self.rules.variants:
                if variant.underlying:
                    underlying = exact(levels[variant.underlying])
                    now = self._derived_levels[variant.id].advance(variant, self.date, underlying)
                    levels[variant.id] = to_decimal(now.level, places)
            self._levels = {variant.id: levels[variant.id] for variant in self.rules.variants}
        return self._levels

    def _level(self, variant: str) -> Rational:
        """Return the level that the close would give at the prices of the moment."""
        held, divisor = self._day.closing[variant], self._day.opening[variant].divisor
        value = held.value()
        if entitlements := self._day.entitlements.get(variant):
            paid = total_entitlement(entitlements, held.factor)
            divisor = rounded(divisor * value / (value + paid), held.rounding.divisor)
        return value / divisor

    def _keep_insolvent_prices(self, yesterday: Prices) -> None:
        """Keep an insolvent member's price, which turns zero only if the day ends without one."""
        for name in list(self._prices.overrides):
            rule = self._day.roster.valuation(name, self.date).price
            if rule is PriceRule.CLOSE_OF_THE_DAY_OR_ZERO:
                if name in yesterday.overrides:
                    self._prices.overrides[name] = yesterday.overrides[name]
                else:
                    del self._prices.overrides[name]

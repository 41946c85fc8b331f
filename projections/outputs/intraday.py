"""Levels between the open and the close, from the day's opening shares and the latest ticks."""

import datetime as dt
from decimal import Decimal

from domain.errors import Refused
from domain.exact import Rational, exact, to_decimal
from domain.facts import Withdrawal
from domain.index import Index
from domain.market.quotes import Closes, DeterminedPrices, Rates
from projections.calculation.decrement import Decrement
from projections.calculation.replay import Checkpoints, Replay


class Board:
    """The day as the calculation would close it if no more quotes came."""

    def __init__(self, index: Index, date: dt.date, checkpoints: Checkpoints | None) -> None:
        facts = index.facts
        self.date, self.rules = date, facts.rules(date)
        quoted = filter(None, (facts.on(Closes, date), facts.on(Rates, date)))
        unquoted = index.supposing(
            Withdrawal.for_identity(sheet.cell_identity(name))
            for sheet in quoted
            for name in sheet.cells()
        )
        day = None
        if date > self.rules.start_date:
            day = next(
                Replay(unquoted.facts, checkpoints).days(date, date, adjust_last=False), None
            )
        if day is None or not day.levels:
            raise Refused(
                f"{index.id} has no intraday level on {date}: that is no calculation day after "
                "the start, or the market is disrupted"
            )
        determined = facts.on(DeterminedPrices, date)
        self._ignored = {*day.standing.ignored, *(determined.cells() if determined else ())}
        self._portfolios = day.closing
        self._prices = next(iter(day.closing.values())).prices
        self._decrements = {
            step.variant: Decrement(
                date - dt.timedelta(int(step.terms["days"])), step.before, step.terms["U_before"]
            )
            for step in day.steps
            if step.cause.rule == "decrement" and step.before is not None
        }
        self._levels: dict[str, Decimal] | None = None

    def check(self, name: str, value: str, is_rate: bool) -> None:
        if is_rate:
            Rates.from_cells(self.date, {name: value})
        elif not to_decimal(Rational(value), self.rules.rounding.price):
            raise Refused(f"the price rounds to zero at {self.rules.rounding.price} places")

    def take_price(self, instrument: str, price: Rational) -> None:
        if instrument not in self._ignored:
            self._prices.stand_in(instrument, price, self.rules.rounding.price)
            self._prices.held.pop(instrument, None)
            self._levels = None

    def take_rate(self, pair: str, rate: str) -> None:
        self._prices.rates.update(Rates.from_cells(self.date, {pair: rate}))
        self._levels = None

    def levels(self) -> dict[str, Decimal]:
        if self._levels is None:
            places = self.rules.rounding.level
            levels = {v: to_decimal(held.level(), places) for v, held in self._portfolios.items()}
            for variant in self.rules.variants:
                if variant.underlying:
                    underlying = exact(levels[variant.underlying])
                    now = self._decrements[variant.id].advanced(variant, self.date, underlying)
                    levels[variant.id] = to_decimal(now.level, places)
            self._levels = {variant.id: levels[variant.id] for variant in self.rules.variants}
        return self._levels

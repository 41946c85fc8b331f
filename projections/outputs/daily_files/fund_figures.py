"""The numbers that a fund calculates with: a day's close, and all that the next level needs."""

import datetime as dt
import hashlib
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from decimal import Decimal
from itertools import chain, pairwise
from typing import NamedTuple

from domain.factbook import Factbook
from domain.market.instruments import Alias
from domain.market.quotes import DeterminedPrices
from domain.state.index_state import IndexState
from domain.state.publications import Level
from domain.values import LAST_DAY
from projections.calculation.calculated_days import CalculatedDay
from projections.calculation.market.member_states import HALTED
from projections.calculation.replay import Replay
from projections.calculation.steps.closing import CARRIED_PLACES
from projections.outputs.holdings import (
    ALL_PLACES,
    Holding,
    decimal_with_places,
    divisor_of,
    holdings_of,
)
from projections.outputs.tabular import csv_text
from projections.review.official_levels import levels_that_count


class CarriedDecrement(NamedTuple):
    variant: str
    underlying: str
    decrement: Decimal | None
    day_basis: int
    days: int
    carried_level: Decimal
    underlying_level: Decimal


class Reinvestment(NamedTuple):
    variant: str
    instrument: str
    shares: Decimal
    amount: Decimal
    currency: str


class NextOpen(NamedTuple):
    date: dt.date
    holdings: list[Holding]
    divisors: dict[str, Decimal]
    member_states: dict[str, str]
    ex_prices: dict[str, Decimal]
    """The theoretical prices, which count if no close comes."""
    shut: list[str]
    """The insolvent members whose exchange is closed, so that no close does not mean zero."""
    decrements: list[CarriedDecrement]
    reinvestments: list[Reinvestment]
    rounding: dict[str, int | None]
    determined: dict[str, Decimal]
    """A committee's prices. Like closes, they make no set wrong if they come later."""


class DayFigures(NamedTuple):
    day: CalculatedDay
    levels: list[Level]
    closing: list[Holding]
    next_open: NextOpen | None
    """The next open, which the last day of the index lacks."""

    def digest(self) -> str:
        """Hash the figures. Names and what lies beyond the next open make no file set wrong."""
        held = _state_rows(self.day.member_states, self.closing)
        rows: list[Sequence[Sequence[object]]] = [self.levels, self.closing, held]
        if opening := self.next_open:
            rows += [[(opening.date, *opening.shut)], opening.holdings, opening.decrements]
            rows += [opening.reinvestments, _state_rows(opening.member_states, opening.holdings)]
            rows += [sorted(opening.divisors.items()), sorted(opening.ex_prices.items())]
            rows += [list(opening.rounding.items())]
        return hashlib.sha256(csv_text(chain(*rows)).encode()).hexdigest()


def daily_figures(
    index: IndexState,
    replay: Replay,
    first: dt.date,
    last: dt.date,
    only: Container[dt.date] | None = None,
) -> Iterator[DayFigures]:
    """Yield the figures of each calculation day in that period, or `only` of some."""
    facts = index.facts
    is_the_end = last >= (facts.terminated_on or LAST_DAY)
    beyond = last if is_the_end else facts.next_calculation_day(last)
    days = replay.days(first, beyond, adjust_last=False, with_steps=False)
    for day, following in pairwise(chain(days, [None])):
        if day and day.date <= last and (only is None or day.date in only):
            opening = _next_open(facts, day, following) if following else None
            yield DayFigures(
                day, levels_that_count(index, day), list(holdings_of(day.closing)), opening
            )


def _state_rows(states: dict[str, str], holdings: list[Holding]) -> list[tuple[str, str]]:
    return [(h.instrument, states[h.instrument]) for h in holdings if h.instrument in states]


def _next_open(facts: Factbook, day: CalculatedDay, following: CalculatedDay) -> NextOpen:
    date, fixed = following.date, following.fixed_prices
    members = {name for portfolio in following.opening.values() for name in portfolio.members}
    held = dict.fromkeys(fixed, "halted") | following.member_states_at_open
    quoted = {n for n in members if n not in fixed or following.roster.state(n) is HALTED}
    sheet = facts.on(DeterminedPrices, date)
    valued = {v: p._replace(moved={**p.moved, **fixed}) for v, p in following.opening.items()}
    rounding = facts.rules(date).rounding
    theoretical = following.theoretical_prices.items()
    insolvent = (name for name, state in held.items() if state == "insolvent")
    return NextOpen(
        date,
        list(holdings_of(valued)),
        {variant: divisor_of(each, facts.original.formula) for variant, each in valued.items()},
        held,
        {n: decimal_with_places(p, rounding.price) for n, p in theoretical if n in quoted},
        sorted(name for name in insolvent if facts.is_exchange_closed(name, date)),
        list(_decrements(facts, day, date)),
        list(_reinvestments(facts, following)),
        {key: getattr(rounding, key) for key in ("level", "price", "fx", "divisor")},
        {n: Decimal(p) for n, p in sheet.cells().items() if n in members} if sheet else {},
    )


def _decrements(facts: Factbook, day: CalculatedDay, opens: dt.date) -> Iterator[CarriedDecrement]:
    rules = facts.rules(opens)
    for variant in rules.variants:
        if variant.underlying:
            carried = day.derived_levels[variant.id]
            yield CarriedDecrement(
                variant.id,
                variant.underlying,
                variant.decrement,
                variant.day_basis,
                (opens - carried.day).days,
                decimal_with_places(carried.level, CARRIED_PLACES, ALL_PLACES),
                decimal_with_places(carried.underlying, rules.rounding.level, ALL_PLACES),
            )


def _reinvestments(facts: Factbook, following: CalculatedDay) -> Iterator[Reinvestment]:
    rounding = facts.rules(following.date).rounding
    for variant, entitlements in following.entitlements.items():
        for name, x, y, _ in entitlements:
            shares = decimal_with_places(x, rounding.shares, ALL_PLACES)
            amount = decimal_with_places(y, rounding.price, ALL_PLACES)
            currency = facts.register.on(name, following.date).currency
            yield Reinvestment(variant, name, shares, amount, currency)


_ISIN_OR_FIGI = re.compile("[A-Z]{2}[A-Z0-9]{9}[0-9]")


class Label(NamedTuple):
    name: str | None = None
    isin: str | None = None
    currency: str | None = None
    ticker: str | None = None


class Labels:
    def __init__(self, facts: Factbook) -> None:
        self._register = facts.register
        self._tickers = defaultdict[str, list[Alias]](list)
        for alias, _ in sorted(facts.recorded(Alias), key=lambda recorded: recorded.version):
            if not _ISIN_OR_FIGI.fullmatch(alias.alias):
                self._tickers[alias.instrument].append(alias)

    def of(self, instrument: str, day: dt.date) -> Label:
        """Return the label. Its ticker is the youngest alias in force, then the first recorded."""
        if instrument not in self._register:
            return Label()
        known = self._register.on(instrument, day)
        in_force = (a for a in self._tickers.get(instrument, ()) if a.span[0] <= day <= a.span[1])
        ticker = max(in_force, key=lambda alias: alias.span[0], default=None)
        return Label(known.name, known.isin, known.currency, ticker.alias if ticker else None)

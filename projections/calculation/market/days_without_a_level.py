"""The closes between two calculation days, as far as the open of the second needs them."""

import datetime as dt
from collections.abc import Container, Iterable

from domain.exact import Rational
from projections.calculation.market.daily_facts import DailyFacts
from projections.calculation.market.market import Market
from projections.calculation.market.theoretical_prices import TheoreticalPrices


def take_closes_of(
    date: dt.date,
    names: Iterable[str],
    members: Container[str],
    daily_facts: DailyFacts,
    market: Market,
    theoretical: TheoreticalPrices,
) -> None:
    """Hand these instruments' closes of a day without a level to the open that follows it.

    Shares are still adjusted at the last calculation day's prices. Only for an instrument that is
    not held, and had no close that day, the newer close takes the place of its older one.
    """
    month, prices = daily_facts.month(date), market.prices
    closes, determined = month.closes.get(date), month.determined.get(date)
    units: dict[int, int] = {}
    for sheet in filter(None, (closes and market.unhalted_closes(closes, date), determined)):
        units.update(zip(sheet.columns.tolist(), sheet.units.tolist(), strict=True))
    for name in names:
        column, currency = prices.columns[name], daily_facts.facts.register.on(name, date).currency
        if units.get(column) and currency == prices.currencies[name]:
            is_only_price = name not in members and prices.last_close_date(name) != prices.day
            theoretical.take_close(name, Rational(units[column], 10**prices.scale), is_only_price)
            if is_only_price:
                prices.units[column], prices.closed_on[column] = units[column], date.toordinal()

"""The market alone over a stretch of days, for questions that need no holdings."""

import datetime as dt
from collections.abc import Iterator

from domain.errors import Refused
from domain.factbook import Factbook
from domain.market.actions import Action
from domain.market.quotes import Rates
from domain.values import ONE_DAY, days_after
from projections.calculation.market.feed import Feed
from projections.calculation.market.market import Market
from projections.calculation.market.prices import Prices
from projections.calculation.market.stand_ins import GrossOpen

KNOWN_CLOSE_DAYS = 31
"""An older close says too little about the price on an ex-date to refuse an action by it."""


def market_days(
    facts: Factbook, first: dt.date, last: dt.date, with_older_rates: bool = False
) -> Iterator[tuple[Prices, GrossOpen]]:
    """The prices after each date, and what its actions did. The prices change in place."""
    feed = Feed(facts, first)
    market = Market(feed.no_prices(), first - ONE_DAY)
    if with_older_rates:
        newest = {rates.names: rates for rates in facts.all(Rates, last=first - ONE_DAY)}
        for rates in sorted(newest.values(), key=lambda rates: rates.date):
            market.prices.rates.update(rates)
    for day in days_after(first - ONE_DAY, last):
        yield market.prices, market.pass_day(feed, day)


def contradictions(
    facts: Factbook, first: dt.date, last: dt.date
) -> Iterator[tuple[Action, Refused]]:
    """The actions of that stretch that would take a recent close to zero or below."""
    feed = Feed(facts, first - KNOWN_CLOSE_DAYS * ONE_DAY)
    market = Market(feed.no_prices(), first - (KNOWN_CLOSE_DAYS + 1) * ONE_DAY)
    for day in days_after(market.prices.day, last):
        closed_on = market.prices.closed_on.copy()
        for action, error in market.pass_day(feed, day).contradictions():
            age = day.toordinal() - closed_on[market.prices.columns[action.instrument]]
            if day >= first and age <= KNOWN_CLOSE_DAYS:
                yield action, error

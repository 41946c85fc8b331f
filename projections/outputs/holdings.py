"""Portfolios as the rows that people read."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from domain.exact import ONE, ZERO, Rational, decimal_text, rounded, to_decimal
from projections.calculation.calculated_days import CalculatedDay, Portfolios
from projections.calculation.holdings.basket import shown_name
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.replay import Replay

SHOWN_PLACES = 12
"""The places of weights, and of rates that the methodology does not round."""
ALL_PLACES = 20
"""The most places that a methodology can round to."""


class Holding(NamedTuple):
    variant: str
    instrument: str
    shares: Decimal
    price: Decimal
    currency: str
    fx: Decimal
    weight: Decimal


def holdings_of(portfolios: Portfolios) -> Iterator[Holding]:
    for variant, portfolio in portfolios.items():
        positions, rounding = portfolio.positions(), portfolio.rounding
        total = sum((position.value for position in positions), ZERO) or ONE
        for position in positions:
            yield Holding(
                variant,
                shown_name(position.instrument),
                decimal_with_places(position.shares, rounding.shares, ALL_PLACES),
                decimal_with_places(position.price, rounding.price),
                position.currency,
                decimal_with_places(position.factor, rounding.fx or SHOWN_PLACES),
                to_decimal(position.value / total, SHOWN_PLACES),
            )


def divisor_of(portfolio: Portfolio, formula: str) -> Decimal:
    places = portfolio.rounding.divisor if formula == "divisor" else 0
    return decimal_with_places(portfolio.divisor, places, ALL_PLACES)


def next_open(replay: Replay, day: dt.date) -> CalculatedDay | None:
    """Return the next calculation day, of which only the open is known, or None after the end."""
    following = replay.facts.next_calculation_day(day)
    return next(replay.days(following, following, adjust_last=False), None)


def decimal_with_places(number: Rational, places: int, most: int = SHOWN_PLACES) -> Decimal:
    """Show a number with the rule's places, or with more if it has more, as pence do."""
    if rounded(number, places) == number or places >= most:
        return to_decimal(number, places)
    return Decimal(decimal_text(number, most))

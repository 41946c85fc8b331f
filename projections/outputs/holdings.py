"""Portfolios as the rows that people read."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from domain.exact import ONE, ZERO, Rational, plain, rounded, to_decimal
from projections.calculation.basket import shown_name
from projections.calculation.calculator import Day, Portfolios
from projections.calculation.replay import Replay

SHOWN_PLACES = 12
"""Of weights, and of rates that the methodology does not round."""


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
                _at_least(position.shares, rounding.shares, 20),
                _at_least(position.price, rounding.price, SHOWN_PLACES),
                position.currency,
                _at_least(position.factor, rounding.fx or SHOWN_PLACES, SHOWN_PLACES),
                to_decimal(position.value / total, SHOWN_PLACES),
            )


def next_open(replay: Replay, day: dt.date) -> Day | None:
    """The calculation day after `day`, of which only the opening is known. None after the end."""
    following = replay.facts.next_calculation_day(day)
    return next(replay.days(following, following, adjust_last=False), None)


def _at_least(number: Rational, places: int, most: int) -> Decimal:
    """With the rule's places, and more only where it has more: a theoretical price, or pence."""
    if rounded(number, places) == number or places >= most:
        return to_decimal(number, places)
    return Decimal(plain(number, most))

"""Stretches of days that bring only closes and rates. Their values are one matrix product."""

import datetime as dt
from collections.abc import Iterator

from domain.state.publications import Level
from domain.values import ONE_DAY, days_after
from projections.calculation.calculator import Calculator
from projections.calculation.market.prices import Prices, floats_of
from projections.calculation.market.theoretical_prices import TheoreticalPrices
from projections.calculation.steps.closing import levels_at
from projections.calculation.steps.opening import charge_fee


def quiet_days(calculator: Calculator, last: dt.date) -> list[dt.date]:
    """The calculation days from the last close on, until something happens; none if only one."""
    if not calculator.is_steady:
        return []
    last_close = calculator.market.prices.day
    last = calculator.daily_facts.next_event(last_close, last) - ONE_DAY
    days = list(filter(calculator.facts.is_calculation_day, days_after(last_close, last)))
    return days if len(days) > 1 else []


def calculate_quiet_days(
    calculator: Calculator, days: list[dt.date]
) -> Iterator[tuple[Prices, list[Level]]]:
    """Each day's prices and levels, while the baskets are as on that day.

    The market is at the last day from the first on.
    """
    state, market, journal = calculator.state, calculator.market, calculator.journal
    before, nothing, closes = market.prices.day, TheoreticalPrices(market.prices), []
    rules = calculator.facts.rules(before)
    for day in days:
        market.close(calculator.daily_facts, day, nothing, journal)
        closes.append(market.prices.copy())
    floats = floats_of(closes)
    by_basket = [basket.estimates(market.prices, floats) for basket in state.baskets]
    for prices, *estimates in zip(closes, *by_basket, strict=True):
        journal.day = prices.day
        for basket in state.baskets:
            charge_fee(basket, (prices.day - before).days)
        yield (
            prices,
            levels_at(prices, state.baskets, estimates, state.derived_levels, rules, journal),
        )
        before = prices.day
